"""Two-level designs over GF(2): parallel flats, alias structure and regular fractions."""

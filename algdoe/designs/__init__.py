"""One package for each family of designs. None imports another."""

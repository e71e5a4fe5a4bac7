"""Designs that survive lost runs, after Fontana, Rapallo and Wynn, "Circuits for robust designs"."""

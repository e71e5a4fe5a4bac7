"""Lattice ideals: Markov, Groebner and Graver bases."""

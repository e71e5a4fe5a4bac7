"""Factorial designs for two-colour microarrays and other paired comparisons."""

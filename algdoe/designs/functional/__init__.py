"""Designs and models for functional responses: when to sample, at which settings, and the fit."""

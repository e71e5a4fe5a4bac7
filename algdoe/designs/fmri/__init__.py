"""Stimulus sequences for event-related fMRI."""

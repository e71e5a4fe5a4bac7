"""The circuit engine."""

"""Factors, designs, models and model matrices."""

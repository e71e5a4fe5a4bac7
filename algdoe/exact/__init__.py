"""Exact numbers and linear algebra, and the errors and limits that all layers share."""

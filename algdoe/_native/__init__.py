"""Compiled kernels. Only the engines import them."""

"""Numerical methods, one per file, and the loop that drives them."""

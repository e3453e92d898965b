"""Giving back what a prior has taken from the data: the local mean, the flux, and lattices."""

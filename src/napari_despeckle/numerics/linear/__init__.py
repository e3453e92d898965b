"""Diffusion systems and their solvers."""

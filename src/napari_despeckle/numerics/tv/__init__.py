"""Primal-dual iteration for total variation under a local metric."""

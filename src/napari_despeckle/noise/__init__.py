"""Noise models, their synthesis and their blind estimation."""

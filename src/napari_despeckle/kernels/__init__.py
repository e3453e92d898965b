"""Compiled stencils: arrays in, arrays out, no policy."""

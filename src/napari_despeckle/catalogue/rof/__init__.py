"""Additive noise and blur: ROF, and the algorithms of Shi and Chang (2013)."""

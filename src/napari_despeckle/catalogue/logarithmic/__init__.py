"""Speckle, on the logarithm: Hao and others (2017), and the models that they and Huang compare."""

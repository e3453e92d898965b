"""The numbers by which kernels choose among `data_terms`. Importing them does not load numba."""

GAUSSIAN, GAMMA, POISSON, MIXED = range(4)

"""One Ruge-Stueben V-cycle for ``(diagonal - div(c grad)) x = b``, by PyAMG."""

import numpy as np
from scipy import sparse

from ..._types import Array


class VCycle:
    def __init__(self, diagonal: Array, conductance: Array) -> None:
        import pyamg  # slow to import, and needed by two solvers only

        width = diagonal.shape[1]
        across, down = (part.astype(float).ravel() for part in conductance)
        shape = (diagonal.size, diagonal.size)
        links = sparse.diags_array(across[:-1], offsets=1, shape=shape)
        links += sparse.diags_array(down[:-width], offsets=width, shape=shape)
        links += links.T
        matrix = sparse.csr_array(sparse.diags_array(diagonal.ravel() + links.sum(axis=1)) - links)
        matrix.eliminate_zeros()
        # Where no link is strong, coarsening ends early, on a grid too large for a direct solve.
        coarsest = ("gauss_seidel", {"iterations": 4, "sweep": "symmetric"})
        self._levels = pyamg.ruge_stuben_solver(matrix, max_coarse=2, coarse_solver=coarsest)

    def __call__(self, b: Array) -> Array:
        x = self._levels.solve(b.astype(float).ravel(), tol=0, maxiter=1, cycle="V")
        return np.asarray(x.reshape(b.shape))

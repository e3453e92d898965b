"""Accelerated proximal gradient descent for deblurring (Beck and Teboulle 2009).

It minimises ``sum precision (K u - z)^2 / 2 + sum weight |R grad u|``. The proximal step is a few
primal-dual iterations, resumed from the step before.
"""

import numpy as np

from ..._types import Array
from ..compiled.grid import Grid
from ..filling import filled
from ..tv.steps import step_sizes
from . import proximal_kernels
from .operator import Blur


class ProximalGradient:
    """A hole has precision 0. The scene under it is still solved for, as it blurs into the data."""

    def __init__(self, blur: Blur, z: Array, inner_steps: int) -> None:
        self.blur, self.grid = blur, Grid(z.shape)
        self.z = np.asarray(z, np.float32)
        self.x, self._before, self._y = (self.grid.plane(z) for _ in range(3))
        self._slope, self._p = self.grid.zeros(), self.grid.zeros(z.ndim)
        #: R'p
        self.flux = self.grid.zeros(2)
        self._inner = np.repeat(step_sizes(0, 1, 0.5, 1, z.ndim), inner_steps, axis=0)
        self._age = 0
        #: A lower bound on the scene.
        self.floor = -np.inf
        self.most_momentum = 1.0

    def pose(self, precision: Array, metric: Array, huber: Array | float = 0.0) -> None:
        """Set the weights of both terms. They may be changed between steps."""
        self.precision = np.asarray(precision, np.float32)
        bound = self.blur.majorant(self.precision)
        # Where no datum sees the scene, any step is safe, and that of the nearest datum is apt.
        floor = 0.1 * filled(self.precision, self.precision > 0) * self.blur.psf.sum() ** 2
        self._curvature = self.grid.plane(np.maximum(bound, np.maximum(floor, 1e-20)), 1e20)
        self._prior = self.grid.plane(metric), self.grid.plane(huber + 0 * self.z)

    def misfit(self, u: Array) -> Array:
        """precision (K u - z), in the blur's buffer."""
        misfit = self.blur.forward(self.grid.view(u))
        misfit -= self.z
        misfit *= self.precision
        return misfit

    def step(self, restart: bool = True) -> float:
        """Returns the step's squared size. `restart` drops the momentum after an overshoot."""
        mask = self.grid.mask
        self.grid.view(self._slope)[:] = self.blur.adjoint(self.misfit(self._y))
        problem = self._y, self._slope, self._curvature, *self._prior, max(self.floor, -1e30), mask
        self.x[:] = self._y
        proximal_kernels.approach(*problem, self._inner, self._p, self.flux, self.x)
        momentum = min(self._age / (self._age + 3), self.most_momentum)
        moved, overshoot = proximal_kernels.extrapolate(
            self.x, self._before, mask, momentum, self._y
        )
        self._age = 0 if restart and overshoot > 0 else self._age + 1
        return moved

"""Structure tensor total variation of a volume (Lefkimmiatis, Roussos, Maragos and Unser, 2015).

    weight * sum of trace sqrt(J + huber² I),    J = blur(grad w grad w'),    dw = du / sqrt(V)

Plain TV pays for the length of the gradient alone, and gives a thin filament a flat top and beads.
This pays for each direction in which the volume varies, so it smooths a filament along its length.

Its diffusivity T = weight (J + huber² I)^(-1/2) is lagged: it is renewed only now and then.
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ..smoothing import gaussian_blur
from . import structure_kernels as kernels


@dataclass(frozen=True)
class Penalty:
    weight: float
    #: In deviations of the noise per pixel.
    huber: float
    #: In pixels: the blur of the structure tensor.
    window: float


class StructureTV:
    """On a grid that wraps around, with rows of whole vectors."""

    def __init__(
        self, penalty: Penalty, shape: tuple[int, ...], law: Array, spacing: Array
    ) -> None:
        self._penalty, self._law = penalty, law
        self._closeness = np.asarray(spacing.min() / spacing, np.float32)
        self._tensor, self._slope = np.empty((6, *shape), np.float32), np.empty(shape, np.float32)
        #: The derivative of each voxel's `slope` by its own w.
        self.stiffness = np.empty(shape, np.float32)

    def renew(self, u: Array) -> None:
        penalty, tensor = self._penalty, self._tensor
        kernels.gradient_products(u, self._law, self._closeness, tensor)
        for part in tensor:
            part[:] = gaussian_blur(part, penalty.window * self._closeness)
        kernels.to_diffusivity(tensor, penalty.weight, penalty.huber)
        kernels.stiffness(tensor, self._closeness, self.stiffness)

    def slope(self, u: Array) -> Array:
        """-div(T grad w), until the next call."""
        kernels.slope_in_w(u, self._tensor, self._law, self._closeness, self._slope)
        return self._slope

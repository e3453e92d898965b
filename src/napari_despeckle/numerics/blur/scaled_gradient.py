"""Deconvolving a volume that cannot be negative: Richardson-Lucy with a prior and with momentum.

It minimises the quasi-likelihood of K u, whose slope is (K u - f) / V, plus `structure_tv`. Each
step is one of gradient descent, scaled voxel by voxel with u / K'(K u / V). For photon noise and no
prior, that is exactly Richardson-Lucy's step. It lets a bright point grow far sooner than a step of
one size for all voxels could.

Nothing is summed over the volume, so tiles agree.
"""

import numpy as np

from ..._types import Array
from . import scaled_gradient_kernels as kernels
from .operator import OpenBlur
from .structure_tv import Penalty, StructureTV

#: The step at which the scaling is renewed, once the blurred estimate has come near the data.
_RENEWAL = 8
#: No voxel counts as seen less than this share of how well one amid the data is.
_LEAST_SEEN = 0.1
#: Nesterov's momentum is step / (step + this).
_MOMENTUM_DELAY = 2
#: The share of the least variance that is left when the flux is restored.
_FLOOR_FOR_FLUX = 0.01


class ScaledGradient:
    def __init__(
        self,
        blur: OpenBlur,
        data: Array,
        precision: Array,
        law: Array,
        spacing: Array,
        penalty: Penalty,
        lag: int = 1,
    ) -> None:
        """`precision` is a factor on 1 / V, and 0 in holes. `law` is as the kernels take it.

        The prior's diffusivity is renewed every `lag` steps.
        """
        self._lag = lag
        self._blur, self._law = blur, np.asarray(law, np.float32)
        self._data, self._precision = (
            np.ascontiguousarray(a, np.float32) for a in (data, precision)
        )
        self._prior = StructureTV(penalty, blur.shape, self._law, spacing)
        self.u = np.maximum(blur.adjoint(_wrapped_around(self._data, blur.shape)), 0.1)
        self._ahead, self._age = self.u.copy(), 0
        self._misfit, self._spare = np.empty_like(self._data), np.empty_like(self.u)
        self._sensitivity = self._sensitivity_at(self.u)

    def _sensitivity_at(self, u: Array) -> Array:
        """K'(precision m / V(m)), where m is the greater of K u and the data."""
        blur, (constant, linear, square, least) = self._blur, self._law
        level = blur.forward(u, whole=True)
        inside = level[blur.inside]
        np.maximum(inside, self._data, out=inside)
        np.maximum(level, kernels.FAINTEST, out=level)
        level /= np.maximum(constant + (linear + square * level) * level, least)
        seen = inside * self._precision
        level *= _LEAST_SEEN
        return np.asarray(np.maximum(blur.adjoint(seen, self._spare), level, out=level))

    def slope_at(self, u: Array) -> Array:
        """Of the likelihood, until the next call."""
        misfit = self._blur.forward(u, out=self._misfit)
        kernels.weigh_misfit(misfit.ravel(), self._data.ravel(), self._precision.ravel(), self._law)
        return self._blur.adjoint(misfit, self._spare)

    def unfloored(self) -> Array:
        """Nearly drop the floor under the variance, for good. Returns the sensitivity then."""
        constant, linear, square, least = self._law
        if not square:  # under which a dark voxel's slope has no bound but that floor
            self._law = np.array([constant, linear, 0, _FLOOR_FOR_FLUX * least], np.float32)
            self._sensitivity = self._sensitivity_at(self.u)
        return self._sensitivity

    def step(self) -> None:
        ahead, prior = self._ahead, self._prior
        if self._age == _RENEWAL:
            self._sensitivity = self._sensitivity_at(self.u)
        if self._age % self._lag == 0:
            prior.renew(ahead)
        result = self.slope_at(ahead)
        kernels.scaled_step(
            ahead, self._sensitivity, prior.slope(ahead), prior.stiffness, self._law, result
        )
        self._age += 1
        momentum = self._age / (self._age + _MOMENTUM_DELAY)
        kernels.extrapolate(result.ravel(), self.u.ravel(), momentum, ahead.ravel())
        self.u, self._spare = result, self.u


def _wrapped_around(data: Array, shape: tuple[int, ...]) -> Array:
    """On the blur's grid, where each half of a margin repeats the side that it adjoins."""
    halves = [(whole - size) // 2 for whole, size in zip(shape, data.shape, strict=True)]
    margins = [
        (h, whole - size - h) for h, whole, size in zip(halves, shape, data.shape, strict=True)
    ]
    return np.roll(np.pad(data, margins, "edge"), np.negative(halves), tuple(range(data.ndim)))

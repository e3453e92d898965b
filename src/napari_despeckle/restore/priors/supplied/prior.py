"""Any denoiser of white Gaussian noise, made to serve every noise model.

A step of Fisher scoring from an estimate w gives the measurement w + residual(w), whose noise is
nearly Gaussian. The denoiser gets that, with its holes filled and its noise made even. Where the
residual depends on w, a second round starts from the result of the first.
"""

import threading
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ...._types import Array, Overlap, Progress
from ....noise.correlation import correlation_length, correlation_per_axis
from ....numerics.filling import filled
from ....numerics.smoothing import gaussian_blur, masked_blur
from ....numerics.tv import data_term_kinds
from ...observed import Observed
from ..base import Prior
from ..registry import GaussianDenoiser

#: In pixels: the blur that gives the first estimate, and that about which uneven noise is scaled.
_PILOT_SIGMA, _BASE_SIGMA = 1.0, 6.0
_ROUNDS = 2
#: In deviations of the noise: how far the measurement may lie from the pixel's own w. Beside a
#: bright point, where the first estimate is far off, the step would overshoot.
_MOST_CORRECTION = 3.0
#: A user's function need not be safe to call from several threads at once.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Supplied(Prior):
    denoiser: GaussianDenoiser = field(kw_only=True)

    tile: ClassVar[tuple[int, ...]] = (512, 512)
    at_edges = 1.0
    #: A denoiser may leave specks of the noise, which would pass for beads.
    seeks_beads = False

    @property
    def overlap(self) -> Overlap:
        return 48

    def restore(self, seen: Observed, progress: Progress) -> Array:
        likelihood, valid = self.likelihood, seen.valid
        data, noisy, w = likelihood.forward(seen.values, masked_blur(_PILOT_SIGMA, valid))
        w, most = filled(w, valid), _MOST_CORRECTION * seen.relative_sigma
        rounds = 1 if likelihood.kind == data_term_kinds.GAUSSIAN else _ROUNDS
        for done in range(rounds):
            progress(done / rounds)
            measured = np.clip(w + likelihood.residual(data, w), noisy - most, noisy + most)
            measured = measured if valid is None else np.where(valid, measured, w)
            w = self._denoised(measured, seen.sigma_map)
        return w

    def _denoised(self, measured: Array, sigma_map: Array | None) -> Array:
        """base + s f((measured - base) / s + base), where s is the noise over its median."""
        # Correlated noise needs as much smoothing as stronger white noise does.
        length = correlation_length(correlation_per_axis(self.noise, measured.ndim))
        sigma = self.strength * length ** (measured.ndim / 4)
        if sigma_map is None:
            return self._called(measured, sigma)
        usual = float(np.median(sigma_map))
        base, uneven = gaussian_blur(measured, _BASE_SIGMA), sigma_map / usual
        even = self._called(base + (measured - base) / uneven, sigma * usual)
        return np.asarray(base + uneven * (even - base), np.float32)

    def _called(self, values: Array, sigma: float) -> Array:
        """The denoiser sees values from 0 to 1, which is what most networks were trained on."""
        low = float(values.min())
        span = max(float(values.max()) - low, sigma)
        with _ONE_AT_A_TIME:
            returned = self.denoiser(((values - low) / span).astype(np.float32), sigma / span)
            result = _checked(returned, values.shape)
        return result * span + low


@dataclass(frozen=True)
class SuppliedVolume(Supplied):
    tile = (48, 256, 256)

    @property
    def overlap(self) -> Overlap:
        return 12, 24, 24


def _checked(returned: object, shape: tuple[int, ...]) -> Array:
    result = np.asarray(returned)
    if result.dtype.kind != "f" or result.shape != shape:
        got = f"{result.dtype} of shape {result.shape}" if result.ndim else repr(returned)
        raise ValueError(
            f"prior must return an array of floats with the shape that it was given, {shape}, "
            f"but it returned {got}"
        )
    if not np.isfinite(result).all():
        raise ValueError(
            "prior returned NaN or infinite values, although its input was finite: check your "
            "function"
        )
    return result.astype(np.float32)

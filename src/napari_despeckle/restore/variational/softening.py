"""Two corrections to total variation, each as strong as the image itself shows that it should be.

TV suits scenes of sharp edges. In a band-limited one, such as a microscope's, it makes steps of
slopes and flattens faint bodies. A blur of its result undoes the first, and a blur of what it
removed the second. Their weights minimise Stein's unbiased estimate of the error on a sample, with
the derivative taken along a random direction (Blu and Luisier, 2007; Ramani, Blu and Unser, 2008).
"""

from collections.abc import Callable

import numpy as np

from ..._types import Array
from ...noise.models import grain_of
from ...noise.synthesis import window_for
from ...numerics.smoothing import masked_blur, smooth
from ...numerics.tv.data_terms import GAMMA, POISSON
from ..likelihood import Likelihood
from ..prior import Observed

# In pixels, to be multiplied by a `size` per axis.
_FINE, _WIDE = 1.3, 3.0
# In deviations of the noise: the step that counts as an edge, the largest residual that is given
# back, and the length of the probe.
_EDGE, _LARGEST, _PROBE = 1.5, 12.0, 0.3
# What a sample that says nothing gives, how much a sample must say to outweigh that, and the most.
_USUAL, _EVIDENCE, _MOST = np.array([0.3, 0.0]), 20.0, (1.4, 1.0)
# A weight under this is not worth its time, and fades to 0.
_NEGLIGIBLE = 0.2


def rounding(w: Array, seen: Observed, size: Array) -> Array:
    """From w to its blur, but not across a strong edge."""
    step = masked_blur(_FINE * size, seen.valid)(w)
    step -= w
    height = step * (1 / _EDGE if seen.field is None else 1 / (_EDGE * seen.field))
    height *= height
    height += 1
    return np.asarray(np.divide(step, height, out=step))


def regained(w: Array, data: Array, seen: Observed, likelihood: Likelihood, size: Array) -> Array:
    """The coarse part of what was removed."""
    most = _LARGEST if seen.field is None else _LARGEST * seen.field
    rest = likelihood.residual(data, w)
    blur, rest = masked_blur(_WIDE * size, seen.valid), np.clip(rest, -most, most, out=rest)
    if likelihood.kind != POISSON:
        return blur(rest)
    spread = np.maximum(w, 2 * likelihood.k)  # so that no photon is lost
    return np.asarray(blur(rest * spread) / np.maximum(blur(spread), likelihood.k))


def weights_for(
    sample: Observed,
    solve: Callable[[Observed], tuple[Array, Array]],
    likelihood: Likelihood,
    correlation: tuple[float, ...],
    size: Array,
) -> tuple[float, float]:
    """Of `rounding` and `regained`. `solve` gives w, and the likelihood's data."""
    values, valid, local = (
        sample.values,
        sample.valid,
        1.0 if sample.field is None else sample.field,
    )
    halves = (
        window[window.size // 2 :].astype(np.float32) for window in map(window_for, correlation)
    )
    probe = smooth(np.random.default_rng(0).standard_normal(values.shape, np.float32), *halves)
    length = _PROBE / (1 + 2 * likelihood.k * (likelihood.kind == GAMMA))
    noisy = likelihood.forward(values, lambda plane: plane)[1]
    shift = likelihood.inverse(noisy + length * local * probe) - likelihood.inverse(noisy)
    w, data = solve(sample)
    rest, log_spread = likelihood.misfit(data, w)
    smooth_spread = masked_blur(2.0, valid)(log_spread)

    def linear(w: Array, data: Array) -> Array:
        """Stein's identity holds for the image itself, in units that do not follow the noise."""
        unit = np.exp(np.clip(likelihood.misfit(data, w)[1] - smooth_spread, -1, 1)) / local
        return np.asarray(
            np.stack([rounding(w, sample, size), regained(w, data, sample, likelihood, size), rest])
            * unit
        )

    here, there = linear(w, data), linear(*solve(sample._replace(values=values + shift)))
    # Errors count as they do in the image's units, but a few bright places must not rule.
    slope = smooth_spread * (0.5 if likelihood.kind == GAMMA else 1) + np.log(local)
    counted = np.exp(
        2 * np.minimum(slope - np.median(slope if valid is None else slope[valid]), 1.1)
    )
    counted = counted if valid is None else counted * valid
    products = np.einsum("iyx,jyx->ij", here[:2] * counted, here.clip(-8, 8), dtype=float)
    gains = (
        products[:, 2]
        - np.einsum("iyx,yx->i", (there - here)[:2], counted * probe, dtype=float) / length
    )
    doubt = _EVIDENCE * grain_of(correlation) ** 2 * counted.mean()
    gram, gains, best = products[:, :2] + doubt * np.eye(2), gains + doubt * _USUAL, np.zeros(2)
    for i in (0, 1) * 8:
        best[i] = np.clip((gains[i] - gram[i, 1 - i] * best[1 - i]) / gram[i, i], 0, _MOST[i])
    rounded, given_back = np.clip(2 * best - _NEGLIGIBLE, 0, best).tolist()
    return rounded, given_back

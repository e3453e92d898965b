"""Corrections to total variation, each as strong as the image itself shows that it should be.

TV suits scenes of sharp edges. In a band-limited one, such as a microscope's, it makes staircases
of slopes and flattens faint bodies. Smoothing its result undoes the first, and Tukey's twicing the
second. `noise.estimation.blur_weights` weighs them. Under noise that grows with the signal, TV also
darkens edges, which `debiased` undoes.
"""

import numpy as np

from ...._types import Array
from ....noise.likelihood import Likelihood
from ....numerics.compiled.jit import kernel
from ....numerics.pointwise import flat
from ....numerics.smoothing import masked_blur
from ...observed import Observed

# In pixels, to be multiplied by a `size` per axis.
_SMOOTHING_SIGMA, _TWICING_SIGMA = 1.3, 3.0
# In deviations of the noise: the step that counts as an edge, and the largest residual that is
# given back.
_EDGE, _LARGEST_RESIDUAL = 1.0, 12.0
# In pixels: the blur of the prior's density.
_DENSITY_SIGMA = 3.5
# The most by which `debiased` raises a noise that is no speckle. Where mixed noise changes sign, w
# leaps, and no light was lost.
_MOST_NEPERS = 0.5


def smoothing(w: Array, seen: Observed, size: Array) -> Array:
    """The step d from w to its blur, over 1 + blur((d / edge)²)².

    That leaves out strong edges and what lies beside them, where the blur would cast a halo.
    """
    blur = masked_blur(_SMOOTHING_SIGMA * size, seen.valid)
    step = blur(w)
    step -= w
    height = step * (1 / (_EDGE * seen.relative_sigma))
    height = blur(np.square(height.clip(-1e4, 1e4, out=height), out=height))
    height *= height
    height += 1
    return np.asarray(np.divide(step, height, out=step))


def twicing(w: Array, data: Array, seen: Observed, likelihood: Likelihood, size: Array) -> Array:
    """The blurred residual: the coarse part of what was removed."""
    most, residual = _LARGEST_RESIDUAL * seen.relative_sigma, likelihood.residual(data, w)
    np.clip(residual, -most, most, out=residual)
    return likelihood.blurred_residual(residual, w, masked_blur(_TWICING_SIGMA * size, seen.valid))


def debiased(w: Array, density: Array, likelihood: Likelihood, seen: Observed) -> Array:
    """A minimiser w of TV, plus the brightness that the prior took. `density` is p . R grad w.

    At the minimum, u - f = sqrt(V) div(R'p). Summing by parts shows that the image has lost
    (p . R grad w) d sqrt(V)/du around each pixel, in units of w. That loss lies in a thin band
    along each edge, whatever its shape, where the test against the data has no filter to find it.
    """
    slope = likelihood.deviation_slope(w)
    if not (np.ndim(slope) or slope):
        return w
    lost = masked_blur(_DENSITY_SIGMA, seen.valid)(density)
    if likelihood.is_logarithmic:
        lost *= likelihood.bias_correction_share * slope
    else:
        slopes = flat(np.broadcast_to(slope, w.shape) if np.isscalar(slope) else np.asarray(slope))
        _scale_within(lost.ravel(), slopes, likelihood.bias_correction_share)
    w += lost
    return w


@kernel
def _scale_within(lost: Array, slope: Array, share: float) -> None:
    """Multiply by share * slope, and hold the product within _MOST_NEPERS / |slope|."""
    for i in range(len(lost)):
        most = np.float32(_MOST_NEPERS) / max(abs(slope[i]), np.float32(1e-6))
        lost[i] = min(max(lost[i] * slope[i] * np.float32(share), -most), most)

"""How much of what a plugged-in prior has changed in the variational scene is to be trusted."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.blur.operator import Blur
from ...numerics.smoothing import gaussian_blur

# These numbers were fitted to photographs, micrographs and drawn scenes, at 30 to 30,000 photons.

#: Windows in pixels over which the two scenes' misfits are compared. With each, the mean excesses
#: of the squared misfit, in variances, between which the variational scene takes over.
_AT_A_POINT, _ALONG_A_LINE = (1.5, (0.3, 0.7)), (5.0, (0.2, 0.45))
#: In pixels: the blur that softens the rim of such a place.
_RIM_SIGMA = 1.5
#: In pixels: the window over which texture is judged.
_TEXTURE_SIGMA = 3.0
#: The falls in the window's sum of squared misfits between which the data vouch for a texture.
_EVIDENCE = (4.0, 12.0)
#: The prior's share at two contrasts. The errors of the two scenes partly cancel.
_SHARE_BY_CONTRAST = (0.2, 2.0), (0.65, 0.9)


def blended(
    data: Array,
    learned: Array,
    variational: Array,
    blur: Blur,
    seen: Mask,
    sigma: Array,
    contrast: float,
    is_supplied: bool,
) -> Array:
    """variational + share (learned - variational), where the share is small in two kinds of place.

    In one, the variational scene explains the data far better: a network that has seen no bare
    points or lines spreads them out again. In the other, the learned scene has a texture that the
    variational one lacks and the data do not ask for: it has taken blurred noise for detail.
    """
    ours, theirs = (
        np.square(seen * (data - blur.forward(scene)) / sigma) for scene in (learned, variational)
    )
    change, excess = learned - variational, ours - theirs
    share = _where_it_fits(excess, is_supplied) * _where_not_invented(change, variational, excess)
    contrasts, shares = _SHARE_BY_CONTRAST
    share *= np.interp(math.log(contrast), np.log(contrasts), shares)
    return np.asarray(variational + share * change, np.float32)


def _where_it_fits(excess: Array, is_supplied: bool) -> Array:
    """A user's own prior may be meant to smooth more, so it gives way only where plainly wrong."""
    tests = [_AT_A_POINT] if is_supplied else [_AT_A_POINT, _ALONG_A_LINE]
    each = [np.interp(gaussian_blur(excess, window), ends, (0, 1)) for window, ends in tests]
    is_worse = np.max(each, axis=0).astype(np.float32)
    return np.asarray(1 - np.minimum(2 * gaussian_blur(is_worse, _RIM_SIGMA), 1))


def _where_not_invented(change: Array, variational: Array, excess: Array) -> Array:
    """|grad variational|² / (|grad variational|² + |grad change|²), or 1 where the data vouch."""
    own, added = (
        gaussian_blur(_slope_squared(one), _TEXTURE_SIGMA) for one in (variational, change)
    )
    pixels = 4 * math.pi * _TEXTURE_SIGMA**2
    vouched = np.interp(-pixels * gaussian_blur(excess, _TEXTURE_SIGMA), _EVIDENCE, (0, 1))
    return np.asarray(np.maximum(own / (own + added + 1e-20), vouched))


def _slope_squared(plane: Array) -> Array:
    around = np.pad(plane, 1, "edge")
    down, across = around[2:, 1:-1] - around[:-2, 1:-1], around[1:-1, 2:] - around[1:-1, :-2]
    return np.asarray(down**2 + across**2)

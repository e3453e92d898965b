"""Grey pictures that are stored in colour, perhaps with colour drawn on them, as in Doppler.

The colour is no signal with noise. It is masked, so that it stays, and tints nothing around it.
The faint tint that compression leaves on the rest is taken off for the work and put back after it,
so that all three colours are restored alike.
"""

from functools import partial
from typing import Any

import numpy as np

from .._types import Array, Mask
from .containers import is_lazy

#: In 255ths of the brightest value, or in grey levels if those are coarser: the spread of a grey
#: pixel's colours, which compression leaves; the spread that is plainly a colour; and the step
#: between neighbours that is plainly noise.
_GREY, _COLOURED, _ROUGH = 2, 8, 6
#: Rough steps between grey pixels must make up this share of all steps, and this of the rough ones.
_OF_ALL, _OF_ROUGH = 0.05, 0.4
#: Or this share of all steps of any size must be grey: their tint changes by under half as much.
_OF_ANY = 0.7
#: The shares of red and blue in JPEG's luminance (ITU-T T.871), which compression harms least.
_RED, _BLUE = np.float32(0.299), np.float32(0.114)
#: A larger picture is no scanner's screen.
_LARGEST = 2048


def _overlay(colours: Array) -> Mask | None:
    """Of (3, rows, columns). None unless it is grey, with the same noise in all three."""
    green = colours[1]
    steps, spread = np.abs(np.diff(green)), np.ptp(colours, axis=0)
    if not (steps > 0).any():
        return None
    unit = max(np.fmax.reduce(green, None) / 255, steps[steps > 0].min())
    is_grey, is_coloured = spread <= _GREY * unit, spread > _COLOURED * unit
    is_rough = steps >= _ROUGH * unit
    count = np.count_nonzero(is_rough & is_grey[:, 1:] & is_grey[:, :-1])
    if count > max(_OF_ALL * is_rough.size, _OF_ROUGH * is_rough.sum()):
        return np.asarray(is_coloured)
    # A dark or smooth scan has few rough steps.
    tint_steps = np.abs(np.diff(colours[::2] - green)).max(axis=0)
    count = np.count_nonzero((2 * tint_steps < steps) & ~is_coloured[:, 1:])
    return np.asarray(is_coloured) if count > _OF_ANY * np.sum(steps > 0) else None


def _as_grey(nodata: float | None, pictures: Array) -> Array:
    grey, mask = pictures, None
    for index in np.ndindex(pictures.shape[:-3]):
        colours = np.moveaxis(pictures[index][..., :3], -1, 0)
        if (colours == colours[1]).all():
            continue
        has_hole = (~np.isfinite(colours) | (colours == nodata)).any(axis=0)
        colours = np.where(has_hole, np.nan, colours.astype(np.float32, order="C"))
        if (overlay := _overlay(colours)) is None:
            continue
        if mask is None:
            grey, mask = pictures.copy(), np.zeros(pictures.shape, bool)
        red, green, blue = colours
        luminance = green + _RED * (red - green) + _BLUE * (blue - green)
        luminance = np.rint(luminance) if pictures.dtype.kind in "iu" else luminance
        mask[index] = (overlay | has_hole)[..., None]
        is_tinted = ~mask[index][..., :3]
        np.copyto(grey[index][..., :3], luminance[..., None], "unsafe", is_tinted)
    return pictures if mask is None else np.ma.MaskedArray(grey, mask)


def as_grey(array: Any, nodata: float | None) -> Any:
    """For (..., rows, columns, colours). It is the array itself if nothing can change."""
    is_masked = np.ma.isMaskedArray(array._meta if is_lazy(array) else array)
    is_picture = array.shape[-1] in (3, 4) and max(array.shape[-3:]) <= _LARGEST
    if is_masked or not is_picture or array.dtype.kind == "c":
        return array
    if is_lazy(array):
        frames = array.rechunk((*[1] * (array.ndim - 3), -1, -1, -1))
        return frames.map_blocks(partial(_as_grey, nodata), meta=np.ma.MaskedArray(array._meta))
    return _as_grey(nodata, array)


def like_original(result: Array, seen: Array, original: Array) -> Array:
    """The result of work on what was `seen`, with the tint and the mask of the `original`."""
    result, seen, was = (np.ma.getdata(one) for one in (result, seen, original))
    if not np.may_share_memory(seen, was) and (is_tinted := (seen != was) & (seen == seen)).any():
        result = result.copy()
        result[is_tinted] += was[is_tinted].astype(np.float32) - seen[is_tinted]
    if np.ma.isMaskedArray(original):
        return np.ma.MaskedArray(result, np.ma.getmaskarray(original).copy())
    return result

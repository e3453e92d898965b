"""Point spread functions: the check on one that is given, and the usual shapes."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..._checks import number
from ..._types import Array

#: The most voxels of a PSF that is drawn from a few numbers, or that is used without being cropped.
MOST_DRAWN = 2**21
#: The most voxels of any array that is read as a PSF.
MOST_GIVEN = 2**27
#: How many sigmas a Gaussian reaches, and a sigma in pixels at which it is a point.
_SIGMAS, _POINT = 3.5, 1e-3


def check_psf(psf: Any, shape: tuple[int, ...] | None = None, name: str = "psf") -> Array:
    """A float64 copy of a PSF that fits in a plane or volume of this `shape`.

    For a volume, a 2-D PSF blurs within the slices only.
    """
    ndim = len(shape) if shape else 2
    if math.prod(getattr(psf, "shape", ())) > MOST_GIVEN:
        raise ValueError(f"{name} is too large, at {psf.shape}: crop it to the spot")
    try:
        array = np.ma.asarray(psf.compute() if hasattr(psf, "compute") else psf)
    except ValueError as error:
        raise ValueError(f"{name} must be a {ndim}-D array, with rows of one length") from error
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be a {ndim}-D array of real numbers, not of {array.dtype}")
    if array.ndim not in (2, ndim) or not array.size:
        raise ValueError(
            f"{name} must be a {ndim}-D array with at least one value, not of shape {array.shape}"
            + ": to deblur volumes, set ndim to 3" * (array.ndim == 3 and ndim == 2)
        )
    values = np.array(np.ma.filled(array.astype(float), np.nan), ndmin=ndim)
    if not np.isfinite(values).all():
        raise ValueError(f"{name} must be finite, but it holds NaN, infinite or masked values")
    if not values.any():
        raise ValueError(f"{name} is all zero")
    if shape and any(np.greater(values.shape, shape)):
        unit = "planes" if ndim == 2 else "volumes"
        raise ValueError(
            f"{name} of shape {values.shape} is larger than the image's {unit}, {shape}"
        )
    return values


def normalised(psf: Array) -> Array:
    if not psf.sum() > 1e-6 * np.abs(psf).sum():
        raise ValueError(f"psf must have a positive sum to be normalised, not {psf.sum():.3g}")
    return np.asarray(psf / psf.sum())


def _offsets(name: str, radius: float) -> Array:
    """Along either axis of a square PSF."""
    _check_size(name, [radius] * 2)
    return np.arange(-math.ceil(radius), math.ceil(radius) + 1)


def _check_size(name: str, radii: Sequence[float]) -> None:
    """Before any of it is made."""
    sides = [2 * radius + 1 for radius in radii]
    if math.prod(sides) > MOST_DRAWN:
        raise ValueError(
            f"{name} is too large: the PSF would be {' x '.join(f'{side:.6g}' for side in sides)} "
            "pixels. Give it in pixels, not in nanometres"
        )


def gaussian(sigma: float, sigma_z: float | None = None) -> Array:
    """With `sigma_z`, the PSF of a volume."""
    widths = [number("sigma", sigma, above=0)] * 2
    if sigma_z is not None:
        widths.insert(0, number("sigma_z", sigma_z, above=0))
    _check_size("sigma" if sigma == max(widths) else "sigma_z", [_SIGMAS * one for one in widths])
    lines = []
    for width in widths:
        half = math.ceil(_SIGMAS * width)
        lines.append(np.exp(-0.5 * (np.arange(-half, half + 1) / max(width, _POINT)) ** 2))
    return normalised(reduce(np.multiply.outer, lines))


def disk(radius: float) -> Array:
    """Defocus. Pixels on the rim count in part."""
    x = _offsets("radius", number("radius", radius, above=0) - 0.5)
    return normalised(np.clip(radius + 0.5 - np.hypot(x[:, None], x), 0, 1))


def motion(length: float, angle: float) -> Array:
    """A streak, `angle` degrees anticlockwise from the rightward axis as the image is shown."""
    x = _offsets("length", number("length", length, above=0) / 2)
    y, turn = x[:, None], math.radians(number("angle", angle))
    along, across = x * math.cos(turn) - y * math.sin(turn), x * math.sin(turn) + y * math.cos(turn)
    streak = np.clip((length + 1) / 2 - abs(along), 0, 1) * np.clip(1 - abs(across), 0, 1)
    kept = streak > 1e-9
    return normalised((streak * kept)[np.ix_(kept.any(axis=1), kept.any(axis=0))])


def shi_chang(index: int) -> Array:
    """Blur operator 1, 2 or 3 of Shi and Chang, as printed: they sum to 1.5, 1.22 and 1.46."""
    if index == 1:
        line = np.array([1, 2, 3, 16, 3, 2, 1])
        return np.asarray(np.outer(line, line) * 1.5 / 784)
    x = np.arange(-2, 3) if index == 2 else np.arange(-5, 6)
    squared = x[:, None] ** 2 + x**2
    return np.asarray(
        (squared <= 4) * 1.2188 / 13 if index == 2 else 0.176 * np.exp(-0.38 * squared)
    )


def shrunk(psf: Array, factors: Sequence[float]) -> Array:
    """The PSF on pixels that are wider by a factor per axis, with the same sum."""
    for axis, (size, factor) in enumerate(zip(psf.shape, factors[-psf.ndim :], strict=True)):
        if factor == 1:
            continue
        position = (np.arange(size) - size // 2) / factor
        bins = np.arange(-math.ceil(-position[0]), math.ceil(-position[0]) + 1)
        shares = np.maximum(1 - abs(bins[:, None] - position), 0)
        psf = np.moveaxis(np.tensordot(shares, psf, (1, axis)), 0, axis)
    return psf

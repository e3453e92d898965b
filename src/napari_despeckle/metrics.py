"""Measures of image quality."""

import math
from typing import Any

import numpy as np

from ._checks import number
from ._types import Array

__all__ = ["psnr"]


def psnr(reference: Any, image: Any, *, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio, ``10 log10(peak**2 / mean((image - reference)**2))``, in dB.

    Parameters
    ----------
    reference, image : arrays of one shape
        A pixel that is NaN, infinite or masked in either is left out.
    peak : float, optional
        By default the reference's maximum, whatever its dtype.

    Returns
    -------
    float
        Infinite if the images are equal.
    """
    truth, estimate = _valid_pairs(reference, image)
    if peak is None:
        peak = float(truth.max())
        if peak <= 0:
            raise ValueError(f"peak must be given, as the reference's maximum is {peak:g}")
    peak = number("peak", peak, above=0)
    error = float(np.mean((estimate - truth) ** 2))
    return 10 * math.log10(peak**2 / error) if error else math.inf


def _valid_pairs(reference: Any, image: Any) -> tuple[Array, Array]:
    first, second = _floats("reference", reference), _floats("image", image)
    if first.shape != second.shape:
        raise ValueError(f"reference and image differ in shape: {first.shape} and {second.shape}")
    valid = np.isfinite(first) & np.isfinite(second)
    if not valid.any():
        raise ValueError("reference and image have no valid pixel in common: empty or all nodata")
    return first[valid], second[valid]


def _floats(name: str, image: Any) -> Array:
    array = np.ma.asarray(image.compute() if hasattr(image, "compute") else image)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be an array of numbers, not of {array.dtype}")
    real = abs(array) if array.dtype.kind == "c" else array
    return np.asarray(np.ma.filled(real.astype(float), np.nan))

"""Measures of one plane that need no clean reference."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._checks import choice
from .._types import Array
from ..noise.domains import DOMAINS
from ._planes import one_plane, require_pixels

_REGION_SIDE = 32


def _intensity(plane: Array, domain: str) -> Array:
    return DOMAINS[choice("domain", domain, DOMAINS)].to_intensity(plane)


def _known(plane: Array) -> Array:
    values = plane[~np.isnan(plane)]
    require_pixels(values.size)
    return values


def homogeneous_region(
    image: Any, *, domain: str = "intensity", nodata: float | None = None
) -> tuple[slice, slice]:
    """Find the most uniform square in the image, on which noise can be measured.

    The square is 32 x 32 pixels, or smaller if every such square has missing pixels. Squares are
    ranked by the spread of their 4 x 4 block means, relative to their mean, which responds more to
    structure than to noise. Constant squares are skipped as padding. Use the noisy image, because
    the flattest part of a result makes the method look better than it is.
    """
    (plane,) = one_plane(nodata, image=image)
    values = _intensity(plane, domain)
    for side in (_REGION_SIDE, 16, 8, 4):
        cell = max(side // 8, 1)
        rows, columns, per_side = len(values) // cell, values.shape[1] // cell, side // cell
        if min(rows, columns) < per_side:
            continue
        cells = values[: rows * cell, : columns * cell].reshape(rows, cell, columns, cell)
        means = cells.mean(axis=(1, 3))
        if cell > 1:
            means[np.ptp(cells, axis=(1, 3)) == 0] = np.nan
        squares = np.lib.stride_tricks.sliding_window_view(means, (per_side, per_side))[::2, ::2]
        with np.errstate(invalid="ignore", divide="ignore"):
            spread = squares.std(axis=(2, 3)) / np.abs(squares.mean(axis=(2, 3)))
        spread[~(spread > 0)] = np.inf
        if np.isfinite(spread.min()):
            top, left = (2 * cell * int(i) for i in np.unravel_index(spread.argmin(), spread.shape))
            return slice(top, top + side), slice(left, left + side)
    return slice(0, len(values)), slice(0, values.shape[1])


def enl(
    image: Any, *, region: Any = None, domain: str = "intensity", nodata: float | None = None
) -> float:
    """The equivalent number of looks, which is higher for a smoother image.

    It is the squared mean of the intensity divided by its variance. `region` is a boolean mask or a
    pair of slices, by default `homogeneous_region`. `domain` says whether the pixels are
    "intensity", "amplitude" or "db".
    """
    (plane,) = one_plane(nodata, image=image)
    region = homogeneous_region(plane, domain=domain) if region is None else region
    if not isinstance(region, tuple) and (
        np.shape(region) != plane.shape or np.asarray(region).dtype != bool
    ):
        raise ValueError(
            f"region must be a pair of slices or a boolean mask of shape {plane.shape}"
        )
    values = _known(_intensity(plane[region], domain))
    return float(values.mean() ** 2 / values.var()) if np.ptp(values) else math.inf


def mean_preservation(
    noisy: Any, image: Any, *, domain: str = "intensity", nodata: float | None = None
) -> float:
    """The mean intensity of `image` divided by that of `noisy`. 1 is ideal."""
    pair = one_plane(nodata, noisy=noisy, image=image)
    before, after = (float(_known(_intensity(plane, domain)).mean()) for plane in pair)
    return after / before if before else math.nan


def edge_preservation(noisy: Any, image: Any, *, nodata: float | None = None) -> float:
    """How well `image` keeps the strongest edges of `noisy`. 1 is ideal, and blur lowers it.

    It is the slope of `image` across those edges, divided by that of `noisy`. The edges are the
    steepest 5% of `noisy` after a blur of 3 pixels. Slopes are signed and measured at a scale of 1
    pixel, so the noise in them averages out.
    """
    from scipy import ndimage

    def gradient(plane: Array, sigma: float) -> Array:
        return np.stack(
            [
                ndimage.gaussian_filter(plane, sigma, order, truncate=2.5)
                for order in ((1, 0), (0, 1))
            ]
        )

    before, after = one_plane(nodata, noisy=noisy, image=image)
    normal = gradient(before, 3)
    steepness = np.hypot(*normal)
    if np.isnan(steepness).all():
        return math.nan
    edges = steepness >= np.nanquantile(steepness, 0.95)
    old, new = (float(np.sum((gradient(a, 1) * normal)[:, edges])) for a in (before, after))
    return new / old if old else math.nan


def ratio_image(
    noisy: Any, image: Any, *, domain: str = "intensity", nodata: float | None = None
) -> Array:
    """The noisy intensity divided by the denoised one.

    It looks like pure speckle if the method removed nothing else.
    """
    before, after = (_intensity(p, domain) for p in one_plane(nodata, noisy=noisy, image=image))
    ratio = np.divide(before, after, out=np.full_like(before, np.nan), where=after > 0)
    return np.asarray(np.clip(ratio, -1e30, 1e30), np.float32)


def residual_image(noisy: Any, image: Any, *, nodata: float | None = None) -> Array:
    """``noisy - image``, which looks like pure noise if the method removed nothing else."""
    before, after = one_plane(nodata, noisy=noisy, image=image)
    return np.asarray(before - after, np.float32)


class _Statistics(NamedTuple):
    mean: float
    variance: float
    correlation: float


def residual_statistics(residual: Any, *, nodata: float | None = None) -> _Statistics:
    """The `mean`, `variance` and neighbour `correlation` of a ratio or residual image.

    A correlation above the noise's own means that structure was removed with it.
    """
    (plane,) = one_plane(nodata, residual=residual)
    values = _known(plane)
    pairs = np.hstack(
        [[plane[1:].ravel(), plane[:-1].ravel()], [plane[:, 1:].ravel(), plane[:, :-1].ravel()]]
    )
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)] - values.mean()
    spread = math.sqrt(np.sum(pairs[0] ** 2) * np.sum(pairs[1] ** 2))
    correlation = float(np.sum(pairs[0] * pairs[1])) / spread if spread else math.nan
    return _Statistics(float(values.mean()), float(values.var()), correlation)


def profile(
    image: Any, start: Sequence[float], end: Sequence[float], *, nodata: float | None = None
) -> Array:
    """The pixel values along a line from `start` to `end`, which are both (row, column).

    The nearest pixel is read at steps of one pixel. Missing pixels, and points outside the image,
    are NaN.
    """
    (plane,) = one_plane(nodata, image=image)
    if np.shape(start) != (2,) or np.shape(end) != (2,):
        raise ValueError(f"start and end must each be (row, column), not {start!r} and {end!r}")
    points = np.rint(np.linspace(start, end, round(math.dist(start, end)) + 1)).astype(int)
    inside = ((points >= 0) & (points < plane.shape)).all(axis=1)
    values = np.full(len(points), np.nan)
    values[inside] = plane[tuple(points[inside].T)]
    return values

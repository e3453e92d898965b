"""A map of how significant a residual is, at the scale at which it is most so."""

import math

import numpy as np

from ..._types import Array
from ...noise.likelihood import Likelihood
from ...numerics.cells import blurred, doubled
from ...numerics.smoothing import smooth
from . import constants as C
from .bank import Bank, bank_for
from .blobs import taps_of
from .give_back import searched
from .pursuit import pursued
from .residual import Pyramid, Residual, slice_step

#: A blob is tried if its width fits so many times into each side. The sides' mirror images would
#: otherwise make up most of it.
_WIDTHS_PER_SIDE = 4
#: A narrower blob is a lone pixel or slice, of which nothing is mirrored.
_LONE = 0.5


def significance(
    residual: Residual, likelihood: Likelihood, correlation: tuple[float, ...], most_excess: float
) -> Array:
    """At each pixel, the signed significance of the strongest blob or line that lies there.

    Noise may spread up to `most_excess` times as far as its model says, if the residual shows so.
    """
    bank, shape = bank_for(correlation), residual.values.shape
    bounded = residual._replace(values=residual.values.clip(-C.GROSS, C.GROSS))
    filters, tails, findings = searched(bounded, bank, likelihood)
    excess = filters["gain"] / bank.filters["gain"]
    excused = np.minimum(excess[:, None] * tails, most_excess).astype(np.float32)
    strongest, pyramid = np.zeros(shape, np.float32), Pyramid(residual)
    for depth, cell, own in bank.groups:
        if bank.filters["length"][own.start]:
            continue
        level = pyramid.level(depth, cell)
        best = np.zeros(level.values.shape, np.float32)
        for blob, (dark, bright) in zip(bank.filters[own], excused[own], strict=True):
            if _fits(blob, shape):
                z = _of_blobs(level, cell, blob, likelihood)
                z /= _gain_at_borders(blob, cell, shape, correlation)
                best = _stronger(best, z / np.where(z > 0, bright, dark))
        strongest = _stronger(strongest, _in_pixels(best, depth, cell, shape))
    # A bright spot makes every line through it significant, until it has been taken out.
    pursued(findings, filters, bounded)
    findings["taken"] *= np.maximum(excess / most_excess, 1)[findings["filter"]]
    _mark_lines(strongest, findings, bank)
    return strongest


def _stronger(a: Array, b: Array) -> Array:
    return np.where(np.abs(b) > np.abs(a), b, a)


def _fits(blob: Array, shape: tuple[int, ...]) -> bool:
    widths = blob["depth"], blob["width"], blob["width"]
    return all(
        width < C.WIDEST_POINT or _WIDTHS_PER_SIDE * width <= side
        for width, side in zip(widths, shape, strict=True)
    )


def _of_blobs(level: Residual, cell: int, blob: Array, likelihood: Likelihood) -> Array:
    """The Gaussian deviates that are as rare as the responses to one blob."""
    taps = taps_of(float(blob["width"]), cell)
    z = np.stack([smooth(plane, taps, taps) for plane in level.values]) / blob["in_mean"]
    skewness = likelihood.skewness(blurred(level.result, 1.0), 1 - blob["gain"] ** -2)
    # Under a Gaussian f, sum(f³) / sum(f²)^1.5 is close to this for each axis.
    shares = (min(0.613 / math.sqrt(width), 1) for width in (blob["depth"], *[blob["width"]] * 2))
    skewness = skewness * blob["gain"] * math.prod(shares) / np.maximum(level.scale, 0.25)
    return np.asarray(2 * z / (1 + np.sqrt(1 + np.maximum(skewness * z, 0))), np.float32)


def _gain_at_borders(
    blob: Array, cell: int, shape: tuple[int, ...], correlation: tuple[float, ...]
) -> Array:
    """The factor by which mirroring raises the noise under a blob.

    At a distance d from a border, the variance grows by exp(-d² / s²). Here s² is the blob's
    squared width plus that of the blur which would give white noise its correlation.
    """
    variance = np.ones((), np.float32)
    widths = blob["depth"], blob["width"], blob["width"]
    for axis, rho in enumerate((0.0, *correlation)[-3:]):
        squared = widths[axis] ** 2 - (0.25 / math.log(rho) if rho else 0)
        step, side = cell if axis else slice_step(float(blob["depth"])), shape[axis]
        centres = np.arange(0, side, step) + (step if axis else 1) / 2
        mirrored = np.exp(-(centres**2) / squared) + np.exp(-((side - centres) ** 2) / squared)
        variance = variance[..., None] * (1 + mirrored * (widths[axis] > _LONE))
    return np.sqrt(variance, dtype=np.float32)


def _in_pixels(cells: Array, depth: float, cell: int, shape: tuple[int, ...]) -> Array:
    while cell > 1:
        cell //= 2
        cells = doubled(cells, (len(cells), *(-(-side // cell) for side in shape[1:])))
    return cells.repeat(slice_step(depth), 0)[: shape[0]]


def _mark_lines(strongest: Array, findings: Array, bank: Bank) -> None:
    is_line = bank.filters["length"][findings["filter"]] > 0
    for found in findings[is_line & (np.abs(findings["taken"]) > C.MARKED_LINE)]:
        line = bank.filters[found["filter"]]
        along = np.arange(found["length"])[:, None] - (found["length"] - 1) / 2
        across = found["slope"] * along + np.arange(-round(line["width"]), round(line["width"]) + 1)
        down, right = np.broadcast_arrays(
            *((across, along) if line["is_level"] else (along, across))
        )
        rows = np.rint(found["row"] + down).astype(int)
        columns = np.rint(found["column"] + right).astype(int)
        _, height, width = strongest.shape
        is_inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        rows, columns = rows[is_inside], columns[is_inside]
        reach = int(line["depth"])
        at = slice(max(found["slice"] - reach, 0), found["slice"] + reach + 1), rows, columns
        strongest[at] = _stronger(strongest[at], found["taken"])

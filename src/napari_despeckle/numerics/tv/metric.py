"""Local metrics for TV, plain or steered by the structure tensor of a pilot image.

A metric is a (4, H, W) array (a, b, c, weight) that gives a forward-difference gradient the penalty
``weight * hypot(a*gx + b*gy, c*gy)``. The matrix has norm 1 at most, and the size of the penalty
goes in the weight, so that one dual step size suits every pixel.

`links` is a (2, H, W) array that scales gx and gy beforehand: 0 cuts the link to a hole or across
the border, and 1/h accounts for a pixel spacing h >= 1.
"""

import numpy as np

from ..._types import Array, Mask
from ..compiled.jit import inline, kernel
from ..compiled.simd import LANES, Vector, absolute, load, maximum, minimum, sqrt, store, where_less
from . import volume_metric

_BATCH = 1000 * LANES


def links_of(shape: tuple[int, ...], valid: Mask | None, spacing: tuple[float, ...]) -> Array:
    """For a plane or a volume. The last axis comes first."""
    links = np.zeros((len(shape), *shape), np.float32)
    for axis, link in enumerate(links[::-1]):
        inner = np.moveaxis(link, axis, 0)[:-1]
        inner[:] = min(spacing) / spacing[axis]
        if valid is not None:
            along = np.moveaxis(valid, axis, 0)
            inner *= along[1:] & along[:-1]
    return links


def plain_metric(links: Array, weight: float) -> Array:
    """Isotropic TV with one weight, on a plane or a volume."""
    zero = np.zeros_like(links[0])
    matrix = [links[i] if i == j else zero for i in range(len(links)) for j in range(i, len(links))]
    return np.stack([*matrix, np.full_like(zero, weight)])


def gradient_products(image: Array, links: Array) -> Array:
    """The upper triangle of the gradient times itself, and a spare part for `tensor_to_metric`."""
    slopes = np.zeros_like(links)
    for axis, slope in enumerate(slopes[::-1]):
        np.moveaxis(slope, axis, 0)[:-1] = np.moveaxis(np.diff(image, axis=axis), axis, 0)
    np.clip(slopes, -1e8, 1e8, out=slopes)
    slopes *= links
    rows, columns = np.triu_indices(image.ndim)
    out = np.zeros((len(rows) + 1, *image.shape), np.float32)
    for part, i, j in zip(out, rows, columns, strict=False):
        np.multiply(slopes[i], slopes[j], out=part)
    return out


@inline
def _squared_weight(energy: Vector) -> Vector:
    """The squared weight of variation along a direction in which the pilot varies this much."""
    root = 1 / sqrt(1 + minimum(energy, 1e8))
    return root * root * root


@inline
def _unit_metric(
    xx: Vector, xy: Vector, yy: Vector, floor: float, gain: float, along: float, least: float
) -> tuple[Vector, Vector, Vector, Vector]:
    """The metric of `tensor_to_metric` for a weight of 1, with all links whole."""
    mean, half_difference = 0.5 * (xx + yy), 0.5 * (xx - yy)
    spread = sqrt(half_difference * half_difference + xy * xy + 1e-20)
    largest = maximum(
        _squared_weight(along * gain * maximum(mean - spread - floor, 0)), least * least
    )
    ratio = _squared_weight(gain * maximum(mean + spread - floor, 0)) / largest
    # M has eigenvalues `ratio` and 1, and (a, b, c) is its Cholesky factor. `small` is the lesser
    # of the edge's squared sine and cosine, in a form that does not cancel.
    skew = xy / spread
    small = 0.5 * skew * xy / (spread + absolute(half_difference))
    low, high = ratio + (1 - ratio) * small, 1 - (1 - ratio) * small
    a = sqrt(where_less(0, half_difference, low, high))
    return a, 0.5 * (ratio - 1) * skew / a, sqrt(ratio) / a, sqrt(largest)


@inline
def linked(a: Vector, b: Vector, c: Vector, lx: Vector, ly: Vector) -> tuple[Vector, ...]:
    """With one link cut, the other is weighed as if the missing difference were the best one."""
    alone = a * c / sqrt(b * b + c * c)
    return where_less(0, ly, a, alone) * lx, where_less(0, lx, b, 0) * ly, c * ly


@kernel
def to_metric(
    t: Array, link: Array, weight: float, floor: float, gain: float, along: float, least: float
) -> None:
    """For `tensor_to_metric`, on rows of whole vectors."""
    n = t.shape[1]
    for i in range(0, n, LANES):
        xx, xy, yy = load(t, i), load(t, i + n), load(t, i + 2 * n)
        a, b, c, local = _unit_metric(xx, xy, yy, floor, gain, along, least)
        a, b, c = linked(a, b, c, load(link, i), load(link, i + n))
        store(t, i, a)
        store(t, i + n, b)
        store(t, i + 2 * n, c)
        store(t, i + 3 * n, weight * local)


def tensor_to_metric(
    tensor: Array,
    links: Array,
    weight: float,
    floor: float,
    gain: float,
    along: float,
    least: float,
) -> None:
    """Turn the smoothed `gradient_products` of a plane or a volume into a metric, in place.

    Let e be `gain` times what an eigenvalue has above `floor`. Variation then costs
    ``weight * (1 + e)**-0.75`` across the local edge, where e is largest, and along it
    ``weight * max((1 + along*e)**-0.75, least)``. `along` and `least` are at most 1.
    """
    convert = to_metric if len(links) == 2 else volume_metric.to_metric
    parts, link = tensor.reshape(len(tensor), -1), links.reshape(len(links), -1)
    for first in range(0, parts.shape[1], _BATCH):
        batch = np.s_[:, first : first + _BATCH]
        count = parts[batch].shape[1]
        whole = [np.pad(array[batch], ((0, 0), (0, -count % LANES))) for array in (parts, link)]
        convert(whole[0], whole[1], weight, floor, gain, along, least)
        parts[batch] = whole[0][:, :count]

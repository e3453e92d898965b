"""Local metrics for TV, plain or steered by the structure tensor of a pilot image.

A metric is a (4, H, W) array (a, b, c, weight) that prices a forward-difference gradient as
``weight * hypot(a*gx + b*gy, c*gy)``. The matrix has norm 1 at most, and the size of the price
goes in the weight, so that one dual step size suits every pixel.

`links` is a (2, H, W) array that scales gx and gy beforehand: 0 cuts the link to a hole or across
the border, and 1/h accounts for a pixel spacing h >= 1.
"""

from typing import Any

import numpy as np

from .._types import Array, Mask
from .jit import inline, kernel

F = np.float32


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


@inline
def _bounded(difference: Any) -> Any:
    """Keeps a fourth power finite."""
    return min(max(difference, F(-1e8)), F(1e8))


@kernel
def gradient_products(image: Array, links: Array) -> Array:
    """The planes gx*gx, gx*gy and gy*gy, and a spare fourth one for `tensor_to_metric`."""
    height, width = image.shape
    out = np.empty((4, height, width), np.float32)
    gx, gy = np.zeros(width, np.float32), np.zeros(width, np.float32)
    for i in range(height):
        below = min(i + 1, height - 1)
        for j in range(width - 1):
            gx[j] = links[0, i, j] * _bounded(image[i, j + 1] - image[i, j])
        for j in range(width):
            gy[j] = links[1, i, j] * _bounded(image[below, j] - image[i, j])
        for j in range(width):
            out[0, i, j] = gx[j] * gx[j]
            out[1, i, j] = gx[j] * gy[j]
            out[2, i, j] = gy[j] * gy[j]
    return out


@inline
def _price(energy: Any) -> Any:
    """The squared price of variation along a direction in which the pilot varies this much."""
    t = F(1) / (F(1) + min(energy, F(1e8)))
    return t * np.sqrt(t)


@kernel
def tensor_to_metric(
    tensor: Array,
    links: Array,
    weight: float,
    floor: float,
    gain: float,
    along: float,
    least: float,
) -> None:
    """Turn a structure tensor (xx, xy, yy, spare) into a metric, in place.

    Let e1 >= e2 be `gain` times what its eigenvalues have above `floor`. Variation then costs
    ``weight * (1 + e1)**-0.75`` across the local edge, and along it
    ``weight * max((1 + along*e2)**-0.75, least)``. `along` and `least` are at most 1.
    """
    for i in range(tensor.shape[1]):
        xx, xy, yy, out = tensor[0, i], tensor[1, i], tensor[2, i], tensor[3, i]
        lx, ly = links[0, i], links[1, i]
        for j in range(xx.size):
            mean, half_difference = F(0.5) * (xx[j] + yy[j]), F(0.5) * (xx[j] - yy[j])
            spread = np.sqrt(half_difference * half_difference + xy[j] * xy[j] + F(1e-20))
            weaker = F(gain) * max(mean - spread - F(floor), F(0))
            dearest = max(_price(F(along) * weaker), F(least) * F(least))
            ratio = _price(F(gain) * max(mean + spread - F(floor), F(0))) / dearest
            # M has eigenvalues `ratio` and 1, and (a, b, c) is its Cholesky factor. `small` is the
            # lesser of the edge's squared sine and cosine, in a form that does not cancel.
            skew = xy[j] / spread
            small = F(0.5) * skew * skew / (F(1) + abs(half_difference) / spread)
            low, high = ratio + (F(1) - ratio) * small, F(1) - (F(1) - ratio) * small
            mxx, myy = (low, high) if half_difference > 0 else (high, low)
            # With one link cut, the other is priced as if the missing difference were the cheapest.
            a = np.sqrt(mxx if ly[j] > 0 else ratio / myy)
            b = F(0.5) * (ratio - F(1)) * skew / a if lx[j] > 0 else F(0)
            xx[j] = a * lx[j]
            xy[j] = b * ly[j]
            yy[j] = np.sqrt(ratio / mxx) * ly[j]
            out[j] = F(weight) * np.sqrt(dearest)

"""Between a cell-centred grid and the one of twice its spacing. Any size, with holes.

These take views of the data, without guards. `weights` is 1 on data and 0 in holes.
"""

from ..._types import Array
from ...numerics.compiled.jit import kernel


@kernel
def restrict(fine: Array, weights: Array, coarse: Array) -> None:
    """Each coarse cell takes the mean of its children that hold data, or 0."""
    height, width = fine.shape
    for i in range(coarse.shape[0]):
        for j in range(coarse.shape[1]):
            value = count = 0.0
            for y in range(2 * i, min(2 * i + 2, height)):
                for x in range(2 * j, min(2 * j + 2, width)):
                    value += weights[y, x] * fine[y, x]
                    count += weights[y, x]
            coarse[i, j] = value / max(count, 1)


@kernel
def add_interpolated(coarse: Array, coarse_weights: Array, fine: Array, weights: Array) -> None:
    """fine += the bilinear interpolation of `coarse`, with its holes left out."""
    height, width = coarse.shape
    for y in range(fine.shape[0]):
        i = y // 2
        k = min(max(i + 2 * (y & 1) - 1, 0), height - 1)
        for x in range(fine.shape[1]):
            j = x // 2
            n = min(max(j + 2 * (x & 1) - 1, 0), width - 1)
            b, c, d = 3 * coarse_weights[i, n], 3 * coarse_weights[k, j], coarse_weights[k, n]
            value = 9 * coarse[i, j] + b * coarse[i, n] + c * coarse[k, j] + d * coarse[k, n]
            fine[y, x] += weights[y, x] * value / (9 + b + c + d)

"""The passes of `alignment` and `mean` over a neighbour's pixels. All planes have even sides."""

import numpy as np

from ..._types import Array
from ...numerics.compiled.jit import kernel

#: In deviations of the noise. A greater difference says no more, and its square might overflow.
GREATEST_DIFFERENCE = np.float32(1e4)


@kernel
def compare(
    other: Array, presence: Array, own: Array, scale: Array, line: Array, out: Array
) -> None:
    """With d = scale (other - own), the means of p, p d and p d² over each cell.

    p is the presence, or 0 where the scale is.
    """
    zero, quarter = np.float32(0), np.float32(0.25)
    for i in range(out.shape[1]):
        line[:] = 0
        for row in range(2 * i, 2 * i + 2):
            for j in range(own.shape[1]):
                d = scale[row, j] * (other[row, j] - own[row, j])
                d = min(max(d, -GREATEST_DIFFERENCE), GREATEST_DIFFERENCE)
                p = presence[row, j] if scale[row, j] > zero else zero
                line[0, j] += p
                line[1, j] += p * d
                line[2, j] += p * d * d
        for k in range(3):
            for j in range(out.shape[2]):
                out[k, i, j] = quarter * (line[k, 2 * j] + line[k, 2 * j + 1])


@kernel
def accumulate(
    other: Array,
    presence: Array,
    own: Array,
    offset: Array,
    weight: Array,
    line: Array,
    sums: Array,
) -> None:
    """Add w, w² and w (other - offset - own) to the sums, where w = weight * presence.

    The offset and the weight are per cell.
    """
    for i in range(len(weight)):
        for j in range(weight.shape[1]):
            line[0, 2 * j] = line[0, 2 * j + 1] = weight[i, j]
            line[1, 2 * j] = line[1, 2 * j + 1] = offset[i, j]
        for row in range(2 * i, 2 * i + 2):
            for j in range(own.shape[1]):
                w = line[0, j] * presence[row, j]
                sums[0, row, j] += w
                sums[1, row, j] += w * w
                sums[2, row, j] += w * (other[row, j] - line[1, j] - own[row, j])

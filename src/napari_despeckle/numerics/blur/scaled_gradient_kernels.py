"""The passes of `scaled_gradient` over a volume with rows of whole vectors.

`law` holds the variance's constant, linear and square terms, and its least value.
"""

import numpy as np

from ..._types import Array
from ..compiled.jit import kernel
from ..compiled.simd import LANES, load, maximum, sqrt, store
from .structure_kernels import variance

#: A step leaves at least this share of a voxel's value, which therefore stays positive.
LEAST_SHARE = 0.3
#: In deviations of the noise. Any less would be slow to compute with, and never grow again.
FAINTEST = 1e-6
#: The prior's greatest curvature over its diagonal: 2 along the axes, and this along a diagonal.
CAUTION = 2.25


@kernel
def weigh_misfit(blurred: Array, data: Array, precision: Array, law: Array) -> None:
    """blurred <- precision (blurred - data) / V(blurred). All three are flat."""
    a, b, c, least = law[0], law[1], law[2], law[3]
    for i in range(blurred.size):
        u = blurred[i]
        blurred[i] = precision[i] * (u - data[i]) / max(a + (b + c * u) * u, least)


@kernel
def scaled_step(
    u: Array, sensitivity: Array, prior_slope: Array, stiffness: Array, law: Array, slope: Array
) -> None:
    """slope <- u - (slope + prior_slope / sqrt(V)) / (sensitivity / u + CAUTION stiffness / V)

    The prior's slope and stiffness are in units of w. The result is held above zero.
    """
    for at in range(0, u.size, LANES):
        own = load(u, at)
        scale = 1 / sqrt(variance(own, law))
        pull = load(slope, at) + scale * load(prior_slope, at)
        resistance = load(sensitivity, at) + CAUTION * own * scale * scale * load(stiffness, at)
        store(slope, at, maximum(own * maximum(1 - pull / resistance, LEAST_SHARE), FAINTEST))


@kernel
def extrapolate(u: Array, before: Array, momentum: float, out: Array) -> None:
    """u + momentum (u - before) min(u / before, 1). All three are flat.

    A falling voxel stays positive. A rising one goes on as a line: a ratio would throw up spikes.
    """
    share, one = np.float32(momentum), np.float32(1)
    for i in range(u.size):
        out[i] = u[i] + share * (u[i] - before[i]) * min(u[i] / before[i], one)

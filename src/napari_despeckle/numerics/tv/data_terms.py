"""Data terms, each in the variable w that makes its noise variance constant.

For noise of variance V(u), the quasi-likelihood has slope (u - f) / V(u) in u. With
dw = du / sqrt(V(u)) this becomes (u - f) / sqrt(V(u)), and the expected curvature is 1.

========  ===========  =============================  ==========
kind      V(u)         u(w)                           data
========  ===========  =============================  ==========
GAUSSIAN  1            w                              f
GAMMA     (k u)^2      exp(k w)                       log(f) / k
POISSON   max(u, k^2)  w^2 / 4, its tangent below 2k  f
MIXED     1 + (k u)^2  sinh(k w) / k                  f
========  ===========  =============================  ==========
"""

from ..compiled.elementary import exp
from ..compiled.jit import inline
from ..compiled.simd import Vector, absolute, copysign, maximum, splat
from .data_term_kinds import GAMMA, MIXED, POISSON


@inline
def derivatives(kind: int, k: float, w: Vector, data: Vector) -> tuple[Vector, Vector]:
    """The data term's slope at w, and a curvature of at least 1 that keeps a Newton step safe."""
    if kind == GAMMA:
        ratio = exp(k * (data - w))
        return (1 - ratio) * (1 / k), maximum(ratio, 1)
    if kind == POISSON:
        root = maximum(0.5 * w, k)
        inverse = 1 / root
        slope = w - root - data * inverse
        return slope, maximum(1 - 0.5 * slope * inverse, 1)
    if kind == MIXED:
        e = exp(-k * absolute(w))
        inverse = 1 / (1 + e * e)
        tanh = copysign((1 - e * e) * inverse, w)
        slope = tanh * (1 / k) - 2 * data * e * inverse
        # Where w passes 0 far from its datum, the true curvature would let it leap without bound.
        return slope, maximum(maximum(1 - k * slope * tanh, k * absolute(slope)), 1)
    return w - data, splat(1)

"""Step sizes of the accelerated primal-dual method (Chambolle and Pock 2011, Algorithm 2)."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from .._types import Array


def accelerated_steps(
    tau: float, convexity: float, least_tau: float = 0.0
) -> Iterator[tuple[float, float, float]]:
    """Yield (tau, sigma, theta) for an operator whose squared norm is at most 8.

    The steps stay constant from `least_tau` on. Smaller ones would be lost in float32.
    """
    while True:
        theta = 1 / math.sqrt(1 + 2 * convexity * tau) if tau > least_tau else 1.0
        yield tau, 1 / (8 * tau), theta
        tau *= theta


def take(steps: Iterator[tuple[float, float, float]], count: int) -> Array:
    return np.array(list(islice(steps, count)), np.float32)

"""Local Fourier analysis of the multigrid smoothers: (33) to (36) of Chumchob and others."""

from itertools import product

import numpy as np

from ..._types import Array


def smoothing_factor(u: Array, alpha1: float, beta: float, omega: float, angles: int = 16) -> Array:
    """The worst damping of a high frequency by one SOR sweep, at each inner pixel of u.

    Each pixel's coefficients are frozen and extended to an infinite grid. The sign of the
    (1 - omega) term is that of SOR, not the one printed in (36). With omega over 1, the frozen
    sweep has poles beside edges, so the largest value says little.
    """
    d = 1 / np.sqrt(np.diff(u, axis=1)[:-1] ** 2 + np.diff(u, axis=0)[:, :-1] ** 2 + beta)
    left, above, own = d[1:, :-1], d[:-1, 1:], d[1:, 1:]
    centre = left + above + 2 * own + alpha1
    worst = np.zeros_like(centre)
    for i, j in product(range(-angles // 2, angles // 2), repeat=2):
        if max(abs(i), abs(j)) >= angles / 4:
            x, y = np.exp(2j * np.pi * np.array([i, j]) / angles)
            old = (1 - omega) * centre + omega * own * (x + y)
            worst = np.maximum(worst, np.abs(old / (centre - omega * (left / x + above / y))))
    return np.asarray(worst)

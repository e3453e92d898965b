"""Step sizes of the primal-dual hybrid gradient method (Zhu and Chan 2008)."""

import numpy as np

from ..._types import Array

# Without extrapolation, the iteration is stable while tau * sigma * |grad|^2 < 4, and |grad|^2 < 8.
# That product is four times what the extrapolated method allows, which halves the iterations.
_PRODUCT = 0.485
# A smaller primal step would be lost in float32.
_LEAST_TAU = 0.002


def step_sizes(start: int, stop: int, tau: float, decay: float, links: float = 2) -> Array:
    """Rows (tau, sigma) for these iterations. `tau` has halved after `decay` of them.

    `links` is the sum over the axes of their squared link, so that |grad|^2 < 4 links.
    """
    primal = np.maximum(tau / (1 + np.arange(start, stop) / decay), _LEAST_TAU)
    return np.stack([primal, _PRODUCT * 2 / links / primal], axis=1).astype(np.float32)

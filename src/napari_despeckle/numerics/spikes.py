"""Hot and dead pixels: lone values that neither the noise nor any optics could have made.

Optics spread a point over its neighbours, which then differ among themselves, or rise over those
further out. A spike leaves them alike, and level. Two may touch.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array, Mask
from .filling import filled
from .neighbours import NEAREST, NEIGHBOURS, beside
from .spike_kernels import lone_pixels


class Noise(NamedTuple):
    #: The standard deviation at each of some values.
    deviation: Callable[[Array], Array]
    #: The step between the values that the detector can count. No spike is smaller.
    quantum: float = 0.0
    #: Per pixel, a factor on that deviation.
    sigma_map: Array | None = None


class Evidence(NamedTuple):
    """In deviations of the noise."""

    #: By how much a spike lies beyond its second most extreme neighbour.
    lead: float
    #: The halo that makes it a point of light instead.
    halo: float


#: What is removed on request, and what is otherwise kept from the prior, which would leave a disc
#: of noise around it.
SUSPECT, CERTAIN = Evidence(4.5, 2.0), Evidence(8.0, 1.0)
# A spike also leads by this many times the range of its neighbours, less their extremes.
OVER_SPREAD = 2.5
# Optics light up the nearest pixels of a point by at least this share of its height.
HALO_SHARE = 0.04


def without_spikes(
    values: Array, valid: Mask | None, noise: Noise, evidence: Evidence, dead_too: bool
) -> tuple[Array, Mask | None]:
    """A plane with its neighbours' median in place of each spike, and their mask."""
    # Holes hold 0, which would hide a spike beside them.
    probe = values if valid is None or not dead_too else filled(values, valid)
    scene, spikes = values, None
    for sign in (1, -1) if dead_too else (1,):
        y, x = lone_pixels(probe, OVER_SPREAD, evidence.lead * noise.quantum, sign)
        if not y.size:
            continue
        at = beside((y, x), NEIGHBOURS, values.shape)
        around = np.sort(probe[at], axis=1).astype(float)
        median, edge = around[:, 3:5].mean(axis=1), around[:, -2 if sign > 0 else 1]
        factor = 1 if noise.sigma_map is None else noise.sigma_map[y, x]
        deviation = noise.deviation(median if sign < 0 else edge) * factor
        deviation = np.maximum(deviation, noise.quantum)
        lead = sign * (values[y, x] - edge)
        is_spike = (lead > evidence.lead * deviation) & (
            lead > OVER_SPREAD * (around[:, -2] - around[:, 1])
        )
        if sign > 0 and is_spike.any():
            is_spike &= ~_has_halo(probe, valid, (y, x), evidence.halo * deviation)
        if valid is not None:
            is_spike &= valid[y, x] & (valid[at].sum(axis=1) >= 4)
        if is_spike.any():
            if spikes is None:
                scene, spikes = values.copy(), np.zeros(values.shape, bool)
            scene[y[is_spike], x[is_spike]] = median[is_spike]
            spikes[y[is_spike], x[is_spike]] = True
    return scene, spikes


def _has_halo(values: Array, valid: Mask | None, pixels: tuple[Array, Array], least: Array) -> Mask:
    """Whether three of each one's four nearest pixels lie so far over all four of the next."""
    near, far = (beside(pixels, n * NEAREST, values.shape) for n in (1, 2))
    ground = values[far].max(axis=1).astype(float)
    halo = np.sort(values[near], axis=1)[:, 1] - ground
    has_ground = True if valid is None else valid[far].any(axis=1)
    return np.asarray(
        has_ground & (halo > np.maximum(HALO_SHARE * (values[pixels] - ground), least))
    )

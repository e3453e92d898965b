"""Correcting the bank by what the residual itself shows of its noise.

A model's correlation cannot describe every real noise. Scene that was removed is sparse, while
noise is everywhere, so the bulk of a filter's responses tells how far its noise really spreads.
"""

import math

import numpy as np

from ..._types import Array
from . import constants as C
from .bank import FAR_OVER, FAR_UNDER, LARGE, OVER, TRIED, UNDER, are_blobs_under

_FACTORS = np.linspace(1, 4, 61)


def _share_over(bar: float) -> Array:
    """That of Gaussian noise whose standard deviation is each of the factors."""
    return np.array([math.erfc(bar / (factor * math.sqrt(2))) / 2 for factor in _FACTORS])


_LARGE, _IN_CROWD = 2 * _share_over(1), _share_over(C.CROWD)[0]
_IN_TAIL, _IN_FAR_TAIL = _share_over(C.TAIL), _share_over(C.FAR_TAIL)
#: So many spots in a tile are no crowd yet.
_FEW = 3


def excess_of(filters: Array, tallies: Array, pixels: float) -> Array:
    """How many times as far as the model says each filter's noise spreads, among so many pixels.

    The share of large responses is first lowered by its own standard error.
    """
    tried = np.maximum(tallies[:, TRIED], 1)
    independent = np.minimum(tried, pixels * filters["in_mean"] ** 2 / filters["gain"] ** 4)
    large = tallies[:, LARGE] / tried - 0.5 / np.sqrt(np.maximum(independent, 1e-3))
    return np.asarray(np.minimum(np.interp(large, _LARGE, _FACTORS), C.MOST_EXCESS))


def tails_of(filters: Array, tallies: Array, excess: Array) -> Array:
    """How many times further again each filter's noise reaches: on the dark and the bright side.

    Pulses of a photomultiplier, or pits from a logarithm, fill the whole tail on their side. Ships
    and puncta are too few to do that. They do fill the far tail, so that counts only as far as it
    is full on both sides, as the noisy pixels of a CMOS camera make it.
    """
    tried = np.maximum(tallies[:, [TRIED]], 1)

    def widening(counts: Array, shares: Array) -> Array:
        spread = np.interp((counts - np.sqrt(counts)) / tried, shares, _FACTORS)
        return np.asarray(np.maximum(spread / excess[:, None], 1))

    near = widening(tallies[:, [UNDER, OVER]], _IN_TAIL)
    far = widening(np.minimum(tallies[:, [FAR_UNDER]], tallies[:, [FAR_OVER]]), _IN_FAR_TAIL)
    is_point = are_blobs_under(filters, C.WIDEST_POINT)[:, None]
    return np.where(is_point, np.maximum(near, far) ** C.TAIL_POWER, 1)


def kinds_of(findings: Array) -> Array:
    """Their flat indices in a table with a row per filter, and columns for dark and bright."""
    return np.asarray(2 * findings["filter"] + (findings["removed"] > 0))


def relief_of(findings: Array, filters: Array, tallies: Array) -> Array:
    """How far the ramp of each finding falls, because it is one spot of a crowd.

    As when the false discovery rate is controlled (Benjamini and Hochberg, 1995), the bar is lower
    where more pass it than chance explains. Spots of the other sign tell what chance explains too.
    """
    kinds = kinds_of(findings)
    is_large = (np.abs(findings["removed"]) + findings["shown"]) / findings["tail"] > C.CROWD
    counts = np.bincount(kinds[is_large], minlength=2 * len(filters)).reshape(-1, 2)
    by_chance = np.maximum(_IN_CROWD * tallies[:, [TRIED]], counts[:, ::-1]) + _FEW
    relief = C.RELIEF_RATE * np.log(np.maximum(counts / by_chance, 1))
    is_spot = are_blobs_under(filters, C.WIDEST_SPOT)[:, None]
    return np.asarray((np.minimum(relief, C.MOST_RELIEF) * is_spot).take(kinds))

"""The numbers of `alignment` and `mean`. `benchmarks/tune_averaging.py` fits the `Constants`.

The network for stacks was trained with these, and needs training again if they change much.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constants:
    """Blurs are in cells of 2 x 2 pixels, or in blocks of 8 x 8 where their name says so."""

    #: The blur of the difference between two planes, and the window of its energy.
    difference_sigma: float = 0.7
    energy_sigma: float = 2.4
    #: The energy that is put down to noise, over the noise's own.
    noise_allowance: float = 1.2
    #: How fast a weight falls with the energy beyond that.
    strictness: float = 3.5
    #: How fast a weight falls with the squared distance in planes.
    taper: float = 0.03
    #: The window of the offset between two planes, and the deviations at which half of it counts.
    offset_block_sigma: float = 1.5
    offset_deviations: float = 2.0


FITTED = Constants()

#: The strictness of the lenient mean of a `Context`, over that of the other.
LENIENCE = 0.06
#: The neighbours up to this lag are handed on in a `Context`, one by one.
NEAREST_REACH = 2

#: In blocks: the window in which the correlation of two planes' noise is measured.
SHARED_BLOCK_SIGMA = 1.5
#: Taken off that correlation: the error of a blind noise level, and so many standard errors.
SHARED_ALLOWANCE, SHARED_ERRORS = 0.08, 2.0
#: The blur in pixels that finds a spot on one plane, and the deviations by which it stands out.
SPOT_SIGMA, SPOT_DEVIATIONS = 1.1, 3.7
#: The neighbours give way around it over this blur in pixels, times this gain.
SPOT_SPREAD, SPOT_GAIN = 1.3, 3.0

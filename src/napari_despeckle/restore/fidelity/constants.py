"""The numbers of the test against the data.

A significance is a filter's response in standard deviations of the noise under that filter.
`benchmarks/measurements.py` shows what the numbers keep, and `benchmarks/quality.py` their cost.
"""

from typing import NamedTuple


class Ramp(NamedTuple):
    """How much is given back of a thing, by its significance in the residual and in the result."""

    #: The sum of the two under which that is nothing, and the sum over which it is all.
    low: float
    high: float
    #: The most that counts of its significance in the result.
    most_shown: float
    #: That significance, over the thing's height above its surroundings in the same units.
    response: float


PIXELS = Ramp(4.7, 6.1, 2.5, 1.5)
POINTS = Ramp(4.7, 6.0, 2.8, 0.5)
#: There are fewer of these to try, so fewer pass by chance.
BLOBS = Ramp(4.2, 5.2, 3.7, 0.5)
LINES = Ramp(5.2, 5.7, 1.9, 2.4)

#: In pixels, by the side of the cells on which they are sought: the standard deviations of blobs.
#: The first is a lone pixel.
BLOB_WIDTHS = {1: (0.3, 0.8, 1.3), 2: (2.0, 2.8), 4: (4.0, 5.7), 8: (8.0, 11.3), 16: (16.0,)}
#: Narrower blobs are points, which an outlier of the noise may mimic.
WIDEST_POINT = 1.0
#: Narrower blobs are spots. Those that are no points have the ramp of points all the same.
WIDEST_SPOT = 1.5
#: The sides of the cells on which lines are sought.
LINE_CELLS = (1, 2, 4)
#: In those cells: a line's standard deviation across, and its least and greatest length.
LINE_WIDTH, SHORTEST_LINE, LONGEST_LINE = 0.8, 16, 128
#: In slices: the standard deviations across the slices of a volume. The first is one slice.
BLOB_DEPTHS, LINE_DEPTHS = (0.3, 1.3, 2.6), (0.3, 2.6)

#: In cells: how far away the surroundings lie, over which a blob or a line stands in the result.
BLOB_SURROUNDINGS, LINE_SURROUNDINGS = 3, 2
#: In standard deviations of the noise. A ridge counts less the more it exceeds this height, and not
#: at all at twice that: no prior erases what is so plain, and a spot must not make a line.
FAINT_RIDGE = 0.8

#: Real noise may be coarser than its model, so each filter's noise is also measured. It counts up
#: to this factor, or a ruined result would excuse itself.
MOST_EXCESS = 3.0
#: Real noise has outliers too. For points, its spread is measured again at these significances.
#: What that adds is raised to this power, since a long tail grows longer further out.
TAIL, FAR_TAIL, TAIL_POWER = 2.4, 3.5, 4.0
#: Where far more spots exceed this significance than chance allows, each is likelier to be real.
#: Their ramp then falls by this rate times the logarithm of the surplus, up to the most.
CROWD, RELIEF_RATE, MOST_RELIEF = 4.0, 0.55, 1.6
#: What a plane of a series adds to the ramp of points, since all its planes are tried.
SERIES_CAUTION = 0.5

#: A line whose residual alone is so significant is fitted more closely than the search found it.
WORTH_FITTING = 4.0
#: It is then tested for gaps, in pieces of so many pixels.
PIECE = 4.0
#: It has gaps if the pieces' differences from their mean have the first share of its own energy,
#: with this significance, and the steps from piece to piece have the last share.
UNEVEN, UNEVEN_BAR, ROUGH = 0.4, 3.0, 0.3
#: A prior spreads the light of a blob between these widths around it. So once such a blob is given
#: back, one that is so many times as wide is fitted too.
SPREAD, HALO = (1.0, 3.0), 2.0
#: What a pixel's residual has beyond this is given back without a test.
GROSS = 9.0
#: In nepers: speckle digs no pit deeper than the first, nor than the second over its looks.
DEEPEST_PIT, PIT_AT_ONE_LOOK = 2.0, 9.0
#: No pixel is moved further than this outside the range between the result and its datum.
OVERSHOOT = 1.5


class Beads(NamedTuple):
    #: In pixels: the blur over which a line stands, and that over which its energy is averaged.
    surroundings: float = 2.0
    reach: float = 16.0
    #: In standard deviations of the noise: the height at which a line counts by half.
    height: float = 0.6
    #: A squared residual counts up to this.
    most_square: float = 16.0
    #: Fewer independent pixels are no row, and one outlier among them would seem significant.
    fewest_samples: float = 25.0
    #: The significance of the energy under which nothing is given back, and a factor on the rest.
    bar: float = 2.5
    gain: float = 2.0


BEADS = Beads()

#: `lost` allows for noise that spreads up to so many times as far as its estimated model says. That
#: is less than `MOST_EXCESS`, since the result that it judges may be anyone's.
MOST_EXCUSED = 1.5
#: It marks the lines that are so significant. There are so many that chance passes a lower bar.
MARKED_LINE = 5.6

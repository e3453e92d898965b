"""The numbers by which planes are related, and by which each chooses how it is helped."""

#: Planes show different scenes if their detail has a lower correlation where it lies, or if their
#: outlines have at the best shift.
ALIKE_IN_PLACE, ALIKE_ONCE_MOVED = 0.45, 0.35
#: A scene has moved if the second correlation exceeds the first by this much.
GAIN_BY_MOVING = 0.15
#: It has plainly moved if that shift is of so many pixels, or if the outlines then agree so well.
PLAIN_SHIFT, SAME_OUTLINE = 2.0, 0.9
#: Planes with more of their noise in common have nothing to tell each other.
SAME_NOISE = 0.9

#: A scene moves if it has done so in this share of the pairs that lie up to so many planes apart.
MOVING, MOVING_LAGS = 0.25, 3
#: A frame whose contrast differs by more than this factor is left out of a mean.
MOST_FRAME_GAIN = 4.0
#: How many neighbours are moved onto a frame for a quick prior.
QUICK_NEIGHBOURS = 4

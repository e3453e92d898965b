"""Wrapped phases, in radians."""

import math

#: In radians: how far rounding may carry a phase beyond its turn.
_SLACK = 0.01


def is_wrapped(low: float, high: float) -> bool:
    """Whether values from `low` to `high` fit the turn from -pi to pi, or that from 0 to 2 pi."""
    return any(
        start - _SLACK <= low and high <= start + math.tau + _SLACK for start in (-math.pi, 0)
    )

"""Which planes of a series are a plane's neighbours."""

#: How many planes before and after it a plane is averaged with.
REACH = 6


def window_around(index: int, count: int, reach: int = REACH) -> range:
    """The planes within `reach` of one. At an end of the series, it goes further the other way."""
    first = max(min(index - reach, count - 2 * reach - 1), 0)
    return range(first, min(first + 2 * reach + 1, count))

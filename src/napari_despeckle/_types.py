"""Type aliases and constants shared by every layer of the package."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[np.bool_]
Progress: TypeAlias = Callable[[float], object]
Job: TypeAlias = Callable[[Progress], Any]
#: From the values of a tile, which of them are data (None if all are), and a progress to a result.
TileWork: TypeAlias = Callable[[Array, Mask | None, Progress], Array]
#: Runs jobs at once, as the stretch of the work between two fractions, and returns their results.
Parallel: TypeAlias = Callable[[Mapping[Any, Job], float, float], dict[Any, Any]]
#: One slice per axis, each with a start and a stop.
Region: TypeAlias = tuple[slice, ...]
#: In pixels: one number, or one per spatial axis.
Overlap: TypeAlias = int | tuple[int, ...]

#: An axis of up to this many entries is taken for channels, unless something says otherwise.
MOST_CHANNELS = 4


def share_of(progress: Progress, index: int, count: int) -> Progress:
    """For one of so many equal parts of the work."""
    return lambda fraction: progress((index + fraction) / count)

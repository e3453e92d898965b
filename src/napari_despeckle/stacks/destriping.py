"""Measuring the stripes of a whole plane before it is cut into tiles."""

from functools import partial
from typing import Any, Protocol, runtime_checkable

from .._types import Array, Progress
from ..restore.artefacts.stripes import Stripes
from .holes import Pixels
from .pool import results_of
from .sample import bands_of, joined

#: In pixels: the most of a plane that is read for its rows, and the bands in which a larger one is.
_MOST_PIXELS, _BAND, _FEWEST_BANDS = 2**21, 64, 8


@runtime_checkable
class Destriping(Protocol):
    """A filter that may want its tiles without their stripes."""

    def destripes(self, plane: tuple[int, ...], /) -> bool: ...


def destripes(filter: object, plane: tuple[int, ...]) -> bool:
    return isinstance(filter, Destriping) and filter.destripes(plane)


def strips_of(planes: Any) -> tuple[Any, Any]:
    """Of NumPy or dask planes: a part of every row, and a part of every column."""
    height, width = planes.shape[-2:]
    down, across = (
        bands_of(size, _BAND, max(_MOST_PIXELS // (other * _BAND), _FEWEST_BANDS))
        for size, other in ((height, width), (width, height))
    )
    return joined(planes, [[slice(None)], across]), joined(planes, [down, [slice(None)]])


def stripes_in(strips: tuple[Array, Array], nodata: float | None) -> Stripes:
    """From the `strips_of` one plane."""
    return Stripes.of(*(Pixels.read(one, nodata).with_nan() for one in strips))


def stripes_of(plane: Array, nodata: float | None, tick: Progress) -> Stripes:
    """Of a plane or a volume in memory."""
    if plane.ndim == 2:
        return stripes_in(strips_of(plane), nodata)
    jobs = {k: partial(stripes_of, one, nodata) for k, one in enumerate(plane)}
    return Stripes.stacked(list(results_of(jobs, tick).values()))

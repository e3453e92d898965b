"""A file per date, taken as a series."""

from .._notes import note
from ..files.deliveries import series_among
from ..files.header import Image
from ..files.lattice import misfits
from ..files.saving import axis_named
from ..stacks.names import letter_of
from .scenes import Input


def runs_across_files(axis: int | str, first: Image, ndim: int) -> bool:
    """So does an axis of time, or a number, if the files have no such axis of their own."""
    if isinstance(axis, str):
        return axis == "files" or (letter_of(axis) == "T" and axis_named(axis, first) is None)
    spatial = first.header.spatial_axes(ndim)
    is_single = all(size == 1 or i in spatial for i, size in enumerate(first.data.shape))
    return is_single and axis in (0, -1 - first.data.ndim)


def series_in(images: dict[Input, Image]) -> list[dict[Input, Image]]:
    """Each polarisation is its own. It raises if the dates of one do not lie on one grid."""
    inputs = list(images)
    kinds = series_among([one.path for one in inputs])
    series = [{inputs[k]: images[inputs[k]] for k in indices} for indices in kinds.values()]
    for dates in series:
        _check_one_grid(dates)
    if len(series) > 1:
        listed = ", ".join(f"{kind or 'others'} ({len(own)})" for kind, own in kinds.items())
        note(
            f"judging by their names, the files form {len(series)} series, which are denoised "
            f"separately: {listed}"
        )
    return series


def _check_one_grid(images: dict[Input, Image]) -> None:
    titles = [one.title for one in images]
    if differing := misfits([*images.values()]):
        listed = "; ".join(f"{titles[k]} has {why}" for k, why in list(differing.items())[:8])
        more = f"; and {len(differing) - 8} more" * (len(differing) > 8)
        raise ValueError(
            f"files that are denoised together must lie on one grid, that of {titles[0]}, but "
            f"{listed}{more}. Leave those files out, or resample them to that grid"
        )

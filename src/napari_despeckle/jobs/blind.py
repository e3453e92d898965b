"""The blur of each channel of an image, found from a bounded sample of it."""

import hashlib
import json
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from cachetools import LRUCache

from .._notes import Note, Remedy, collected, note
from .._types import Array, Progress
from ..noise.correlation import correlation_per_axis
from ..noise.estimation.survey import survey
from ..noise.models import check_spec
from ..numerics.blur.optics import check_spacing
from ..stacks.containers import is_lazy
from ..stacks.holes import Pixels
from ..stacks.run import Stack
from ..stacks.sample import bands_of, joined, sample_of
from . import blurs

if TYPE_CHECKING:
    from ..restore.inverse.blind.found import Found

#: By the number of spatial axes: how many stretches are read along each, and how long they are.
_READ = {2: ((3, 256), (3, 256)), 3: ((1, 64), (2, 128), (2, 128))}
#: By the same: how many planes or volumes of a channel are read.
_MOST_PLANES = {2: 3, 3: 1}
#: A dock asks for the same image's blur again and again, and from several threads at once.
_FOUND: "LRUCache[str, Found]" = LRUCache(32)
_LOCK = threading.Lock()


def resolved(psf: Any, stack: Stack, tick: Progress = lambda _: None) -> Any:
    """A recipe's PSF, with what is found wherever it is "auto". A note tells what that is.

    `tick` is called often, and raises to stop the work.
    """
    ndim = len(stack.plane_shape)
    each = blurs.per_channel(psf, ndim) or [psf]
    if not any(map(blurs.is_auto, each)):
        return psf
    axis = blurs.channel_axis_of(psf, stack)
    count = 1 if axis is None else stack.array.shape[axis]
    each, done = each * count if len(each) == 1 else each, []
    for channel, one in enumerate(each):
        if blurs.is_auto(one):
            found = blur_in(stack, axis, channel, one, tick)
            tell(found, f"channel {channel + 1}" if count > 1 else "", always=True)
            one = found.optics or found.psf
        done.append(one)
    if axis is None:
        return done[0]
    return {"channels": done, "axis": axis % stack.array.ndim - stack.array.ndim}


def tell(found: "Found", channel: str, always: bool) -> None:
    """Note its doubts, and `always` what it is."""
    prefix = f"in {channel}, " if channel else ""
    if always and found.psf.size > 1:
        finding = f"{prefix}the blur was estimated to be that of {found.description}"
        note(Note("blur_estimated", finding, (Remedy.GIVE_PSF,)))
    for doubt in found.doubts:
        note(replace(doubt, finding=prefix + doubt.finding))


def blur_in(
    stack: Stack, axis: int | None, channel: int, psf: Any, tick: Progress = lambda _: None
) -> "Found":
    """Of the planes at this index along an axis. `psf` is "auto", with what is known."""
    from ..numerics.blur.padding import without_padding
    from ..restore.inverse.blind.finding import blur_of

    ndim = len(stack.plane_shape)
    known, spacing = known_of(psf, ndim)
    planes = _some_planes(stack, axis, channel)
    regions = np.concatenate([_regions(plane, stack.nodata) for plane in planes])
    facts = json.dumps([known, spacing, regions.shape, str(stack.instrument)], default=float)
    key = hashlib.sha256(regions.tobytes() + facts.encode()).hexdigest()
    with _LOCK:
        if key not in _FOUND:
            sample = without_padding(sample_of(planes[len(planes) // 2], stack.nodata))
            with collected():  # whoever deblurs the image hears of its noise
                noise = survey(sample, check_spec("auto", stack.is_complex), ndim, stack.instrument)
            slices = without_padding(regions.reshape(-1, *regions.shape[-2:]))
            correlation = tuple(correlation_per_axis(noise.model, ndim))
            _FOUND[key] = blur_of(slices.reshape(regions.shape), correlation, spacing, known, tick)
        return _FOUND[key]


def check_complete(psf: Any, ndim: int) -> None:
    """As that of `blurs`, for a PSF that may also be "auto"."""
    blurs.check_complete(psf, ndim)
    for one in filter(blurs.is_auto, blurs.per_channel(psf, ndim) or [psf]):
        known_of(one, ndim)


def checked_optics(psf: Any) -> dict[str, Any]:
    """Those that are known of a PSF that is "auto"."""
    from ..restore.inverse.blind.microscope import first_guess

    given: Mapping[str, Any] = psf if isinstance(psf, Mapping) else {}
    blurs.refuse_others(given, (*blurs.OPTICS, blurs.AUTO))
    known = {name: given[name] for name in blurs.OPTICS if given.get(name) is not None}
    first_guess(known)
    return known


def known_of(psf: Any, ndim: int) -> tuple[dict[str, Any], tuple[float, ...] | None]:
    """The `checked_optics` and the voxel size. It raises if they do not go together."""
    from ..restore.inverse.blind.microscope import first_guess

    known, given = checked_optics(psf), psf if isinstance(psf, Mapping) else {}
    if given.get("spacing") is None:
        if known:
            raise ValueError(
                "fitting the optics needs the voxel size (the spacing, in micrometres). The "
                "image's metadata do not give it, so enter it yourself"
            )
        return known, None
    spacing = check_spacing("spacing", given["spacing"])
    if len(spacing) < ndim:
        raise ValueError(f"the PSF of a volume needs three voxel sizes, not {spacing}")
    if known:
        first_guess(known).halves(spacing[-ndim:])
    return known, spacing[-ndim:]


def _some_planes(stack: Stack, axis: int | None, channel: int) -> list[Any]:
    ndim, planes = len(stack.plane_shape), stack.axes.arrange(stack.array)
    if axis is not None:
        planes = planes[(slice(None),) * stack.position_of("the PSF's axis", axis) + (channel,)]
    counts = planes.shape[:-ndim]
    places = (np.arange(_MOST_PLANES[ndim]) + 0.5) / _MOST_PLANES[ndim]
    return [
        planes[index] for index in sorted({tuple(int(at * n) for n in counts) for at in places})
    ]


def _regions(plane: Any, nodata: float | None) -> Array:
    """Along the first axis, with NaN in their holes."""
    bands = [
        bands_of(size, length, count)
        for size, (count, length) in zip(plane.shape, _READ[plane.ndim], strict=True)
    ]
    taken = joined(plane, bands)
    values = Pixels.read(taken.compute() if is_lazy(taken) else taken, nodata).with_nan()
    rows = np.split(values, len(bands[-2]), axis=-2)
    return np.array([part for row in rows for part in np.split(row, len(bands[-1]), axis=-1)])

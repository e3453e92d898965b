"""The interferograms among an image's bands: wrapped phases, complex bands, or two images."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np

from ..._notes import note
from ...jobs.band_kinds import Content, chosen_bands, is_phase, named_pairs, names_phase, words_of
from ...jobs.bands import COPIED, PHASE
from ...jobs.phase import with_holes
from ...noise.instruments import Instrument
from ...numerics.angles import peakedness
from ...stacks.sample import Sampler, sample_of
from ..arrays.native import variable_of
from ..header import Image
from ..records import name_of
from .file_names import is_polarisation
from .matrices import element_of

#: Speckle has less `peakedness` than this, even if it is oversampled.
_FRINGES = 20


@dataclass(frozen=True)
class ComplexBand:
    name: str
    #: Lazy, with its rows and columns last, and NaN in the holes.
    values: Any
    #: The band that holds it, or those of its real and its imaginary part.
    indices: tuple[int, ...]

    @property
    def is_named_interferogram(self) -> bool:
        return names_phase(self.name)


def names_of(image: Image) -> list[str]:
    """One for each band. An only band may go by the name of its variable, or of its file."""
    axis, names = image.header.channel_axis, image.header.channels
    if axis is None:
        return names[:1] or [variable_of(image.header) or name_of(image.files).rpartition(".")[0]]
    return list(names) if len(names) == image.data.shape[axis] else [""] * image.data.shape[axis]


def planes_of(image: Image) -> list[Any]:
    """For each band, its data with the rows and columns last."""
    axis, plane = image.header.channel_axis, image.header.spatial_axes(2)
    if axis is None:
        return [np.moveaxis(image.data, plane, (-2, -1))]
    return list(np.moveaxis(image.data, (axis, *plane), (0, -2, -1)))


def _middle(planes: Any) -> Any:
    return planes[tuple(size // 2 for size in planes.shape[:-2])]


def phase_bands(image: Image, instrument: Instrument) -> set[int]:
    """Those that are named as a wrapped phase, and look like one."""
    names = names_of(image)
    if image.data.dtype.kind == "c" or not any(map(names_phase, names)):
        return set()
    named = ((k, planes) for k, planes in enumerate(planes_of(image)) if names_phase(names[k]))
    contents = {k: Content.of(sample_of(_middle(one), image.header.nodata)) for k, one in named}
    return {k for k, content in contents.items() if is_phase(names[k], content, instrument)}


def complex_bands(image: Image, wanted: Sequence[str | int] | None = None) -> list[ComplexBand]:
    """Those that are `wanted`. Of all, only those named as interferograms, if any are."""
    names, nodata = names_of(image), image.header.marked_nodata
    if image.data.dtype.kind == "c":
        each = enumerate(planes_of(image))
        bands = [ComplexBand(names[k], with_holes(one, nodata), (k,)) for k, one in each]
    else:
        pairs = {i: pair for i, pair in named_pairs(names).items() if not element_of(names[i])}
        planes = planes_of(image) if pairs else []
        fill = None if nodata is None else complex(nodata, nodata)
        bands = [
            ComplexBand(name, with_holes(planes[i] + np.complex64(1j) * planes[j], fill), (i, j))
            for i, (j, name) in pairs.items()
            if _has_both_signs(planes[i], nodata)
        ]
    if wanted is not None:
        chosen = chosen_bands(wanted, names)
        return [band for band in bands if not chosen.isdisjoint(band.indices)]
    return [band for band in bands if band.is_named_interferogram] or bands


def _has_both_signs(planes: Any, nodata: float | None) -> bool:
    """Stokes's I and Q are named as the parts of a complex band, but I is never negative."""
    return Content.of(sample_of(_middle(planes), nodata)).has_both_signs


def _peakedness(values: Any) -> float:
    sampler = Sampler(values.shape[-2:])
    return peakedness(sampler.take(_middle(values)).compute())


def has_fringes(band: ComplexBand) -> bool:
    return band.is_named_interferogram or _peakedness(band.values) > _FRINGES


def are_two_images(bands: Sequence[ComplexBand]) -> bool:
    """Whether they make an interferogram. Its fringes are then plainer than those of either."""
    if len(bands) != 2 or any(band.is_named_interferogram for band in bands):
        return False
    first, second = bands
    polarisations = [set(filter(is_polarisation, words_of(band.name))) for band in bands]
    if polarisations[0] != polarisations[1]:
        return False
    each = max(_peakedness(band.values) for band in bands)
    return each <= _FRINGES or each < _peakedness(first.values * second.values.conj())


def with_phase_roles(image: Image, wanted: Sequence[str | int] | None) -> Image:
    """For a user who asks for the phase to be restored. All other bands are copied."""
    names, complexes = names_of(image), complex_bands(image, wanted)
    chosen = {k for band in complexes for k in band.indices}
    if wanted is not None:
        chosen |= chosen_bands(wanted, names)
    else:
        chosen |= phase_bands(image, Instrument.RADAR)
    if not chosen and len(names) > 1:
        raise ValueError(
            "none of its bands is complex or named as a phase: choose the phase with --bands"
        )
    roles = [PHASE if k in chosen or not chosen else COPIED for k in range(len(names))]
    if others := [names[k] or f"band {k + 1}" for k, role in enumerate(roles) if role == COPIED]:
        note(
            f"only its interferogram is denoised. These other bands are copied: {', '.join(others)}"
        )
    return replace(image, header=replace(image.header, roles=roles))


def with_bands(image: Image, planes: Sequence[Any], **header: Any) -> Image:
    """The inverse of `planes_of`, for an image with as many axes."""
    axis, plane = image.header.channel_axis, image.header.spatial_axes(2)
    if axis is None:
        data = np.moveaxis(planes[0], (-2, -1), plane)
    else:
        data = np.moveaxis(da.stack(planes), (0, -2, -1), (axis, *plane))
    return Image(data, replace(image.header, packing=None, **header), image.files, part=image.part)

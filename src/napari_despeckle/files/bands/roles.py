"""Giving each band of an image its role."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import dask.array as da
import numpy as np

from ..._notes import note
from ...jobs.band_kinds import Content, chosen_bands, named_pairs, why_copied
from ...jobs.bands import AMPLITUDE, COPIED, PHASE, PICTURE, VALIDITY
from ...noise.instruments import Instrument
from ...stacks.sample import sample_of
from ..header import Image
from .matrices import VALID_PIXELS, element_of, elements_among
from .phases import phase_bands

#: More bands than this are a spectrum or a series, and go by their names alone.
_MOST_SAMPLED = 24


def _names(image: Image, axis: int) -> list[str]:
    count, names = image.data.shape[axis], image.header.channels
    return list(names) if len(names) == count else [""] * count


def _contents(image: Image, axis: int) -> list[Content]:
    """Of each band's middle plane."""
    header, count = image.header, image.data.shape[axis]
    if count > _MOST_SAMPLED or header.is_rgb or image.data.dtype.kind == "c":
        return []
    planes = np.moveaxis(image.data, (axis, *header.spatial_axes(2)), (0, -2, -1))
    planes = planes[:, *(size // 2 for size in planes.shape[1:-2])]
    return [
        Content.of(sample_of(plane, header.nodata)) for plane in planes[: count - header.has_alpha]
    ]


def _pairs(image: Image, names: list[str], contents: list[Content]) -> dict[int, tuple[int, str]]:
    """By the index of each real part: that of the imaginary one, and the pair's name."""
    if image.data.dtype.kind not in "if":
        return {}
    pairs = named_pairs(names)
    # Stokes's I and Q have such names too, but an intensity is never negative.
    pairs = {i: pair for i, pair in pairs.items() if not contents or contents[i].has_both_signs}
    taken = {k for i, (j, _) in pairs.items() for k in (i, j)}
    for i, j in pairwise(range(len(contents) * (image.header.instrument is Instrument.RADAR))):
        if taken.isdisjoint((i, j)) and contents[i].pairs_with(contents[j]):
            pairs[i] = j, names[i] or str(i + 1)
            taken |= {i, j}
    return pairs


def _with_amplitudes(
    image: Image, axis: int, pairs: dict[int, tuple[int, str]], roles: list[str]
) -> Image:
    """Each pair becomes one band, in the place of its real part."""
    header, bands = image.header, list(np.moveaxis(image.data, axis, 0))
    names, dtype = _names(image, axis), np.result_type(image.data.dtype, np.float32)
    for i, (j, name) in pairs.items():
        labels = (names[k] or f"band {k + 1}" for k in (i, j))
        note("{} and {} are one complex band, so their amplitude is used".format(*labels))
        amplitude = da.hypot(bands[i].astype(dtype), bands[j].astype(dtype))
        if (nodata := header.marked_nodata) is not None:  # SNAP's is 0, which one part may well be
            amplitude = da.where((bands[i] == nodata) & (bands[j] == nodata), nodata, amplitude)
        bands[i], names[i], roles[i] = amplitude, f"Amplitude_{name}".rstrip("_"), AMPLITUDE
    kept = [k for k in range(len(bands)) if k not in (j for j, _ in pairs.values())]
    described = [
        {"description": names[k], "unit": "amplitude", "tags": {}} if k in pairs else band
        for k, band in enumerate(header.geo.get("bands", ()))
        if k in kept
    ]
    header = header.recalibrated(
        channels=[names[k] or f"band {k + 1}" for k in kept],
        roles=[roles[k] for k in kept],
        geo=header.geo | {"bands": described} if described else header.geo,
        **{"colours": [], "optics": [], "packing": None, "instrument": Instrument.RADAR},
    )
    return Image(da.stack([bands[k].astype(dtype) for k in kept], axis), header, image.files)


def with_roles(image: Image, wanted: Sequence[str | int] | None = None) -> Image:
    """`wanted` names or numbers the bands to work on. Without it, names and content decide."""
    header, axis = image.header, image.header.channel_axis
    if header.roles:
        return image
    names = (header.channels[:1] or [""]) if axis is None else _names(image, axis)
    chosen = None if wanted is None else chosen_bands(wanted, names)
    phases = phase_bands(image, header.instrument)
    worked = set(range(len(names))) if chosen is None else chosen
    if phases and worked and worked <= phases:
        note(
            "it is a wrapped phase, judging by its name, so it is treated as a phase and not as an "
            "ordinary image"
        )
        roles = [PHASE if k in worked else COPIED for k in range(len(names))]
        return replace(image, header=replace(header, roles=roles))
    if axis is None:
        return image
    if chosen is None and (found := elements_among(names)):
        roles = [
            found.get(k, VALIDITY if n == VALID_PIXELS else COPIED) for k, n in enumerate(names)
        ]
        if others := [name for name, role in zip(names, roles, strict=True) if role == COPIED]:
            note(
                "only its polarimetric matrix is denoised. These other bands are copied: "
                f"{', '.join(others)}"
            )
        return replace(image, header=replace(header, roles=roles, instrument=Instrument.RADAR))
    contents, roles = _contents(image, axis) if len(names) > 1 else [], [PICTURE] * len(names)
    pairs = {} if any(map(element_of, names)) else _pairs(image, names, contents)
    for k, name in enumerate(names[: len(names) - header.has_alpha] * (len(names) > 1)):
        if k in phases & worked:
            roles[k] = COPIED
            note(
                f"{name} is a wrapped phase, so it is copied unchanged. To denoise it, use --phase"
            )
        elif chosen is not None:
            roles[k] = PICTURE if k in chosen else COPIED
        elif why := why_copied(
            name,
            next(iter(contents[k:]), None),
            contents[:k] + contents[k + 1 :],
            header.instrument,
        ):
            roles[k] = COPIED
            note(
                f"{name or f'band {k + 1}'} {why}, so it is copied unchanged. To process it "
                "anyway, name it with --bands"
            )
    pairs = {i: pair for i, pair in pairs.items() if PICTURE in (roles[i], roles[pair[0]])}
    if pairs:
        return _with_amplitudes(image, axis, pairs, roles)
    return replace(image, header=replace(header, roles=roles)) if any(roles) else image

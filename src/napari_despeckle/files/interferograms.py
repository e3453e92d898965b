"""Restoring the complex bands of a file: interferograms, or the two images that make one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._notes import note
from .._types import Progress
from ..jobs.bands import COPIED, PHASE
from ..jobs.phase import phase_and_coherence, restored_interferogram, with_holes
from ..jobs.plan import Record
from ..jobs.recipes import Recipe
from ..jobs.settings import DenoisePhase
from ..stacks.run import Stack
from .bands.phases import (
    ComplexBand,
    are_two_images,
    complex_bands,
    has_fringes,
    names_of,
    planes_of,
    with_bands,
)
from .choosing import format_for
from .decoding import holed
from .destination import Output
from .header import Image
from .saving import completed, copy, planned


def is_of_complex_bands(image: Image, recipe: Recipe) -> bool:
    wanted = recipe.settings.get("bands")
    return recipe.function == DenoisePhase.function and bool(complex_bands(image, wanted))


def save_interferogram(
    image: Image, recipe: Recipe, output: Output, progress: Progress, known: Record
) -> dict[str, Any]:
    """As `save`, for an image that has its `phases.with_phase_roles`."""
    nodata = recipe.settings.get("nodata", image.header.nodata)
    image = replace(image, header=replace(image.header, nodata=nodata))
    bands = complex_bands(image, recipe.settings.get("bands"))
    record = planned_interferogram(image, recipe) | known
    if "interferogram_of" in record:
        result = _of_two_images(image, bands, recipe)
    else:
        result = _storable(_of_interferograms(image, bands, recipe), output)
    # An output takes its recipe's nodata value, and 0 may now be a phase like any other.
    plain = Recipe({name: one for name, one in recipe.settings.items() if name != "nodata"})
    return copy(result, output, completed(plain, result).document(), progress, record)


def planned_interferogram(image: Image, recipe: Recipe) -> Record:
    """As `planned`."""
    record, bands = (
        planned(_phases(image), recipe),
        complex_bands(image, recipe.settings.get("bands")),
    )
    if are_two_images(bands):
        record["interferogram_of"] = [band.name or str(band.indices[0] + 1) for band in bands]
    return record


def _phases(image: Image) -> Image:
    """With NaN in the holes, if it is complex."""
    if image.data.dtype.kind != "c":
        return image
    planes = [np.angle(with_holes(one, image.header.marked_nodata)) for one in planes_of(image)]
    return with_bands(image, planes, nodata=math.nan, has_mask=False)


def _of_interferograms(image: Image, bands: Sequence[ComplexBand], recipe: Recipe) -> Image:
    """Each stays complex, or stays a real and an imaginary band."""
    job, planes, nodata = _job(recipe), planes_of(image), image.header.marked_nodata
    for k in _real_phases(image, bands):
        stack = Stack.of(planes[k], None, nodata)
        planes[k] = stack.filtered(job.filter(stack))
    for band in bands:
        if not has_fringes(band):
            note(
                f"{band.name or 'its complex band'} shows no clear fringes, so little may change. "
                "If it is one of two images of a scene, name the bands of both with --bands"
            )
        result = restored_interferogram(job, band.values, None)
        parts = [result] if len(band.indices) == 1 else [result.real, result.imag]
        for k, part in zip(band.indices, parts, strict=True):
            planes[k] = np.where(np.isnan(band.values), _filled(planes[k]), part)
    return with_bands(image, [_filled(one) for one in planes], has_mask=False)


def _real_phases(image: Image, bands: Sequence[ComplexBand]) -> list[int]:
    parts = {k for band in bands for k in band.indices}
    return [k for k, role in enumerate(image.header.roles) if role == PHASE and k not in parts]


def _filled(planes: Any) -> Any:
    """With NaN in place of a mask."""
    return holed(planes, None)


def _job(recipe: Recipe) -> DenoisePhase:
    job = recipe.job
    assert isinstance(job, DenoisePhase)
    return job


def _storable(result: Image, output: Output) -> Image:
    _, writer = format_for(output.path, result.header, output.is_cloud_optimised)
    if result.data.dtype.kind != "c" or (writer.takes_complex and output.dtype in (None, "same")):
        return result
    note(
        "only the phase is written, in radians. To keep complex pixels, save as TIFF or NPY, "
        "without --dtype"
    )
    return _phases(result)


def _of_two_images(image: Image, bands: Sequence[ComplexBand], recipe: Recipe) -> Image:
    """Their phase and coherence, and then whatever real bands it has besides."""
    header, names, planes = image.header, names_of(image), planes_of(image)
    parts = {k for band in complex_bands(image, range(1, len(names) + 1)) for k in band.indices}
    others = [k for k in range(len(names)) if k not in parts]
    if unused := sorted(parts - {k for band in bands for k in band.indices}):
        note(f"its other complex bands are left out: {', '.join(str(k + 1) for k in unused)}")
    note(
        "its two complex bands are treated as two images of one scene, and their phase and "
        "coherence are written"
    )
    results = phase_and_coherence(_job(recipe), bands[0].values, bands[1].values)
    copies = [holed(planes[k], header.marked_nodata) for k in others]
    channels = ["Phase_ifg", "coherence", *(names[k] for k in others)]
    units = ["phase", "coherence", *[None] * len(others)]
    described: list[Any] = [
        {"description": name, "unit": unit, "tags": {}}
        for name, unit in zip(channels, units, strict=True)
    ]
    header = header.recalibrated(
        channels=channels,
        roles=[PHASE, *[COPIED] * (1 + len(others))],
        geo=header.geo | {"bands": described} if header.geo else {},
        **{"nodata": math.nan, "has_mask": False, "colours": []},
    )
    return with_bands(replace(image, header=header), [*results, *copies])

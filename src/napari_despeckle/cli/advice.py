"""What the command says about the noise that it found, and about a z-stack's depth."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._notes import Note, Remedy, note
from .._types import MOST_CHANNELS
from ..files.header import Image
from ..files.psfs import acquisition_of
from ..files.saving import completed, stack_of
from ..jobs.bands import PICTURE
from ..jobs.blurs import overruled_spacings, per_channel, unused_pinholes
from ..jobs.recipes import Recipe
from ..noise.models import check_spec
from ..restore.findings import Findings
from ..stacks.sample import sample_of
from .inspect import channels_of

_MOST_CHANNELS = 6
_FRAME_BY_FRAME = Note(
    "frame_by_frame",
    "each frame was denoised separately, which erases any change that is too faint to see in a "
    "single frame, such as the end of a recovery after bleaching",
    (Remedy.RESTORE_TOGETHER,),
)
_FRAMES_AS_SLICES = Note(
    "frames_as_slices",
    "its time points were treated as the slices of a volume",
    (Remedy.USE_PLANES,),
)


def advise(image: Image, recipe: Recipe) -> None:
    """Judge each of the first channels by its middle plane.

    The run itself notes the doubts of every plane, unless it ran on a cluster. Only here is a plane
    of a lazy run held against its neighbour.
    """
    settings = completed(recipe.alone, image).settings
    _note_depth(image, recipe)
    if recipe.function == "deblur":
        spatial = tuple(image.data.ndim + axis for axis in settings["spatial_axes"])
        found = acquisition_of(image, spatial)
        for text in overruled_spacings(recipe.settings["psf"], found, recipe.ndim):
            note(text)
        for text in unused_pinholes(settings["psf"], found, recipe.ndim):
            note(text)
    is_estimated = isinstance(settings.get("noise"), str) and settings.get("strength")
    if recipe.function not in ("denoise", "deblur") or not is_estimated:
        return
    spec, nodata = (
        check_spec(settings["noise"], image.data.dtype.kind == "c"),
        settings.get("nodata"),
    )
    image = replace(image, data=stack_of(image, Recipe(settings)).array)  # only its region
    is_alone = recipe.settings.get("joint_axis") is None
    roles = image.header.roles or [PICTURE] * _MOST_CHANNELS
    for (name, stack), role in zip(
        channels_of(image).items(), roles[:_MOST_CHANNELS], strict=False
    ):
        if role != PICTURE:
            continue
        plane, neighbour = _middle_planes(stack)
        findings = Findings.of(
            sample_of(plane, nodata), spec, image.header.instrument, settings.get("destripe", False)
        )
        is_witnessed = is_alone and neighbour is not None and recipe.function == "denoise"
        if doubt := findings.doubt(sample_of(neighbour, nodata) if is_witnessed else None):
            note(doubt)
        if recipe.function == "denoise":
            _note_findings(findings, f"{name and ' in '}{name}")
            is_radar = findings.noise.family.domain
            if is_alone and _is_movie(image) and not (findings.is_faint or is_radar):
                note(_FRAME_BY_FRAME)


def _is_movie(image: Image) -> bool:
    axes = image.header.axes
    return "T" in axes and image.data.shape[axes.index("T")] > MOST_CHANNELS


def _note_depth(image: Image, recipe: Recipe) -> None:
    """Say so where a z-stack was not taken as its user would expect."""
    header, psf = image.header, recipe.settings.get("psf")
    spatial = recipe.spatial_axes(image.data.ndim) or header.spatial_axes(recipe.ndim)
    if recipe.ndim == 3 and "T" in (header.axes[axis] for axis in spatial):
        note(_FRAMES_AS_SLICES)
    if "Z" not in header.axes or image.data.shape[header.axes.index("Z")] == 1:
        return
    if recipe.ndim == 2 and recipe.function == "deblur" and _is_optical(psf):
        note(
            "each slice was deblurred separately, so the out-of-focus haze remains. To remove that "
            "too, add --ndim 3"
        )
    is_assumed = "Z" in header.assumed_steps and "Z" in header.scale
    if recipe.ndim == 3 and is_assumed and not recipe.settings.get("spacing"):
        note(
            f"the file gives no z step, so ImageJ's default of 1 {header.units.get('Z', 'unit')} "
            "is assumed. If that is wrong, give --spacing"
        )


def _is_optical(psf: Any) -> bool:
    return any(
        isinstance(one, Mapping) and "microscope" in one for one in per_channel(psf, 2) or [psf]
    )


def _middle_planes(stack: Any) -> tuple[Any, Any]:
    """The middle plane, and the one before it if there is one."""
    index = [size // 2 for size in stack.shape[:-2]]
    if not any(index):
        return stack[*index], None
    before = index.copy()
    before[max(axis for axis, at in enumerate(index) if at)] -= 1
    return stack[*index], stack[*before]


def _note_findings(findings: Findings, where: str) -> None:
    if findings.is_faint:
        finding = f"almost no noise was found{where} ({findings.noise}), so little has changed"
        note(Note("almost_no_noise", finding, (Remedy.NAME_KIND,)))
    elif findings.has_stripes:
        note(
            Note(
                "stripes",
                f"there are stripes along the rows or columns{where}",
                (Remedy.REMOVE_STRIPES,),
            )
        )

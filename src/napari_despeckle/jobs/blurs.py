"""The `psf` of `deblur`: as a caller gives it, as a recipe stores it, and as arrays.

A recipe holds one of these:

    [[...]]                                   the numbers, used as they are
    {"values": ..., "voxel": ..., "spacing"}  numbers on voxels of one size, for an image of another
    {"microscope": ..., "na": ..., "spacing"} the arguments of `optical_psf`
    {"channels": [...], "axis": -3}           one of those for each entry of an axis

What is left out of the last three is `completed` from each image's file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._notes import collected, note
from .._types import Array
from ..numerics.blur.optics import Optics, check_spacing
from ..numerics.blur.psf import check_psf, normalised, shrunk
from ..numerics.blur.support import cut_to_fit, folded_to_depth, resampled
from ..stacks.run import Stack

#: The side of an image that any PSF fits.
_ANY = 10**5
OPTICS = tuple(field.name for field in fields(Optics))
#: What the optics need, in words, and a usual value with which to check the rest of a recipe.
_NEEDED = {
    "na": ("the numerical aperture", 0.5),
    "wavelength": ("the wavelength", 500),
    "refractive_index": ("the refractive index", 3.9),
}


@dataclass(frozen=True)
class Acquisition:
    """What a file says of how its image was made."""

    #: In micrometres, along the spatial axes.
    spacing: Sequence[float] | None = None
    #: For each channel, any of the `OPTICS`.
    optics: Sequence[Mapping[str, Any]] = ()
    #: Counted from the end, and its length.
    channel_axis: int | None = None
    channels: int = 1


def per_channel(psf: Any, ndim: int) -> list[Any] | None:
    """The PSF of each channel, if it has several. A list of planes is one PSF of a volume."""
    if isinstance(psf, Mapping):
        each = psf.get("channels")
        if each is not None and not (isinstance(each, list) and each):
            raise ValueError(f"psf must list one PSF per channel, not {each!r}")
        return each
    if not (isinstance(psf, list | tuple) and psf):
        return None
    try:
        return list(psf) if max(np.ndim(one) for one in psf) == ndim else None
    except ValueError:  # rows of several lengths, which `check_psf` reports
        return None


def completed(psf: Any, found: Acquisition, ndim: int) -> Any:
    """With the image's voxel size, optics and channel axis wherever the PSF names none."""
    each = per_channel(psf, ndim)
    if each is None:
        described = [_completed(psf, found, k) for k in range(found.channels)]
        if not isinstance(psf, Mapping) or all(one == described[0] for one in described):
            return described[0]
    else:
        described = [_completed(one, found, k) for k, one in enumerate(each)]
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    return {"channels": described, "axis": found.channel_axis if axis is None else axis}


def _completed(psf: Any, found: Acquisition, channel: int) -> Any:
    if not isinstance(psf, Mapping):
        return psf
    known = {} if found.spacing is None else {"spacing": list(found.spacing)}
    if "values" not in psf and found.optics:
        known |= found.optics[min(channel, len(found.optics) - 1)]
    return known | {name: value for name, value in psf.items() if value is not None}


def for_trial(psf: Any, ndim: int) -> Array:
    """Check all that can be checked without an image, and return an array in the PSF's place."""
    usual = Acquisition([1.0] * ndim, [{name: value for name, (_, value) in _NEEDED.items()}])
    for one in per_channel(psf, ndim) or [psf]:
        if isinstance(one, Mapping) and "values" not in one:
            _optics_of(_completed(one, usual, 0))
        else:
            array_of({**one, "spacing": None} if isinstance(one, Mapping) else one, (_ANY,) * ndim)
    return np.ones((1,) * ndim)


def check_complete(psf: Any, ndim: int) -> None:
    for one in per_channel(psf, ndim) or [psf]:
        if isinstance(one, Mapping) and "values" not in one:
            _optics_of(one)


def first_array(psf: Any, ndim: int) -> Array:
    """To show. Whoever uses it will say what was done to it."""
    with collected():
        return array_of((per_channel(psf, ndim) or [psf])[0], (_ANY,) * ndim)


def of_plane(psf: Any, index: Mapping[int, int]) -> Any:
    """The PSF of the plane at this index along each axis. Axes count from the end."""
    if not (isinstance(psf, Mapping) and "channels" in psf):
        return psf
    channel = index.get(psf.get("axis") or -1, 0)
    return psf["channels"][min(channel, len(psf["channels"]) - 1)]


def coarsened(psf: Any, factors: Sequence[float]) -> Any:
    """For a pyramid's level, whose pixels are wider by a factor per axis."""
    each = per_channel(psf, len(factors))
    if each is None:
        return shrunk(array_of(psf, (_ANY,) * len(factors)), factors)
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    return {"channels": [coarsened(one, factors) for one in each], "axis": axis}


def array_of(psf: Any, shape: tuple[int, ...]) -> Array:
    """One PSF for planes or volumes of this shape. It sums to 1."""
    if isinstance(psf, Mapping):
        psf = _of_values(psf) if "values" in psf else _of_optics(psf, len(shape))
    psf = cut_to_fit(check_psf(psf, (_ANY,) * len(shape)), shape)
    if any(np.greater(psf.shape[-2:], shape[-2:])):
        raise ValueError(
            f"psf is larger than the image, at {psf.shape[-2:]} pixels for {shape[-2:]}, and has "
            "not faded at that size: crop it, or take its background off"
        )
    return normalised(folded_to_depth(psf, shape[0]) if len(shape) == 3 else psf)


def _refuse_others(psf: Mapping[str, Any], known: Sequence[str]) -> None:
    if unknown := set(psf) - {*known, "spacing"}:
        raise ValueError(f"psf has no entry {min(unknown)!r}")


def _of_values(psf: Mapping[str, Any]) -> Any:
    _refuse_others(psf, ("values", "voxel"))
    if psf.get("voxel") is None or psf.get("spacing") is None:
        return psf["values"]
    voxel = check_spacing("the PSF's voxel", psf["voxel"])
    values = normalised(check_psf(psf["values"], (_ANY,) * len(voxel)))
    spacing = check_spacing("spacing", psf["spacing"])[-len(voxel) :]
    result = resampled(values, voxel, spacing, "the image's spacing")
    if result.shape != values.shape:
        note(f"the PSF was resampled from voxels of {voxel} to the image's, {spacing} micrometres")
    return result


def _optics_of(psf: Mapping[str, Any]) -> tuple[Optics, tuple[float, ...]]:
    """With the image's voxel size."""
    _refuse_others(psf, OPTICS)
    missing = [words for name, (words, _) in _NEEDED.items() if psf.get(name) is None]
    missing += ["the voxel size (the spacing, in micrometres)"] * (psf.get("spacing") is None)
    if missing:
        raise ValueError(
            f"the PSF needs {' and '.join(missing)}. The image does not tell: enter it"
        )
    optics = Optics(**{name: psf[name] for name in OPTICS if psf.get(name) is not None})
    return optics, check_spacing("spacing", psf["spacing"])


def _of_optics(psf: Mapping[str, Any], ndim: int) -> Array:
    optics, spacing = _optics_of(psf)
    if len(spacing) < ndim:
        raise ValueError(f"the PSF of a volume needs three voxel sizes, not {spacing}")
    return optics.psf(spacing[-ndim:])


def arrays_for(psf: Any, stack: Stack) -> tuple[tuple[Array, ...], int]:
    """The PSFs of a stack, and which entry of a plane's index chooses among several."""
    shape = stack.plane_shape
    each = per_channel(psf, len(shape))
    if each is None or len(each) == 1:
        return (array_of(each[0] if each else psf, shape),), 0
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    axis = stack.axes.channel if axis is None else axis
    if axis is None:
        raise ValueError(f"psf has {len(each)} channels, but the image has no channel_axis")
    position = stack.position_of("the PSF's axis", axis)
    if len(each) != stack.array.shape[axis]:
        raise ValueError(
            f"psf must have one PSF per channel: got {len(each)}, and the image has "
            f"{stack.array.shape[axis]} channels"
        )
    return tuple(array_of(one, shape) for one in each), position

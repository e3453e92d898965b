"""The `psf` of `deblur`: as a caller gives it, as a recipe stores it, and as arrays.

A recipe holds one of these:

    [[...]]                                   the numbers, used as they are
    {"values": ..., "voxel": ..., "spacing"}  numbers on voxels of one size, for an image of another
    {"microscope": ..., "na": ..., "spacing"} the arguments of `optical_psf`
    "auto", or {"auto": true, "na": ...}      what `blind` finds, given any of those arguments
    {"channels": [...], "axis": -3}           one of those for each entry of an axis

What is left out of the last four is `completed` from each image's file.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._notes import collected, note
from .._types import Array
from ..numerics.blur.layered import Layered
from ..numerics.blur.optics import WITH_PINHOLE, Optics, check_spacing
from ..numerics.blur.psf import check_psf, normalised, shrunk
from ..numerics.blur.support import cut_to_fit, folded_to_depth, resampled
from ..stacks.run import Stack

AUTO = "auto"
#: The side of an image that any PSF fits.
_ANY = 10**5
OPTICS = tuple(field.name for field in fields(Optics))
#: What the optics need, in words, and a usual value with which to check the rest of a recipe.
_NEEDED = {
    "na": ("the numerical aperture", 0.5),
    "wavelength": ("the wavelength", 500),
    "excitation": ("the laser's wavelength", 900),
    "refractive_index": ("the refractive index", 3.9),
    "thickness": ("the light sheet's thickness", 2),
}
_SAME_END = (
    "the first slice is assumed to be the deepest in the specimen. If the stack starts at the "
    "coverslip, set the first slice to 'shallowest', or the PSF will be upside down"
)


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
    #: For each channel, its pinhole's diameter in micrometres, or None.
    pinholes: Sequence[float | None] = ()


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
        is_for_each = is_auto(psf) and found.channels > 1  # as each has a blur of its own
        if not is_for_each and all(one is psf or one == described[0] for one in described):
            return described[0]
    else:
        described = [_completed(one, found, k) for k, one in enumerate(each)]
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    return {"channels": described, "axis": found.channel_axis if axis is None else axis}


def _completed(psf: Any, found: Acquisition, channel: int) -> Any:
    psf = {AUTO: True} if is_auto(psf) and isinstance(psf, str) else psf
    if not isinstance(psf, Mapping):
        return psf
    known = {} if found.spacing is None else {"spacing": list(found.spacing)}
    given = {name: value for name, value in psf.items() if value is not None}
    is_of_use = not is_auto(psf) or "spacing" in known | given  # optics need a voxel size
    if "values" not in psf and found.optics and is_of_use:
        known |= found.optics[min(channel, len(found.optics) - 1)]
    microscope = (known | given).get("microscope")
    if microscope == "two_photon":  # a file's wavelength is the emission's, and never the laser's
        known.pop("wavelength", None)
    if microscope != "light_sheet":
        known.pop("thickness", None)
    return known | given


def amended(psf: Any, optics: Mapping[str, Any], ndim: int) -> Any:
    """With these optics in each channel that has optics."""
    if not optics:
        return psf
    each = [_completed(one, Acquisition(), 0) for one in per_channel(psf, ndim) or [psf]]
    if not any(map(is_optical, each)):
        raise ValueError(
            f"{min(optics)} applies only to a PSF that is computed from the optics, and not to a "
            "shape or a file: leave it out"
        )
    each = [{**one, **optics} if is_optical(one) else one for one in each]
    if per_channel(psf, ndim) is None:
        return each[0]
    return {**(psf if isinstance(psf, Mapping) else {}), "channels": each}


def is_optical(psf: Any) -> bool:
    """Of the PSF of one channel."""
    return isinstance(psf, Mapping) and "values" not in psf


def is_auto(psf: Any) -> bool:
    """Of the PSF of one channel: whether it is to be found from the image."""
    if isinstance(psf, Mapping):
        return psf.get(AUTO) is True
    return isinstance(psf, str) and psf == AUTO


def overruled_spacings(psf: Any, found: Acquisition, ndim: int) -> list[str]:
    """What to say if a recipe, as it is stored, names another voxel size than the file does."""
    each = (one for one in per_channel(psf, ndim) or [psf] if isinstance(one, Mapping))
    named = {tuple(one["spacing"][-ndim:]) for one in each if one.get("spacing")}
    return [
        f"the recipe's PSF is for voxels of {spacing} micrometres, but the file has "
        f"{tuple(found.spacing)}. If the file is right, take the spacing out of the recipe"
        for spacing in sorted(named)
        if found.spacing and len(spacing) == ndim and not np.allclose(spacing, found.spacing, 0.02)
    ]


def unused_pinholes(psf: Any, found: Acquisition, ndim: int) -> list[str]:
    """What to say if the file gives a pinhole that a `completed` PSF cannot use."""
    each = per_channel(psf, ndim) or [psf] * len(found.pinholes)
    sizes = {
        size
        for one, size in zip(each, found.pinholes, strict=False)
        if size
        and is_optical(one)
        and one.get("microscope") in WITH_PINHOLE
        and "pinhole" not in one
    }
    return [
        f"the file gives a pinhole of {size:g} micrometres, but not the magnification that is "
        "needed to convert it, so 1 Airy unit is assumed. If that is wrong, give the pinhole in "
        "Airy units"
        for size in sorted(sizes)
    ]


def for_trial(psf: Any, ndim: int) -> Array:
    """Check all that can be checked without an image, and return an array in the PSF's place."""
    usual = Acquisition([1.0] * ndim, [{name: value for name, (_, value) in _NEEDED.items()}])
    for one in per_channel(psf, ndim) or [psf]:
        if is_auto(one):
            continue
        if is_optical(one):
            _optics_of(_completed(one, usual, 0))
        else:
            array_of({**one, "spacing": None} if isinstance(one, Mapping) else one, (_ANY,) * ndim)
    return np.ones((1,) * ndim)


def check_complete(psf: Any, ndim: int) -> None:
    for one in per_channel(psf, ndim) or [psf]:
        if is_optical(one) and not is_auto(one):
            _optics_of(one)


def check_has_spacing(psf: Any) -> None:
    """For the API, whose own `spacing` may be in any unit, and so cannot stand in."""
    if is_optical(psf) and "na" in psf and psf.get("spacing") is None:
        raise ValueError(
            'the psf dict needs a "spacing" of its own: add the voxel size in micrometres to it'
        )


def lacks_wavelength(psf: Any) -> bool:
    """Of the `completed` PSF of one channel. Files give no wavelength for brightfield."""
    if not is_optical(psf) or is_auto(psf) or psf.get("microscope") == "two_photon":
        return False
    return psf.get("wavelength") is None


def first_array(psf: Any, ndim: int) -> Array | None:
    """To show, or None if it is yet to be found. Whoever uses it will say what was done to it."""
    first = (per_channel(psf, ndim) or [psf])[0]
    with collected():
        return None if is_auto(first) else array_of(first, (_ANY,) * ndim)


def of_plane(psf: Any, index: Mapping[int, int]) -> Any:
    """The PSF of the plane at this index along each axis. Axes count from the end."""
    if not (isinstance(psf, Mapping) and "channels" in psf):
        return psf
    channel = index.get(psf.get("axis") or -1, 0)
    return psf["channels"][min(channel, len(psf["channels"]) - 1)]


def coarsened(psf: Any, factors: Sequence[float]) -> Any:
    """For a pyramid's level, whose pixels are wider by a factor per axis."""
    each = per_channel(psf, len(factors))
    if is_auto(psf):  # optics would need the voxel size of this level, and are lost in its pixels
        return AUTO
    if each is None:
        return shrunk(array_of(psf, (_ANY,) * len(factors)), factors)
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    return {"channels": [coarsened(one, factors) for one in each], "axis": axis}


def array_of(psf: Any, shape: tuple[int, ...]) -> Array:
    """One PSF for planes or volumes of this shape. It sums to 1."""
    if isinstance(psf, Mapping):
        psf = _of_values(psf) if "values" in psf else _of_optics(psf, len(shape))
    return _fitting(check_psf(psf, (_ANY,) * len(shape)), shape)


def _for_stack(psf: Any, shape: tuple[int, ...]) -> Array | Layered:
    """As `array_of`, but optics follow the depth through a thick stack."""
    if not (is_optical(psf) and len(shape) == 3):
        return array_of(psf, shape)
    optics, spacing = _optics_for(psf, 3)
    if optics.is_mismatched and psf.get("depth") is None:
        optics = optics.from_coverslip(spacing[0], shape[0])
        note(
            "no depth is given, so the stack is assumed to reach the coverslip. If it does not, "
            "give the depth"
        )
    if optics.is_mismatched and psf.get("first_slice") is None:
        note(_SAME_END)
    made = optics.for_stack(spacing, shape[0])
    if not isinstance(made, Layered):
        return _fitting(made, shape)
    return made.mapped(lambda one: _fitting(one, shape))


def _fitting(psf: Array, shape: tuple[int, ...]) -> Array:
    psf = cut_to_fit(psf, shape)
    if any(np.greater(psf.shape[-2:], shape[-2:])):
        raise ValueError(
            f"psf is larger than the image, at {psf.shape[-2:]} pixels for {shape[-2:]}, and is "
            "still bright where it would be cut off: crop it, or subtract its background"
        )
    return normalised(folded_to_depth(psf, shape[0]) if len(shape) == 3 else psf)


def refuse_others(psf: Mapping[str, Any], known: Sequence[str]) -> None:
    if unknown := set(psf) - {*known, "spacing"}:
        raise ValueError(f"psf has no entry {min(unknown)!r}")


def _of_values(psf: Mapping[str, Any]) -> Any:
    refuse_others(psf, ("values", "voxel"))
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
    refuse_others(psf, OPTICS)
    given = {name: psf[name] for name in OPTICS if psf.get(name) is not None}
    needed = ["na", "wavelength", "refractive_index"]
    if given.get("microscope") == "light_sheet":
        needed.append("thickness")
    if given.get("microscope") == "two_photon" and "wavelength" not in given:
        needed[1], given["wavelength"] = "excitation", given.get("excitation")
    missing = [_NEEDED[name][0] for name in needed if name not in given]
    missing += ["the voxel size (the spacing, in micrometres)"] * (psf.get("spacing") is None)
    if missing:
        listed = " and ".join(filter(None, (", ".join(missing[:-1]), missing[-1])))
        raise ValueError(f"enter {listed}, which the PSF needs and the image's metadata lack")
    return Optics(**given), check_spacing("spacing", psf["spacing"])


def _of_optics(psf: Mapping[str, Any], ndim: int) -> Array:
    optics, spacing = _optics_for(psf, ndim)
    return optics.psf(spacing)


def _optics_for(psf: Mapping[str, Any], ndim: int) -> tuple[Optics, tuple[float, ...]]:
    optics, spacing = _optics_of(psf)
    if len(spacing) < ndim:
        raise ValueError(f"the PSF of a volume needs three voxel sizes, not {spacing}")
    optics.note_doubts()
    return optics, spacing[-ndim:]


def arrays_for(psf: Any, stack: Stack) -> tuple[tuple[Array | Layered, ...], int]:
    """The PSFs of a stack, and which entry of a plane's index chooses among several."""
    shape = stack.plane_shape
    each = per_channel(psf, len(shape))
    if each is None or len(each) == 1:
        return (_for_stack(each[0] if each else psf, shape),), 0
    axis = channel_axis_of(psf, stack)
    assert axis is not None
    position = stack.position_of("the PSF's axis", axis)
    return tuple(_for_stack(one, shape) for one in each), position


def channel_axis_of(psf: Any, stack: Stack) -> int | None:
    """The axis along which PSFs may differ. It raises if it has not one entry for each."""
    each = per_channel(psf, len(stack.plane_shape)) or [psf]
    axis = psf.get("axis") if isinstance(psf, Mapping) else None
    axis = stack.axes.channel if axis is None else axis
    if len(each) == 1:
        return axis
    if axis is None:
        raise ValueError(
            f"psf has {len(each)} channels, but the image has no channel_axis: give one PSF, or "
            "say which axis holds the channels"
        )
    stack.position_of("the PSF's axis", axis)
    if len(each) != stack.array.shape[axis]:
        raise ValueError(
            f"psf must have one PSF per channel: got {len(each)}, and the image has "
            f"{stack.array.shape[axis]} channels"
        )
    return int(axis)

"""The point spread function of a fluorescence microscope, from its objective and its light.

`focus` has the field of one beam. Lengths are in micrometres, but wavelengths in nanometres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._checks import choice, number
from ..._notes import note
from ..._types import Array
from .focus import Focus
from .layered import Layered

MICROSCOPES = {
    "widefield": "Widefield",
    "confocal": "Confocal",
    "spinning_disk": "Spinning-disk",
    "two_photon": "Two-photon",
    "light_sheet": "Light-sheet",
}
WITH_PINHOLE = ("confocal", "spinning_disk")
#: Which end of a stack its first slice is.
FIRST_SLICES = ("deepest", "shallowest")
#: How far the array reaches: along the axis in depths of focus, and across it in Airy radii.
_REACH = {
    "widefield": (3.0, 8.0),
    "confocal": (2.0, 3.0),
    "spinning_disk": (3.0, 6.0),
    "two_photon": (1.5, 2.5),
    "light_sheet": (3.0, 8.0),
}
#: An aberrated PSF reaches so many times as far along the axis, or on to this share of its peak.
_DRAWN_OUT, _FADED = 1.2, 0.25
#: The emission and the lasers by whose focus the PSFs of all colours are centred alike.
_GREEN, _BLUE, _INFRARED = 520, 488, 900
#: That of a light sheet of which nothing is known.
USUAL_THICKNESS = 3.0
#: A sheet's light has faded at so many times its thickness from its middle.
_SHEET_REACH = 1.5
#: The distance between the pinholes of a spinning disk, in their diameters, as in Yokogawa's.
_PINHOLE_PITCH = 5.0
#: No two-photon laser has a shorter wavelength, so a shorter one is that of the emission or a dye.
_SHORTEST_TWO_PHOTON = 650
#: The most voxels of a PSF, and the most numbers in any array on the way to it.
_MOST_VOXELS = 2**24
#: A voxel of over so many times the reach was given in nanometres.
_COARSEST = 12
#: Samples of the field per Airy radius, per depth of focus, and per pixel's side at most.
_PER_AIRY_RADIUS, _PER_DEPTH_OF_FOCUS, _MOST_PER_PIXEL = 24, 16, 15
#: The most rays through the aperture. An aberration that needs more leaves no focus to speak of.
_MOST_RAYS = 1500
#: In radians: the change of aberration over a stack that one PSF can stand for, and that between
#: the PSFs of a thicker stack, of which there are at most so many.
_NEGLIGIBLE_ABERRATION, _ABERRATION_STEP, _MOST_LAYERS = 0.2, 0.5, 16
#: Nearer the coverslip than this, light passes beyond the critical angle. No layer is that thin.
_SHALLOWEST = 0.5


class _Axis(NamedTuple):
    """A point's light along the axis, by the defocus."""

    peak: float = 0.0
    #: The centroid of its square. It moves evenly with the depth, but the peak hops between lobes.
    middle: float = 0.0
    #: The distance from the peak within which it fades.
    length: float = 0.0


@dataclass(frozen=True)
class Optics:
    na: float
    wavelength: float
    refractive_index: float
    microscope: str = "widefield"
    excitation: float | None = None
    #: Its diameter, in Airy units.
    pinhole: float = 1.0
    #: The specimen's refractive index, if it is not the immersion's.
    sample_index: float | None = None
    #: Under the coverslip. For a stack, it is that of the middle slice.
    depth: float = 0.0
    first_slice: str = FIRST_SLICES[0]
    #: A light sheet's full width at half maximum.
    thickness: float | None = None

    def __post_init__(self) -> None:
        choice("microscope", self.microscope, MICROSCOPES)
        choice("first_slice", self.first_slice, FIRST_SLICES)
        index = number("refractive_index", self.refractive_index, at_least=1, below=4)
        if number("na", self.na, at_least=0.001) >= index:
            raise ValueError(
                "na must be under the refractive_index of the immersion medium, but is "
                f"{self.na:g} in a medium of {index:g}. Check both: water has 1.33, and oil 1.515"
            )
        for name in ("wavelength",) if self.excitation is None else ("wavelength", "excitation"):
            number(f"{name}, in nanometres,", getattr(self, name), at_least=100, below=5000)
        number("pinhole", self.pinhole, at_least=0, below=20)
        number("depth, in micrometres,", self.depth, at_least=0, below=10_000)
        if self.sample_index is not None:
            number("sample_index", self.sample_index, at_least=1, below=4)
        if self.microscope == "light_sheet":
            number(
                "a light sheet's thickness, in micrometres,", self.thickness, above=0.05, below=200
            )
        elif self.thickness is not None:
            raise ValueError(
                f"thickness applies only to a light sheet, but microscope is {self.microscope!r}: "
                "leave it out"
            )

    @property
    def is_mismatched(self) -> bool:
        """Whether the PSF changes with the depth."""
        return self.sample_index not in (None, self.refractive_index)

    @property
    def resolving_wavelength(self) -> float:
        """The one that sets the width."""
        return 1000 * self._main.wavelength

    @property
    def aberration_per_micrometre(self) -> float:
        """Of depth, as a root mean square in radians."""
        return self._main.refocusing[1]

    @property
    def focal_shift_per_micrometre(self) -> float:
        """How much further the stage must move than the point, to keep that in focus."""
        near, far = (replace(self._green, depth=self.depth + more)._axis.middle for more in (0, 1))
        return abs(far - near)

    def note_doubts(self) -> None:
        """Say what is allowed, but is probably not what was meant."""
        laser = self.excitation or self.wavelength
        if self.microscope == "two_photon" and laser < _SHORTEST_TWO_PHOTON:
            note(
                f"the two-photon laser's wavelength is assumed to be {laser:g} nm, which is too "
                "short for such a laser, so the PSF is too narrow. Give the laser's wavelength as "
                "the excitation"
            )
        if self.depth and self.sample_index is None:
            note(
                "the depth has no effect without the specimen's refractive index. Give that too, "
                "such as 1.33 for water"
            )

    def psf(self, spacing: Sequence[float], most: Sequence[int] | None = None) -> Array:
        """A slice is a sample at one step of the stage, and a pixel is the mean over its area.

        It reaches no further from its centre than the `most` voxels along each axis.
        """
        steps = check_spacing("spacing", spacing)
        halves = self.halves(steps)
        halves = halves if most is None else np.minimum(halves, most).tolist()
        return self.on_grid(steps, halves, self._off_peak(steps))

    def from_coverslip(self, step: float, slices: int) -> "Optics":
        """At the middle of a stack that reaches up to the coverslip."""
        return replace(self, depth=step * (slices - 1) / 2 / self._main.refocusing[0])

    def for_stack(self, spacing: Sequence[float], slices: int) -> Array | Layered:
        """PSFs at several depths, or one if they hardly differ within so many slices."""
        steps = check_spacing("spacing", spacing)
        stage_per_depth, aberration = self._main.refocusing if self.is_mismatched else (1.0, 0.0)
        per_slice = steps[0] / stage_per_depth
        half = per_slice * (slices - 1) / 2
        shallowest, deepest = max(self.depth - half, _SHALLOWEST), self.depth + half
        change = aberration * (deepest - shallowest)
        if change < _NEGLIGIBLE_ABERRATION:
            return self.psf(steps)
        count = min(math.ceil(change / _ABERRATION_STEP) + 1, _MOST_LAYERS)
        depths = np.linspace(shallowest, deepest, count)
        places = (slices - 1) / 2 + (depths - self.depth) / per_slice
        if self.first_slice == "deepest":
            depths, places = depths[::-1], slices - 1 - places[::-1]
        halves = replace(self, depth=deepest).halves(steps, count)
        layers = (replace(self, depth=depth) for depth in depths.tolist())
        shift = self._off_peak(steps) - self._to_middle
        psfs = [one.on_grid(steps, halves, shift + one._to_middle) for one in layers]
        return Layered(np.array(psfs), places)

    def halves(self, steps: tuple[float, ...], count: int = 1) -> list[int]:
        """How many voxels the array reaches from its centre. There must be room for `count`."""
        along, across = self._reaches()
        reaches = [along, across, across][-len(steps) :]
        if any(step > _COARSEST * reach for reach, step in zip(reaches, steps, strict=True)):
            raise ValueError(
                f"spacing {steps} is too coarse for these optics: it must be in micrometres"
            )
        halves = [reach / step for reach, step in zip(reaches, steps, strict=True)]
        *slices, rows, columns = (2 * half + 3 for half in halves)
        # Each slice is made from a profile along the radius, and that from the rays.
        per_slice = max(rows * columns, _MOST_RAYS)
        parts = math.prod(self._parts(steps))
        if max(count * math.prod(slices) * per_slice, parts * rows * columns / 4) > _MOST_VOXELS:
            raise ValueError(
                f"spacing {steps} is too fine for these optics, whose PSF would be too large: "
                "the spacing and the depth must be in micrometres"
            )
        return [math.ceil(half) for half in halves]

    def on_grid(self, steps: tuple[float, ...], halves: Sequence[int], shift: float = 0.0) -> Array:
        """Reaching so many voxels from its centre, which is `shift` off the focus. It sums to 1."""
        is_volume, airy = len(steps) == 3, self._main.airy_radius
        offsets = steps[0] * np.arange(-halves[0], halves[0] + 1) if is_volume else np.zeros(1)
        # One quadrant is enough, with each pixel cut into an odd number of parts.
        y, x = (
            step * (np.arange(half + 1)[:, None] + (np.arange(count) - count // 2) / count)
            for step, half, count in zip(steps[-2:], halves[-2:], self._parts(steps), strict=True)
        )
        distances = np.hypot(y[..., None, None], x)
        farthest = min(distances.max(), 1.5 * self._reaches()[1] + 2 * airy)
        radii = np.arange(0, farthest + airy, airy / _PER_AIRY_RADIUS)
        quadrant = np.array(
            [
                np.interp(distances, radii, profile, right=0).mean(axis=(1, 3))
                for profile in self.profiles(offsets + shift, radii)
            ]
        )
        if not self._main.is_aberrated:  # symmetric to the last bit
            quadrant = (quadrant + quadrant[::-1]) / 2
        psf = np.pad(quadrant, [(0, 0), (halves[-2], 0), (halves[-1], 0)], "reflect")
        return np.asarray((psf if is_volume else psf[0]) / psf.sum())

    def profiles(self, offsets: Array, radii: Array) -> Array:
        """(offsets, radii): a point's brightness at evenly spaced radii from 0.

        The offsets count from the focus, in the order of the slices. That is where a green point is
        brightest, whatever the colour, so that the channels of a stack stay in register.
        """
        towards_coverslip = offsets if self.first_slice == "deepest" else -offsets
        light = self._light(self._green._axis.peak + towards_coverslip, radii)
        if self.thickness is not None:
            light *= 0.5 ** np.square(2 * offsets / self.thickness)[:, None]
        return light

    @cached_property
    def _green(self) -> "Optics":
        laser = _INFRARED if self.microscope == "two_photon" else _BLUE
        return replace(self, wavelength=_GREEN, excitation=laser)

    @property
    def _to_middle(self) -> float:
        """From the focus, in the order of the slices."""
        offset = self._green._axis.middle - self._green._axis.peak
        return offset if self.first_slice == "deepest" else -offset

    def _off_peak(self, steps: tuple[float, ...]) -> float:
        """The offset of the brightest slice, if slices are whole steps from the point's depth."""
        if len(steps) < 3 or not self._main.is_aberrated:
            return 0.0
        peak = self._green._axis.peak
        nearest = steps[0] * (math.floor(peak / steps[0]) + np.arange(2))
        offset = float(nearest[self._green._on_axis(nearest).argmax()]) - peak
        return offset if self.first_slice == "deepest" else -offset

    def _beam(self, nanometres: float) -> Focus:
        specimen = self.sample_index or self.refractive_index
        return Focus(self.na, nanometres / 1000, self.refractive_index, specimen, self.depth)

    @cached_property
    def _emitted(self) -> Focus:
        return self._beam(self.wavelength)

    @cached_property
    def _exciting(self) -> Focus:
        return self._beam(self.excitation or self.wavelength)

    @property
    def _main(self) -> Focus:
        return self._exciting if self.microscope == "two_photon" else self._emitted

    def _parts(self, steps: tuple[float, ...]) -> list[int]:
        airy = self._main.airy_radius
        return [min(math.ceil(4 * step / airy), _MOST_PER_PIXEL) | 1 for step in steps[-2:]]

    def _reaches(self) -> tuple[float, float]:
        """Along the axis and across it. An aberration draws the light out in both."""
        along, across = _REACH[self.microscope]
        usual = along * self._main.depth_of_focus * (_DRAWN_OUT if self._main.is_aberrated else 1)
        length = max(usual, self._axis.length)
        width = across * self._main.airy_radius * math.sqrt(length / usual)
        return min(length, _SHEET_REACH * (self.thickness or math.inf)), width

    @cached_property
    def _axis(self) -> _Axis:
        beam = self._main
        if not beam.is_aberrated:
            return _Axis()
        _, aberration = beam.refocusing
        # The steeper rays meet beyond the paraxial focus, and further for each radian they lag.
        reach = beam.depth_of_focus * (2 + 2 * aberration * beam.depth)
        ends = beam.paraxial_focus + np.array([-reach, reach])
        if beam.rays_needed(ends, 0) > _MOST_RAYS:
            raise ValueError(
                f"depth is too great, at {self.depth:g}: these optics have no focus so far into a "
                f"sample_index of {self.sample_index:g}. Give it in micrometres"
            )
        defocus = np.arange(ends[0], ends[1], beam.depth_of_focus / _PER_DEPTH_OF_FOCUS)
        light = self._on_axis(defocus)
        near = defocus[light.argmax()] + np.linspace(-1, 1, 65) * (defocus[1] - defocus[0])
        peak = float(near[self._on_axis(near).argmax()])
        length = np.abs(defocus[light > _FADED * light.max()] - peak).max()
        return _Axis(peak, float(np.average(defocus, weights=light**2)), float(length))

    def _on_axis(self, defocus: Array) -> Array:
        first_two = np.array([0, self._main.airy_radius / _PER_AIRY_RADIUS])
        return self._light(defocus, first_two)[:, 0]

    def _light(self, defocus: Array, radii: Array) -> Array:
        if self.microscope in ("widefield", "light_sheet"):
            return self._emitted.intensity(defocus, radii)
        exciting = self._exciting.intensity(defocus, radii)
        if self.microscope == "two_photon":
            return np.asarray(exciting**2)
        return np.asarray(exciting * self._through_pinholes(defocus, radii))

    def _through_pinholes(self, defocus: Array, radii: Array) -> Array:
        """The emitted light that passes. A disk's other pinholes pass a share of the haze too."""
        opening = self.pinhole * self._emitted.airy_radius
        is_disk = self.microscope == "spinning_disk"
        # Each pinhole has a hexagon of the disk to itself, which is as large as a circle this wide.
        cell = 2 * _PINHOLE_PITCH * opening * math.sqrt(math.sqrt(3) / (2 * math.pi)) * is_disk
        rings = np.arange(0, radii[-1] + max(opening, cell) + 2 * radii[1], radii[1])
        emitted = self._emitted.intensity(defocus, rings)
        if opening < rings[1]:  # a point
            return emitted[:, : len(radii)]
        passed = emitted @ _area_within(rings, radii, opening)
        if is_disk:
            beyond = self._emitted.power - emitted @ _area_within(rings, radii, cell)
            passed += (opening / cell) ** 2 * np.maximum(beyond, 0)
        return np.asarray(passed)


def _area_within(rings: Array, offsets: Array, opening: float) -> Array:
    """(rings, offsets): the area of each thin ring that lies within a disk at that offset."""
    parts = 8
    radius = np.abs(rings[:, None, None] + rings[1] * ((np.arange(parts) + 0.5) / parts - 0.5))
    offset = np.maximum(offsets, 1e-9)[:, None]
    cosine = (radius**2 + offset**2 - opening**2) / (2 * radius * offset)
    areas = 2 * rings[1] * np.mean(radius * np.arccos(cosine.clip(-1, 1)), axis=-1)
    areas[0] /= 2  # the first ring is a disk
    return np.asarray(areas)


def check_spacing(name: str, spacing: Any) -> tuple[float, ...]:
    if np.ndim(spacing) != 1 or len(spacing) not in (2, 3):
        raise ValueError(f"{name} must be 2 or 3 lengths in micrometres, not {spacing!r}")
    return tuple(number(name, step, above=0) for step in spacing)

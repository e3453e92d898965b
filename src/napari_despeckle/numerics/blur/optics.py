"""The point spread function of a fluorescence microscope, from its objective and its light.

The field is the vectorial one of Richards and Wolf (1959), for unpolarised light, with no
aberration. Lengths are in micrometres, but wavelengths in nanometres.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._checks import choice, number
from ..._types import Array

MICROSCOPES = {"widefield": "Widefield", "confocal": "Confocal", "two_photon": "Two-photon"}
#: How far the array reaches: along the axis in depths of focus, and across it in Airy radii.
_REACH = {"widefield": (3.0, 8.0), "confocal": (2.0, 3.0), "two_photon": (1.5, 2.5)}
_MOST_VOXELS = 2**24
#: A voxel of over so many times that reach was given in nanometres.
_COARSEST = 12
#: Samples of the field per Airy radius, of the aperture's angle, and of a pixel's side at most.
_PER_AIRY_RADIUS, _ANGLES, _MOST_PER_PIXEL = 24, 160, 15


@dataclass(frozen=True)
class Optics:
    na: float
    wavelength: float
    refractive_index: float
    microscope: str = "widefield"
    excitation: float | None = None
    #: Its diameter, in Airy units.
    pinhole: float = 1.0

    def __post_init__(self) -> None:
        choice("microscope", self.microscope, MICROSCOPES)
        index = number("refractive_index", self.refractive_index, at_least=1, below=4)
        if number("na", self.na, above=0) >= index:
            raise ValueError(
                f"na must be under the refractive_index, but is {self.na:g} in a medium of "
                f"{index:g}: water has 1.33, and oil 1.515"
            )
        for name in ("wavelength",) if self.excitation is None else ("wavelength", "excitation"):
            number(f"{name}, in nanometres,", getattr(self, name), at_least=100, below=5000)
        number("pinhole", self.pinhole, at_least=0, below=20)

    @property
    def _emitted(self) -> float:
        return self.wavelength / 1000

    @property
    def _exciting(self) -> float:
        return (self.excitation or self.wavelength) / 1000

    def _airy_radius(self, wavelength: float) -> float:
        return 0.61 * wavelength / self.na

    def psf(self, spacing: Sequence[float]) -> Array:
        """A slice is a sample at one depth, and a pixel is the mean over its area."""
        *deep, down, across = check_spacing("spacing", spacing)
        wavelength = self._exciting if self.microscope == "two_photon" else self._emitted
        airy, depths_of_focus = self._airy_radius(wavelength), _REACH[self.microscope][0]
        focus = 2 * self.refractive_index * wavelength / self.na**2
        reaches = [depths_of_focus * focus] * len(deep) + [_REACH[self.microscope][1] * airy] * 2
        steps = (*deep, down, across)
        if any(step > _COARSEST * reach for reach, step in zip(reaches, steps, strict=True)):
            raise ValueError(
                f"spacing {steps} is too coarse for these optics: it must be in micrometres"
            )
        halves = [math.ceil(reach / step) for reach, step in zip(reaches, steps, strict=True)]
        if math.prod(2 * half + 1 for half in halves) > _MOST_VOXELS:
            raise ValueError(
                f"spacing {steps} is too fine for these optics: it must be in micrometres"
            )
        depths = deep[0] * np.arange(halves[0] + 1) if deep else np.zeros(1)
        # One quadrant is enough, with each pixel cut into an odd number of parts.
        parts = [min(math.ceil(4 * step / airy), _MOST_PER_PIXEL) | 1 for step in (down, across)]
        y, x = (
            step * (np.arange(half + 1)[:, None] + (np.arange(count) - count // 2) / count)
            for step, half, count in zip((down, across), halves[-2:], parts, strict=True)
        )
        distances = np.hypot(y[..., None, None], x)
        radii = np.arange(0, 1.5 * reaches[-1] + airy, airy / _PER_AIRY_RADIUS)
        quadrant = np.array(
            [
                np.interp(distances, radii, profile, right=0).mean(axis=(1, 3))
                for profile in self.profiles(depths, radii)
            ]
        )
        psf = np.pad(quadrant, [(side - 1, 0) for side in quadrant.shape], "reflect")
        return np.asarray((psf if deep else psf[0]) / psf.sum())

    def profiles(self, depths: Array, radii: Array) -> Array:
        """(depths, radii): the brightness of a point, at evenly spaced radii from 0."""
        if self.microscope == "widefield":
            return self._intensity(self._emitted, depths, radii)
        exciting = self._intensity(self._exciting, depths, radii)
        if self.microscope == "two_photon":
            return np.asarray(exciting**2)
        opening = self.pinhole * self._airy_radius(self._emitted)
        wider = np.arange(0, radii[-1] + opening + 2 * radii[1], radii[1])
        emitted = self._intensity(self._emitted, depths, wider)
        return np.asarray(exciting * (emitted @ _share_through_pinhole(wider, radii, opening)))

    def _intensity(self, wavelength: float, depths: Array, radii: Array) -> Array:
        """|I0|² + 2 |I1|² + |I2|², where In integrates over the aperture's angle t

        sqrt(cos t) sin t a_n(t) Jn(k r sin t) exp(i k z cos t), with a = 1 + cos, sin and 1 - cos.
        """
        from scipy import special  # slow to import

        widest = math.asin(self.na / self.refractive_index)
        nodes, weights = np.polynomial.legendre.leggauss(_ANGLES)
        sine, cosine = np.sin(widest * (nodes + 1) / 2), np.cos(widest * (nodes + 1) / 2)
        k = 2 * math.pi * self.refractive_index / wavelength
        defocus = weights * np.sqrt(cosine) * sine * np.exp(1j * k * np.outer(depths, cosine))
        total = np.zeros((len(depths), len(radii)))
        for order, (factor, share) in enumerate([(1 + cosine, 1), (sine, 2), (1 - cosine, 1)]):
            bessel = special.jv(order, k * np.outer(sine, radii))
            total += share * np.abs((defocus * factor) @ bessel) ** 2
        return total


def _share_through_pinhole(rings: Array, offsets: Array, opening: float) -> Array:
    """(rings, offsets): the area of each thin ring that lies within a disk at that offset."""
    if opening < rings[1]:  # a point
        return np.eye(len(rings), len(offsets))
    parts = 8
    radius = np.abs(rings[:, None, None] + rings[1] * ((np.arange(parts) + 0.5) / parts - 0.5))
    offset = np.maximum(offsets, 1e-9)[:, None]
    cosine = (radius**2 + offset**2 - opening**2) / (2 * radius * offset)
    areas = np.mean(radius * np.arccos(cosine.clip(-1, 1)), axis=-1)
    areas[0] /= 2  # the first ring is a disk
    return np.asarray(areas)


def check_spacing(name: str, spacing: Any) -> tuple[float, ...]:
    if np.ndim(spacing) != 1 or len(spacing) not in (2, 3):
        raise ValueError(f"{name} must be 2 or 3 lengths in micrometres, not {spacing!r}")
    return tuple(number(name, step, above=0) for step in spacing)

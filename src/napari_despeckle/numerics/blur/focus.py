"""The light around the focus of an objective, in a specimen that may have another index.

Where the indices match, the field is the vectorial one of Richards and Wolf (1959), for unpolarised
light. At a depth in a specimen of another index, it is the scalar one of Gibson and Lanni (1992),
with a coverslip that suits the objective. That is slightly narrower than its vectorial form, which
is the safe side: a PSF that is too wide makes the result ring. All lengths are in micrometres.

A `defocus` is how far the stage has moved the objective away from the specimen, counted from where
it would focus on the point if the indices matched.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._types import Array

#: Rays that sample the aperture: at least so many, and one more per so many radians of phase.
_FEWEST_RAYS, _RADIANS_PER_RAY = 128, 2.0


class _Rays(NamedTuple):
    """Through the aperture. Beyond the critical angle, the cosine in the specimen is imaginary."""

    weights: Array
    sine: Array
    cosine: Array
    cosine_in_specimen: Array


@lru_cache(32)
def _quadrature(count: int) -> tuple[Array, Array]:
    """Gauss's nodes and weights, from 0 to 1."""
    from scipy import special  # slow to import

    nodes, weights = special.roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


@dataclass(frozen=True)
class Focus:
    na: float
    wavelength: float
    immersion: float
    specimen: float
    #: That of the point, under the coverslip.
    depth: float

    @property
    def is_aberrated(self) -> bool:
        return bool(self.depth) and self.specimen != self.immersion

    @property
    def airy_radius(self) -> float:
        return 0.61 * self.wavelength / self.na

    @property
    def depth_of_focus(self) -> float:
        return 2 * self.immersion * self.wavelength / self.na**2

    @property
    def paraxial_focus(self) -> float:
        """The defocus at which the rays near the axis meet. The steeper ones meet further on."""
        return self.depth * (1 - self.immersion / self.specimen)

    def intensity(self, defocus: Array, radii: Array) -> Array:
        """(defocus, radii): the sum of |In|², where In integrates over the ray's angle t

            a_n(t) sin t Jn(k ni r sin t) exp(i k (ni (z - d) cos t + ns d cos s))

        s is its angle in the specimen. The scalar field has a_0 = cos t alone. The vectorial one
        has sqrt(cos t) times 1 + cos t, sqrt(2) sin t and 1 - cos t.
        """
        from scipy import special  # slow to import

        rays = self._rays(defocus, float(radii.max()))
        waves = rays.weights * np.exp(1j * self._phase(rays, defocus))
        turns = self._wavenumber * self.immersion * np.outer(rays.sine, radii)
        bessels = [special.j0(turns)]
        if not self.is_aberrated:
            first = special.j1(turns)
            second = np.where(turns > 0, 2 * first / np.maximum(turns, 1e-300) - bessels[0], 0)
            bessels += [first, second]
        total = np.zeros((len(defocus), len(radii)))
        for amplitude, bessel in zip(self._amplitudes(rays), bessels, strict=True):
            field = waves * amplitude
            total += (field.real @ bessel) ** 2 + (field.imag @ bessel) ** 2
        return total

    @cached_property
    def power(self) -> float:
        """The integral of the `intensity` over any slice, by Parseval's theorem."""
        rays = self._rays(np.zeros(1), 0.0)
        passed = np.abs(np.exp(1j * self._phase(rays, np.zeros(1))[0])) ** 2
        squares = np.sum(np.abs(self._amplitudes(rays)) ** 2, axis=0)
        total = np.sum(rays.weights * passed * squares / (rays.sine * rays.cosine))
        return float(2 * math.pi * total / (self._wavenumber * self.immersion) ** 2)

    @cached_property
    def refocusing(self) -> tuple[float, float]:
        """What a micrometre of depth does to the wavefront, by a line fitted over the pupil.

        The first number is the step of the stage that follows it best. The second is the
        aberration that is left then, as a root mean square in radians.
        """
        widest = min(self.na, self.specimen)
        radii = widest * np.sqrt((np.arange(_FEWEST_RAYS) + 0.5) / _FEWEST_RAYS)
        by_stage, by_depth = (np.sqrt(n**2 - radii**2) for n in (self.immersion, self.specimen))
        by_stage, by_depth = by_stage - by_stage.mean(), by_depth - by_depth.mean()
        step = float(by_stage @ by_depth / (by_stage @ by_stage))
        return step, self._wavenumber * float(np.std(by_depth - step * by_stage))

    def rays_needed(self, defocus: Array, radius: float) -> float:
        """To follow the phase across the aperture, out to this radius."""
        sine = np.linspace(0, self.na / self.immersion, 32)
        phase = self._phase(self._at(sine, sine), defocus[[0, -1]]).real
        radians = np.abs(np.diff(phase)).sum(axis=1).max() + self._wavenumber * self.na * radius
        return _FEWEST_RAYS + float(radians) / _RADIANS_PER_RAY

    @property
    def _wavenumber(self) -> float:
        return 2 * math.pi / self.wavelength

    def _rays(self, defocus: Array, radius: float) -> _Rays:
        """The field has a kink at the critical angle, so each side of that has rays of its own."""
        nodes, weights = _quadrature(32 * math.ceil(self.rays_needed(defocus, radius) / 32))
        sines = sorted({0, min(self.specimen, self.na), self.na})
        ends = np.arcsin(np.divide(sines, self.immersion))
        angles = ends[:-1, None] + np.outer(np.diff(ends), nodes)
        return self._at(np.sin(angles).ravel(), np.outer(np.diff(ends), weights).ravel())

    def _at(self, sine: Array, weights: Array) -> _Rays:
        in_specimen = np.sqrt(1 - (sine * self.immersion / self.specimen) ** 2 + 0j)
        return _Rays(weights, sine, np.sqrt(1 - sine**2), in_specimen)

    def _phase(self, rays: _Rays, defocus: Array) -> Array:
        in_immersion = self.immersion * np.outer(defocus - self.depth, rays.cosine)
        in_specimen = self.specimen * self.depth * rays.cosine_in_specimen
        return np.asarray(self._wavenumber * (in_immersion + in_specimen))

    def _amplitudes(self, rays: _Rays) -> Array:
        """(orders, rays): a_n sin t"""
        if self.is_aberrated:
            return np.asarray(rays.cosine * rays.sine)[None]
        each = np.array([1 + rays.cosine, math.sqrt(2) * rays.sine, 1 - rays.cosine])
        return np.asarray(np.sqrt(rays.cosine) * rays.sine * each)

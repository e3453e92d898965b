"""The spectrum of a sample, with the model of a scene that each kind of fit needs.

A scene's power falls as a power of the frequency, and a little faster still if it is soft:

    log power = a + slope log |k| - (2 pi sigma k)²
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...._types import Array
from ....numerics.filling import filled
from .whittle import Fit, Spectrum, hann, passed_power, periodogram

#: The largest and the smallest side of the boxes whose spectra are averaged.
_SIDE, SMALLEST_SIDE = 128, 24
#: A box with a greater share of holes is left out.
_MOST_HOLES = 0.03
#: So many of the lowest frequencies hold the window's leakage.
_LEAKING = 2.5
#: The steepest and the flattest slope. A scene of points has 0, and one of sharp edges -3. A wide
#: disk would pass for the best blur of any scene that is steeper than these allow.
_SLOPES = (-6.5, 0.0)
#: Under Hann's window, so many neighbouring frequencies along an axis tell as much as one.
_REDUNDANCY = 1.94
#: For its blur to show, a scene must be the greater part at so many frequencies, and must gain so
#: many units of log-likelihood.
_FEWEST_FREQUENCIES, _LEAST_EVIDENCE = 60, 40.0
ANY = (-math.inf, math.inf)


def boxes_of(regions: Array) -> Array | None:
    """Boxes that overlap by half within the slices, without holes. NaN marks those in `regions`."""
    *_, height, width = regions.shape
    side = _SIDE
    while min(side, height, width) >= SMALLEST_SIDE:
        sides = min(side, height), min(side, width)
        rows, columns = (
            np.linspace(0, size - n, math.ceil(2 * (size - n) / n) + 1).astype(int)
            for size, n in zip((height, width), sides, strict=True)
        )
        views = sliding_window_view(regions, sides, (-2, -1))
        boxes = [view[..., i, j, :, :] for view in views for i in rows for j in columns]
        if whole := [box for box in boxes if np.isnan(box).mean() <= _MOST_HOLES]:
            return np.array([filled(box, ~np.isnan(box)) for box in whole])
        side //= 2
    return None


@dataclass(frozen=True)
class Sampled:
    """The periodogram of some boxes, in groups of frequencies."""

    tapers: list[Array]
    #: The group of each frequency of `rfftn`, or -1 if it is left out.
    groups: Array
    #: (axes, groups): the root mean square frequency, in cycles per pixel of the rows.
    frequencies: Array
    power: Array
    noise: Array
    #: How many independent frequencies all that stands for.
    evidence: float

    @classmethod
    def of(
        cls, boxes: Array, correlation: tuple[float, ...], steps: Array, by_ring: bool
    ) -> "Sampled":
        """`by_ring` groups the frequencies that a round blur treats alike."""
        shape = boxes.shape[1:]
        tapers = [hann(side) for side in shape]
        lines = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
        noise = reduce(np.multiply.outer, map(_noise_along, lines, correlation))
        *deep, down, across = np.meshgrid(*lines, indexing="ij")
        bins = np.hypot(down * shape[-2], across * shape[-1])
        # The rows and columns of a sensor, and the borders of things, crowd the axes.
        is_used = (bins > _LEAKING) & (down != 0) & (across != 0)
        grid = np.array([*deep, down, across]) * (steps[-1] / steps).reshape(-1, *[1] * len(shape))
        labels = np.arange(bins.size).reshape(bins.shape)
        if by_ring:
            rings = np.round(np.hypot(*grid[-2:]) * shape[-1])
            labels = rings + sum(np.round(abs(one) * shape[0]) for one in deep) * (rings.max() + 1)
        groups = np.full(bins.shape, -1)
        groups[is_used] = np.unique(labels[is_used], return_inverse=True)[1]
        if by_ring:
            frequencies = np.sqrt([_grouped(groups, one**2) for one in grid])
        else:
            frequencies = grid[:, is_used]
        power, noise = (_grouped(groups, one) for one in (periodogram(boxes, tapers), noise))
        evidence = np.count_nonzero(is_used) * len(boxes) / _REDUNDANCY ** len(shape)
        return cls(tapers, groups, frequencies, power, noise, evidence)

    @property
    def radii(self) -> Array:
        return np.asarray(np.linalg.norm(self.frequencies, axis=0))

    def passed_by(self, psf: Array) -> Array:
        return _grouped(self.groups, passed_power(psf, self.tapers))

    def spectrum(self, features: list[Array], bounds: list[tuple[float, float]]) -> Spectrum:
        """These features come after the constant and the slope."""
        columns = np.c_[np.ones_like(self.power), np.log(self.radii), *features]
        return Spectrum(self.power, self._counts, self.noise, columns, [ANY, _SLOPES, *bounds])

    def shows_a_scene(self, fit: Fit) -> bool:
        """Whether this fit is clearly better than that of noise alone."""
        ratios, weights = self.power / self.noise, self._counts / self._counts.sum()
        of_noise = math.log(weights @ ratios) - weights @ np.log(ratios)
        is_better = (of_noise - fit.misfit) * self.evidence > _LEAST_EVIDENCE
        return bool(is_better and self._counts[fit.share > 0.5].sum() >= _FEWEST_FREQUENCIES)

    @property
    def _counts(self) -> Array:
        return np.bincount(self.groups[self.groups >= 0])


def softening(frequencies: Array) -> Array:
    """The feature whose coefficient is the square of a Gaussian's sigma, in pixels."""
    return np.asarray(-np.square(2 * np.pi * frequencies))


def _noise_along(frequencies: Array, correlation: float) -> Array:
    """Of noise whose correlation falls with the distance as a Gaussian does."""
    lags = np.arange(-12, 13)
    waves = np.cos(2 * np.pi * np.outer(frequencies, lags))
    return np.asarray(np.maximum(waves @ max(correlation, 0.0) ** (lags**2), 1e-3))


def _grouped(groups: Array, values: Array) -> Array:
    is_used = groups >= 0
    return np.asarray(np.bincount(groups[is_used], values[is_used]) / np.bincount(groups[is_used]))

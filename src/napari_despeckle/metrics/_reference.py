"""Measures against a clean reference. Stacks are read one plane at a time, and pooled."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import number
from .._types import Array
from ._planes import planes, require_pixels


def _decibels(signal: float, error: float) -> float:
    if not (signal and error):
        return math.inf if signal else -math.inf if error else 0.0
    return 10 * math.log10(signal / error)


@dataclass
class Tally:
    """The sums from which the pixelwise measures follow."""

    count: int = 0
    top: float = -math.inf
    signal: float = 0.0
    absolute: float = 0.0
    squared: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, reference: Any, image: Any, nodata: float | None) -> "Tally":
        tally = cls()
        for pair in planes(nodata, reference=reference, image=image):
            tally.add(*pair)
        require_pixels(tally.count)
        return tally

    def add(self, reference: Array, image: Array) -> None:
        known = ~np.isnan(reference) & ~np.isnan(image)
        truth, error = reference[known], np.abs(image - reference)[known]
        self.count += truth.size
        self.top = max(self.top, float(truth.max(initial=-math.inf)))
        self.signal += float(np.sum(truth**2))
        self.absolute += float(error.sum())
        self.squared += float(np.sum(error**2))
        self.largest = max(self.largest, float(error.max(initial=0)))

    def peak(self, given: float | None) -> float:
        if given is None and self.top <= 0:
            raise ValueError(
                f"peak must be given, because the reference's maximum is {self.top:g} and cannot "
                "serve as the peak"
            )
        return self.top if given is None else number("peak", given, above=0)

    def psnr(self, peak: float | None) -> float:
        return _decibels(self.peak(peak) ** 2, self.squared / self.count)

    def gain_over(self, other: "Tally") -> float:
        return _decibels(other.squared, self.squared)

    def share(self, energy: float) -> float:
        """`energy` over the reference's."""
        return energy / self.signal if self.signal else math.inf if energy else 0.0


def psnr(
    reference: Any, image: Any, *, peak: float | None = None, nodata: float | None = None
) -> float:
    """Peak signal-to-noise ratio, ``10 log10(peak**2 / mean((image - reference)**2))``, in dB.

    `peak` defaults to the reference's maximum, whatever its dtype. Equal images give infinity.
    """
    return Tally.of(reference, image, nodata).psnr(peak)


def isnr(reference: Any, image: Any, noisy: Any, *, nodata: float | None = None) -> float:
    """How much closer `image` is to the reference than `noisy` is, in dB.

    It is ``10 log10(|noisy - reference|^2 / |image - reference|^2)``.
    """
    before, after = Tally(), Tally()
    for truth, restored, observed in planes(nodata, reference=reference, image=image, noisy=noisy):
        before.add(truth, observed)
        after.add(truth, restored)
    require_pixels(after.count)
    return after.gain_over(before)


def reerr(reference: Any, image: Any, *, nodata: float | None = None) -> float:
    """The relative error of Huang, Xiao and Wei: ``|image - reference|^2 / |reference|^2``."""
    tally = Tally.of(reference, image, nodata)
    return tally.share(tally.squared)


def mae(reference: Any, image: Any, *, nodata: float | None = None) -> float:
    """The mean absolute difference."""
    tally = Tally.of(reference, image, nodata)
    return tally.absolute / tally.count


def max_difference(reference: Any, image: Any, *, nodata: float | None = None) -> float:
    """The largest absolute difference."""
    return Tally.of(reference, image, nodata).largest


def rms_difference(reference: Any, image: Any, *, nodata: float | None = None) -> float:
    """The root mean square difference."""
    tally = Tally.of(reference, image, nodata)
    return math.sqrt(tally.squared / tally.count)


def similarity(reference: Array, image: Array, peak: float) -> tuple[float, int]:
    """The sum of one plane's SSIM map over the windows without holes, and their number."""
    from scipy import ndimage
    from skimage.metrics import structural_similarity

    if min(reference.shape) < 7:
        return 0.0, 0
    complete = ndimage.minimum_filter(~np.isnan(reference), 7, mode="constant")
    pair = np.nan_to_num(reference) / peak, np.nan_to_num(image) / peak
    _, local = structural_similarity(*pair, data_range=1, full=True)
    return float(local[complete].sum()), int(complete.sum())


def ssim(
    reference: Any, image: Any, *, peak: float | None = None, nodata: float | None = None
) -> float:
    """Mean structural similarity over 7 x 7 windows, as in scikit-image with `peak` as range."""
    top = (Tally.of(reference, reference, nodata) if peak is None else Tally()).peak(peak)
    sums = [similarity(a, b, top) for a, b in planes(nodata, reference=reference, image=image)]
    total, count = np.sum(sums, axis=0) if sums else (0, 0)
    if not count:
        raise ValueError("ssim needs at least one window of 7 x 7 valid pixels")
    return float(total / count)


def blurred(plane: Array, psf: Any) -> Array:
    """K u with reflecting borders. A pixel that a hole blurs into is a hole."""
    from scipy import ndimage

    kernel = np.asarray(1.0 if psf is None else psf, float)
    if psf is not None and (kernel.ndim != 2 or not np.isfinite(kernel).all()):
        raise ValueError(f"psf must be a finite 2-D array, not one of shape {kernel.shape}")
    return plane if psf is None else np.asarray(ndimage.convolve(plane, kernel, mode="reflect"))


def _relative_norm(pairs: Any) -> float:
    """``|a - b| / |u|``, pooled over planes (u, a, b)."""
    scale, difference = Tally(), Tally()
    for truth, a, b in pairs:
        scale.add(truth, a - b)
        difference.add(a, b)
    require_pixels(scale.count)
    return math.sqrt(scale.share(difference.squared))


def snr(reference: Any, noisy: Any, psf: Any = None, *, nodata: float | None = None) -> float:
    """Shi and Chang's ``|K u - noisy| / |u|``. Despite its name, more means noisier.

    u is the clean image. K is the convolution with `psf` as given, or does nothing without one.
    """
    pairs = planes(nodata, reference=reference, noisy=noisy)
    return _relative_norm((u, blurred(u, psf), z) for u, z in pairs)


def sbr(reference: Any, psf: Any, *, nodata: float | None = None) -> float:
    """Shi and Chang's measure of a blur's strength, ``|K u - u| / |u|``."""
    return _relative_norm((u, blurred(u, psf), u) for (u,) in planes(nodata, reference=reference))

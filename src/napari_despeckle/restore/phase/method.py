"""Restoring the phase of one tile.

    f = fringes(z)                    which follows dense fringes, but blurs a step
    r = prior(z conj(f) / |f|)        what they miss is slow, and suits a prior for pictures
    phase = arg(r f)

No angle is ever averaged, so the wraps do no harm.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._types import Array, Mask, Progress, share_of
from ...noise.families import Gaussian
from ...numerics.smoothing import Blur, masked_blur
from ..observed import Observed
from ..priors.registry import TOTAL_VARIATION, PriorKind
from .fringes import fringes_of

#: In pixels: the blur that gives a local mean or variance, and that for the coherence.
_LOCAL_SIGMA, _COHERENCE_SIGMA = 8.0, 2.0
#: A bright pixel has the surer phase, so it weighs as this power of its amplitude.
_AMPLITUDE_POWER = 0.7
#: The noise that the prior is told of, over that which is measured: for `fast`, and for the others.
_FAST_NOISE, _OTHER_NOISE = 1.3, 1.15
#: Fringes under the first share of the signal are what noise leaves. From the second, they count.
_FAINT, _PLAIN = 0.025, 0.055
#: In pixels. A constant square of this side is padding.
_PADDING_SIDE = 5
_MOST_CORRELATION = 0.8
_TINY = np.float32(1e-12)


@dataclass(frozen=True)
class Restored:
    #: Complex, with the restored phase. It is smooth even where the phase is only noise.
    smooth: Array
    #: From 0 where the data show no fringes, to 1 where they plainly do.
    trust: Array
    #: Without padding.
    valid: Mask

    def phase(self, measured: Array) -> Array:
        """Where there are no fringes it stays as measured, so that none are made up."""
        blend = self.trust * _unit(self.smooth) + (1 - self.trust) * np.exp(1j * measured)
        return np.where(self.valid, np.angle(blend), measured).astype(np.float32)

    def coherence(self, measured: Array, first: Array, second: Array) -> Array:
        """From the amplitudes of the two images a and b. Dense fringes do not lower it.

        |<a conj(b) exp(-i phase)>| / sqrt(<|a|²> <|b|²>), over about 50 pixels

        Where there are no fringes, no phase is taken out, as it would only be fitted to the noise.
        """
        blur = masked_blur(_COHERENCE_SIGMA, self.valid)
        first, second = (_relative(one, self.valid) for one in (first, second))
        product = first * second * np.exp(1j * measured)
        plain, flattened = (
            np.hypot(*(blur(part.astype(np.float32)) for part in (one.real, one.imag)))
            for one in (product, product * _unit(self.smooth).conj())
        )
        cross = self.trust * flattened + (1 - self.trust) * plain
        ratio = cross / (np.sqrt(blur(first**2) * blur(second**2)) + _TINY)
        return np.asarray(np.minimum(ratio, 1) * self.valid, np.float32)


def restored(
    phase: Array,
    amplitude: Array | None,
    valid: Mask | None,
    prior: PriorKind,
    strength: float,
    progress: Progress,
) -> Restored:
    signal = np.exp(1j * phase).astype(np.complex64)
    known = ~_padding(phase, amplitude) if valid is None else valid & ~_padding(phase, amplitude)
    if not known.any():
        return Restored(signal, np.zeros(phase.shape, np.float32), known)
    valid = None if known.all() else known
    blur = masked_blur(_LOCAL_SIGMA, valid)
    if amplitude is not None:
        amplitude = _relative(amplitude, known)
        signal *= (amplitude / (blur(amplitude) + _TINY)) ** _AMPLITUDE_POWER
    signal *= known
    fringes = fringes_of(signal, valid, strength, share_of(progress, 0, 2))
    rest = signal * _unit(fringes).conj()
    real, imaginary = (
        _denoised(part, valid, blur, prior, strength, share_of(progress, k, 4))
        for k, part in enumerate((rest.real, rest.imag), 2)
    )
    # The narrow blur keeps the strong fringes on a shore from vouching for the water.
    wide, narrow = blur(abs(fringes)), masked_blur(_COHERENCE_SIGMA, valid)(abs(fringes))
    share = np.minimum(wide, 2 * narrow)
    trust = np.clip((share - _FAINT) / (_PLAIN - _FAINT), 0, 1)
    return Restored((real + 1j * imaginary) * _unit(fringes), trust, known)


def _unit(values: Array) -> Array:
    return np.asarray(np.exp(1j * np.angle(values)))


def _relative(amplitude: Array, valid: Mask) -> Array:
    """Near 1, so that float32 holds its square."""
    return np.asarray(amplitude / amplitude.max(where=valid, initial=_TINY**3) * valid, np.float32)


def _padding(phase: Array, amplitude: Array | None) -> Mask:
    """What has no phase: a pixel without amplitude, or a constant region."""
    side = _PADDING_SIDE
    is_flat = ndimage.maximum_filter(phase, side) == ndimage.minimum_filter(phase, side)
    padding: Mask = ndimage.maximum_filter(is_flat, side)
    return padding if amplitude is None else padding | (amplitude == 0)


def _denoised(
    part: Array,
    valid: Mask | None,
    blur: Blur,
    prior: PriorKind,
    strength: float,
    progress: Progress,
) -> Array:
    """Its noise follows the coherence, and so is first made even."""
    mean = blur(np.ascontiguousarray(part))
    sigma = np.sqrt(blur((part - mean) ** 2)) + _TINY
    even = (part - mean) / sigma if valid is None else np.where(valid, (part - mean) / sigma, 0)
    noise = Gaussian(_FAST_NOISE if prior == TOTAL_VARIATION else _OTHER_NOISE, _correlation(even))
    estimate = prior.made(noise, 1.0, strength).estimate(Observed(even, valid), progress)
    return np.asarray(mean + sigma * estimate)


def _correlation(noise: Array) -> tuple[float, ...]:
    products = np.sum(noise[1:] * noise[:-1]), np.sum(noise[:, 1:] * noise[:, :-1])
    shares = np.divide(products, np.sum(noise**2) + _TINY)
    return tuple(np.clip(shares, 0, _MOST_CORRELATION).round(2).tolist())

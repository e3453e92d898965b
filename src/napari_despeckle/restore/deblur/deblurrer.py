"""The method behind `deblur`: the noise's quasi-likelihood of K u under directional TV.

It minimises ``sum (K u - f)^2 / (2 V) + sum weight huber(|R grad u|) / sqrt(V)``, with the noise
variance V renewed from the estimate between rounds. The first round uses plain TV, and its result
steers the metric R of the others, as the pilot does in `directional_tv`.

The scene is solved for beyond the border too, as far as the PSF reaches. Whatever was there has
blurred into the image, and assuming a mirror image instead would ring.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array, Mask, Overlap, Progress
from ...noise.estimation.fit import (
    NoiseSpec,
    PlaneNoise,
    for_plane,
    range_of,
    survey,
    typical_value,
)
from ...noise.models import is_noise_free
from ...noise.moments import Moments, moments_of
from ...numerics.blur.operator import Blur
from ...numerics.blur.padding import saturation_of, unblurred_regions
from ...numerics.blur.proximal_gradient import ProximalGradient
from ...numerics.blur.weight import contrast, local_means, relative_weight
from ...numerics.filling import filled
from ...numerics.padding import is_constant
from ...numerics.smoothing import gaussian_blur
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import metric
from .. import censoring
from ..prior import Observed
from ..restoration import widened
from ..spikes import CERTAIN, without_spikes
from .plug_and_play import refined

# Per round: iterations, and the weight relative to that of plain TV.
_ROUNDS = ((20, 0.6), (12, 1.8), (24, 1.8))
# An image without noise is taken to have this much, relative to its range.
_LEAST_NOISE = 3e-4


@dataclass(frozen=True)
class Deblurrer:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    psf: Array
    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    quality: str = "fast"

    @property
    def tile(self) -> tuple[int, ...]:
        return (768, 768) if self.psf.ndim == 2 else (64, 128, 128)

    @property
    def overlap(self) -> Overlap:
        return widened(self._reach, None)

    @property
    def _reach(self) -> Overlap:
        spread = max(self.strength, 1) ** 0.5
        if self.psf.ndim == 2:
            return 8 * min(round(max(self.psf.shape) / 2 + 5 * spread), 40)
        return tuple(min(round(1.5 * size + 10 * spread), 64) for size in self.psf.shape)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> "_Deblurring":
        noise = survey(sample, for_plane(self.noise, plane), self.psf.ndim)
        sample = noise.lifted(sample)
        level = typical_value(sample)
        least = _LEAST_NOISE * range_of(sample - level) or 1.0
        moments = moments_of(noise.model, level, least, self.psf.ndim)
        means = moments.unbiased(local_means(sample))
        slope = contrast(means, np.sqrt(moments.variance(means)))
        # Without noise, a flat highlight piles up at the top too.
        is_noisy = moments.variance(np.array(level)) > (5 * least) ** 2
        saturation = saturation_of(sample) if is_noisy else math.inf
        return _Deblurring(
            self, noise, moments, level, slope, saturation, widened(self._reach, noise)
        )


@dataclass(frozen=True)
class _Deblurring:
    settings: Deblurrer
    noise: PlaneNoise
    moments: Moments
    level: float
    contrast: float
    saturation: float
    overlap: Overlap

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        if is_constant(values, valid):
            return values
        if self.noise.pedestal:
            lifted = replace(self, noise=replace(self.noise, pedestal=None))
            return self.noise.pedestal.removed(lifted(self.noise.lifted(values), valid, progress))
        sigma = math.sqrt(self.moments.variance(np.zeros(())))
        padding = unblurred_regions(values, valid, self.level, sigma, self.saturation)
        valid, noise, kept = ~padding if valid is None else valid & ~padding, self.noise, padding
        known = valid & (values < self.saturation)
        if not known.any():
            return values
        seen = Observed(values, valid, noise.field_of(values, valid))
        if not is_noise_free(noise.model):
            scene, spikes = without_spikes(seen, noise.model, CERTAIN, dead_too=False)
            seen, kept = seen._replace(values=scene), kept if spikes is None else kept | spikes
            # Noise that reaches a bound is censored. What lies far beyond one says nothing.
            if (at_bound := censoring.clipped(scene, noise)) is not None:
                at_bound &= censoring.fading(scene, valid, at_bound, noise) & valid
                seen = seen._replace(values=censoring.imputed(seen, at_bound, noise))
                known |= at_bound
        return np.where(kept, values, self._solve(seen.values, known, seen.field, progress))

    def _solve(self, values: Array, known: Mask, field: Array | None, progress: Progress) -> Array:
        psf, moments = self.settings.psf, self.moments
        margins = [(size // 2, size // 2) for size in psf.shape]
        unit = math.sqrt(moments.variance(np.array(self.level)))
        values = lift_dead_pixels(values, moments.constant, moments.linear, moments.square)
        data = (moments.unbiased(filled(values, known)) - self.level) / unit
        data = np.pad(np.clip(data, -1e9, 1e9).astype(np.float32), margins, "symmetric")
        seen = np.pad(known, margins)
        uneven = 1 if field is None else np.pad(field**2, margins, "symmetric")

        def variance(image: Array) -> Array:
            return np.asarray(
                uneven * moments.variance(image * unit + self.level) / unit**2, np.float32
            )

        descent = ProximalGradient(Blur(psf, data.shape), data, inner_steps=6)
        descent.floor = (moments.lowest - self.level) / unit
        # Under a very high weight, the inner solve is too rough for full momentum.
        descent.most_momentum = min(8 / (4 + self.settings.strength), 1)
        links = metric.links_of(data.shape, None, self.settings.spacing)
        weight = relative_weight(psf, self.contrast) * max(self.settings.strength, 1e-3)
        # The cleaner the image, the weaker the frequencies that are worth waiting for.
        patience = min(max(self.contrast, self.settings.strength, 1) ** 0.5, 5)
        counts = [round(patience * count) for count, _ in _ROUNDS]
        # Rounding TV's corner keeps faint texture, which heavy noise has drowned anyway.
        rounding = 0.55 * self.contrast**0.65 * min(self.contrast / 0.4, 1)
        share = 1.0 if self.settings.quality == "fast" else 0.1  # of the time
        blurred = scene = gaussian_blur(data, 2.5 * self._reach)
        for i, (_, factor) in enumerate(_ROUNDS):
            if i:
                scene = gaussian_blur(descent.grid.crop(descent.x), 0.7 * self._reach)
                blurred = descent.blur.forward(scene)
            sigma = np.sqrt(variance(blurred))
            prior = self._steered(scene, sigma, links) if i else metric.plain_metric(links, 1.0)
            prior[-1] *= factor * weight / sigma
            softness = rounding / weight if i else 0.0
            descent.pose(seen / sigma**2, prior, softness * sigma**2)
            for step in range(counts[i]):
                progress(share * (sum(counts[:i]) + step) / sum(counts))
                descent.step(restart=False)  # a restart is global, so tiles would differ
        scene = descent.grid.view(descent.x)
        if self.settings.quality == "best":
            scene = refined(
                scene,
                descent.blur,
                data,
                seen,
                sigma,
                self.settings.strength,
                lambda part: progress(share + (1 - share) * part),
            )
            scene = np.maximum(scene, descent.floor)
        inside = tuple(slice(m, m + n) for (m, _), n in zip(margins, values.shape, strict=True))
        return np.asarray(scene[inside] * unit + self.level)

    @property
    def _reach(self) -> Array | float:
        """How many pixels along each axis make up the length of the shortest side of a voxel."""
        spacing = np.array(self.settings.spacing)
        return 1.0 if len(spacing) == 2 else np.asarray(spacing.min() / spacing)

    def _steered(self, scene: Array, sigma: Array, links: Array) -> Array:
        tensor = metric.gradient_products(scene, links)
        for part in tensor[:-1]:
            part[:] = gaussian_blur(part / sigma**2, 2.2 * self._reach)
        edge = 1.7 * self.contrast**0.65
        metric.tensor_to_metric(tensor, links, 1.0, 0.0, edge**-2, 0.33, 0.1)
        return tensor

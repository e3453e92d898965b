"""The method behind `deblur`: the noise's quasi-likelihood of K u under directional TV.

It minimises ``sum (K u - f)^2 / (2 V) + sum weight huber(|R grad u|) / sqrt(V)``, with the noise
variance V renewed from the estimate between rounds. The first round uses plain TV, and its result
steers the metric R of the others, as the pilot does in `directional_tv`.

The scene is solved for beyond the border too, as far as the PSF reaches. Whatever was there has
blurred into the image, and assuming a mirror image instead would ring.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._notes import note
from ..._types import Array, Mask, Overlap, Progress
from ...noise.estimation.statistics import range_of, typical_value
from ...noise.estimation.survey import PlaneNoise, for_plane, survey
from ...noise.instruments import Instrument
from ...noise.models import NoiseSpec
from ...noise.moments import Moments
from ...numerics.blur.beads import background_of
from ...numerics.blur.operator import Blur
from ...numerics.blur.padding import saturation_of
from ...numerics.blur.proximal_gradient import ProximalGradient
from ...numerics.blur.weight import contrast, local_means, relative_weight
from ...numerics.filling import filled
from ...numerics.smoothing import gaussian_blur
from ...numerics.stray_zeros import lift_dead_pixels
from ...numerics.tv import metric
from ..artefacts.pipeline import Pipeline, widest
from .plug_and_play import refined

# Per round: iterations, and the weight relative to that of plain TV.
_ROUNDS = ((20, 0.6), (12, 1.8), (24, 1.8))
# An image without noise is taken to have this much, relative to its range.
_LEAST_NOISE = 3e-4
_ON_A_BACKGROUND = (
    "the PSF lies on a flat background, which counts as a part of the blur. If it is a picture of "
    "a bead, prepare it with measured_psf"
)


@dataclass(frozen=True)
class Deblurrer:
    """`noise` has one entry for all planes, or one for each index of the first axis."""

    #: One for all planes, or one for each index of the `channel_axis`.
    psfs: tuple[Array, ...]
    channel_axis: int
    noise: tuple[NoiseSpec | PlaneNoise, ...]
    strength: float
    spacing: tuple[float, ...]
    quality: str = "fast"
    instrument: Instrument = Instrument.UNKNOWN

    @property
    def _ndim(self) -> int:
        return len(self.spacing)

    @property
    def tile(self) -> tuple[int, ...]:
        return (768, 768) if self._ndim == 2 else (64, 128, 128)

    @property
    def overlap(self) -> Overlap:
        return widest(self._reach(np.max([psf.shape for psf in self.psfs], axis=0).tolist()))

    def _reach(self, sides: Sequence[int]) -> Overlap:
        """For a PSF of these sides."""
        spread = max(self.strength, 1) ** 0.5
        if self._ndim == 2:
            return 8 * min(round(max(sides) / 2 + 5 * spread), 40)
        return tuple(min(round(1.5 * side + 10 * spread), 64) for side in sides)

    def survey(self, sample: Array, plane: tuple[int, ...]) -> PlaneNoise:
        return survey(sample, for_plane(self.noise, plane), self._ndim, self.instrument)

    def plan(
        self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress
    ) -> "_Deblurring":
        psf = self.psfs[plane[self.channel_axis] if len(self.psfs) > 1 else 0]
        if background_of(psf):
            note(_ON_A_BACKGROUND)
        noise = self.survey(sample, plane)
        if noise.doubt:
            note(noise.doubt)
        sample = noise.with_thermal_noise(sample)
        typical = typical_value(sample)
        least = _LEAST_NOISE * range_of(sample - typical) or 1.0
        moments = noise.family.moments(typical, least, self._ndim)
        means = moments.unbiased(local_means(sample))
        slope = contrast(means, np.sqrt(moments.variance(means)))
        # Without noise, a flat highlight piles up at the top too.
        is_noisy = moments.variance(np.array(typical)) > (5 * least) ** 2
        saturation = saturation_of(sample) if is_noisy else math.inf
        dark_sigma = math.sqrt(moments.variance(np.zeros(())))
        pipeline = Pipeline.for_deblurring(noise, typical, dark_sigma, saturation)
        overlap = pipeline.widened(self._reach(psf.shape))
        return _Deblurring(self, psf, pipeline, moments, typical, slope, saturation, overlap)


@dataclass(frozen=True)
class _Deblurring:
    settings: Deblurrer
    psf: Array
    pipeline: Pipeline
    moments: Moments
    typical: float
    contrast: float
    saturation: float
    overlap: Overlap

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        if tile.is_empty:
            return values
        seen = tile.seen.without(tile.measured >= self.saturation)
        assert seen.valid is not None
        known = seen.valid if tile.imputed is None else seen.valid | tile.imputed
        result = self._solve(seen.values, known, seen.sigma_map, progress)
        return self.pipeline.finish(tile, result.astype(np.result_type(result, values)))

    def _solve(
        self, values: Array, known: Mask, sigma_map: Array | None, progress: Progress
    ) -> Array:
        psf, moments = self.psf, self.moments
        margins = [(size // 2, size // 2) for size in psf.shape]
        unit = math.sqrt(moments.variance(np.array(self.typical)))
        values = lift_dead_pixels(values, moments.constant, moments.linear, moments.square)
        data = (moments.unbiased(filled(values, known)) - self.typical) / unit
        data = np.pad(np.clip(data, -1e9, 1e9).astype(np.float32), margins, "symmetric")
        seen = np.pad(known, margins)
        uneven = 1 if sigma_map is None else np.pad(sigma_map**2, margins, "symmetric")

        def variance(image: Array) -> Array:
            return np.asarray(
                uneven * moments.variance(image * unit + self.typical) / unit**2, np.float32
            )

        descent = ProximalGradient(Blur(psf, data.shape), data, inner_steps=6)
        descent.floor = (moments.lowest - self.typical) / unit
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
            huber = rounding / weight if i else 0.0
            descent.pose(seen / sigma**2, prior, huber * sigma**2)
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
        return np.asarray(scene[inside] * unit + self.typical)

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

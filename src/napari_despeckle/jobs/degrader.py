"""The filter behind `add_noise`."""

import sys
from dataclasses import dataclass

import numpy as np

from .._types import Array, Mask, Progress
from ..noise.estimation.survey import for_plane, survey
from ..noise.families import NoiseModel, family_of


@dataclass(frozen=True)
class _Draw:
    model: NoiseModel
    psf: Array | None
    seed: np.random.SeedSequence
    overlap = 0

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        if self.psf is not None:
            from ..numerics.blur.operator import Blur  # loads numba
            from ..numerics.filling import filled

            blurred = Blur(self.psf, values.shape).forward(filled(values, valid))
            # Rounding in a large PSF's FFT must not turn black into negative.
            values = np.maximum(blurred, values.min()) if self.psf.min() >= 0 else blurred
        return family_of(self.model).corrupt(values, np.random.default_rng(self.seed))


@dataclass(frozen=True)
class Degrader:
    """Each plane is drawn whole, from a stream that depends on the seed and its index alone."""

    noise: tuple[NoiseModel, ...]
    psf: Array | None
    seed: int
    tile = (sys.maxsize, sys.maxsize)
    overlap = 0

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> _Draw:
        model = survey(sample, for_plane(self.noise, plane)).model
        return _Draw(model, self.psf, np.random.SeedSequence(self.seed, spawn_key=plane))

"""The plan for one plane of `denoise`: a prior inside the pipeline of `artefacts`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation.survey import PlaneNoise
from ..numerics.smoothing import masked_blur
from .artefacts.pipeline import Pipeline
from .observed import Observed
from .priors.base import Prior

# In pixels: the blur over which a scan's grey level is restored.
_GREY_SIGMA = 12.0


@dataclass(frozen=True)
class Restoration:
    prior: Prior
    noise: PlaneNoise
    despike: bool = False

    @cached_property
    def pipeline(self) -> Pipeline:
        return Pipeline.for_denoising(self.noise, self.prior.typical, self.despike)

    @property
    def overlap(self) -> Overlap:
        return self.pipeline.widened(self.prior.overlap)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        if tile.is_empty:
            return values
        return self.pipeline.finish(tile, self.solve(tile.seen, progress))

    def solve(self, seen: Observed, progress: Progress) -> Array:
        """The prior's estimate, in the units of what it has seen."""
        result = self.prior.likelihood.inverse(self.prior.restore(seen, progress))
        if self.noise.family.is_scan:
            # Real scans are skewed unevenly, which would shift their grey level here and there.
            residual = (seen.values - result).astype(np.float32)
            result += masked_blur(_GREY_SIGMA, seen.valid)(residual)
        return result

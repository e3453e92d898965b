"""The plan for one plane of `denoise`: a prior inside the pipeline of `artefacts`."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

from .._types import Array, Mask, Overlap, Progress, Region
from ..noise.estimation.enlargement import Enlargement
from ..noise.estimation.mosaic import by_sites
from ..noise.estimation.survey import PlaneNoise
from .artefacts.pipeline import Pipeline
from .fidelity import periodic
from .overlap import in_plane
from .priors.base import Prior


@dataclass(frozen=True)
class Restoration:
    prior: Prior
    noise: PlaneNoise
    despike: bool = False
    #: If there is one, the prior and the noise are those of the source's grid.
    enlargement: Enlargement | None = None
    #: Whether they are those of each site of a colour sensor's raw frame.
    is_mosaic: bool = False

    @cached_property
    def pipeline(self) -> Pipeline:
        return Pipeline.for_denoising(self.noise, self.prior.typical, self.despike)

    @property
    def overlap(self) -> Overlap:
        overlap = self.pipeline.widened(self.prior.overlap, periodic.REACH * self.prior.is_periodic)
        return overlap if self._factor == 1 else in_plane(overlap, lambda side: self._factor * side)

    @property
    def _factor(self) -> int:
        """The most pixels along an axis for one that the prior sees."""
        return math.ceil(max(self.enlargement.factors)) if self.enlargement else 1 + self.is_mosaic

    def within(self, core: Region) -> "Restoration":
        prior = self.prior if self._factor > 1 else self.prior.within(core)
        return self if prior is self.prior else replace(self, prior=prior)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return self.on_source_grid(partial(self.restored, progress=progress), values, valid)

    def on_source_grid(
        self, work: Callable[[Array, Mask | None], Array], values: Array, valid: Mask | None
    ) -> Array:
        """Do some work on each site of a tile, or on it without its repeated rows and columns."""
        if self.is_mosaic:
            return by_sites(work, values, valid)
        if not self.enlargement:
            return work(values, valid)
        grid = self.enlargement.grid_of([values, valid])
        return grid.enlarged(work(*grid.tile(values, valid)))

    def restored(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        tile = self.pipeline.prepare(values, valid)
        if tile.is_empty:
            return values
        return self.pipeline.finish(tile, self.prior.estimate(tile.seen, progress))

"""The method behind ``quality="patches"``: groups of similar patches, under the noise's likelihood.

It starts from directional TV. Each stage takes a step of Fisher scoring from the current estimate,
which gives a measurement with unit, nearly Gaussian noise, and denoises that with patches that are
matched in the estimate. `benchmarks/tune_patches.py` fits the stages' numbers.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._types import Array, Progress
from ....noise.correlation import correlation_per_axis
from ....numerics.filling import filled
from ...observed import Observed
from ..base import Prior
from ..tv.directional_tv import DirectionalTV
from .groups import filter_groups
from .matching_kernels import SIDE


class Stage(NamedTuple):
    #: One of `groups.ESTIMATORS`.
    estimator: str
    #: The share of the residual that is fed back. A late stage needs only what the others missed.
    feedback: float
    #: The variance that the stage assumes, relative to that of its share.
    variance: float
    #: The share of the residual in the image on which patches are matched.
    guide_share: float
    #: How far the estimate moves towards the stage's result.
    step: float


WHITE = (
    Stage("wavelet threshold", 0.63, 8.2, 0.55, 1.3),
    Stage("ridge", 0.42, 1.65, 0.23, 1.0),
    Stage("ridge", 0.3, 2.3, 0.15, 1.05),
    Stage("wiener", 0.55, 1.07, 0.19, 0.3),
    Stage("ridge", 0.21, 3.0, 0.05, 0.96),
)
# Ridge regression cannot tell the bands of coloured noise apart, and the transforms can. The
# variances stand an eighth above the fit, which costs little and suits real, heavier-tailed noise.
CORRELATED = (
    Stage("wavelet threshold", 1.0, 10.0, 0.15, 0.65),
    Stage("wiener", 0.71, 1.05, 0.12, 0.78),
    Stage("cosine threshold", 0.4, 12.0, 0.22, 0.83),
    Stage("wavelet threshold", 0.39, 14.0, 0.1, 0.64),
)
_NEARLY_WHITE = 0.05
# Each stage lays its lattice of patches between those of the stages before.
_PHASES = ((0, 0), (2, 2), (0, 2), (2, 0), (1, 1))


@dataclass(frozen=True)
class Nonlocal(Prior):
    #: In place of those that suit the noise.
    stages: tuple[Stage, ...] = ()
    tile = (256, 512)

    @property
    def overlap(self) -> int:
        """A multiple of the lattice's step, so that all tiles use the same patches."""
        return max(40, self._pilot.overlap)

    @property
    def _pilot(self) -> DirectionalTV:
        return DirectionalTV(self.noise, self.typical, self.strength, self.spacing)

    def restore(self, seen: Observed, progress: Progress) -> Array:
        likelihood, (values, valid, _), local = self.likelihood, seen, seen.relative_sigma
        if min(values.shape) < SIDE:
            return self._pilot.restore(seen, progress)
        w, data = self._pilot.minimise(seen, lambda _: progress(0.0))
        w, correlation = filled(w, valid), correlation_per_axis(self.noise, 2)
        stages = self.stages or (WHITE if max(correlation) < _NEARLY_WHITE else CORRELATED)
        for i, stage in enumerate(stages):
            residual = likelihood.residual(data, w)
            if valid is not None:
                residual = np.where(valid, residual, 0)
            result = filter_groups(
                stage.estimator,
                noisy=w + stage.feedback * residual,
                guide=w + stage.guide_share * residual,
                pilot=w,
                variance=stage.variance * stage.feedback**2 * self.strength * local**2,
                correlation=correlation,
                phase=_PHASES[i],
                progress=lambda part, i=i: progress((i + part) / len(stages)),  # type: ignore[misc]
            )
            w += stage.step * (result - w)
        return w

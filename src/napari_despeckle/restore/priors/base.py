"""What a prior of `denoise` must offer. `restoration` does all that goes around it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from ..._types import Array, Overlap, Progress, Region
from ...noise.correlation import all_correlations
from ...noise.estimation.blur_weights import BlurWeights
from ...noise.families import Family, NoiseModel, family_of
from ...noise.likelihood import Likelihood
from ...numerics.smoothing import masked_blur
from .. import periodic
from ..fusion.alignment import Target, aligned
from ..fusion.constants import FITTED
from ..fusion.frame import Frame
from ..fusion.mean import Mean
from ..observed import Observed

#: In pixels: the blur of a plane to which the motion of its neighbours is measured.
_PILOT_SIGMA = 1.3


@dataclass(frozen=True)
class Prior(ABC):
    noise: NoiseModel
    #: A typical pixel value.
    typical: float
    strength: float = 1.0
    spacing: tuple[float, ...] = (1.0, 1.0)
    #: Whether the scene holds a lattice or fringes, which `estimate` then gives back.
    is_periodic: bool = field(default=False, kw_only=True)
    tile: ClassVar[tuple[int, ...]]
    #: The factor on the noise at which it best restores faint regions with sharp edges.
    at_edges: ClassVar[float] = 0.82
    #: Whether it takes less time than following the motion of a plane's neighbours does.
    is_quick: ClassVar[bool] = False

    @property
    def family(self) -> Family[Any]:
        return family_of(self.noise)

    @property
    def likelihood(self) -> Likelihood:
        return self.family.likelihood(self.typical)

    @property
    @abstractmethod
    def overlap(self) -> Overlap:
        """How far beyond a tile pixels matter. It must not fall as the correlation rises."""

    @abstractmethod
    def restore(self, seen: Observed, progress: Progress) -> Array:
        """The estimate, in the likelihood's variable."""

    def restore_among(
        self, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame], progress: Progress
    ) -> tuple[Array, Observed]:
        """As `restore`, for a plane with neighbours at these lags. It also gives their mean."""
        fused = self.mean_among(seen, frame, neighbours, progress)
        return self.restore(fused, progress), fused

    def mean_among(
        self, seen: Observed, frame: Frame, neighbours: Mapping[int, Frame], progress: Progress
    ) -> Observed:
        """The mean of a plane and its neighbours, moved onto it."""
        likelihood = self.likelihood
        _, _, pilot = likelihood.forward(seen.values, masked_blur(_PILOT_SIGMA, seen.valid))
        target = Target.of(frame, seen, pilot, likelihood, self.noise)
        mean = Mean(target, FITTED.strictness, FITTED.taper, self.strength)
        for other in aligned(target, neighbours, FITTED, finest_level=int(self.is_quick)):
            progress(0.0)
            mean.add(other)
        mean.spare_spots()
        return mean.observed(seen)

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        """The estimate in the image's units."""
        return self.finished(self.restore(seen, progress), seen)

    def finished(self, w: Array, seen: Observed) -> Array:
        """An estimate w in the image's units, with the periodic part of what it left out."""
        likelihood = self.likelihood
        if self.is_periodic:
            data, _, _ = likelihood.forward(seen.values, masked_blur(1.0, seen.valid))
            residual = likelihood.residual(data, w)
            w = w + periodic.periodic_part(residual, seen, all_correlations(self.noise))
        return likelihood.inverse(w)

    def within(self, core: Region) -> Self:
        """A prior that need be right only in this region of what it sees."""
        return self

    def adapted(self, weights: BlurWeights) -> Self:
        """The prior for a scene that is as band-limited as these weights say."""
        return self

"""What a prior of `denoise` must offer. `restoration` does all that goes around it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from ..._types import Array, Overlap, Progress
from ...noise.correlation import all_correlations
from ...noise.estimation.blur_weights import BlurWeights
from ...noise.families import Family, NoiseModel, family_of
from ...noise.likelihood import Likelihood
from ...numerics.smoothing import masked_blur
from .. import periodic
from ..observed import Observed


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

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        """The estimate in the image's units."""
        likelihood, w = self.likelihood, self.restore(seen, progress)
        if self.is_periodic:
            data, _, _ = likelihood.forward(seen.values, masked_blur(1.0, seen.valid))
            residual = likelihood.residual(data, w)
            w = w + periodic.periodic_part(residual, seen, all_correlations(self.noise))
        return likelihood.inverse(w)

    def adapted(self, weights: BlurWeights) -> Self:
        """The prior for a scene that is as band-limited as these weights say."""
        return self

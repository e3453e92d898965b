"""What a prior must offer. It restores one tile, and is told the noise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from ..._types import Array, Overlap, Progress, Region
from ...noise.correlation import correlation_per_axis
from ...noise.estimation.blur_weights import BlurWeights
from ...noise.families import Family, NoiseModel, family_of
from ...noise.likelihood import Likelihood
from ...numerics.smoothing import masked_blur
from ..context import Context
from ..fidelity.data_test import DataTest
from ..observed import Observed

#: In pixels: the blur that gives a `pilot`.
_PILOT_SIGMA = 1.3
#: Steps that differ by less than this factor count as equal.
_SAME_SPACING = 1.2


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
    #: The severity of noise that its constants allow for.
    allowance: ClassVar[float] = 1.0
    #: Whether it takes only as long as a few dozen passes over the pixels.
    is_quick: ClassVar[bool] = False
    #: Whether its result is searched for rows of dots. That would add much to a quick one's time.
    seeks_beads: ClassVar[bool] = True
    #: Whether `restore_with` makes use of a context, which takes time to prepare.
    takes_context: ClassVar[bool] = False

    @property
    def family(self) -> Family[Any]:
        return family_of(self.noise)

    @property
    def likelihood(self) -> Likelihood:
        return self.family.likelihood(self.typical)

    @property
    def slicing_axis(self) -> int:
        """The axis that a volume's slices lie across: the first, unless one is plainly coarser."""
        coarsest = max(range(len(self.spacing)), key=self.spacing.__getitem__)
        return coarsest if self.spacing[coarsest] > _SAME_SPACING * self.spacing[0] else 0

    @property
    @abstractmethod
    def overlap(self) -> Overlap:
        """How far beyond a tile pixels matter. It must not fall as the correlation rises."""

    @abstractmethod
    def restore(self, seen: Observed, progress: Progress) -> Array:
        """The estimate, in the likelihood's variable."""

    def restore_with(self, seen: Observed, context: Context | None, progress: Progress) -> Array:
        """As `restore`, where what is seen is the average of the views in the `context`."""
        return self.restore(seen, progress)

    def pilot(self, seen: Observed, progress: Progress) -> Array:
        """A rough, smooth estimate in the likelihood's variable."""
        return self.likelihood.forward(seen.values, masked_blur(_PILOT_SIGMA, seen.valid))[2]

    def estimate(self, seen: Observed, progress: Progress) -> Array:
        """The estimate in the image's units, once it has been tested against the data."""
        test = self.test_against(seen)
        return test.finished(test.with_structure(self.restore(seen, progress)))

    def draft(self, seen: Observed, progress: Progress) -> Array:
        """As `estimate`, but not searched for what it lost: for a part of what will be."""
        return self.test_against(seen).finished(self.restore(seen, progress))

    def test_against(self, seen: Observed, is_of_series: bool = False) -> DataTest:
        correlation = correlation_per_axis(self.noise, seen.values.ndim)
        seeks_beads = self.seeks_beads and self.strength <= 1
        options = self.strength, self.is_periodic, is_of_series, seeks_beads
        return DataTest(seen, self.likelihood, correlation, *options)

    def within(self, core: Region) -> Self:
        """A prior that need be right only in this region of what it sees."""
        return self

    def for_scene(self, sample: Array) -> Self:
        """The prior with its noise as that is best removed from the scene of this sample."""
        return replace(self, noise=self.family.for_scene(sample, self.allowance))

    def adapted(self, weights: BlurWeights) -> Self:
        """The prior for a scene that is as band-limited as these weights say."""
        return self

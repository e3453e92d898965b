"""What a method of `denoise` must offer. `restoration` does all that goes around it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from .._types import Array, Mask, Overlap, Progress
from ..noise.estimation.softness import Softness
from ..noise.models import NoiseModel
from ..numerics.padding import stacked
from .likelihood import Likelihood, likelihood_of


class Observed(NamedTuple):
    """A tile in the image's units, free of whatever the noise cannot explain."""

    values: Array
    valid: Mask | None = None
    #: The noise's standard deviation over that of its model, if the two differ.
    field: Array | None = None

    def slices(self) -> list["Observed"]:
        """Those of a volume, or the plane itself."""
        if self.values.ndim == 2:
            return [self]
        parts = ([None] * len(self.values) if part is None else part for part in self)
        return [Observed(*one) for one in zip(*parts, strict=True)]

    def slice_by_slice(
        self, search: Callable[["Observed"], tuple[Array, Mask | None]]
    ) -> tuple[Array, Mask | None]:
        """For a volume, what `search` gives for a plane: new values, and where they differ."""
        scenes, masks = zip(*map(search, self.slices()), strict=True)
        return np.stack(scenes), stacked(list(masks), self.values.shape)


@dataclass(frozen=True)
class Prior(ABC):
    noise: NoiseModel
    #: A typical pixel value.
    level: float
    strength: float = 1.0
    spacing: tuple[float, ...] = (1.0, 1.0)
    tile: ClassVar[tuple[int, ...]]
    #: The factor on the noise at which it best restores faint regions with sharp edges.
    at_edges: ClassVar[float] = 0.82

    @property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.noise, self.level)

    @property
    @abstractmethod
    def overlap(self) -> Overlap:
        """It must not fall as the noise's correlation rises."""

    @abstractmethod
    def restore(self, seen: Observed, progress: Progress) -> Array:
        """The estimate, in the likelihood's variable."""

    def adapted(self, softness: Softness) -> Self:
        """To a scene that is this soft."""
        return self

"""One step of the pipeline, and the tile that the steps hand on."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from ..._types import Array, Mask
from ...noise.estimation.survey import PlaneNoise
from ..observed import Observed


@dataclass
class Prepared:
    """A tile on its way to a solver."""

    #: The pixels as they came, and in the units to which the plane's noise model applies.
    source: Array
    measured: Array
    #: What the solver is to see.
    seen: Observed
    #: The pixels that come back as they came.
    kept: list[Mask] = field(default_factory=list)
    #: The clipped pixels that were given their expected values.
    imputed: Mask | None = None
    #: The regions that are at least as bright as they came.
    saturated: Mask | None = None
    #: Whether nothing is left to solve for.
    is_empty: bool = False

    def keep(self, mask: Mask | None) -> None:
        if mask is not None:
            self.kept.append(mask)

    def hide(self, mask: Mask | None) -> None:
        """Make holes of these pixels, and keep them."""
        if mask is not None:
            self.seen = self.seen.without(mask)
            self.keep(mask)

    def show(self, values: Array) -> None:
        self.seen = self.seen._replace(values=values)


@dataclass(frozen=True)
class Step(ABC):
    noise: PlaneNoise
    #: In pixels: how much further than a solver it looks.
    reach: ClassVar[int] = 0

    @property
    def applies(self) -> bool:
        """Whether the plane's noise calls for this step."""
        return True

    @abstractmethod
    def prepare(self, tile: Prepared) -> None:
        """Change what the solver is to see."""

    def finish(self, tile: Prepared, result: Array) -> Array:
        """Undo on the result what `prepare` did. The steps finish in reverse order."""
        return result

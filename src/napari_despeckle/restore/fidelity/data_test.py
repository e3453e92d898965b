"""The one test of a result against the data: what was removed must look like noise."""

from dataclasses import dataclass
from functools import cached_property

from ..._types import Array
from ...noise.likelihood import Likelihood
from ...numerics.smoothing import masked_blur
from ..observed import Observed
from .constants import SERIES_CAUTION
from .give_back import given_back, with_beads
from .mean import with_local_mean
from .periodic import periodic_part


@dataclass(frozen=True)
class DataTest:
    """For the estimates w of one tile, in the variable of the `likelihood`."""

    seen: Observed
    likelihood: Likelihood
    #: That of the noise, along each axis.
    correlation: tuple[float, ...]
    strength: float = 1.0
    #: Whether the scene holds a lattice or fringes.
    is_periodic: bool = False
    is_of_series: bool = False
    seeks_beads: bool = False
    #: The likelihood's data for what is seen, if a prior has made them already.
    data: Array | None = None

    @cached_property
    def _data(self) -> Array:
        if self.data is not None:
            return self.data
        return self.likelihood.data(self.seen.values, masked_blur(1.0, self.seen.valid))

    def with_structure(self, w: Array) -> Array:
        """w with the lattices, blobs, lines and beads of its residual that noise cannot explain."""
        if self.is_periodic:
            residual = self.likelihood.residual(self._data, w)
            w = w + periodic_part(residual, self.seen, self.correlation)
        caution = SERIES_CAUTION * self.is_of_series
        against = self._data, self.likelihood, self.seen, self.correlation
        w = given_back(w, *against, self.strength, caution)
        return with_beads(w, *against) if self.seeks_beads else w

    def finished(self, w: Array) -> Array:
        """w with the local mean of the data, in the image's units."""
        w = with_local_mean(w, self._data, self.likelihood, self.seen, self.correlation)
        return self.likelihood.inverse(w)

    def passed(self, scene: Array) -> Array:
        """Both steps, for an estimate that is in the image's units."""
        return self.finished(self.with_structure(self.likelihood.stabilised(scene)))

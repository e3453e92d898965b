"""Restoring a frame from the mean of itself and its neighbours, moved onto it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._types import Array, Job, Progress
from ..averaging.combining import combine, in_frame
from ..averaging.frame import Frame
from ..context import Context
from ..observed import Observed
from ..priors.base import Prior
from ..priors.linearised import Linearised
from .member import Member
from .workbench import Workbench


@dataclass(frozen=True)
class AlignedMean:
    index: int
    own: Member
    #: By their indices.
    neighbours: Mapping[int, Member]

    name = "aligned mean"

    @cached_property
    def _linear(self) -> Linearised[Prior]:
        return Linearised(self.own.alone.prior)

    def needs(self, bench: Workbench) -> dict[Any, Job]:
        """The work on single planes, which other frames need too."""
        return {
            (member, self._linear.variable): partial(self._frame, bench, j, member)
            for j, member in {self.index: self.own, **self.neighbours}.items()
        }

    def _frame(self, bench: Workbench, j: int, member: Member, *_: Progress) -> Frame | None:
        """A neighbour is read in the variable of the frame that it helps."""
        tile, variable = bench.prepared(j, member), self._linear.variable
        if tile.is_empty:
            return None
        values, valid, _sigma_map = tile.seen
        return bench.once((member, variable), lambda: Frame.of(variable.forward(values), valid))

    def _mean(self, bench: Workbench, progress: Progress) -> tuple[Observed, Context | None]:
        frame = self._frame(bench, self.index, self.own)
        assert frame
        frames = {j - self.index: self._frame(bench, j, one) for j, one in self.neighbours.items()}
        present = {lag: one for lag, one in frames.items() if one}
        own = in_frame(bench.prepared(self.index, self.own).seen, frame)
        return combine(self._linear.prior, own, frame, present, progress)

    def restore(self, bench: Workbench, progress: Progress) -> Array:
        """The estimate for a tile that is not empty, in the units of what the prior sees."""
        prior, (mean, context) = self._linear.prior, self._mean(bench, progress)
        # The mean shows what lasts but is too faint for one frame. Its level is no guide,
        # since its weights count against clumps of photons.
        test = prior.test_against(mean, is_of_series=True)
        w = test.with_structure(prior.restore_with(mean, context, progress))
        return self._linear.scene(prior.likelihood.inverse(w))

    def worth(self, bench: Workbench) -> float:
        """How many planes of independent noise the mean is worth, as a geometric mean."""
        if (tile := bench.prepared(self.index, self.own)).is_empty:
            return 1.0
        (mean, _), valid = self._mean(bench, lambda _: None), tile.seen.valid
        counts = np.asarray((tile.seen.relative_sigma / mean.relative_sigma) ** 2)
        return float(np.exp(np.log(counts).mean(where=True if valid is None else valid)))

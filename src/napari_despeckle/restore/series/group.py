"""The plan for a group of planes: how each is helped. All tiles of the group share it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from ..._types import Array, Mask, Parallel, Progress, TileWork
from ...noise.estimation.enlargement import Enlargement
from .choice import Help
from .ratio.method import Ratio
from .workbench import Workbench

#: The share of the time that goes before any plane is restored.
_TIME_TO_PREPARE = 0.1


@dataclass(frozen=True)
class Group:
    #: By the index of each plane that is to be restored: its plan alone, and its help.
    planes: Mapping[int, tuple[TileWork, Help]]
    #: If all planes were enlarged, they help each other on the grid of their source.
    enlargement: Enlargement | None

    def __call__(
        self, tiles: Sequence[tuple[Array, Mask | None]], parallel: Parallel
    ) -> list[Array]:
        if not self.enlargement:
            return self._restored(tiles, parallel)
        grid = self.enlargement.grid_of([array for tile in tiles for array in tile])
        results = self._restored([grid.tile(*one) for one in tiles], parallel)
        return [grid.enlarged(result) for result in results]

    def _restored(
        self, tiles: Sequence[tuple[Array, Mask | None]], parallel: Parallel
    ) -> list[Array]:
        helps = [help for _, help in self.planes.values() if help]
        bench = Workbench(tiles, (one.cluster for one in helps if isinstance(one, Ratio)))
        needs = {key: job for help in helps for key, job in help.needs(bench).items()}
        parallel(needs, 0.0, _TIME_TO_PREPARE)
        jobs = {index: partial(self._one, bench, index) for index in self.planes}
        return list(parallel(jobs, _TIME_TO_PREPARE, 1.0).values())

    def _one(self, bench: Workbench, index: int, progress: Progress) -> Array:
        alone, help = self.planes[index]
        if not help or (tile := bench.prepared(index, help.own)).is_empty:
            return alone(*bench.planes[index], progress)
        own = help.own.alone
        test = own.prior.test_against(tile.seen, is_of_series=True)
        return own.pipeline.finish(tile, test.passed(help.restore(bench, progress)))

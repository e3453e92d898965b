"""The one loop that drives every solver: history, stopping, progress and the divergence check."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Array, Progress

Record = dict[str, float]


class Solver(ABC):
    #: The entry of a step's record that is compared with `tol`.
    criterion = "change"
    #: What to tell the user if the iteration blows up.
    remedy = "change the model's weight"
    #: How many pixels an iteration carries information, for the overlap of tiles.
    reach = 2
    #: How far outside the data's range a sound result can lie, relative to the largest datum.
    leeway = 100.0
    #: 1 once the stopping rule has taken the last step back.
    rejected = 0

    def __init__(self) -> None:
        #: Per iteration, the numbers that it drew from the whole image. If they are filled in
        #: beforehand, a tile repeats the run on its plane's sample.
        self.schedule: list[tuple[float, ...]] = []
        self.steps_done = 0
        #: The limits of the run, for a solver that works ahead.
        self.max_iter, self.tol = sys.maxsize, 0.0
        #: A long step calls this with its own progress, which lets it be stopped.
        self.tick: Progress = lambda _: None

    @property
    def is_ahead(self) -> bool:
        """Whether `image` is that of a later step than the last one that `step` returned."""
        return False

    def scheduled(self, *measured: float) -> tuple[float, ...]:
        """This iteration's entry of the schedule: `measured`, unless it has one already."""
        if self.steps_done == len(self.schedule):
            self.schedule.append(measured)
        return self.schedule[self.steps_done]

    @abstractmethod
    def step(self) -> Record:
        """Do one iteration. Return its "change", and its "energy" or "residual" if it has one."""

    @abstractmethod
    def image(self) -> Array:
        """The current estimate."""

    def has_converged(self, record: Record, tol: float) -> bool:
        return record[self.criterion] <= tol


@dataclass(frozen=True, eq=False)
class Result:
    """What `solve` returns.

    Attributes
    ----------
    image : array of float32
        The restored plane, in the input's units.
    iterations : int
        How many steps were run.
    converged : bool
        Whether the stopping rule was met within `max_iter` steps.
    parameters : dict
        The parameters as used, automatic ones included. Passing them back repeats the run.
    history : numpy.recarray
        One row per iteration. ``history["change"]`` always exists; ``history.dtype.names`` lists
        the other columns, such as "energy" and "residual".
    """

    image: Any = field(repr=False)
    iterations: int
    converged: bool
    parameters: dict[str, Any]
    history: Any = field(repr=False)


def run(
    solver: Solver,
    max_iter: int,
    tol: float,
    progress: Progress | None = None,
    watch: Callable[[Solver, Record, bool], None] | None = None,
) -> Result:
    """Step until the solver's rule is met. With `tol` 0, take exactly `max_iter` steps.

    `watch` is called after each step, with its record and whether it was the last.
    """
    records: list[Record] = []
    converged = False
    solver.max_iter, solver.tol = max_iter, tol
    if progress:
        solver.tick = lambda part: progress((len(records) + part) / max_iter)
    with np.errstate(all="ignore"):
        while len(records) < max_iter and not converged:
            solver.tick(0)
            records.append(solver.step())
            solver.steps_done += 1
            if not all(map(math.isfinite, records[-1].values())):
                raise diverged(solver, len(records))
            converged = tol > 0 and solver.has_converged(records[-1], tol)
            if watch:
                watch(solver, records[-1], converged or len(records) == max_iter)
        image = solver.image()
    if not np.isfinite(image).all():
        raise diverged(solver, len(records))
    if progress:
        progress(1.0)
    columns = [(name, float) for name in records[0]]
    history = np.array([tuple(record.values()) for record in records], columns).view(np.recarray)
    return Result(image, len(records), bool(converged), {}, history)


def diverged(solver: Solver, step: int) -> ValueError:
    return ValueError(f"the solver diverged at step {step}: {solver.remedy}")

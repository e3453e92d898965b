"""Following a solver step by step, for plots of its convergence. It never changes the run."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..numerics.loop import Record, Solver

#: A value per iteration under each name. It is NaN where the iterate was not looked at.
Trace = dict[str, Array]
Measure = Callable[[Array], float]
#: After the first steps, the iterate is looked at whenever the count has grown by this factor.
_GROWTH = 1.04


@dataclass
class Tracing:
    #: Takes an iterate in the input's units.
    psnr: Measure | None
    #: The seconds that went into looking at iterates, which are not the solvers'.
    overhead: float = 0.0


_current: ContextVar[Tracing | None] = ContextVar("despeckle_tracing", default=None)
current = _current.get


@contextmanager
def traced(psnr: Measure | None) -> Iterator[Tracing]:
    """The `Stop` of each solver that runs inside gets a trace."""
    tracing = Tracing(psnr)
    token = _current.set(tracing)
    try:
        yield tracing
    finally:
        _current.reset(token)


class Tracer:
    """Follows one solver. Its clock starts when it is made, so that setting up counts."""

    def __init__(self, tracing: Tracing, measures: dict[str, Measure]) -> None:
        self._tracing, self._measures = tracing, measures
        self._records: list[Record] = []
        self._due = 1.0
        self._start = time.perf_counter()

    def __call__(self, solver: Solver, record: Record, is_last: bool) -> None:
        now = time.perf_counter()
        seen = {"seconds": math.nan if solver.is_ahead else now - self._start}
        wanted = {name: one for name, one in self._measures.items() if name not in record}
        if wanted and not solver.is_ahead and (is_last or solver.steps_done >= self._due):
            iterate = solver.image()
            seen |= {name: measure(iterate) for name, measure in wanted.items()}
            self._due = solver.steps_done * _GROWTH
        self._records.append(record | seen)
        spent = time.perf_counter() - now
        self._start += spent
        self._tracing.overhead += spent

    def trace(self) -> Trace:
        names = dict.fromkeys(name for record in self._records for name in record)
        return {
            name: np.array([record.get(name, math.nan) for record in self._records])
            for name in names
        }


def joined(traces: Sequence[Trace]) -> Trace:
    """Of runs that followed each other."""
    whole = {name: np.concatenate([trace[name] for trace in traces]) for name in traces[0]}
    if whole:
        starts = np.cumsum([0, *(trace["seconds"][-1] for trace in traces[:-1])])
        whole["seconds"] += np.repeat(starts, [len(trace["seconds"]) for trace in traces])
    return whole

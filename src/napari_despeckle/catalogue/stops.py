"""Why solvers stopped, for whoever asks. Like a note, it travels through the context."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._collecting import Collector
from .tracing import Trace

CUT_SHORT = "it reached max_iter before it converged"


@dataclass(frozen=True)
class Stop:
    iterations: int
    #: It completes "Stopped after so many iterations: ...".
    reason: str
    #: As `Result.history`.
    history: Any = field(repr=False, compare=False)
    #: As `Result.parameters`, with `max_iter` and `tol`.
    parameters: dict[str, Any] = field(default_factory=dict, repr=False, compare=False)
    #: It is empty unless the run was `traced`.
    trace: Trace = field(default_factory=dict, repr=False, compare=False)


_stops = Collector[Stop]("despeckle_stops")
report, recorded = _stops.add, _stops.opened


def in_words(stops: Sequence[Stop]) -> str:
    """A sentence for each reason, with the range of its counts."""
    sentences = []
    for reason in dict.fromkeys(stop.reason for stop in stops):
        counts = [stop.iterations for stop in stops if stop.reason == reason]
        least, most = min(counts), max(counts)
        count = f"{least} to " * (least < most) + f"{most} iteration" + "s" * (most > 1)
        sentences.append(f"Stopped after {count}: {reason}.")
    return " ".join(sentences)

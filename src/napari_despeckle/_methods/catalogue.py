"""Every model and solver pair."""

from typing import Any

from .._checks import choice
from . import intensity_domain, log_domain, mixed, rof
from .entry import Entry

ENTRIES: tuple[Entry, ...] = (
    *rof.ENTRIES,
    *intensity_domain.ENTRIES,
    *log_domain.ENTRIES,
    *mixed.ENTRIES,
)


def find(model: Any, solver: Any) -> Entry:
    choice("model", model, dict.fromkeys(entry.model.name for entry in ENTRIES))
    solvers = {entry.solver: entry for entry in ENTRIES if entry.model.name == model}
    return solvers[choice(f"solver (for model {model!r})", solver, solvers)]

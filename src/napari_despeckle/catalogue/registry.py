"""Every model and solver pair."""

import copyreg
from typing import Any

from .._checks import choice
from .classic import entries as classic
from .entry import Entry, Parameter
from .intensity import entries as intensity
from .logarithmic import entries as logarithmic
from .mixed import entries as mixed
from .poisson import entries as poisson
from .rof import entries as rof


def by_model(*entries: Entry) -> tuple[Entry, ...]:
    """With each model's solvers next to each other, as menus and listings show them."""
    models = list(dict.fromkeys(entry.model.name for entry in entries))
    return tuple(sorted(entries, key=lambda entry: models.index(entry.model.name)))


ENTRIES = by_model(
    *rof.ENTRIES,
    *intensity.ENTRIES,
    *logarithmic.ENTRIES,
    *mixed.ENTRIES,
    *poisson.ENTRIES,
    *classic.ENTRIES,
)


def find(model: Any, solver: Any) -> Entry:
    choice("model", model, dict.fromkeys(entry.model.name for entry in ENTRIES))
    solvers = {entry.solver: entry for entry in ENTRIES if entry.model.name == model}
    return solvers[choice(f"solver (for model {model!r})", solver, solvers)]


# An entry holds lambdas, so it travels to a cluster's workers by name.
copyreg.pickle(Entry, lambda entry: (find, (entry.model.name, entry.solver)))


def parameters() -> dict[str, Parameter]:
    """The first parameter of each name."""
    return {p.name: p for entry in reversed(ENTRIES) for p in entry.parameters if p.name != "psf"}

"""The settings that the papers' tables give a method."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..catalogue.entry import Entry
from ..catalogue.registry import ENTRIES
from .registry import PAPERS
from .table import Case, Run


@dataclass(frozen=True, eq=False)
class Preset:
    entry: Entry
    title: str
    #: Those of `solve`, without the PSF.
    options: dict[str, Any]
    #: The number of Shi and Chang's kernel, if it is for a blurred image.
    kernel: int | None
    #: Says where it is from, and for what image.
    about: str


@cache
def presets_of(entry: Entry) -> tuple[Preset, ...]:
    """A solver that is in no table gets the numbers of its model from the solvers that are."""
    of_model = [one for one in _runs() if one[-1].model == entry.model.name]
    own = [one for one in of_model if one[-1].solver == entry.solver]
    solvers = (one for one in ENTRIES if one.model is entry.model)
    symbols = set.intersection(*({p.name for p in one.parameters} for one in solvers))
    presets = {}
    for citation, number, case, run in own or of_model:
        options = {name: value for name, value in case.options_of(run).items() if name != "psf"}
        if not own:
            if not symbols & set(options):
                continue
            options = {k: v for k, v in options.items() if k in {*symbols, "data_range"}}
        source = f"{re.split('[ ,]', citation)[0]}, Table {number}"
        title = f"{source}: {', '.join([case.picture, case.label, *run.variant])}"
        about = (
            f"These settings are for Table {number} of {citation}: {case.picture} with values "
            f"from 0 to 255, and {case.degradation.words}."
        )
        presets[title] = Preset(entry, title, options, case.degradation.kernel, about)
    return tuple(presets.values())


def _runs() -> Iterator[tuple[str, int, Case, Run]]:
    for paper in PAPERS.values():
        for table in paper.tables:
            for case in table.cases:
                for run in case.runs if case.picture else ():
                    yield paper.citation, table.number, case, run

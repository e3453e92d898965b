"""From a catalogue entry and the caller's options to a solved plane."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import integer, number
from .._types import Array, Mask, Progress
from ..kernels.smoothing import masked_blur
from ..noise.fit import require_positive
from ..noise.padding import is_constant
from ..solvers.loop import Result, run
from .clues import Clues
from .entry import Entry
from .pits import lift_nonpositive


@dataclass(frozen=True)
class Request:
    """An entry with checked options. `given` lacks the parameters that are left automatic."""

    entry: Entry
    given: dict[str, Any]
    max_iter: int
    tol: float

    @classmethod
    def of(
        cls, entry: Entry, max_iter: Any, tol: Any, data_range: Any, parameters: dict[str, Any]
    ) -> "Request":
        known = {parameter.name: parameter for parameter in entry.parameters}
        if unknown := [name for name in parameters if name not in known]:
            raise TypeError(
                f"{entry.model.name}/{entry.solver} has no parameter {unknown[0]!r}: "
                f"it takes {', '.join(map(repr, known))}"
            )
        if data_range is not None:
            number("data_range", data_range, above=0)
        return cls(
            entry,
            {name: known[name].check(v) for name, v in parameters.items() if v is not None},
            entry.max_iter if max_iter is None else integer("max_iter", max_iter, at_least=1),
            entry.tol if tol is None else number("tol", tol, at_least=0),
        )

    def solve(
        self, sample: Array, values: Array, valid: Mask | None, progress: Progress | None
    ) -> Result:
        if self.entry.model.positive:
            require_positive(sample, f"model {self.entry.model.name!r}")
        clues = Clues(sample)
        parameters = {
            p.name: self.given.get(p.name)
            or (p.default(clues) if callable(p.default) else p.default)
            for p in self.entry.parameters
        }
        if valid is not None and not valid.any():
            valid = None
        image = values
        if self.entry.model.positive:
            share = math.exp(-2 * min(clues.cv, 1)) if (values <= 0).any() else 1
            relative = (values / clues.level).astype(np.float32)
            image = lift_nonpositive(relative, masked_blur(1.0, valid), share) * clues.level
        result = run(
            self.entry.start(image, valid, **parameters), self.max_iter, self.tol, progress
        )
        return replace(
            result,
            image=values.copy() if is_constant(values, valid) else result.image,
            parameters=parameters,
        )

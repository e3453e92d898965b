"""The runs of the Compare widget, off the GUI thread."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._types import Array, Progress
from ...api import solve
from ...catalogue.entry import Entry
from ...catalogue.request import Request
from ...jobs.figures import Figures, Options, domain_of
from ...jobs.recipes import Recipe
from ...noise.instruments import Instrument
from ...restore.in_domain import InDomain
from ...stacks.holes import Pixels
from ...stacks.sample import sample_of
from ..viewer.results import warm_up

_SHOWN = (
    "PSNR (dB)",
    "SSIM",
    "Equivalent looks",
    "Mean preservation",
    "Edge preservation",
    "Ratio correlation",
    "Residual correlation",
)


def title_of(entry: Entry | str) -> str:
    """Plain "Despeckle" is the default quality of the widget of that name."""
    if isinstance(entry, str):
        return "Despeckle" if entry == "best" else f"Despeckle: {entry}"
    return f"{entry.model.title}: {entry.title}"


@dataclass(frozen=True)
class Trial:
    """A catalogue entry, or a quality of `denoise`, with its options."""

    entry: Entry | str
    options: dict[str, Any]
    domain: str | None = None

    @property
    def title(self) -> str:
        return " ".join([title_of(self.entry), *(f"{k}={v:g}" for k, v in self.options.items())])

    @property
    def recipe(self) -> Recipe:
        if isinstance(self.entry, str):
            return Recipe.of("denoise", quality=self.entry, **self.options)
        pair = {"model": self.entry.model.name, "solver": self.entry.solver}
        return Recipe.of("apply", **pair, options=self.options, domain=self.domain)

    def __call__(
        self, plane: Array, instrument: Instrument, progress: Progress
    ) -> tuple[Array, float]:
        """The result, and the number of iterations if the method reports one."""
        if isinstance(self.entry, str):
            stack = self.recipe.stack(plane, (0, 1), instrument)
            return stack.filtered(self.recipe.filter(stack), progress), math.nan
        if self.domain:
            method = InDomain(
                Request.of(self.entry, **self.options),
                self.domain,
                plane.dtype.kind == "c",
                instrument,
            )
            pixels = Pixels.read(plane, None)
            image, count = method.solve(
                sample_of(plane, None), pixels.values, pixels.valid, progress
            )
            return pixels.fill(image), count
        result = solve(
            plane, self.entry.model.name, self.entry.solver, progress=progress, **self.options
        )
        return result.image, result.iterations


@dataclass(frozen=True)
class Outcome:
    trial: Trial
    planes: list[Array]
    figures: dict[str, float | str]


def run_trials(
    trials: Sequence[Trial],
    noisy: list[Any],
    reference: list[Any] | None,
    instrument: Instrument,
    progress: Progress,
) -> list[Outcome]:
    """`noisy` and `reference` hold one plane, or one per colour. Figures are means over those."""
    planes = [np.asanyarray(plane) for plane in noisy]
    truths = (
        [{}] * len(planes)
        if reference is None
        else [{"reference": np.asanyarray(r)} for r in reference]
    )
    tops = [np.nanmax(truth["reference"], initial=0) for truth in truths if truth]
    options = Options(
        domain_of(planes[len(planes) // 2], None, instrument), float(max(tops, default=0)) or None
    )

    def report(step: int, fraction: float) -> None:
        progress((step + fraction) / (len(trials) * len(planes)))

    outcomes = []
    for i, trial in enumerate(trials):
        # So that the time leaves out compiling.
        warm_up(trial.recipe, partial(report, i * len(planes)))
        start = time.perf_counter()
        try:
            runs = [
                trial(p, instrument, partial(report, i * len(planes) + j))
                for j, p in enumerate(planes)
            ]
        except ValueError as error:
            outcomes.append(Outcome(trial, [], {"Failed": str(error)}))
            continue
        seconds, figures = time.perf_counter() - start, Figures(options)
        for (image, _), plane, truth in zip(runs, planes, truths, strict=True):
            figures.add(image=image, noisy=plane, **truth)
        shown = {name: value for name, value in figures.values().items() if name in _SHOWN}
        cost = {"Iterations": max(count for _, count in runs), "Seconds": seconds}
        outcomes.append(Outcome(trial, [image for image, _ in runs], {**shown, **cost}))
    return outcomes

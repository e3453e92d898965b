"""The runs of the Compare widget, off the GUI thread."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._types import Array, Progress, share_of
from ...catalogue.entry import Entry
from ...catalogue.request import Request
from ...experiments.attempt import Attempt, Watching, attempt
from ...jobs.figures import Figures, Options, domain_of
from ...jobs.recipes import Recipe
from ...noise.instruments import Instrument
from ..forms.domain import domain_in_words
from ..forms.options import write_options
from ..viewer.trial_run import warm_up

_LARGEST_PLANE = 4096 * 4096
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


def takes_blur(entry: Entry | str) -> bool:
    return isinstance(entry, str) or any(p.name == "psf" for p in entry.parameters)


@dataclass(frozen=True, eq=False)
class Blur:
    psf: Any
    words: str


@dataclass(frozen=True)
class Trial:
    """A catalogue entry, or a quality of `denoise` or with a blur of `deblur`, with its options."""

    entry: Entry | str
    options: dict[str, Any]
    domain: str | None = None
    nodata: float | None = None
    blur: Blur | None = None

    @property
    def recipe(self) -> Recipe:
        psf = {"psf": self.blur.psf} if self.blur else {}
        if isinstance(self.entry, str):
            if unknown := set(self.options) - {"strength"}:
                raise ValueError(f"it has no parameter {min(unknown)!r}: it takes 'strength'")
            function = "deblur" if self.blur else "denoise"
            return Recipe.of(
                function, quality=self.entry, nodata=self.nodata, **self.options, **psf
            )
        pair = {"model": self.entry.model.name, "solver": self.entry.solver}
        options = self.options | psf
        return Recipe.of("apply", **pair, options=options, domain=self.domain, nodata=self.nodata)

    def details(self, tried: Attempt) -> dict[str, str]:
        return {
            "Blur": self.blur.words if self.blur else "",
            "Pixels hold": "" if isinstance(self.entry, str) else domain_in_words(self.domain),
            "Parameters": tried.parameters or write_options(self.options),
            "Ending": tried.ending,
            "Recipe": json.dumps(self.recipe.document()),
        }


class Bench:
    """An image and its reference, each one plane or one per colour. Figures pool the colours."""

    def __init__(
        self,
        noisy: list[Any],
        reference: list[Any] | None,
        nodata: float | None,
        instrument: Instrument,
    ) -> None:
        self.noisy, self._instrument = read(noisy), instrument
        self.clean = None if reference is None else read(reference)
        top = max((_top(plane, nodata) for plane in self.clean or ()), default=0)
        self.peak = top or None
        domain = domain_of(self.noisy[len(self.noisy) // 2], nodata, instrument)
        self._options = Options(domain, self.peak, nodata)

    def run(self, trials: Sequence[Trial], progress: Progress) -> list[Attempt]:
        return [
            self._run(trial.recipe, share_of(progress, done, len(trials)))
            for done, trial in enumerate(trials)
        ]

    def _run(self, recipe: Recipe, progress: Progress) -> Attempt:
        def method(plane: Array, report: Progress) -> Array:
            stack = recipe.stack(plane, (0, 1), self._instrument)
            result: Array = stack.filtered(recipe.filter(stack), report)
            return result

        warm_up(recipe, progress)  # so that the time leaves out compiling
        # The tiles of a large plane each have a run of their own, and no one curve.
        is_traced = recipe.function == "apply" and max(self.noisy[0].shape) <= Request.tile[0]
        watching = Watching(self.clean, self.peak, self._options.nodata) if is_traced else None
        return attempt(method, self.noisy, progress, watching)

    def figures(self, planes: Sequence[Array]) -> dict[str, float]:
        figures = Figures(self._options)
        for index, (image, noisy) in enumerate(zip(planes, self.noisy, strict=True)):
            truth = {} if self.clean is None else {"reference": self.clean[index]}
            figures.add(image=image, noisy=noisy, **truth)
        return {name: value for name, value in figures.values().items() if name in _SHOWN}


def check_size(plane: Any) -> None:
    if plane.size > _LARGEST_PLANE:
        raise ValueError("The plane is too large to compare methods on: crop it first")


def read(planes: Sequence[Any]) -> list[Array]:
    """Copies, which hold no stack in memory, and stay as they are if a layer is edited."""
    return [np.asanyarray(plane).copy() for plane in planes]


def _top(plane: Array, nodata: float | None) -> float:
    values = np.ma.masked_invalid(abs(plane) if plane.dtype.kind == "c" else plane).compressed()
    return float(values[values != nodata].max(initial=0))

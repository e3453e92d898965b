"""Repeating the cases of a table on a clean image."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from .. import metrics
from .._notes import note
from .._types import Array, Progress, share_of
from ..api import add_noise, solve
from ..catalogue.stops import recorded
from ..jobs.recipes import Recipe
from .attempt import Attempt, Watching, attempt
from .pictures import on_papers_scale
from .table import ISNR, PSNR, SECONDS, Case, Degradation, Run, Table, published_name

_WARM_UP_SIDE = 32


@dataclass(frozen=True, eq=False)
class Images:
    """Each is one plane, or one per colour."""

    clean: list[Array]
    noisy: list[Array]
    peak: float
    seed: int


@dataclass(frozen=True, eq=False)
class Finding:
    """Our side of one entry of a table."""

    table: Table
    case: Case
    run: Run
    ours: dict[str, float]
    #: Both are None if the table needs no image.
    images: Images | None = None
    attempt: Attempt | None = None

    @property
    def figures(self) -> dict[str, float]:
        """Each of ours, and then the published one."""
        figures = {}
        for name in *self.table.figures, SECONDS:
            if name in self.ours:
                figures[name] = self.ours[name]
            if name in self.run.published:
                figures[published_name(name)] = self.run.published[name]
        return figures

    @property
    def recipe(self) -> Recipe:
        options = self.case.options_of(self.run)
        return Recipe.of("apply", model=self.run.model, solver=self.run.solver, options=options)

    @property
    def details(self) -> dict[str, str]:
        """With the clean image, all that is needed to repeat it."""
        details = {"Blur": self.case.degradation.blur}
        if self.images and self.attempt:
            details |= {
                "Picture": self.case.picture,
                "Size": " × ".join(map(str, self.images.clean[0].shape)),
                "Noise": self.case.degradation.words,
                "Seed": str(self.images.seed),
                "Peak": f"{self.images.peak:.10g}",
                "Pixels hold": "As in the paper",
                "Parameters": self.attempt.parameters,
                "Ending": self.attempt.ending,
                "Recipe": json.dumps(self.recipe.document()),
            }
        return details | {"Errata": " ".join(self.table.errata)}


def note_a_stand_in(table: Table, picture: str, name: str) -> None:
    """`name` is that of the user's file or layer."""
    picture = table.cases_of(picture)[0].picture
    if picture and table.picture_in(name) != picture:
        note(
            f"the published figures are for the paper's {picture}, and do not apply to any other "
            "picture"
        )


def repeat(
    table: Table,
    cases: Sequence[Case],
    clean: Sequence[Any],
    progress: Progress,
    seed: int = 0,
    is_traced: bool = False,
) -> Iterator[Finding]:
    """`clean` holds one plane, or three colours. It is only degraded, and measured against."""
    entries = [(case, run) for case in cases for run in case.runs]
    if not table.pictures:
        for case, run in entries:
            yield Finding(table, case, run, table.analyse(case, run, None))
        return
    planes = on_papers_scale(clean, table.is_colour)
    made: dict[Degradation, Images] = {}
    for done, (case, run) in enumerate(entries):
        if case.degradation not in made:
            made[case.degradation] = _images(table, case.degradation, planes, seed)
        report = share_of(progress, done, len(entries))
        yield _finding(table, case, run, made[case.degradation], report, is_traced)


def _images(table: Table, degradation: Degradation, clean: list[Array], seed: int) -> Images:
    if side := degradation.side:
        if clean[0].shape[0] != clean[0].shape[1]:
            note("the table is for square images, so a square was cut from the top left corner")
        if min(clean[0].shape) != side:
            note("the image was resized to the size that the table is for")
        clean = [table.resize(plane, side) for plane in clean]
    psf = degradation.psf
    blurred = clean if psf is None else [ndimage.convolve(plane, psf) for plane in clean]
    noisy = np.stack(blurred, axis=-1) if table.is_colour else blurred[0]
    for offset, noise in enumerate(degradation.noises):
        noisy = add_noise(noisy, noise, seed=seed + offset)
    planes = list(np.moveaxis(noisy, -1, 0)) if table.is_colour else [noisy]
    return Images(clean, planes, table.peak or float(np.max(clean)), seed)


def _finding(
    table: Table, case: Case, run: Run, images: Images, progress: Progress, is_traced: bool
) -> Finding:
    def method(plane: Array, report: Progress, **limits: int) -> Array:
        options = case.options_of(run) | limits
        return np.asarray(solve(plane, run.model, run.solver, progress=report, **options).image)

    with suppress(ValueError), recorded():  # so that the time leaves out compiling
        method(images.noisy[0][:_WARM_UP_SIDE, :_WARM_UP_SIDE], lambda _: progress(0), max_iter=2)
    tried = attempt(
        method,
        images.noisy,
        progress,
        Watching(images.clean, images.peak) if is_traced else None,
    )
    ours = {}
    if tried.planes:
        ours = _errors(images, tried.planes) | tried.costs
        ours |= table.analyse(case, run, tried.planes[0])
    return Finding(table, case, run, ours, images, tried)


def _errors(images: Images, planes: list[Array]) -> dict[str, float]:
    clean, noisy, result = (np.stack(one) for one in (images.clean, images.noisy, planes))
    return {
        PSNR: metrics.psnr(clean, result, peak=images.peak),
        ISNR: metrics.isnr(clean, result, noisy),
        "RMS difference": metrics.rms_difference(clean, result),
        "Largest difference": metrics.max_difference(clean, result),
    }

"""What a paper's table is made of."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .._types import Array
from ..catalogue.entry import Entry
from ..catalogue.registry import find
from ..noise.families import NoiseModel
from ..numerics.blur.psf import shi_chang
from .pictures import TOP, resized

PSNR, ISNR, ITERATIONS, SECONDS = "PSNR (dB)", "ISNR (dB)", "Iterations", "Seconds"


def published_name(figure: str) -> str:
    return f"Published {figure}"


@dataclass(frozen=True)
class Degradation:
    """What makes the noisy image from the clean one: a blur, and then each noise in turn."""

    noises: tuple[NoiseModel, ...]
    words: str
    #: The number of one of Shi and Chang's kernels.
    kernel: int | None = None
    #: The image is first made a square of so many pixels on a side.
    side: int | None = None

    @property
    def psf(self) -> Array | None:
        return None if self.kernel is None else shi_chang(self.kernel)

    @property
    def blur(self) -> str:
        return "" if self.kernel is None else f"Shi and Chang's kernel {self.kernel}"


@dataclass(frozen=True, eq=False)
class Run:
    """One method with the paper's parameters, and what the paper printed for it."""

    model: str
    solver: str
    #: Those of `solve`, with the limits of the stopping rule.
    options: Mapping[str, Any]
    #: By the figure's name. Infinitely many iterations stand for a run that diverged.
    published: Mapping[str, float]
    #: The options that tell it from the other runs of its method in the table.
    varied: tuple[str, ...] = ()
    #: Words that do so.
    remark: str = ""

    @property
    def entry(self) -> Entry:
        return find(self.model, self.solver)

    @property
    def variant(self) -> list[str]:
        words = [setting_in_words(name, self.options[name]) for name in self.varied]
        return [*words, self.remark] if self.remark else words


def setting_in_words(name: str, value: Any) -> str:
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"


@dataclass(frozen=True, eq=False)
class Case:
    """One picture under one degradation, and the methods that restore it."""

    #: As the paper calls it. It is empty if the table needs no image.
    picture: str
    label: str
    degradation: Degradation
    runs: tuple[Run, ...]

    def options_of(self, run: Run) -> dict[str, Any]:
        """All that `solve` gets."""
        psf = self.degradation.psf
        scale = {"data_range": TOP} if run.entry.top else {}
        return {**run.options, **scale, **({} if psf is None else {"psf": psf})}


@dataclass(frozen=True, eq=False)
class Table:
    number: int
    title: str
    cases: tuple[Case, ...]
    #: The names of the figures that it reports.
    figures: tuple[str, ...]
    #: Where the paper is wrong or silent, and where we depart from it.
    errata: tuple[str, ...]
    #: For PSNR. Without one, it is the clean image's maximum.
    peak: float | None = None
    is_colour: bool = False
    #: Brings a clean plane to a side.
    resize: Callable[[Array, int], Array] = resized
    #: The figures that are not errors of the result. It gets that, if the table needs an image.
    analyse: Callable[[Case, Run, Any], dict[str, float]] = field(default=lambda *_: {})

    @property
    def pictures(self) -> list[str]:
        return list(dict.fromkeys(case.picture for case in self.cases if case.picture))

    def picture_in(self, name: str) -> str | None:
        """The one that the name of a file or a layer speaks of."""
        found = [one for one in self.pictures if _letters(one) in _letters(name)]
        return max(found, key=len, default=None)

    def cases_of(self, picture: str) -> list[Case]:
        cases = [case for case in self.cases if _letters(case.picture) == _letters(picture)]
        if not cases:
            raise ValueError(
                f"Table {self.number} has no picture named {picture!r}. "
                f"It has {', '.join(self.pictures) or 'none'}"
            )
        return cases


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text).casefold()


@dataclass(frozen=True, eq=False)
class Paper:
    #: Its name in the command.
    key: str
    citation: str
    tables: tuple[Table, ...]

    def table(self, number: int) -> Table:
        for table in self.tables:
            if table.number == number:
                return table
        numbers = ", ".join(str(table.number) for table in self.tables)
        raise ValueError(f"there is no Table {number} of {self.citation}: choose from {numbers}")

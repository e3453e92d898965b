"""Running a method on the planes of one image, with its time and why it stopped."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from .._types import Array, Progress, share_of
from ..catalogue.stops import CUT_SHORT, Stop, in_words, recorded
from ..catalogue.tracing import Trace, traced
from ..metrics import psnr
from .table import ITERATIONS, SECONDS


@dataclass(frozen=True, eq=False)
class Attempt:
    #: One plane, or one per colour. There are none if it failed.
    planes: list[Array]
    seconds: float = math.nan
    #: For each plane. A plane that was cut into tiles may have several.
    stops: list[list[Stop]] = field(default_factory=list)
    failure: str = ""

    @property
    def costs(self) -> dict[str, float]:
        counts = [stop.iterations for stops in self.stops for stop in stops]
        iterations = {ITERATIONS: max(counts)} if counts else {}
        return {**iterations, SECONDS: self.seconds} if self.stops else {}

    @property
    def is_cut_short(self) -> bool:
        return any(stop.reason == CUT_SHORT for stops in self.stops for stop in stops)

    @property
    def ending(self) -> str:
        return self.failure or in_words([stop for stops in self.stops for stop in stops])

    @property
    def parameters(self) -> str:
        """As they were used, automatic ones included. Colours that differ get a list each."""
        each = (
            " ".join(f"{name}={value}" for name, value in stop.parameters.items() if name != "psf")
            for stops in self.stops
            for stop in stops[:1]
        )
        return "; ".join(dict.fromkeys(each))

    @property
    def traces(self) -> list[Trace]:
        return [stops[0].trace for stops in self.stops if stops and stops[0].trace]


@dataclass(frozen=True)
class Watching:
    """Asks for traces. The clean planes are only for their PSNR: no method sees them."""

    clean: Sequence[Array] | None
    peak: float | None = None
    nodata: float | None = None

    def psnr(self, index: int, iterate: Array) -> float:
        assert self.clean is not None
        known = np.isfinite(self.clean[index]).any() and np.isfinite(iterate).all()
        if not known:
            return math.nan
        return psnr(self.clean[index], iterate, peak=self.peak, nodata=self.nodata)


def attempt(
    method: Callable[[Array, Progress], Array],
    noisy: Sequence[Array],
    progress: Progress,
    watching: Watching | None = None,
) -> Attempt:
    """A method that diverges or refuses its parameters gives a failure, and no error."""
    planes, stops, seconds = [], [], 0.0
    for index, plane in enumerate(noisy):
        with _tracing(watching, index) as tracing, recorded() as own:
            start = time.perf_counter()
            try:
                planes.append(method(plane, share_of(progress, index, len(noisy))))
            except ValueError as error:
                return Attempt([], failure=str(error))
            seconds += time.perf_counter() - start - (tracing.overhead if tracing else 0)
        stops.append(own)
    return Attempt(planes, seconds, stops)


def _tracing(watching: Watching | None, index: int) -> Any:
    if watching is None:
        return nullcontext()
    is_scored = watching.clean is not None and bool(watching.peak)
    return traced(partial(watching.psnr, index) if is_scored else None)

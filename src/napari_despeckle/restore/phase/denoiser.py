"""The filters behind `denoise_phase`: for a phase alone, and for one with its amplitudes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._types import Array, Mask, Parallel, Progress
from ...numerics.angles import is_wrapped
from ..denoiser import Unchanged
from ..priors.registry import PriorKind
from .method import restored

#: In pixels: the side of the widest window, and room for the blurs that follow.
_OVERLAP = 80


@dataclass(frozen=True)
class PhaseDenoiser:
    """For planes of radians. It is its own plan, since all that it needs is measured locally."""

    prior: PriorKind
    strength: float
    #: Where the turn starts in which the results lie.
    start: float = -math.pi
    tile, overlap = (512, 512), _OVERLAP

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Any:
        known = sample[~np.isnan(sample)]
        is_positive = known.size and known.min() >= 0 and known.max() > 1.01 * math.pi
        return PhaseDenoiser(self.prior, self.strength, 0.0 if is_positive else -math.pi)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        low, high = float(values.min()), float(values.max())
        if not is_wrapped(low, high):
            raise ValueError(
                "a wrapped phase lies from -pi to pi, or from 0 to 2 pi, but this one runs from "
                f"{low:.4g} to {high:.4g}: convert it to radians, or give its nodata value. An "
                "unwrapped phase is denoised like any other image"
            )
        if not self.strength:
            return values
        result = restored(values, None, valid, self.prior, self.strength, progress)
        turned = (result.phase(values) - self.start) % math.tau + self.start
        return np.where(result.valid, turned, values)


@dataclass(frozen=True)
class InterferogramDenoiser:
    """Its group is a phase, and then the amplitude of the interferogram or those of its two images.

    With two, the coherence comes back in the place of the first. All have the same holes.
    """

    prior: PriorKind
    strength: float
    group: int
    along, tile, overlap, margin = 0, (512, 512), _OVERLAP, 0

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Any:
        return Unchanged() if plane[0] else PhaseDenoiser(self.prior, self.strength)

    def plan_group(self, plans: Sequence[Any], wanted: range) -> Callable[..., list[Array]]:
        return partial(self._restored, wanted)

    def _restored(
        self, wanted: range, planes: Sequence[tuple[Array, Mask | None]], parallel: Parallel
    ) -> list[Array]:
        (phase, valid), amplitudes = planes[0], [values for values, _ in planes[1:]]
        product = np.prod(amplitudes, 0, float)
        job = partial(restored, phase, product, valid, self.prior, self.strength or 1)
        result = parallel({0: job}, 0, 1)[0]
        results = [result.phase(phase) if self.strength else phase, *amplitudes]
        if len(amplitudes) == 2:
            results[1] = result.coherence(phase, *amplitudes)
        return [results[k] for k in wanted]

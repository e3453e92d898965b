"""The filter behind `denoise_covariance`. The elements of a matrix are one group of planes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._notes import note
from ..._types import Array, Mask, Parallel, Progress
from ...noise.correlation import correlation_per_axis
from ...noise.estimation.survey import survey
from ...noise.families import Speckle
from ...noise.instruments import Instrument
from ...numerics.hermitian import elements
from ..priors.registry import TOTAL_VARIATION, PriorKind
from .constants import FITTED, Constants
from .looks import looks_of
from .mulog import Mulog, principal_channels

#: In pixels. It holds for correlated speckle and any strength, at a seam far under the noise.
_OVERLAP = 48
#: More looks than this are no speckle.
_MOST_LOOKS = 1e4
#: In pixels: how much of the sample gives the principal channels.
_BASIS_PIXELS = 2**16


class Method(NamedTuple):
    mulog: Mulog
    #: The power that is 1 to it.
    unit: float


@dataclass(frozen=True, eq=False)
class Element:
    """The plan of one plane."""

    sample: Array
    #: For a power with speckle in it.
    noise: Speckle | None = None
    overlap = _OVERLAP

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return values


@dataclass(frozen=True)
class CovarianceDenoiser:
    #: Which entry of a plane's index counts the bands, and how many those are.
    along: int
    group: int
    #: The bands that hold the elements, in their order. The others stay as they are.
    bands: tuple[int, ...]
    looks: float | None
    prior: PriorKind
    strength: float
    #: A matrix with this on its diagonal is a hole.
    nodata: float | None = None
    #: The band that is 0 in the holes, if there is one.
    mask_band: int | None = None
    correlation: tuple[float, ...] | None = None
    constants: Constants | None = None
    tile, overlap, margin = (512, 512), _OVERLAP, 0

    @property
    def _powers(self) -> list[int]:
        return [self.bands[k] for k in elements.diagonal(len(self.bands))]

    def plan(self, sample: Array, plane: tuple[int, ...], whole: bool, tick: Progress) -> Element:
        if plane[self.along] not in self._powers:
            return Element(sample.astype(np.float32))
        sample = np.where(sample == self.nodata, np.nan, sample)
        _check_powers(sample)
        measured = np.where(sample > 0, sample, np.nan)
        model = survey(measured, "intensity", 2, Instrument.RADAR).model
        is_speckled = isinstance(model, Speckle) and model.looks < _MOST_LOOKS
        return Element(sample.astype(np.float32), model if is_speckled else None)  # type: ignore[arg-type]

    def plan_group(self, plans: Sequence[Any], wanted: range) -> Callable[..., list[Array]]:
        return partial(self._restored, self.method_for([plans[k] for k in self.bands]), wanted)

    def _restored(
        self,
        method: Method | None,
        wanted: range,
        planes: Sequence[tuple[Array, Mask | None]],
        parallel: Parallel,
    ) -> list[Array]:
        results, valid = [values for values, _ in planes], self._valid(planes)
        if method and self.strength and valid.any():
            mulog, unit = method
            stored = np.array([results[k] for k in self.bands])
            data = _with_identities(stored / unit, valid)
            restored = mulog.restore(data, None if valid.all() else valid, parallel) * unit
            if self.strength < 1:  # which fades into the source
                restored = stored + min(2 * self.strength, 1) * (restored - stored)
            for k, plane in zip(self.bands, restored, strict=True):
                results[k] = np.where(valid, plane, results[k])
        return [results[k] for k in wanted]

    def _valid(self, planes: Sequence[tuple[Array, Mask | None]]) -> Mask:
        """A matrix is a hole if any element is one, or if it has no power, as padding has none."""
        powers = np.array([planes[k][0] for k in self._powers])
        masks = [powers.any(0), (powers != self.nodata).all(0)]
        masks += [valid for k in self.bands if (valid := planes[k][1]) is not None]
        if self.mask_band is not None:
            masks.append(planes[self.mask_band][0] != 0)
        return np.asarray(np.logical_and.reduce(masks))

    def method_for(self, plans: Sequence[Element]) -> Method | None:
        """From the plans of the elements. There is none for matrices without speckle."""
        samples = np.array([plan.sample for plan in plans])
        span = samples[elements.diagonal(len(plans))].sum(0)
        valid = ~np.isnan(samples).any(0) & (span > 0)
        found = [plan.noise for plan in plans if plan.noise]
        if not valid.any() or not (found or self.looks):
            if valid.any():
                note("no speckle was found, so the matrices are left as they are")
            return None
        unit = float(np.median(span[valid]))
        measured = np.median([correlation_per_axis(model, 2) for model in found] or [(0, 0)], 0)
        some = slice(None, None, -(-valid.size // _BASIS_PIXELS))
        valid = valid[some].reshape(-1, valid.shape[-1])
        data = _with_identities(samples[:, some].reshape(len(plans), *valid.shape) / unit, valid)
        # Texture lowers the looks of the powers, and edges those of the shapes.
        of_powers = float(np.median([model.looks for model in found] or 0))
        # Shapes vary too little if an element was set to 0, as for reflection symmetry.
        is_complete = data[:, valid].any(axis=1).all()
        looks = self.looks or max(of_powers, looks_of(data, valid) if is_complete else 0)
        noise = Speckle(looks, "intensity", self.correlation or tuple(measured.tolist()))
        constants = self.constants or FITTED["fast" if self.prior == TOTAL_VARIATION else "best"]
        channels = principal_channels(data, valid)
        return Method(Mulog(noise, channels, self.prior, self.strength, constants), unit)


def _check_powers(sample: Array) -> None:
    known = sample[~np.isnan(sample)]
    if known.size and np.mean(known < 0) > 0.25:
        raise ValueError(
            "the matrices have negative powers on their diagonal. If they are in decibels, convert "
            "them to linear powers first"
        )


def _with_identities(data: Array, valid: Mask) -> Array:
    identity = np.isin(np.arange(len(data)), elements.diagonal(len(data)))[:, None, None]
    return np.where(valid, data, identity).astype(np.float32)

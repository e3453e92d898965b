"""What a filter makes of a few planes of each channel. It reads only samples of them."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._notes import Note, note
from .._types import Array
from ..catalogue.request import Request
from ..noise.estimation.survey import PlaneNoise, for_plane
from ..noise.statistics import typical_value
from ..restore.covariance.denoiser import CovarianceDenoiser
from ..restore.denoiser import Denoiser
from ..restore.in_domain import InDomain
from ..restore.inverse.deblurrer import Deblurrer
from ..restore.phase.denoiser import PhaseDenoiser
from ..restore.series.denoiser import JointDenoiser
from ..restore.series.member import Member
from ..stacks.by_band import ByBand, Copying
from ..stacks.eager import witness_of
from ..stacks.run import Stack
from ..stacks.sample import sample_of, says_little
from ..stacks.series import Span
from ..stacks.tiles import Filter
from .degrader import Degrader
from .paragraph import AS_MATRIX

#: How many planes of each channel are looked at.
_MOST_PLANES = 3
_BETWEEN_SAMPLES = Note(
    "estimated_per_tile",
    "the sampled parts of the image hold no data, so the noise is estimated separately for each "
    "tile, and may differ from the noise reported here",
)
Index = tuple[int, ...]


@dataclass(frozen=True)
class Seen:
    """What a run makes of one plane."""

    #: None if the method takes no account of it.
    noise: PlaneNoise | None = None
    is_estimated: bool = False
    #: The noise's standard deviation at a typical pixel.
    level: float = 0.0
    #: The name of the way in which other planes help it, if they do.
    help: str | None = None
    #: The numbers that a method of the catalogue runs with, or the seed of added noise.
    parameters: dict[str, Any] = field(default_factory=dict)
    is_copied: bool = False


def channels_seen(
    filter: Filter, stack: Stack, channel_axis: int | None, most: int | None
) -> list[list[Seen]]:
    """For each of the first channels, a few evenly spaced planes. The middle one is among them."""
    examiner = _Examiner(stack)
    along = None if channel_axis is None else stack.axes.order.index(channel_axis)
    channels = range(1 if along is None else examiner.counts[along])[:most]
    places = (2 * np.arange(_MOST_PLANES) + 1) / (2 * _MOST_PLANES)

    def indices_of(channel: int) -> list[Index]:
        each = (
            tuple(channel if k == along else int(at * n) for k, n in enumerate(examiner.counts))
            for at in places
        )
        return sorted(set(each))

    return [[examiner.seen(filter, index) for index in indices_of(k)] for k in channels]


def joint_axis_of(filter: Filter, stack: Stack) -> int | None:
    """That along which its planes help each other, if there is one."""
    inner = filter.filter if isinstance(filter, ByBand) else filter
    return stack.axes.order[inner.along] if isinstance(inner, JointDenoiser) else None


class _Examiner:
    def __init__(self, stack: Stack) -> None:
        self._stack = stack
        self._planes = stack.axes.arrange(stack.array)
        self.counts: Index = self._planes.shape[: -len(stack.plane_shape)]
        #: Neighbouring planes are in each other's groups, and a matrix's elements in one.
        self._plans: dict[Index, Any] = {}

    def seen(self, filter: Filter, index: Index) -> Seen:
        if isinstance(filter, ByBand):
            filter = filter.others.get(index[filter.axis], filter.filter)
        if isinstance(filter, Copying):
            return Seen(is_copied=True)
        if isinstance(filter, CovarianceDenoiser):
            return self._element(filter, index)
        if isinstance(filter, PhaseDenoiser):
            return Seen()
        if isinstance(filter, Degrader):
            noise = PlaneNoise(for_plane(filter.noise, index))
            return Seen(noise, parameters={"seed": filter.seed})
        sample = self._sample(index)
        is_between = sample.size < math.prod(self._stack.plane_shape) and says_little(sample)
        if is_between:
            note(_BETWEEN_SAMPLES)
        if isinstance(filter, Request | InDomain):
            return Seen() if is_between or np.isnan(sample).all() else _solved(filter, sample)
        assert isinstance(filter, Denoiser | JointDenoiser | Deblurrer)
        return self._restored(filter, index, sample)

    def _restored(
        self, filter: Denoiser | JointDenoiser | Deblurrer, index: Index, sample: Array
    ) -> Seen:
        alone = filter.alone if isinstance(filter, JointDenoiser) else filter
        noise, help = alone.survey(sample, index), None
        if isinstance(filter, JointDenoiser):
            own, help = self._helped(filter, index)
            if isinstance(own, Member) and not noise.enlargement:
                noise = own.alone.noise  # its neighbours may have amended it
        else:
            plan = replace(filter, noise=(noise,)).plan(sample, index, True, lambda _: None)
            neighbour = witness_of(index, self.counts, self._stack.axes.channel is not None)
            if neighbour and isinstance(filter, Denoiser) and not self._is_band(index, neighbour):
                filter.cross_check(plan, index, (sample, self._sample(neighbour)))
        level = float(noise.family.deviation(np.array(typical_value(sample))))
        return Seen(noise, isinstance(for_plane(alone.noise, index), str), level, help)

    def _is_band(self, index: Index, neighbour: Index) -> bool:
        """Whether the neighbour is another channel, which is no witness."""
        letters = self._stack.letters or "Q" * self._stack.array.ndim
        differing = (k for k, (a, b) in enumerate(zip(index, neighbour, strict=True)) if a != b)
        return any(letters[self._stack.axes.order[k]] in "CS" for k in differing)

    def _sample(self, index: Index) -> Array:
        return sample_of(self._planes[index], self._stack.nodata)

    def _plan(self, filter: Filter, index: Index, along: int, at: int) -> Any:
        index = (*index[:along], at, *index[along + 1 :])
        if index not in self._plans:
            self._plans[index] = filter.plan(self._sample(index), index, True, lambda _: None)
        return self._plans[index]

    def _helped(self, filter: JointDenoiser, index: Index) -> tuple[Any, str | None]:
        along = filter.along
        span = Span.of(filter, range(index[along], index[along] + 1), filter.length)
        plans = [self._plan(filter, index, along, at) for at in span.read]
        ((own, help),) = filter.plan_group(plans, span.among_read(span.wanted)).planes.values()
        return own, help.name if help else None

    def _element(self, filter: CovarianceDenoiser, index: Index) -> Seen:
        """The elements of a matrix have one noise between them."""
        if index[filter.along] not in filter.bands:
            return Seen(is_copied=True)
        method = filter.method_for(
            [self._plan(filter, index, filter.along, k) for k in filter.bands]
        )
        if method is None:
            return Seen(is_copied=True)
        noise = method.mulog.noise
        return Seen(PlaneNoise(noise), filter.looks is None, 1 / noise.looks, AS_MATRIX)


def _solved(filter: Request | InDomain, sample: Array) -> Seen:
    if isinstance(filter, InDomain):
        resolved, noise = filter.resolve(sample)
    else:
        resolved, noise = filter.resolve(lambda: sample), None
    parameters = {name: one for name, one in resolved.as_used.items() if one is not None}
    if "psf" in parameters:
        parameters["psf"] = " × ".join(map(str, np.shape(parameters["psf"]))) + " pixels"
    if not resolved.entry.is_one_pass:
        parameters |= {"max_iter": resolved.max_iter, "tol": resolved.tol}
    return Seen(noise, noise is not None, parameters=parameters)

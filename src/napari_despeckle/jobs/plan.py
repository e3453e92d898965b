"""What `denoise` would do with an image, as a record and as a paragraph.

It is read from the very filter that a run would use, so the two cannot disagree.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np

from .._notes import Note, collected, note, worded
from .._version import __version__
from ..noise.estimation.survey import PlaneNoise
from ..noise.models import encode_noise
from ..noise.statistics import typical_value
from ..restore.denoiser import Denoiser
from ..restore.series.denoiser import JointDenoiser
from ..restore.series.member import Member
from ..stacks.containers import names_of
from ..stacks.eager import witness_of
from ..stacks.run import Stack
from ..stacks.sample import sample_of, says_little
from ..stacks.series import Span
from .paragraph import paragraph, references
from .settings import Denoise

#: How many planes of each channel are looked at.
_MOST_PLANES = 3
_BETWEEN_SAMPLES = Note(
    "estimated_per_tile",
    "the data lie between the places that were sampled, so each tile estimates its own noise, and "
    "the noise that is named here may not hold",
)


class Plan:
    """Every "auto" of a call to `denoise`, resolved.

    ``str(plan)`` is a paragraph for a paper's methods, and ``plan.as_dict()`` has the same facts.
    """

    def __init__(self, record: dict[str, Any]) -> None:
        self._record = record

    def as_dict(self) -> dict[str, Any]:
        """Plain data that `json.dumps` takes."""
        return copy.deepcopy(self._record)

    def __str__(self) -> str:
        return paragraph(self._record)

    def __repr__(self) -> str:
        return f"Plan({self._record!r})"


class _Seen(NamedTuple):
    """What a run would make of one plane."""

    noise: PlaneNoise
    #: The noise's standard deviation at a typical pixel.
    level: float
    #: The name of the way in which other planes help it, if they do.
    help: str | None = None


def plan_of(job: Denoise, stack: Stack, earlier: Sequence[Note | str]) -> Plan:
    """`earlier` are the notes on how the image's axes were read."""
    job = job.resolved(stack)
    filter = job.filter(stack)
    with collected() as notes:
        channels = [
            [_Examiner(filter, stack).seen(index) for index in indices]
            for indices in _some_planes(stack)
        ]
    usual = [sorted(seen, key=lambda one: one.level)[len(seen) // 2].noise for seen in channels]
    alone = filter.alone if isinstance(filter, JointDenoiser) else filter
    record = {
        "release": __version__,
        "function": job.function,
        **_settings(job, stack),
        "noise": [encode_noise(one.model) for one in usual],
        "noise_is_estimated": [alone.is_estimated((k,)) for k in range(len(usual))],
        "noise_in_words": [str(one) for one in usual],
        "method": alone.prior.summary,
        "helped_by": sorted({one.help for seen in channels for one in seen if one.help}),
        "notes": [_as_data(one) for one in (*earlier, *notes)],
    }
    record["references"] = references(alone.prior.references, record)
    return Plan(record)


def _settings(job: Denoise, stack: Stack) -> dict[str, Any]:
    named = {one.name: getattr(job, one.name) for one in fields(job)}
    nodata = stack.packing.fill if stack.packing else stack.nodata
    return named | {
        "quality": None if job.prior is not None else job.quality,
        "prior": _name_of(job.prior) if job.prior is not None else None,
        "spacing": list(job.steps),
        "channel_axis": stack.axes.channel,
        # NaN and infinity are holes anyway, and JSON has neither.
        "nodata": nodata if nodata is not None and math.isfinite(nodata) else None,
        "shape": list(stack.array.shape),
        "axis_names": [str(name) for name in names_of(stack.image)] or None,
        "spatial_axes": [axis - stack.array.ndim for axis in stack.axes.spatial],
    }


def _name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _as_data(one: Note | str) -> dict[str, Any]:
    if isinstance(one, str):
        return {"kind": None, "finding": one, "text": one}
    return {"kind": one.kind, "finding": one.finding, "text": worded(one)}


def _some_planes(stack: Stack) -> list[list[tuple[int, ...]]]:
    """For each channel, the indices of a few evenly spaced planes. The middle one is among them."""
    counts = stack.axes.arrange(stack.array).shape[: -len(stack.plane_shape)]
    has_channels = stack.axes.channel is not None
    places = (2 * np.arange(_MOST_PLANES) + 1) / (2 * _MOST_PLANES)
    others = sorted({tuple(int(at * n) for n in counts[has_channels:]) for at in places})
    channels = [(k,) for k in range(stack.axes.channels)] if has_channels else [()]
    return [[(*channel, *index) for index in others] for channel in channels]


@dataclass(frozen=True)
class _Examiner:
    filter: Denoiser | JointDenoiser
    stack: Stack

    def seen(self, index: tuple[int, ...]) -> _Seen:
        sample, filter = self._sample(index), self.filter
        if sample.size < math.prod(self.stack.plane_shape) and says_little(sample):
            note(_BETWEEN_SAMPLES)
        alone = filter.alone if isinstance(filter, JointDenoiser) else filter
        noise, help = alone.survey(sample, index), None
        if isinstance(filter, JointDenoiser):
            own, help = self._helped(filter, index)
            if isinstance(own, Member) and not noise.enlargement:
                noise = own.alone.noise  # its neighbours may have amended it
        else:
            plan = filter.plan(sample, index, True, lambda _: None)
            if neighbour := witness_of(index, self._counts, self.stack.axes.channel is not None):
                filter.cross_check(plan, index, (sample, self._sample(neighbour)))
        level = float(noise.family.deviation(np.array(typical_value(sample))))
        return _Seen(noise, level, help)

    @property
    def _counts(self) -> tuple[int, ...]:
        counted = self.stack.axes.order[: -len(self.stack.plane_shape)]
        return tuple(self.stack.array.shape[axis] for axis in counted)

    def _sample(self, index: tuple[int, ...]) -> Any:
        return sample_of(self.stack.axes.arrange(self.stack.array)[index], self.stack.nodata)

    def _helped(self, filter: JointDenoiser, index: tuple[int, ...]) -> tuple[Any, str | None]:
        along = filter.along
        span = Span.of(filter, range(index[along], index[along] + 1), filter.length)
        indices = [(*index[:along], k, *index[along + 1 :]) for k in span.read]
        plans = [filter.plan(self._sample(one), one, True, lambda _: None) for one in indices]
        ((own, help),) = filter.plan_group(plans, span.among_read(span.wanted)).planes.values()
        return own, help.name if help else None

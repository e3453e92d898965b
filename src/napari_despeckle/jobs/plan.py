"""What a run does with an image, as a record and as a paragraph.

It is read from the very filter that the run uses, so the two cannot disagree.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from .._notes import Note, Remedy, collected, worded
from .._version import __version__
from ..noise.models import encode_noise
from ..restore.priors.registry import PRIORS
from ..stacks.containers import names_of
from ..stacks.run import Stack
from ..stacks.tiles import Filter
from .declaration import Settings
from .paragraph import paragraph, references
from .psf_summary import psf_summaries
from .settings import AddNoise, Apply, Deblur, Denoise, DenoisePhase, Restoring

if TYPE_CHECKING:
    from .examining import Seen

Record = dict[str, Any]
#: The record of an output names the noise of so many channels.
MOST_RECORDED = 16
#: The entries of a record that are lists with one item for each channel.
_PER_CHANNEL = ("noise", "noise_is_estimated", "noise_in_words", "is_copied", "parameters", "psf")


class Plan:
    """The settings of a call to `denoise`, with each "auto" replaced by what it chooses.

    ``str(plan)`` is a paragraph for a paper's methods, and ``plan.as_dict()`` has the same facts.
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def as_dict(self) -> dict[str, Any]:
        """Plain data that `json.dumps` takes."""
        return copy.deepcopy(self._record)

    def __str__(self) -> str:
        return paragraph(self._record)

    def __repr__(self) -> str:
        return f"Plan({self._record!r})"


def plan_of(job: Denoise, stack: Stack, earlier: Sequence[Note | str]) -> Plan:
    """`earlier` are the notes on how the image's axes were read."""
    record = record_of(job, stack, job.filter(stack), stack.axes.channel, most_channels=None)
    return Plan(record | {"notes": [*map(_note_as_data, earlier), *record["notes"]]})


def record_of(
    job: Settings,
    stack: Stack,
    filter: Filter,
    channel_axis: int | None,
    most_channels: int | None = MOST_RECORDED,
) -> Record:
    """For the `filter` that the job made for this stack. Further channels are not looked at."""
    from .examining import channels_seen, joint_axis_of  # which loads every kind of filter

    channel_axis = None if channel_axis in stack.axes.spatial else channel_axis
    with collected() as notes:
        channels = channels_seen(filter, stack, channel_axis, most_channels)
    record = {
        "release": __version__,
        "function": job.function,
        **_settings(job),
        **geometry_of(stack, channel_axis),
        **_findings(channels),
        "notes": [_note_as_data(one) for one in notes],
    }
    if isinstance(job, Denoise):
        record["joint_axis"] = joint_axis_of(filter, stack)
    if isinstance(job, Deblur | AddNoise):
        psf = job.resolved(stack).psf
        record["psf"] = psf_summaries(psf, len(stack.plane_shape), len(channels))
    return record | _method(job, record)


def joined(records: Sequence[Record], axis: int) -> Record:
    """The records of single channels, as that of an image which has them along a new `axis`."""
    first = next((one for one in records if not all(one["is_copied"])), records[0])
    shape, names = list(first["shape"]), first["axis_names"]

    def among_all(own: int) -> int:
        return own % len(shape) + (own % len(shape) >= axis)

    def of_all(key: str) -> list[Any]:
        return [item for one in records for item in one[key]]

    record = first | {key: of_all(key) for key in _PER_CHANNEL if key in first}
    record |= {
        "shape": [*shape[:axis], len(records), *shape[axis:]],
        "axis_names": names and [*names[:axis], "c", *names[axis:]],
        "spatial_axes": [among_all(own) - len(shape) - 1 for own in first["spatial_axes"]],
        "channel_axis": axis,
        "helped_by": sorted(set(of_all("helped_by"))),
        "notes": list({one["text"]: one for one in of_all("notes")}.values()),
        "references": list(dict.fromkeys(of_all("references"))),
    }
    if joint := [one["joint_axis"] for one in records if one.get("joint_axis") is not None]:
        record["joint_axis"] = among_all(joint[0])
    return record


def bare_record(function: str, shape: Sequence[int]) -> Record:
    """For an image that no recipe makes, such as a copy or a map of what was lost."""
    return {"release": __version__, "function": function, "shape": list(shape), "notes": []}


def with_notes(record: Record, notes: Sequence[Note | str]) -> Record:
    both = (*record["notes"], *map(_note_as_data, notes))
    return record | {"notes": list({one["text"]: one for one in both}.values())}


def _note_as_data(one: Note | str) -> dict[str, Any]:
    if isinstance(one, str):
        return {"kind": None, "finding": one, "text": one, "remedies": []}
    remedies = [remedy.name for remedy in one.remedies]
    return {"kind": one.kind, "finding": one.finding, "text": worded(one), "remedies": remedies}


def notes_in(record: Record) -> list[Note | str]:
    """For a record of this release."""
    return [
        Note(one["kind"], one["finding"], tuple(Remedy[name] for name in one["remedies"]))
        if one["kind"]
        else one["finding"]
        for one in record["notes"]
    ]


def _settings(job: Settings) -> Record:
    named = {one.name: getattr(job, one.name) for one in fields(job)}
    if isinstance(job, Apply):
        return named | {"options": {k: v for k, v in job.options.items() if k != "psf"}}
    if not isinstance(job, Restoring):
        return named
    return named | {
        "quality": None if job.prior is not None else job.quality,
        "prior": _name_of(job.prior) if job.prior is not None else None,
        "spacing": list(job.steps),
    }


def _name_of(function: Any) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def geometry_of(stack: Stack, channel_axis: int | None) -> Record:
    nodata = stack.packing.fill if stack.packing else stack.nodata
    letters = stack.letters if "C" in stack.letters else stack.letters.replace("S", "C")
    lettered = [str(i) if a == "Q" else a.lower() for i, a in enumerate(letters)]
    return {
        "ndim": len(stack.plane_shape),
        "channel_axis": channel_axis,
        # NaN and infinity are holes anyway, and JSON has neither.
        "nodata": nodata if nodata is not None and math.isfinite(nodata) else None,
        "region": stack.region,
        "shape": list(stack.array.shape),
        "axis_names": [str(name) for name in names_of(stack.image)] or lettered or None,
        "spatial_axes": [axis - stack.array.ndim for axis in stack.axes.spatial],
    }


def _findings(channels: Sequence[Sequence["Seen"]]) -> Record:
    """Of each channel's planes, that with the median noise stands for all."""
    usual = [sorted(seen, key=lambda one: one.level)[len(seen) // 2] for seen in channels]
    return {
        "noise": [one.noise and encode_noise(one.noise.model) for one in usual],
        "noise_is_estimated": [one.is_estimated for one in usual],
        "noise_in_words": [one.noise and str(one.noise) for one in usual],
        "is_copied": [one.is_copied for one in usual],
        "parameters": [one.parameters for one in usual],
        "helped_by": sorted({one.help for seen in channels for one in seen if one.help}),
    }


def _method(job: Settings, record: Record) -> Record:
    """What it is called, and what to cite for it."""
    if isinstance(job, Restoring):
        prior = job.prior_kind
        return {"method": prior.summary, "references": references(prior.references, record)}
    if isinstance(job, DenoisePhase):
        prior = PRIORS[job.quality]
        return {"method": prior.summary, "references": references(prior.references, record)}
    if not isinstance(job, Apply):
        return {"references": references((), record)}
    from ..catalogue.registry import find

    entry = find(job.model, job.solver)
    papers = dict.fromkeys(filter(None, (entry.model.citation, entry.citation)))
    cited = [*references((), record), *(f"{paper}." for paper in papers)]
    method = f"the {entry.model.title} model, with the solver '{entry.title}'"
    return {
        "method": f"the {entry.title} filter" if job.model == "classic" else method,
        "references": cited,
    }

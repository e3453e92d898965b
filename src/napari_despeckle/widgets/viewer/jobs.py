"""A recipe for a layer, and the result layer that it makes."""

import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np

from ..._notes import Note, collected, note
from ..._types import Progress, share_of
from ...files.header import Image
from ...jobs.recipes import Recipe
from ...stacks.containers import unwrap
from .channels import channels_of, marks_for_results
from .geometry import follow
from .layers import CHANNEL, Source, add_plane, make_room_for_peaks, settings_of
from .lookahead import watch
from .origin import image_of
from .preview import Preview
from .results import result_of
from .showing import is_showing, make_way

#: By each result layer. They outlive the source layer and the dock.
_JOBS: "weakref.WeakKeyDictionary[Any, Job]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class Job:
    #: The result's.
    name: str
    source: Source
    recipe: Recipe
    #: The source, as a file would hold it.
    image: Image
    source_name: str
    #: The job that made the source, if it is a result itself.
    earlier: "Job | None"
    #: The record of how the source was made, if it came with one and not from a job.
    source_record: dict[str, Any] | None = field(default=None, compare=False)
    #: All jobs of its run, and the notes that its own work gave.
    run: list["Job"] = field(default_factory=list, compare=False, repr=False)
    notes: list[Note | str] = field(default_factory=list, compare=False)

    @classmethod
    def of(cls, layer: Any, source: Source, recipe: Recipe, name: str) -> "Job":
        if source.polarimetry and recipe.function == "denoise":
            recipe = Recipe(recipe.alone.settings | {"spatial_axes": [-2, -1]})
            image = source.polarimetry.image
        else:
            image = image_of(layer, unwrap(source.levels[0]), source.spatial)
        return cls(
            name,
            source,
            recipe,
            image,
            layer.name,
            job_behind(layer),
            settings_of(layer).get("record"),
        )

    @property
    def has_run(self) -> bool:
        return any(self is one for one in _JOBS.values())

    @property
    def is_of_matrices(self) -> bool:
        return self.source.polarimetry is not None and self.image is self.source.polarimetry.image

    @property
    def is_copy(self) -> bool:
        return self.recipe.settings.get("bands") == []

    @property
    def needs_other_layers(self) -> bool:
        return self.recipe.settings.get("joint_axis") == "files"


def job_behind(layer: Any) -> Job | None:
    return None if layer is None else _JOBS.get(layer)


def job_marked(layer: Any) -> Job | None:
    """The same for a duplicate or a stand-in, which has its original's mark and shape."""
    mark, shape = layer.metadata.get(CHANNEL), tuple(layer.data.shape)
    marked = (job for one, job in _JOBS.items() if one.metadata.get(CHANNEL) == mark)
    return next((job for job in marked if tuple(job.source.levels[0].shape) == shape), None)


def as_one_run(jobs: list[Job]) -> list[Job]:
    for job in jobs:
        job.run[:] = jobs
    return jobs


def _noted(jobs: Sequence[Job], source: Source, recipe: Recipe, progress: Progress) -> Any:
    """A result, whose notes these jobs keep for their records."""
    with collected() as notes:
        data = result_of(source, recipe, progress)
    for job in jobs:
        job.notes[:] = notes
    for one in notes:
        note(one)
    return data


def data_of(jobs: Sequence[Job], progress: Progress) -> list[Any]:
    if not jobs[0].needs_other_layers:
        return [
            _noted([job], job.source, job.recipe, share_of(progress, k, len(jobs)))
            for k, job in enumerate(jobs)
        ]
    joint = [job for job in jobs if not job.is_copy]
    recipe = Recipe(joint[0].recipe.settings | {"joint_axis": 0})
    data = _noted(joint, Source.stacked([job.source for job in joint]), recipe, progress)
    each = ([level[k] for level in data] if isinstance(data, list) else data[k] for k in count())
    return [
        result_of(job.source, job.recipe.alone, lambda _: None) if job.is_copy else next(each)
        for job in jobs
    ]


def add_results(
    viewer: Any, layers: Sequence[Any], jobs: Sequence[Job], data: Sequence[Any], preview: Preview
) -> list[Any]:
    """Each takes its source's place in the picture. A channel that was off stays off."""
    marks, results = marks_for_results(layers, viewer), []
    shown = [layer for layer in layers if is_showing(layer, viewer)] or layers
    mixed = [len(channels_of(layer, viewer)) > 1 for layer in layers]
    for layer, job, pixels, mark, is_mixed in zip(layers, jobs, data, marks, mixed, strict=True):
        details = job.name, job.recipe.settings
        result = preview.become(layer, pixels, *details)
        if result is None:
            result = add_plane(viewer, layer, pixels, layer.translate, *details)
        result.metadata[CHANNEL], _JOBS[result] = mark, job
        if job.recipe.function == "deblur" and not is_lazy(result):
            make_room_for_peaks(result)
        if is_mixed and result.blending == "translucent_no_depth":
            result.blending = "additive"  # napari's first channel covers all under it
        watch(viewer, result, job.source.spatial, layer in shown)
        make_way(layer, result, viewer)
        follow(layer, result)
        results.append(result)
    preview.clear()
    return results


def is_lazy(layer: Any) -> bool:
    return not isinstance(layer.data, np.ndarray)

"""What it takes to write all channels of a result to one file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._notes import once_each
from ..._types import Progress, share_of
from ...files.channels import save_channels
from ...files.destination import Output
from ...files.header import Image
from ...files.records import finished, methods_of
from ...jobs.plan import Record
from ...jobs.recipes import Recipe
from ...stacks.containers import as_lazy
from .channels import names_of
from .colours import with_colours
from .jobs import Job, data_of, is_lazy, job_behind
from .layers import finest
from .naming import in_common
from .origin import image_of, joined_image
from .records import record_of_jobs


@dataclass(frozen=True)
class Export:
    jobs: Sequence[Job]
    #: Of each channel, and of all.
    images: Sequence[Image]
    whole: Image
    #: Whether those hold the result already.
    is_done: bool

    @classmethod
    def of_sources(cls, layers: Sequence[Any], jobs: Sequence[Job]) -> "Export":
        images = [job.image for job in jobs]
        return cls(jobs, images, _whole(layers, images), is_done=False)

    @classmethod
    def of_results(cls, layers: Sequence[Any]) -> "Export":
        """With the layers' present calibration. Lazy ones are streamed from their sources."""
        pairs = [(layer, job) for layer in layers if (job := job_behind(layer))]
        layers, jobs = zip(*pairs, strict=True)
        if jobs[0].is_of_matrices:  # of which the layer holds only a picture
            return cls.of_sources(layers, jobs)
        is_done = jobs[0].needs_other_layers or not any(map(is_lazy, layers))
        images = []
        for layer, job in pairs:
            data = (
                finest(layer.data, layer.multiscale) if is_done else finest(job.source.levels, True)
            )
            images.append(image_of(layer, data, job.source.spatial))
        return cls(jobs, images, _whole(layers, images), is_done)

    @property
    def name(self) -> str:
        return in_common([job.name for job in self.jobs])

    @property
    def source_name(self) -> str:
        return in_common([job.source_name for job in self.jobs])

    @property
    def in_words(self) -> str:
        return f"{len(self.jobs)} channels in " * (len(self.jobs) > 1)

    @property
    def recipe(self) -> Recipe:
        """For the file with all channels."""
        worked = [k for k, job in enumerate(self.jobs) if not job.is_copy]
        settings = self._with_axes_of_file(self.jobs[worked[0]])
        if len(worked) < len(self.jobs):
            settings = settings | {"bands": [k + 1 for k in worked]}
        psfs = [job.recipe.settings.get("psf") for job in self.jobs]
        if any(psf != psfs[0] for psf in psfs):
            settings = settings | {"psf": {"channels": psfs}}
        return Recipe(settings)

    @property
    def reusable_recipe(self) -> Recipe:
        """For other files, each with its own voxel size, optics and nodata."""
        jobs = [replace(job, recipe=job.recipe.reusable) for job in self.jobs]
        return replace(self, jobs=jobs).recipe

    def _with_axes_of_file(self, job: Job) -> dict[str, Any]:
        """A layer lacks its file's axis of channels, so the number of its time may be theirs."""
        settings, letters = dict(job.recipe.settings), job.image.header.axes
        channel = self.whole.header.channel_axis if len(self.jobs) > 1 else None

        def in_file(axis: int) -> int:
            return axis - (channel is not None and axis % len(letters) < channel)

        if isinstance(axis := settings.get("joint_axis"), int):
            is_named = bool(job.image.files) and letters[axis] in "TZ"
            settings["joint_axis"] = letters[axis] if is_named else in_file(axis)
        if axes := settings.pop("spatial_axes", None):
            are_usual = {letters[axis] for axis in axes} == set("ZYX"[-len(axes) :])
            if not (are_usual and job.image.files):  # which each file names for itself
                settings["spatial_axes"] = [in_file(axis) for axis in axes]
        return settings

    def record(self) -> Record:
        header = self.whole.header
        return record_of_jobs(self.jobs, header.channels, header.channel_axis or 0)

    def methods(self) -> str:
        return methods_of(finished(self.record(), None))

    def holding(self, results: Sequence[Any]) -> "Export":
        """With the data of its result layers."""
        images = [
            replace(image, data=as_lazy(finest(data, isinstance(data, list)), job.source.spatial))
            for image, data, job in zip(self.images, results, self.jobs, strict=True)
        ]
        return replace(self, images=images, is_done=True)

    def write(self, output: Output, progress: Progress) -> None:
        recipes = None if self.is_done else [_with_its_axes(job) for job in self.jobs]
        described = self.recipe, self.record()
        save_channels(self.whole, self.images, recipes, *described, output, progress)


def write_all(exports: Sequence[Export], outputs: Sequence[Output], progress: Progress) -> None:
    """Layers that are restored together are computed first, whichever files they go to."""
    jobs = [job for export in exports for job in export.jobs]
    if not exports[0].is_done and jobs[0].needs_other_layers:
        results = dict(zip(map(id, jobs[0].run), data_of(jobs[0].run, progress), strict=True))
        exports = [one.holding([results[id(job)] for job in one.jobs]) for one in exports]
    for k, (export, output) in enumerate(zip(exports, outputs, strict=True)):
        with once_each():  # so that no record gets the notes of another
            export.write(output, share_of(progress, k, len(exports)))


def _whole(layers: Sequence[Any], images: Sequence[Image]) -> Image:
    return with_colours(joined_image(layers, images, names_of(layers)), layers)


def _with_its_axes(job: Job) -> Recipe:
    if job.is_of_matrices:
        return job.recipe
    axes = [axis - job.image.data.ndim for axis in job.source.spatial]
    return Recipe(job.recipe.settings | {"spatial_axes": axes})

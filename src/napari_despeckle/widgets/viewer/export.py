"""What it takes to write all channels of a result to one file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._types import Progress
from ...files.channels import save_channels
from ...files.destination import Output
from ...files.header import Image
from ...jobs.recipes import Recipe
from ...stacks.containers import as_lazy
from .channels import names_of
from .jobs import Job, data_of, is_lazy, job_behind
from .layers import finest
from .origin import image_of, joined_image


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
        return cls(jobs, images, joined_image(layers, images, names_of(layers)), is_done=False)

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
        return cls(jobs, images, joined_image(layers, images, names_of(layers)), is_done)

    @property
    def name(self) -> str:
        """What the channels' names have in common."""
        first, *others = (job.name.split(" ") for job in self.jobs)
        return " ".join(word for word in first if all(word in other for other in others))

    @property
    def in_words(self) -> str:
        return f"{len(self.jobs)} channels in " * (len(self.jobs) > 1)

    @property
    def recipe(self) -> Recipe:
        """For the file with all channels."""
        worked = [k for k, job in enumerate(self.jobs) if not job.is_copy]
        settings = self.jobs[worked[0]].recipe.settings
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

    def write(self, output: Output, progress: Progress) -> None:
        images, recipes = self.images, None
        if not self.is_done and self.jobs[0].needs_other_layers:
            results = zip(images, data_of(self.jobs, progress), self.jobs, strict=True)
            images = [
                replace(
                    image, data=as_lazy(finest(data, isinstance(data, list)), job.source.spatial)
                )
                for image, data, job in results
            ]
        elif not self.is_done:
            recipes = [_with_its_axes(job) for job in self.jobs]
        save_channels(self.whole, images, recipes, self.recipe, output, progress)


def _with_its_axes(job: Job) -> Recipe:
    if job.is_of_matrices:
        return job.recipe
    axes = [axis - job.image.data.ndim for axis in job.source.spatial]
    return Recipe(job.recipe.settings | {"spatial_axes": axes})

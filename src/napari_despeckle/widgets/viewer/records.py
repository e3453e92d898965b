"""The record of how result layers were made, or would be. It is for any thread."""

from collections.abc import Sequence

from ...files.records import earlier_record, finished, name_of
from ...files.saving import planned
from ...jobs.plan import Record, joined, record_of, with_notes
from ...jobs.recipes import Recipe
from .jobs import Job
from .layers import Source
from .naming import in_common


def record_of_jobs(jobs: Sequence[Job], names: Sequence[str], axis: int) -> Record:
    """For the channels of one image, which has them under these names along this axis."""
    if series := [job for job in jobs if job.needs_other_layers and not job.is_copy]:
        record = _of_series([job for job in series[0].run if not job.is_copy])
    elif len(jobs) == 1:
        record = _of_one(jobs[0].source, jobs[0].recipe)
    else:
        each = [_of_one(job.source, job.recipe) for job in jobs]
        record = joined(each, axis) | {"channel_names": list(names)}
    record = with_notes(record, [one for job in jobs for one in job.notes])
    earlier = jobs[0].source_record or earlier_record(jobs[0].image.files)
    if all(job.earlier for job in jobs):
        before = [job.earlier for job in jobs if job.earlier]
        earlier = finished(record_of_jobs(before, names, axis), None)
    return record | {"source": _source_of(jobs), "earlier": earlier}


def _source_of(jobs: Sequence[Job]) -> str:
    """Its file, and what the layers' names add to that, such as a scene."""
    file, layer = name_of(jobs[0].image.files), in_common([job.source_name for job in jobs])
    return f"{file} ({layer})" if file and layer not in file else file or layer


def _of_one(source: Source, recipe: Recipe) -> Record:
    if source.polarimetry and recipe.function == "denoise":
        return planned(source.polarimetry.image, recipe)
    recipe = recipe.alone if recipe.settings.get("joint_axis") == "files" else recipe
    stack = source.stack(recipe)
    filter = recipe.filter(stack, (1, 1, 1), *source.bands)
    axis = source.letters.index("C") if "C" in source.letters else stack.axes.channel
    return record_of(recipe.job, stack, filter, axis)


def _of_series(jobs: Sequence[Job]) -> Record:
    """All layers that were restored together have one record."""
    recipe = Recipe(jobs[0].recipe.settings | {"joint_axis": 0})
    record = _of_one(Source.stacked([job.source for job in jobs]), recipe)
    return record | {"is_series_of_files": True}

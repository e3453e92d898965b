"""Merging the repeated scans of an image, straight into a file."""

from dataclasses import replace
from typing import Any

from .._types import Progress
from ..jobs.bands import PHASE
from ..jobs.merging import record_of_merging, repeats_in
from ..jobs.plan import Record
from ..jobs.recipes import Recipe
from ..jobs.settings import MergeRepeats
from ..stacks.repeats import Repeats
from .destination import Destination, Output
from .header import Image
from .saving import completed, stack_of
from .staging import staged


def repeats_of(image: Image, recipe: Recipe) -> Repeats:
    if PHASE in image.header.roles:
        raise ValueError(
            "it holds a wrapped phase, which cannot be merged, because averaging would blur the "
            "jumps where it wraps"
        )
    recipe = completed(recipe, image)
    job, names = recipe.job, image.header.dimensions
    assert isinstance(job, MergeRepeats)
    job = replace(job, axis=names.index(job.axis)) if job.axis in names else job
    return repeats_in(stack_of(image, recipe), job)


def planned_merging(image: Image, recipe: Recipe) -> Record:
    return record_of_merging(repeats_of(image, recipe))


def as_merged(image: Image, repeats: Repeats, data: Any) -> Image:
    """With the merged `data`. The axis of the repeats goes if only one scan is left along it."""
    is_single = repeats.shape[repeats.axis] == 1
    header = image.header.thinned(repeats.axis, repeats.count, is_single)
    return Image(data.squeeze(repeats.axis) if is_single else data, header, image.files)


def save_merged(
    image: Image, recipe: Recipe, output: Output, progress: Progress, known: Record
) -> dict[str, Any]:
    """As `saving.save`."""
    repeats = repeats_of(image, recipe)
    # The first scan of each group shows which type holds the values, and is far quicker to read.
    like = image.data[(slice(None),) * repeats.axis + (slice(None, None, repeats.count),)]
    like = as_merged(image, repeats, like)
    kept = [k for k in range(image.data.ndim) if k != repeats.axis or repeats.shape[k] > 1]
    sides = tuple(1 if image.header.axes[k] == "C" else repeats.sides[k] for k in kept)
    destination = Destination.of(like, output, sides, completed(recipe, image).document())
    with staged(output.path, output.overwrite) as stage:
        target = destination.create(stage.path)
        for box, scan in repeats.each(progress):
            scan = scan.reshape([scan.shape[k] for k in kept])
            destination.put(target, tuple(box[k] for k in kept), scan)
        record = destination.finish(
            stage.path, target, record_of_merging(repeats) | known, progress
        )
    return {**destination.facts, "parts": 1, "resumed_parts": 0, "record": record}

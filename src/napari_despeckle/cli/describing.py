"""The command that prints a methods paragraph."""

from argparse import Namespace
from typing import Any

from .._notes import note
from .._types import Progress
from ..files.interferograms import is_of_complex_bands, planned_interferogram
from ..files.merging import planned_merging
from ..files.records import finished, methods_of, record_in
from ..files.saving import lineage_of, planned
from ..jobs.plan import Record
from ..jobs.recipes import Recipe
from .console import for_each, printing_notes
from .paths import inputs_of
from .scenes import Input, scenes_of
from .settings import sorted_out


def run(options: Namespace) -> int:
    recipe = Recipe.load(options.recipe) if options.recipe else None
    with printing_notes():
        paths = inputs_of(options.inputs, wants_volumes=recipe is not None and recipe.ndim == 3)
        sources = [Input(path) for path in paths]
        if recipe or options.series is not None:
            sources = [one for path in paths for one in scenes_of(path, options.series)]

    def work(source: Input, _: Progress) -> tuple[dict[str, Any], str]:
        if recipe:
            record = _planned(source, recipe, options)
        else:
            record = record_in(source.path / source.field)
        heading = f"{source}:\n" * (len(sources) > 1)
        return {"record": record}, heading + methods_of(record) + "\n" * bool(heading)

    return for_each(sources, work, options)


def _planned(source: Input, recipe: Recipe, options: Namespace) -> Record:
    image = sorted_out(source, recipe, options)
    plan = planned_interferogram if is_of_complex_bands(image, recipe) else planned
    plan = planned_merging if recipe.function == "merge_repeats" else plan
    record = plan(image, recipe) | lineage_of(image) | {"source": source.title}
    record = finished(record, recipe.document())
    note("this is what the recipe would do, and nothing was written")
    return record

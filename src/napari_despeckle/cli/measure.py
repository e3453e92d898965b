"""The commands that hold a result against its source: lost and regions."""

import csv
import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from .._types import Progress
from ..files.cells import as_text
from ..files.destination import Output
from ..files.header import Image
from ..files.inputs import Inputs
from ..files.replacing import check_free
from ..files.saving import completed, save_lost, stack_of
from ..jobs.recipes import Recipe
from ..metrics._regions import by_axis, painted, table_of
from ..noise.models import decode_noise
from ..stacks.run import Stack
from .console import for_each, printing_notes
from .errors import describe
from .paths import inputs_of, scenes_named
from .scenes import Input, scenes_of
from .settings import noise_of


def _companion(flag: str, options: Namespace) -> Image:
    """The input options describe the source, and not this file."""
    path = vars(options)[flag]
    try:
        return Input(path).opened(Namespace(axes=None, nodata=None))
    except ValueError as error:
        raise ValueError(f"--{flag} {path}: {describe(error)}") from None


def _stack(image: Image, ndim: int) -> Stack:
    return stack_of(image, completed(Recipe({"function": "lost", "ndim": ndim}), image))


def lost(options: Namespace) -> int:
    result, noise = _companion("result", options), decode_noise(noise_of(options))
    with printing_notes():
        paths = inputs_of(options.inputs, wants_volumes=True)
        sources = [one for path in paths for one in scenes_of(path, options.series)]
    if len(sources) > 1:
        raise ValueError(
            f"lost takes one source image, but there are {len(sources)}: name one file, and one of "
            "its images with --series"
        )
    output = Output(Path(options.output), None, options.overwrite, None, Inputs(result.files))

    def work(source: Input, progress: Progress) -> tuple[dict[str, Any], str]:
        image = source.opened(options)
        check_free(output.path, options.overwrite)
        save_lost(image, _stack(image, options.ndim), result, noise, output, progress)
        return {"output": str(output.path)}, "" if options.quiet else f"{source} -> {output.path}"

    return for_each(sources, work, options)


def regions(options: Namespace) -> int:
    labels, noise = _companion("labels", options), decode_noise(noise_of(options))
    headings: list[list[str]] = []

    def work(source: Input, progress: Progress) -> tuple[dict[str, Any], str]:
        image = source.opened(options)
        stack = _stack(image, 2)
        table = table_of(stack, painted(labels.data, stack), noise, progress)
        columns = {name: column.tolist() for name, column in by_axis(table, stack).items()}
        lines = [[as_text(str(source)), *row] for row in zip(*columns.values(), strict=True)]
        if (heading := ["file", *columns]) not in headings[-1:]:
            headings.append(heading)
            lines.insert(0, heading)
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(lines)
        return {"regions": columns}, text.getvalue().rstrip()

    return for_each(scenes_named(options), work, options)

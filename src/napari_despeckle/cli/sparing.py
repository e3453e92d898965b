"""The files that a command reads, which nothing that it writes may replace."""

import os
from argparse import Namespace
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._notes import collected
from ..files.geo.sidecars import stale_sidecars_of
from ..files.header import Image
from ..files.inputs import Inputs
from ..files.reading import read
from ..files.records import beside_of
from .blur import paths_in
from .region import mask_files
from .scenes import Input


def inputs_of_run(outputs: dict[Input, Path], options: Namespace) -> Inputs:
    """`outputs` has that of each image."""
    psfs = paths_in(vars(options).get("psf") or [])
    masks = mask_files(vars(options).get("region"))
    files = {*(one.path for one in outputs), *psfs, *masks, *filter(None, [options.recipe])}
    written = filter(None, [*outputs.values(), options.save_recipe, options.report])
    # Opening a whole batch takes time, and only a file that exists can be lost.
    if options.overwrite and any(os.path.lexists(one) or stale_sidecars_of(one) for one in written):
        files |= _pointed_to([*psfs, *masks], read)
        files |= _pointed_to(outputs, lambda one: one.opened(options))
    return Inputs(files)


def _pointed_to(sources: Iterable[Any], open_image: Callable[[Any], Image]) -> set[Path]:
    """An image's notes, or its failure to open, are reported when its turn comes."""
    files: set[Path] = set()
    for source in sources:
        with collected(), suppress(OSError, ValueError, ImportError):
            files |= open_image(source).files
    return files


def check_apart(flag: str, path: Path, outputs: Iterable[Path]) -> None:
    """None of them need exist yet, so their names are compared. Many disks ignore their case."""
    saved = _plain_name(path)
    for output in outputs:
        written = _plain_name(output)
        is_record = saved == _plain_name(beside_of(output))
        if is_record or saved.is_relative_to(written) or written.is_relative_to(saved):
            raise ValueError(
                f"{flag} {path} and the output {output} would replace each other: "
                "choose another name"
            )


def _plain_name(path: Path) -> Path:
    return Path(str(path.resolve()).casefold())

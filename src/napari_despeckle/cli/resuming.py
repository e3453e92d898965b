"""Telling whether an output that exists is the very one that a run would write."""

import hashlib
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from .._version import __version__
from ..files.destination import Output
from ..files.header import Image
from ..files.limits import files_in
from ..files.records import record_in
from ..jobs.plan import Record
from ..jobs.recipes import Recipe


def fingerprint_of(images: Sequence[Image], recipe: Recipe, output: Output) -> str:
    """It changes with anything that would change the output, but not when a folder is moved."""
    sources = [
        (_stamps(image), image.part, image.header.axes, repr(image.header.nodata))
        for image in images
    ]
    stored = output.dtype, output.compression, output.zarr_format, output.is_cloud_optimised
    facts = __version__, sources, recipe.settings, stored
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def _stamps(image: Image) -> int:
    """A sum, so that neither the order nor the number of its files matters."""
    total = 0
    for source in image.files:
        for file in files_in(source):
            status, name = file.stat(), file.relative_to(source.parent).as_posix()
            stamp = ascii((name, status.st_size, status.st_mtime_ns))
            total += int.from_bytes(hashlib.sha256(stamp.encode()).digest())
    return total


def finished_earlier(path: Path, fingerprint: str) -> Record | None:
    """The record of the output at this path, if it has this fingerprint."""
    with suppress(OSError, ValueError):
        if (record := record_in(path)).get("fingerprint") == fingerprint:
            return record
    return None

"""The record of an output in Zarr."""

from pathlib import Path
from typing import Any

import zarr

from .ours import OURS
from .record import RECORD, text_in
from .zarr_pyramid import Pyramid
from .zarr_tasks import settled
from .zarr_writer import Chunks


@settled()
def attach(target: Chunks | Pyramid, record: dict[str, Any]) -> bool:
    if isinstance(target, Pyramid):  # which writes its attributes as it finishes
        target.record = record
    else:
        target.array.update_attributes({OURS: target.array.attrs[OURS] | {RECORD: record}})
    return True


def found_in(path: Path) -> str | None:
    """Our attribute is on the root, or on the image among the variables of a dataset."""
    nodes = [zarr.open(str(path), mode="r")]
    if isinstance(nodes[0], zarr.Group):
        nodes += zarr.open_group(str(path), mode="r", use_consolidated=False).array_values()
    return next((text_in(one.attrs[OURS]) for one in nodes if OURS in one.attrs), None)

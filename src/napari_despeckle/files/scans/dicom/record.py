"""The record of an output, in a private block of its dataset (PS3.5, 7.8)."""

import json
from pathlib import Path
from typing import Any

from .frames import dataset_of

_GROUP, _CREATOR, _ELEMENT = 0x0071, "napari-despeckle", 0x01


def attach(target: Any, record: dict[str, Any]) -> bool:
    """Each file of a folder holds it too, but the folder itself needs one beside it."""
    target.record = record
    return not target.is_folder


def put_into(data: Any, record: dict[str, Any]) -> None:
    data.private_block(_GROUP, _CREATOR, create=True).add_new(_ELEMENT, "UT", json.dumps(record))


def found_in(path: Path) -> str | bytes | None:
    """It comes as bytes if an archive has stored the file with implicit types."""
    data = dataset_of(path, stop_before_pixels=True)
    if _CREATOR not in data.private_creators(_GROUP):
        return None
    block = data.private_block(_GROUP, _CREATOR)
    return block[_ELEMENT].value if _ELEMENT in block else None

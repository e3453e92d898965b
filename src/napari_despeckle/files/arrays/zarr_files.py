"""Which of the files in a Zarr folder we wrote."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..limits import files_in
from .ours import LABELS, MEMBERS, OURS

_METADATA = ("zarr.json", ".zarray", ".zgroup", ".zattrs", ".zmetadata")
#: The key of a chunk in either version, or of a folder on the way to one.
_CHUNK = re.compile(r"(c|\d+)([./]\d+)*")


def strays_in(folder: Path) -> Iterator[Path]:
    """Our attribute is the proof. New or edited labels and any other files are the user's."""
    attributes = attributes_of(folder)
    if (folder / ".zarray").exists() or _document(folder / "zarr.json").get("node_type") == "array":
        yield from _strays_in_array(folder) if OURS in attributes else [folder]
        return
    if OURS in attributes and (fields := fields_listed(folder)):
        yield from _strays_in_plate(folder, fields)
        return
    arrays = _levels(attributes) if OURS in attributes else _variables(folder)
    if not arrays:
        yield folder
        return
    for entry in folder.iterdir():
        if entry.name in arrays:
            yield from _strays_in_array(entry)
        elif entry.name == LABELS and _are_our_labels(entry, attributes.get(OURS)):
            yield from (one for one in files_in(entry) if not _is_stored(one))
        elif entry.name not in _METADATA:
            yield entry


def _strays_in_plate(group: Path, fields: list[str]) -> Iterator[Path]:
    """Or in one of its rows or wells. The paths of the fields are from there."""
    for entry in group.iterdir():
        inner = [one.partition("/")[2] for one in fields if one.startswith(f"{entry.name}/")]
        if entry.name in fields:
            yield from strays_in(entry)
        elif inner:
            yield from _strays_in_plate(entry, inner)
        elif entry.name not in _METADATA:
            yield entry


def fields_listed(plate: Path) -> list[str]:
    """Those of a plate of OME-Zarr. A well whose own list is missing stands for itself."""
    fields: list[str] = []
    for well in _ome(plate).get("plate", {}).get("wells", ()):
        images = _ome(plate / well["path"]).get("well", {}).get("images")
        own = [f"{well['path']}/{image['path']}" for image in images or ()]
        fields += [well["path"]] if images is None else own
    return fields


def _ome(group: Path) -> Any:
    attributes = attributes_of(group)
    return attributes.get("ome", attributes)


def digest_of(folder: Path) -> str:
    """It changes when someone adds to the groups and arrays in a folder, or paints in one."""
    digest = hashlib.sha256()
    files = {one.relative_to(folder).as_posix(): one for one in files_in(folder) if _is_stored(one)}
    for key in sorted(files):
        with files[key].open("rb") as file:
            digest.update(ascii(key).encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _is_stored(file: Path) -> bool:
    return file.name in _METADATA or bool(_CHUNK.fullmatch(file.name))


def _are_our_labels(folder: Path, ours: Any) -> bool:
    return isinstance(ours, dict) and LABELS in ours and ours[LABELS] == digest_of(folder)


def _strays_in_array(folder: Path) -> Iterator[Path]:
    for entry in folder.rglob("*"):
        key = entry.relative_to(folder).as_posix()
        if key not in _METADATA and not _CHUNK.fullmatch(key):
            yield entry


def _levels(attributes: dict[str, Any]) -> set[str]:
    """Those of an OME-Zarr image."""
    pyramids = attributes.get("ome", attributes).get("multiscales", [])
    return {level["path"] for pyramid in pyramids[:1] for level in pyramid["datasets"]}


def _variables(folder: Path) -> set[str]:
    """Those of a dataset for xarray: our image, and the ones that we wrote with it.

    xarray copies our attribute to a variable that a user derives from the image.
    """
    marked = [entry for entry in folder.iterdir() if OURS in attributes_of(entry)]
    for image in marked:
        ours = attributes_of(image)[OURS]
        if isinstance(ours, dict) and image.name in ours.get(MEMBERS, ()):
            return set(ours[MEMBERS])
    return {marked[0].name, *_coordinates(marked[0])} if len(marked) == 1 else set()


def _coordinates(image: Path) -> list[str]:
    """For an output whose attribute lists no members."""
    attributes = attributes_of(image)
    dimensions = _document(image / "zarr.json").get("dimension_names")
    others = " ".join(str(attributes.get(key, "")) for key in ("coordinates", "grid_mapping"))
    return [*(dimensions or attributes.get("_ARRAY_DIMENSIONS", ())), *others.split()]


def attributes_of(node: Path) -> dict[str, Any]:
    return _document(node / "zarr.json").get("attributes") or _document(node / ".zattrs")


def _document(path: Path) -> dict[str, Any]:
    """It is empty if the file is missing or damaged."""
    with suppress(OSError, ValueError):
        if isinstance(document := json.loads(path.read_bytes()), dict):
            return document
    return {}

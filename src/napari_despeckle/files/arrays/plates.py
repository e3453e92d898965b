"""The plates of OME-Zarr: rows of wells, each with an image for each field of view.

See the sections "plate" and "well" of the OME-NGFF specification.
"""

import re
from pathlib import Path
from typing import Any

from .zarr_files import attributes_of, fields_listed

_WELL = re.compile(r"\w[\w.-]*/\w[\w.-]*")
_FIELD = re.compile(rf"{_WELL.pattern}(/\w[\w.-]*)?")
#: What describes the hierarchy, and so is not handed on as it is.
_STRUCTURE = ("ome", "plate", "well", "bioformats2raw.layout")


def fields_of(path: Path) -> list[str]:
    """The paths of its images within it. There are none if it is no plate."""
    try:
        fields = fields_listed(path)
    except (AttributeError, KeyError, TypeError):
        raise ValueError("its list of wells is damaged") from None
    if strange := [one for one in fields if not _FIELD.fullmatch(one)]:
        raise ValueError(f"it lists {strange[0]!r}, which is not a well or a field of a plate")
    return fields


def write_groups(source: Path, path: Path, fields: dict[str, Path], more: dict[str, Any]) -> None:
    """Make the groups of a plate like the source, for these fields, which lie elsewhere as yet.

    It gets their version of Zarr, and `more` attributes.
    """
    import zarr

    version: Any = 3 if (next(iter(fields.values())) / "zarr.json").exists() else 2
    images: dict[str, list[str]] = {}
    for field in fields:
        well, _, image = field.rpartition("/")
        images.setdefault(well, []).append(image)

    def write(inner: str, attributes: dict[str, Any]) -> None:
        group = zarr.open_group(str(path / inner), mode="a", zarr_format=version)
        group.update_attributes(attributes)

    write("", _pruned(source, "plate", "wells", [*images], version) | more)
    for row in {well.partition("/")[0] for well in images}:
        write(row, {})
    for well, own in images.items():
        write(well, _pruned(source / well, "well", "images", own, version))


def _pruned(group: Path, kind: str, members: str, kept: list[str], version: int) -> dict[str, Any]:
    """The attributes of a plate or a well with only these members, for a version of Zarr."""
    attributes = attributes_of(group)
    described = dict(attributes.get("ome", attributes)[kind])
    described[members] = [one for one in described[members] if one["path"] in kept]
    described.pop("version", None)
    others = {name: value for name, value in attributes.items() if name not in _STRUCTURE}
    if version == 2:
        return others | {kind: described | {"version": "0.4"}}
    return others | {"ome": {"version": "0.5", kind: described | {"version": "0.5"}}}

"""The `multiscales` of OME-Zarr: read in versions 0.1 to 0.6, and written in 0.4 and 0.5."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ...stacks.names import axes_of, letter_of
from ..damage import damaged

_LATEST = (0, 6)
_LETTERS = {"time": "T", "channel": "C"}


@dataclass(frozen=True)
class Level:
    path: str
    scale: list[float]
    translation: list[float]


@dataclass(frozen=True)
class Multiscale:
    name: str | None
    #: Each has a "name", and may have a "type" and a "unit".
    axes: list[dict[str, Any]]
    levels: list[Level]
    #: Whether it is also placed in further coordinate systems, as version 0.6 allows.
    has_other_systems: bool = False

    def letters(self, shape: tuple[int, ...]) -> str:
        """An axis goes by its type. The name tells only which one of space it is."""
        spatial = [axis["name"] for axis in self.axes if axis.get("type") == "space"]
        are_named = all(letter_of(name) in "ZYX" for name in spatial)
        unnamed = {} if are_named else dict(zip(reversed(spatial), "XYZ", strict=False))
        names = [
            unnamed.get(axis["name"], axis["name"])
            if axis.get("type") in (None, "space", "array")
            else _LETTERS.get(axis["type"])
            for axis in self.axes
        ]
        return axes_of(names, shape)

    def document(self, zarr_format: int) -> dict[str, Any]:
        is_moved = any(any(level.translation) for level in self.levels)
        datasets = []
        for level in self.levels:
            moves = [{"type": "scale", "scale": level.scale}]
            if is_moved:
                moves.append({"type": "translation", "translation": level.translation})
            datasets.append({"path": level.path, "coordinateTransformations": moves})
        pyramid = {"name": self.name or "image", "axes": self.axes, "datasets": datasets}
        return {"multiscales": [pyramid | ({"version": "0.4"} if zarr_format == 2 else {})]}


def ome_of(group: Any) -> dict[str, Any]:
    return dict(group.attrs.get("ome", group.attrs))


def as_attributes(ome: dict[str, Any], zarr_format: int) -> dict[str, Any]:
    """The inverse of `ome_of`."""
    return ome if zarr_format == 2 else {"ome": {"version": "0.5", **ome}}


def multiscale_of(group: Any) -> Multiscale:
    ome = ome_of(group)
    pyramid = ome["multiscales"][0]
    _check_version(ome.get("version") or pyramid.get("version"))
    datasets = pyramid["datasets"]
    count = group[datasets[0]["path"]].ndim
    shared = pyramid.get("coordinateTransformations") or []
    has_systems = "coordinateSystems" in pyramid
    axes = _intrinsic_axes(pyramid) if has_systems else pyramid.get("axes", "tczyx"[-count:])
    if len(axes) != count:
        raise damaged(f"it describes {len(axes)} axes, and its array has {count}")
    return Multiscale(
        pyramid.get("name"),
        [_axis(axis) for axis in axes],
        # Since 0.6, the shared transformations lead to other systems than that of the axes.
        [_level(one, [] if has_systems else shared, count) for one in datasets],
        has_other_systems=has_systems and bool(shared),
    )


def _check_version(version: Any) -> None:
    if tuple(map(int, re.findall(r"\d+", str(version))[:2])) > _LATEST:
        raise ValueError(
            f"it is OME-Zarr of version {version}, and only versions up to "
            f"{_LATEST[0]}.{_LATEST[1]} can be read: upgrade napari-despeckle, or save it in an "
            "earlier version"
        )


def _intrinsic_axes(pyramid: dict[str, Any]) -> Any:
    """Those of the coordinate system to which the levels are mapped."""
    output = pyramid["datasets"][0]["coordinateTransformations"][-1]["output"]
    name = output["name"] if isinstance(output, dict) else output
    for system in pyramid["coordinateSystems"]:
        if system["name"] == name:
            return system["axes"]
    raise damaged(f"it does not describe its coordinate system {name!r}")


def _axis(axis: Any) -> dict[str, Any]:
    """Version 0.3 has only names, out of t, c, z, y and x."""
    if isinstance(axis, str):
        return {"name": axis, "type": {"t": "time", "c": "channel"}.get(axis, "space")}
    return {key: axis[key] for key in ("name", "type", "unit") if axis.get(key)}


def _level(dataset: dict[str, Any], shared: list[Any], count: int) -> Level:
    scale, translation = [1.0] * count, [0.0] * count
    for move in _in_turn([*dataset.get("coordinateTransformations", ()), *shared]):
        kind = move["type"]
        if kind not in ("scale", "translation") or len(move.get(kind, ())) != count:
            raise ValueError(
                f"its pixels are placed by a transformation ({kind}) that cannot be read. Only a "
                "scale and a translation, with a number for each axis, are supported"
            )
        for axis, number in enumerate(move[kind]):
            if kind == "scale":
                scale[axis] *= number
                translation[axis] *= number
            else:
                translation[axis] += number
    return Level(dataset["path"], scale, translation)


def _in_turn(moves: list[Any]) -> Iterator[dict[str, Any]]:
    for move in moves:
        if move["type"] == "sequence":
            yield from _in_turn(move["transformations"])
        elif move["type"] != "identity":
            yield move

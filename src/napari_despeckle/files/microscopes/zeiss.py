"""Zeiss's CZI, through `pylibCZIrw`. Each scene is an image, with its tiles put together."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pylibCZIrw import czi

from ..._notes import note
from ..._types import Array, Region
from ..decoding import masked
from ..guards import parsed
from ..header import Image, Series, chosen
from ..limits import check_size
from ..raw import lazily
from .assembling import assembled, letters_for
from .stores import Store, blamed_on_damage
from .zeiss_directory import PIXEL_TYPES, Tile, tiles_in
from .zeiss_settings import channels_of, scene_names, steps_of

_WORDS = {"H": "phase", "V": "view", "I": "illumination", "R": "rotation", "B": "block"}
#: In pixels: the longest side of a plane that is read at once, and that of a larger one's pieces.
_WHOLE, _PIECE = 4096, 2048


class _Scene:
    """Where the tiles of one scene lie, at the full resolution."""

    def __init__(self, tiles: list[Tile]) -> None:
        self.number, self.pixel_types = tiles[0].scene, {}
        #: For each axis of the file, the indices that the scene has.
        self.indices = {name: _indices(name, tiles) for name in sorted(tiles[0].plane)}
        planes = defaultdict(list)
        for tile in tiles:
            planes[tuple(tile.plane[name] for name in self.indices)].append(tile.edges)
            self.pixel_types[tile.plane.get("C")] = PIXEL_TYPES[tile.pixel_type]
        edges = np.array([tile.edges for tile in tiles])
        self.corner = edges[:, :2].min(axis=0)
        self.sides = tuple((edges[:, 2:].max(axis=0) - self.corner).tolist())
        self.largest_tile = (edges[:, 2:] - edges[:, :2]).max(axis=0).tolist()
        self.counts = tuple(len(indices) for indices in self.indices.values())
        #: By plane, the edges of its tiles from the scene's corner.
        self.planes = {
            plane: np.array(one) - np.tile(self.corner, 2) for plane, one in planes.items()
        }

    def plane_at(self, index: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(own[k] for own, k in zip(self.indices.values(), index, strict=True))

    @property
    def has_gaps(self) -> bool:
        layouts = {edges.tobytes(): edges for edges in self.planes.values()}
        is_each = len(self.planes) == math.prod(self.counts)
        return not (is_each and all(_cover(edges, *self.sides) for edges in layouts.values()))


def _indices(name: str, tiles: list[Tile]) -> range | list[int]:
    """Times and depths that are missing keep their place, so that the steps hold."""
    found = sorted({tile.plane[name] for tile in tiles})
    return range(found[0], found[-1] + 1) if name in "TZ" else found


def _cover(edges: Array, height: int, width: int) -> bool:
    """Whether tiles leave no gap. That can change only at a row where one of them ends."""
    edges = edges[edges[:, 1].argsort()]
    for row in {0, *edges[:, 2].tolist()} - {height}:
        _, lefts, _, rights = edges[(edges[:, 0] <= row) & (row < edges[:, 2])].T
        if (np.append(lefts, width) > np.maximum.accumulate(np.append(0, rights))).any():
            return False
    return True


class _Pixels(Store):
    """With `shrink` times fewer rows and columns. It pickles as a path, for a cluster's workers."""

    def __init__(self, path: Path, scene: _Scene, shrink: int) -> None:
        names, dtypes = zip(*scene.pixel_types.values(), strict=True)
        samples = {3 if name.startswith("Bgr") else 1 for name in names}
        if len(samples) > 1:
            raise ValueError(
                "it mixes colour and grey channels: save them as separate files in ZEN"
            )
        sides = (side // shrink for side in scene.sides)
        super().__init__(scene.counts, (*sides, *samples), np.result_type(*dtypes))
        self._path, self._scene, self._shrink = path, scene, shrink

    @cached_property
    def reader(self) -> Any:
        return czi.CziReader(str(self._path))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "reader"}

    def read(self, index: tuple[int, ...], box: Region) -> Array:
        scene, (rows, columns, samples) = self._scene, box
        plane = dict(zip(scene.indices, scene.plane_at(index), strict=True))
        top, left = (scene.corner + self._shrink * np.array([rows.start, columns.start])).tolist()
        height, width = (self._shrink * (side.stop - side.start) for side in (rows, columns))
        pixels: Array = self.reader.read(
            roi=(left, top, width, height),
            plane=plane,
            scene=scene.number,
            zoom=1 / self._shrink,
            pixel_type=scene.pixel_types[plane.get("C")][0],
        )
        return pixels[..., ::-1][..., samples]  # which come as blue, green and red


class _Recorded(Store):
    """True where a tile lies."""

    def __init__(self, scene: _Scene, samples: int) -> None:
        super().__init__(scene.counts, (*scene.sides, samples), bool)
        self._scene = scene

    def read(self, index: tuple[int, ...], box: Region) -> Array:
        recorded = np.zeros([side.stop - side.start for side in box], bool)
        edges = self._scene.planes.get(self._scene.plane_at(index), np.zeros((0, 4), int))
        for top, left, bottom, right in (edges - [box[0].start, box[1].start] * 2).clip(0):
            recorded[top:bottom, left:right] = True
        return recorded


def read(path: Path, series: Series) -> Image:
    tiles = tiles_in(path)
    with blamed_on_damage(), czi.open_czi(str(path)) as file:
        xml = file.raw_metadata
    root = parsed(xml)
    numbers, titles = sorted({tile.scene or 0 for tile in tiles}), scene_names(root)
    number = numbers[chosen([titles.get(k, "") for k in numbers], series)]
    tiles = [tile for tile in tiles if (tile.scene or 0) == number]
    if not (finest := [tile for tile in tiles if not tile.is_reduced]):
        raise ValueError("it has only reduced copies of its pixels: export it from ZEN as OME-TIFF")
    scene = _Scene(finest)
    halvings = math.ceil(math.log2(max(scene.sides) / _PIECE)) if len(finest) < len(tiles) else 0
    shrinks = [2**k for k in range(max(halvings, 0) + 1) if 2**k <= min(scene.sides) // 2 or not k]
    stores = [_Pixels(path, scene, shrink) for shrink in shrinks]
    check_size(stores[0].shape, scene.largest_tile, stores[0].dtype, [path.stat().st_size])
    names = [*(_WORDS.get(name, name) for name in scene.indices), "Y", "X", "S"]
    channels = channels_of(root, scene.indices.get("C", [0]))
    image = assembled([_lazy(store, names) for store in stores], names, steps_of(root), channels)
    if not scene.has_gaps:
        return image
    note("some of its planes or tiles were not recorded, and those pixels are left out as nodata")
    recorded = assembled([_lazy(_Recorded(scene, stores[0].shape[-1]), names)], names, {}, [])
    return replace(masked(image, recorded.data != 0), overviews=image.overviews)


def _lazy(store: Store, names: list[str]) -> Any:
    """A tile is decoded whole, so the pieces are large."""
    *counts, height, width, samples = store.shape
    sides = [height, width] if max(height, width) <= _WHOLE else [_PIECE, _PIECE]
    return lazily(store, [*(1 for _ in counts), *sides, samples], letters_for(names))

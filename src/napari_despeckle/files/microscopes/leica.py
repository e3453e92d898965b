"""Leica's LIF. `liffile` finds the XML and the blocks of pixels, which are never compressed."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import dask.array as da
import liffile
import numpy as np

from ..._notes import note
from ..._types import Array
from ..damage import damaged
from ..header import Image, Series, chosen
from ..limits import check_complete, check_size
from ..optics import positive
from ..raw import lazily, usual_pieces
from ..units import size_of, unit_named
from .assembling import assembled, letters_for
from .leica_settings import channels_of
from .stores import blamed_on_damage

_DESCRIPTION = "Data/Image/ImageDescription"
#: By `DimID`.
_AXES = {
    **{1: "X", 2: "Y", 3: "Z", 4: "T", 5: "emission", 6: "rotation", 7: "xt slice"},
    **{8: "t slice", 9: "excitation", 10: "tile", 11: "loop"},
}
#: The `ChannelTag` of red, green and blue.
_RGB = ["1", "2", "3"]


@dataclass(frozen=True)
class _Strided:
    """One channel. The file is mapped anew for each access, as in `Raw`."""

    path: Path
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]
    dtype: np.dtype[Any]

    @property
    def end(self) -> int:
        steps = zip(self.shape, self.strides, strict=True)
        return self.offset + sum((size - 1) * step for size, step in steps) + self.dtype.itemsize

    def __getitem__(self, key: Any) -> Array:
        mapped = np.memmap(self.path, np.uint8, "r", self.offset, (self.end - self.offset,))
        return np.array(np.ndarray(self.shape, self.dtype, mapped, strides=self.strides)[key])


def read(path: Path, series: Series) -> Image:
    with blamed_on_damage(), liffile.LifFile(path) as file:
        root = file.xml_element
        blocks = {name: (one.offset, one.size) for name, one in file.memory_blocks.items()}
    images = list(_images_in(root.findall("Element/Children/Element") or root.findall("Element")))
    places = [_block_of(name, element, blocks, path) for name, element in images]
    index = chosen([name for name, _ in images], series)
    element, (start, end) = images[index][1], places[index]
    dimensions = element.findall(f"{_DESCRIPTION}/Dimensions/DimensionDescription")
    dimensions.sort(key=lambda one: -int(one.attrib["BytesInc"]))
    channels = element.findall(f"{_DESCRIPTION}/Channels/ChannelDescription")
    if is_rgb := sorted(one.get("ChannelTag", "0") for one in channels) == _RGB:
        channels.sort(key=lambda one: one.attrib["ChannelTag"])
    names = _names_of(dimensions)
    axes = letters_for(names)
    stores = [_store(path, start, dimensions, channel) for channel in channels]
    for store in stores:
        check_size(store.shape, (), store.dtype, [end - start])
        if store.end > end or store.offset < start or min(store.strides) < 0:
            raise damaged("its header claims more pixels than it holds")
    pieces = usual_pieces(axes)
    pieces[-2:] = usual_pieces("YX")[
        -len(axes) :
    ]  # those that were scanned first, whatever they are
    data = da.stack([lazily(store, pieces, axes) for store in stores])
    steps = {name: _step(one) for name, one in zip(names, dimensions, strict=True)}
    names = ["S" if is_rgb else "C", *names]
    return assembled([data], names, steps, channels_of(element, channels))


def _images_in(elements: list[Element], folder: str = "") -> Iterator[tuple[str, Element]]:
    """By their paths in the project, of which two may be the same."""
    for element in elements:
        name, memory = folder + element.get("Name", ""), element.find("Memory")
        has_pixels = memory is not None and int(memory.get("Size", 0)) > 0
        if has_pixels and element.find(_DESCRIPTION) is not None:
            yield name, element
        elif has_pixels and element.find("Data/SingleMoleculeDetection") is not None:
            note(
                f"{name} is skipped, because it holds the arrival times of photons (FLIM), which "
                "cannot be read"
            )
        yield from _images_in(element.findall("Children/Element"), f"{name}/")


def _block_of(
    name: str, element: Element, blocks: dict[str, tuple[int, int]], path: Path
) -> tuple[int, int]:
    """Where the pixels of an image start and end in the file."""
    block = blocks.get(element.findall("Memory")[0].get("MemoryBlockID", ""))
    if block is None:
        raise damaged(f"the pixels of {name} are missing")
    start, size = block
    check_complete(start + size, path.stat().st_size)
    return start, start + size


def _names_of(dimensions: list[Element]) -> list[str]:
    names: list[str] = []
    for dimension in reversed(dimensions):
        name = _AXES.get(int(dimension.attrib["DimID"]))
        names.insert(0, name if name and name not in names else f"axis {len(names)}")
    return names


def _store(path: Path, start: int, dimensions: list[Element], channel: Element) -> _Strided:
    bits = int(channel.attrib["Resolution"])
    size = next(size for size in (1, 2, 4, 8) if bits <= 8 * size)
    return _Strided(
        path,
        start + int(channel.attrib["BytesInc"]),
        tuple(int(one.attrib["NumberOfElements"]) for one in dimensions),
        tuple(int(one.attrib["BytesInc"]) for one in dimensions),
        np.dtype(f"<{'f' if channel.get('DataType') == '1' else 'u'}{size}"),
    )


def _step(dimension: Element) -> float | None:
    """In micrometres or seconds. `Length` runs from the first entry to the last, up or down."""
    gaps, unit = int(dimension.attrib["NumberOfElements"]) - 1, unit_named(dimension.get("Unit"))
    if not (gaps and unit):
        return None
    factor = size_of(unit) * (1e6 if unit.endswith("meter") else 1)
    return positive(abs(float(dimension.get("Length", 0))) / gaps, factor)

"""File > Save, with georeferencing and calibration. Several layers become channels."""

import re
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import napari
import numpy as np

from ..._notes import note
from ...files.choosing import format_for, format_named, suffix_of
from ...files.destination import Output
from ...files.formats import OME_TIFF
from ...files.header import Image
from ...files.saving import copy
from ...stacks.containers import unwrap
from .origin import image_of, inputs_among, joined_image

_NOT_OME = ("int64", "uint64", "float16")


def write(path: str, layers: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """napari's dialog has asked before replacing a file."""
    stand_ins = [_layer(data, attributes) for data, attributes, _ in layers]
    images, names = [*map(_image, stand_ins)], [one.name for one in stand_ins]
    target = Path(path if Path(path).suffix else f"{path}.tif")
    _, writer = format_named(target)
    dtype = None if writer.integers else "same"
    try:
        outputs = [(joined_image(stand_ins, images, names), Output(target, dtype, overwrite=True))]
    except ValueError:  # they are no channels of one image, so each gets a file
        safe = (re.sub(r"[^\w .()-]", "_", name) for name in names)
        stem, suffix = target.name[: -len(suffix_of(target))], suffix_of(target)
        paths = [target.with_name(f"{stem} {name}{suffix}") for name in safe]
        outputs = [(image, Output(one, dtype)) for image, one in zip(images, paths, strict=True)]
    inputs = inputs_among(_open_layers())
    for image, output in outputs:
        copy(_fitted(image, output.path), replace(output, other_inputs=inputs))
    return [str(output.path) for _, output in outputs]


def _fitted(image: Image, path: Path) -> Image:
    """A TIFF keeps a calibration in OME's XML. Some pixels do not fit that."""
    header = image.header
    is_foreign = image.data.dtype.name in _NOT_OME or len(header.axes.replace("S", "")) > 5
    written, named = format_for(path, header)[0], format_named(path)[0]
    is_ome_unasked = written is OME_TIFF and named is not OME_TIFF
    if not (is_foreign and is_ome_unasked):
        return image
    note("a TIFF of this type or shape cannot hold the pixel size and channel names: Zarr can")
    return replace(image, header=header.recalibrated(scale={}, units={}, channels=[]))


def _open_layers() -> Any:
    viewer = napari.current_viewer()
    return () if viewer is None else viewer.layers


def _layer(data: Any, attributes: dict[str, Any]) -> Any:
    """napari passes on all of a layer but the file that it came from."""
    layers = _open_layers()
    source = layers[attributes["name"]].source if attributes["name"] in layers else None
    data = data[0] if attributes["multiscale"] else data
    data = unwrap(np.asarray(data, np.uint8) if data.dtype == bool else data)
    return SimpleNamespace(**{**attributes, "data": data, "source": source})


def _image(layer: Any) -> Image:
    count = len(layer.scale)
    image = image_of(layer, layer.data, (count - 2, count - 1))
    # A result keeps its fractions, even if its source was packed into integers.
    is_result = "despeckle" in layer.metadata
    return replace(image, header=replace(image.header, packing=None)) if is_result else image

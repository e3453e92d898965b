"""File > Save, with georeferencing and calibration. Several layers become channels."""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import dask.array as da
import napari

from ...files.arranging import PICTURES
from ...files.destination import Output
from ...files.header import Image
from ...files.saving import copy
from .layers import finest
from .origin import image_of


def write(path: str, layers: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """napari's dialog has asked before replacing a file."""
    images = [_image(data, attributes) for data, attributes, _ in layers]
    image = (
        images[0] if len(images) == 1 else _joined(images, [one["name"] for _, one, _ in layers])
    )
    copy(
        image,
        Output(Path(path), None if path.lower().endswith(PICTURES) else "same", overwrite=True),
    )
    return [path]


def _image(data: Any, attributes: dict[str, Any]) -> Image:
    """napari passes on all of a layer but the file that it came from."""
    layers = getattr(napari.current_viewer(), "layers", ())
    source = layers[attributes["name"]].source if attributes["name"] in layers else None
    layer = SimpleNamespace(
        **{**attributes, "data": finest(data, attributes["multiscale"]), "source": source}
    )
    count = len(attributes["scale"])
    image = image_of(layer, layer.data, (count - 2, count - 1))
    # A result keeps its fractions, even if its source was packed into integers.
    return (
        replace(image, header=replace(image.header, packing=None))
        if "despeckle" in layer.metadata
        else image
    )


def _joined(images: list[Image], names: list[str]) -> Image:
    header = images[0].header
    if (
        header.channel_axis is not None
        or len({(i.data.shape, i.header.axes, repr(i.header.nodata)) for i in images}) > 1
    ):
        raise ValueError(
            "Only grey layers of one shape and one nodata value can be saved as channels of a file"
        )
    if any(one.header.geo.get("transform") != header.geo.get("transform") for one in images):
        raise ValueError("The layers lie at different places on the map: save them one by one")
    bands = [band for one in images for band in one.header.geo.get("bands", ())]
    colours = [colour for one in images for colour in one.header.colours]
    header = header.recalibrated(
        axes=f"C{header.axes}",
        channels=[
            (one.header.channels or [name])[0] for one, name in zip(images, names, strict=True)
        ],
        colours=colours if len(colours) == len(images) else [],
        geo={**header.geo, "bands": bands} if len(bands) == len(images) else header.geo,
        packing=None,
    )
    return Image(
        da.stack([one.data for one in images]),
        header,
        frozenset().union(*(one.files for one in images)),
    )

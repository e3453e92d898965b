"""File > Save, with georeferencing and calibration. The channels of an image go into one file."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import napari
import numpy as np

from ..._notes import note, once_each
from ...files.choosing import format_for, format_named
from ...files.destination import Output
from ...files.formats import OME_TIFF
from ...files.header import Image
from ...files.saving import copy, lineage_of
from ...jobs.plan import Record, bare_record
from ...stacks.containers import unwrap
from .apart import images_among, outputs_for
from .channels import names_of
from .colours import with_colours
from .jobs import job_marked
from .layers import settings_of
from .naming import in_common
from .origin import image_of, inputs_among, joined_image
from .records import record_of_jobs

_NOT_OME = ("int64", "uint64", "float16")


def write(path: str, layers: list[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """napari's dialog has asked before replacing a file."""
    stand_ins = [_layer(data, attributes) for data, attributes, _ in layers]
    target = Path(path if Path(path).suffix else f"{path}.tif")
    _, writer = format_named(target)
    dtype = None if writer.integers else "same"
    chosen = Output(target, dtype, overwrite=True, other_inputs=inputs_among(_open_layers()))
    groups = images_among(stand_ins, napari.current_viewer(), joins_loose=True)
    images = [pair for group in groups for pair in _joined(group)]
    outputs = outputs_for(chosen, [in_common([one.name for one in own]) for own, _ in images])
    for (own, image), output in zip(images, outputs, strict=True):
        with once_each():
            copy(_fitted(image, output.path), output, record=_record(own, image))
    return [str(output.path) for output in outputs]


def _joined(layers: Sequence[Any]) -> list[tuple[Sequence[Any], Image]]:
    """One image, or one for each layer if they cannot be channels."""
    images = [_image(layer) for layer in layers]
    try:
        pairs = [(layers, joined_image(layers, images, [one.name for one in layers]))]
    except ValueError:
        pairs = [([layer], image) for layer, image in zip(layers, images, strict=True)]
    return [(own, with_colours(image, own)) for own, image in pairs]


def _record(layers: Sequence[Any], image: Image) -> Record:
    jobs = [job for layer in layers if (job := job_marked(layer))]
    if len(jobs) == len(layers):
        return record_of_jobs(jobs, names_of(layers), image.header.channel_axis or 0)
    made = [settings for layer in layers if (settings := settings_of(layer))]
    record = bare_record("copy", image.data.shape) | lineage_of(image)
    source = record["source"] or in_common([one.name for one in layers])
    if not made:
        return record | {"source": source}
    if "record" in made[0]:
        return dict(made[0]["record"])
    function = made[0].get("function", "result")
    is_recipe = function in ("denoise", "deblur", "apply", "add_noise")  # whose run is not known
    kind = f"{function} result" if is_recipe else function
    return record | {"function": kind, "source": made[0].get("source", source)}


def _fitted(image: Image, path: Path) -> Image:
    """A TIFF keeps a calibration in OME's XML. Some pixels do not fit that."""
    header = image.header
    is_foreign = image.data.dtype.name in _NOT_OME or len(header.axes.replace("S", "")) > 5
    written, named = format_for(path, header)[0], format_named(path)[0]
    is_ome_unasked = written is OME_TIFF and named is not OME_TIFF
    if not (is_foreign and is_ome_unasked):
        return image
    note(
        "the pixel size and channel names were not saved, because a TIFF of this type or shape "
        "cannot hold them. To keep them, save as Zarr"
    )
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

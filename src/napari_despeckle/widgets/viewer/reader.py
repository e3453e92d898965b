"""Opening files in napari: lazily, with their axes, voxel size, nodata and georeferencing."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...files.formats import read
from ...files.header import Image
from ...files.tiff_reader import SeveralImages
from ...noise.estimation.fit import fit
from ...noise.models import Speckle
from ...stacks import pyramid
from ...stacks.sample import pooled_sample
from .layers import FILE

_IN_MEMORY = 2**28


def reader_for(path: str | list[str]) -> Any:
    return _layers if isinstance(path, str) else None


def _layers(path: str) -> list[Any]:
    try:
        images = [read(path)]
    except SeveralImages as error:
        images = [read(path, series) for series in range(error.count)]
    return [_layer(image, Path(path)) for image in images]


def _layer(image: Image, path: Path) -> tuple[Any, dict[str, Any], str]:
    data, header = image.data, image.header
    if data.dtype.kind == "c":
        data = abs(data)
    is_rgb = header.axes[-1] == "S" and data.shape[-1] == 3 + header.has_alpha
    if header.axes[-1] in "SC" and not is_rgb:
        native = {name: kept for name, kept in header.native.items() if name in ("tiff", "ngff")}
        data = np.moveaxis(data, -1, 0)
        header = replace(header, axes=header.axes[-1] + header.axes[:-1], native=native)
    plane, axes = header.spatial_axes(2), header.axes[: data.ndim - is_rgb]
    is_large = max(data.shape[axis] for axis in plane) > pyramid.LARGE
    if data.nbytes <= _IN_MEMORY and not is_large:
        data = data.compute()
    options = {
        "name": path.stem.removesuffix(".ome"),
        "rgb": is_rgb,
        "multiscale": is_large,
        "axis_labels": [
            "c" if a == "S" else str(i - len(axes)) if a == "Q" else a.lower()
            for i, a in enumerate(axes)
        ],
        "scale": [header.scale.get(letter, 1.0) for letter in axes],
        "translate": [header.origin.get(letter, 0.0) for letter in axes],
        "units": [header.units.get(letter, "pixel") for letter in axes],
        "metadata": {FILE: {"path": str(path.absolute()), "header": header}},
    }
    sample = pooled_sample(np.moveaxis(data, plane, (-2, -1)), header.nodata)
    known = sample[~np.isnan(sample)]
    if data.dtype != np.uint8 and known.size:
        # Under speckle, a few bright scatterers would leave the rest black.
        top = 99.5 if isinstance(fit(sample, "auto"), Speckle) else 100
        low, high = np.percentile(known, [0.2, top]).tolist()
        options["contrast_limits"] = [low, high if high > low else max(known.max(), low + 1)]
    return pyramid.decimated(data, plane) if is_large else data, options, "image"

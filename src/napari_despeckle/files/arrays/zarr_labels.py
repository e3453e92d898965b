"""The label images of an OME-Zarr image, which are copied into its output."""

from pathlib import Path
from typing import Any

import numpy as np
import zarr

from ..._notes import note
from ..._types import Progress
from ..header import Header, Layout
from .ours import LABELS
from .zarr_arrays import array_at, check_codecs, fill
from .zarr_ngff import as_attributes, multiscale_of, ome_of


def labels_in(image: Any) -> list[str]:
    """The names of those that can be read. A damaged one does not keep the image from opening."""
    group = image.get(LABELS)
    listed = ome_of(group).get(LABELS, ()) if isinstance(group, zarr.Group) else ()
    names = []
    for name in listed:
        try:
            for level in multiscale_of(group[name]).levels:
                check_codecs(group[name][level.path])
        except (KeyError, ValueError) as error:
            note(f"its label image {name} cannot be read, and is left out ({error})")
        else:
            names.append(name)
    return names


def copy_labels(
    source: Path, path: Path, names: list[str], version: Any, progress: Progress
) -> None:
    """From one image's folder to another's, whose version of Zarr may differ."""
    labels = zarr.open_group(str(path / LABELS), mode="w", zarr_format=version)
    labels.update_attributes(as_attributes({LABELS: names}, version))
    for name in names:
        old = zarr.open_group(str(source / LABELS), mode="r")[name]
        multiscale = multiscale_of(old)
        new = labels.require_group(name)
        new.update_attributes(_attributes(old, multiscale.document(version), version))
        axes = [axis["name"] for axis in multiscale.axes]
        for level in multiscale.levels:
            array = old[level.path]
            dtype = np.dtype(array.dtype).newbyteorder("=")
            header = Header(multiscale.letters(array.shape))
            layout = Layout(array.shape, dtype, array.chunks, header, None)
            copy = array_at(path / LABELS / name / level.path, layout, axes, version, array.shards)
            fill(copy, array, progress)


def _attributes(old: Any, ome: dict[str, Any], version: int) -> dict[str, Any]:
    """With the labels' colours and properties, and whatever another program has added."""
    described = ome_of(old).get("image-label", {})
    described = {key: value for key, value in described.items() if key != "version"}
    ome = ome | {"image-label": described | ({"version": "0.4"} if version == 2 else {})}
    others = {key: value for key, value in old.attrs.items() if key not in ("ome", *ome)}
    return others | as_attributes(ome, version)

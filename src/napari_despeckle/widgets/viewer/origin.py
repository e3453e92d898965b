"""The file that a layer came from, and the layer as an image to be written."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from cachetools import LRUCache, cached
from napari.layers import Image as ImageLayer
from napari.utils.transforms import Affine

from ..._notes import collected
from ..._types import Mask
from ...files.channels import joined
from ...files.header import Header, Image, SeveralImages
from ...files.inputs import Inputs
from ...files.reading import read
from ...files.units import calibration, size_of
from ...jobs.band_kinds import names_phase
from ...jobs.bands import COPIED, PHASE
from ...noise.instruments import Instrument
from ...stacks.containers import as_lazy
from ...stacks.names import letters_of as letters_named
from .matching import part_in

#: The key in a layer's metadata for the `files` and the `header` that it came with. If another
#: reader opened it, `decoded` is the image as we read it, and the layer holds stored numbers.
#: For one of several channels, `whole` is the header of all, and `place` its index and their count.
FILE = "despeckle_file"
#: By the letter of an axis: its step, unit and origin.
_Places = dict[str, tuple[float, str, float]]
#: Of a file with more, the later ones are not searched for another reader's layer.
_MOST_IMAGES = 64


@lru_cache(16)
def _images_in(path: str, _: int) -> list[Image]:
    """Those that can be read. What we could not keep is of no concern to another reader's layer."""
    images = []
    with collected(), suppress(OSError, ValueError):
        try:
            images.append(read(path))
        except SeveralImages as several:
            for series in range(min(len(several.names), _MOST_IMAGES)):
                with suppress(ValueError):
                    images.append(read(path, series))
    return images


@cached(LRUCache(256), key=lambda layer, data, *file: (layer.name, id(data), data.shape, *file))
def _found(layer: Any, data: Any, path: str, stamp: int) -> dict[str, Any]:
    images = _images_in(path, stamp)
    with suppress(OSError, ValueError):
        if image := part_in(data, bool(layer.rgb), images):
            return {"files": image.files, "header": image.header, "decoded": image}
    return {"files": frozenset({Path(path)}).union(*(image.files for image in images))}


def origin_of(layer: Any) -> dict[str, Any]:
    path = layer.source.path if layer.source else None
    if FILE in layer.metadata or not path or not Path(path).exists():
        return dict(layer.metadata.get(FILE, {}))
    data = layer.data[0] if isinstance(layer.data, Sequence) else layer.data
    return dict(_found(layer, data, path, Path(path).stat().st_mtime_ns))


def inputs_among(layers: Iterable[Any]) -> Inputs:
    """Any image in the viewer may be a PSF or a reference, and a lazy one still reads its files."""
    images = (layer for layer in layers if isinstance(layer, ImageLayer))
    return Inputs(path for layer in images for path in origin_of(layer).get("files", ()))


def nodata_of(layer: Any) -> float | None:
    origin = origin_of(layer)
    header: Header | None = origin.get("header")
    if header and header.packing and "decoded" in origin:
        return header.packing.fill
    return header.marked_nodata if header else None


def is_ancillary(layer: Any) -> bool:
    """Whether it is a mask or a band without noise, among the bands of its file."""
    header: Header | None = origin_of(layer).get("header")
    return header is not None and header.roles == [COPIED]


def is_phase(layer: Any) -> bool:
    """Whether its file names it as a wrapped phase."""
    header: Header | None = origin_of(layer).get("header")
    if header is None:
        return False
    is_named = header.roles == [COPIED] and any(map(names_phase, header.channels))
    return is_named or header.roles == [PHASE]


def instrument_of(layer: Any) -> Instrument:
    header: Header | None = origin_of(layer).get("header")
    return header.instrument if header else Instrument.UNKNOWN


def declared_regions(layer: Any) -> Mask | None:
    """Where it shows 2-D pictures, if its file says that this is not everywhere."""
    header: Header | None = origin_of(layer).get("header")
    return header.declared_regions(tuple(layer.data.shape)) if header else None


def letters_of(layer: Any) -> str:
    """What the layer calls each axis of its data. Where it does not say, its file may."""
    own = letters_named(layer.axis_labels) + "S" * bool(layer.rgb)
    header: Header | None = origin_of(layer).get("header")
    if header is None or len(header.axes) != len(own):
        return own
    return "".join(b if a == "Q" else a for a, b in zip(own, header.axes, strict=True))


def labels_of(layer: Any) -> list[str]:
    """Its `axis_labels`, with the file's names in place of napari's numbers."""
    pairs = zip(layer.axis_labels, letters_of(layer), strict=False)
    return [
        label if label.isalpha() or letter == "Q" else letter.lower().replace("s", "c")
        for label, letter in pairs
    ]


def spacing_in_file(layer: Any, spatial: tuple[int, ...]) -> list[float] | None:
    """The file's steps along these axes, if another reader has left them out of the layer."""
    origin = origin_of(layer)
    is_plain = "decoded" in origin and all(layer.scale[axis] == 1 for axis in spatial)
    if not is_plain or len(origin["header"].axes) != len(layer.data.shape):
        return None
    spacing: list[float] | None = origin["header"].spacing(spatial)
    return spacing


def image_of(layer: Any, data: Any, spatial: tuple[int, ...]) -> Image:
    """With its file's header, as far as the layer has not been recalibrated since."""
    origin, own = origin_of(layer), _described(layer, data, spatial)
    data, header = as_lazy(data, spatial), origin.get("header")
    if header is None or len(header.axes) != data.ndim:
        return Image(
            data, replace(own, instrument=instrument_of(layer)), origin.get("files", frozenset())
        )
    if decoded := origin.get("decoded"):
        data = header.packing.unpacked(data) if header.packing else data
        if header.has_mask and decoded.data.shape == data.shape:
            data = da.ma.masked_array(data, da.ma.getmaskarray(decoded.data).rechunk(data.chunks))
    opened = Header(header.axes) if decoded else header
    scale, translate, is_turned = _placement(layer)
    placed = zip(header.axes, scale, map(str, layer.units), translate, strict=False)
    now = {a: (step, unit, at) for a, step, unit, at in placed if a in "TZYX"}
    then = {
        a: (opened.scale.get(a, 1.0), opened.units.get(a, "pixel"), opened.origin.get(a, 0.0))
        for a in now
    }
    if decoded:
        now = {
            a: (*then[a][:2], one[2] / one[0]) if _is_bare(header, a, one) else one
            for a, one in now.items()
        }
    if now != then:
        header = _moved(header, now, then)
    return Image(data, replace(header, is_turned=is_turned), origin["files"])


def _is_bare(header: Header, letter: str, place: tuple[float, str, float]) -> bool:
    """Whether it is the file's step without its unit, as many readers give it."""
    step, unit, _ = place
    if unit != "pixel" or letter not in header.units:
        return False
    own = header.scale[letter]
    return bool(np.isclose(step, [own, 1e6 * own * size_of(header.units[letter])], 1e-4, 0).any())


def _placement(layer: Any) -> tuple[list[float], list[float], bool]:
    """The step and origin along each axis, and whether it is turned. The mouse sets `affine`."""
    count = len(layer.scale)
    own = Affine(layer.scale, layer.translate, rotate=layer.rotate, shear=layer.shear, ndim=count)
    matrix = np.asarray(getattr(layer.affine, "affine_matrix", layer.affine)) @ own.affine_matrix
    linear, steps = matrix[:-1, :-1], np.linalg.norm(matrix[:-1, :-1], axis=0)
    is_turned = not np.allclose(linear / steps, np.eye(count))
    return (
        np.abs(steps if is_turned else linear.diagonal()).tolist(),
        matrix[:-1, -1].tolist(),
        is_turned,
    )


def _moved(header: Header, now: _Places, then: _Places) -> Header:
    """A layer's world is that of its file, but for a map, whose layer counts pixels."""
    was_scaled = any(now[a][:2] != then[a][:2] for a in "YX")
    if "transform" in header.geo and not was_scaled:
        a, b, c, d, e, f = header.geo["transform"]
        down, across = ((now[k][2] - then[k][2]) / now[k][0] for k in "YX")
        transform = [a, b, c + a * across + b * down, d, e, f + d * across + e * down]
        header, now = (
            replace(header, geo=header.geo | {"transform": transform}),
            now | {k: then[k] for k in "YX"},
        )
    # What another reader's layer leaves at its default is still as the file has it.
    changed = {a: place for a, place in now.items() if place[:2] != then[a][:2]}
    kept = {a: (step, header.units.get(a)) for a, step in header.scale.items()}
    steps = kept | {a: (step, unit) for a, (step, unit, _) in changed.items()}
    origin = dict(header.origin)
    for a, (step, _, at) in now.items():
        if at != then[a][2]:
            origin[a] = at * steps.get(a, (step,))[0] / step
    return header.recalibrated(
        **calibration(steps), origin={a: at for a, at in origin.items() if at}
    )


def joined_image(layers: Sequence[Any], images: Sequence[Image], names: Sequence[str]) -> Image:
    """The images of these layers as one. All channels of a file go back together as it had them."""
    if len(images) == 1:
        return images[0]
    origins = [origin_of(layer) for layer in layers]
    whole: Any = origins[0].get("whole")
    places = [one.get("place") for one in origins]
    is_whole = places == [(k, len(layers)) for k in range(len(layers))] and all(
        one["whole"] is whole and len(image.header.axes) + 1 == len(one["whole"].axes)
        for one, image in zip(origins, images, strict=True)
    )
    return joined(images, names, whole if is_whole else None)


def _described(layer: Any, data: Any, spatial: tuple[int, ...]) -> Header:
    labels = [label.upper() for label in layer.axis_labels]
    letters = [a if a in ("T", "Z", "C") and labels.count(a) == 1 else "Q" for a in labels]
    if len(spatial) == 3:
        letters = [letter.replace("Z", "Q") for letter in letters]
    for axis, letter in zip(reversed(spatial), "XYZ", strict=False):
        letters[axis] = letter
    scale, translate, is_turned = _placement(layer)
    steps = {
        letter: (abs(step), str(unit))
        for letter, step, unit in zip(letters, scale, layer.units, strict=True)
        if letter in "TZYX" and (step != 1 or str(unit) != "pixel")
    }
    is_rgb = bool(layer.rgb)
    header = Header("".join(letters) + "S" * is_rgb, is_rgb=is_rgb, **calibration(steps))
    origin = {a: float(at) for a, at in zip(letters, translate, strict=True) if at and a in "TZYX"}
    return replace(
        header, origin=origin, is_turned=is_turned, has_alpha=is_rgb and np.shape(data)[-1] == 4
    )

"""Opening files in napari: lazily, a layer per channel, with axes, calibration and nodata."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from napari.utils import Colormap

from ..._notes import collected, note
from ...files.bands.roles import with_roles
from ...files.choosing import reader_of
from ...files.deliveries import pictures_among, series_among
from ...files.header import Header, Image, SeveralImages
from ...files.reading import read
from ...files.stacking import Mismatch, images_in, read_stack
from ...jobs.bands import COPIED, PHASE, matrix_bands
from ...noise.domains import DOMAINS
from ...noise.estimation.survey import survey
from ...stacks import pyramid
from ...stacks.sample import sample_of
from .channels import new_image
from .interferograms import phases_in
from .layers import CHANNEL
from .origin import FILE
from .overview import levels_of
from .pauli import MATRICES, Polarimetry

LayerData = tuple[Any, dict[str, Any], str]
# In bytes. More is left on disk, since reading it would hold up the window.
_IN_MEMORY = 2**26
# The same, for all images of a file together.
_ALL_IN_MEMORY = 2**28
# More channels than this go on a slider, and more images than this are left to the command.
_MOST_LAYERS = 16
# In mean amplitudes: where radar is shown white.
_WHITE_AMPLITUDE = 2.5
# Under the median: where decibels are shown black, however dark a rim or a shadow is.
_BLACK_DECIBELS = 12
_COLOURS = ("magenta", "green", "cyan", "yellow", "red", "blue")
_NAMED = {
    "ff0000": "red",
    "00ff00": "green",
    "0000ff": "blue",
    "00ffff": "cyan",
    "ff00ff": "magenta",
    "ffff00": "yellow",
    "ffffff": "gray",
}


def reader_for(path: str | list[str]) -> Any:
    """A list is what the user opens as a stack."""
    paths = _paths(path)
    return _layers if paths and all(one.exists() and reader_of(one) for one in paths) else None


def _paths(names: str | list[str]) -> list[Path]:
    """A folder stands for the images in it, or for the product of SNAP whose data it holds."""
    paths = [Path(name) for name in (names if isinstance(names, list) else [names])]
    if len(paths) > 1 or not paths or not paths[0].is_dir() or reader_of(paths[0]):
        return paths
    product = paths[0].absolute().with_suffix(".dim")
    return [product] if paths[0].suffix == ".data" and product.is_file() else images_in(paths[0])


def _layers(path: str | list[str]) -> list[LayerData]:
    paths = _paths(path)
    name = paths[0].parent.name if len(paths) > 1 else _stem(paths[0])
    if isinstance(path, list):
        images = _images(paths, name or "stack")
    else:
        images = _of_folder(paths, name or "stack")
    shown = {name: _plane_last(_upright(_sorted_out(image))) for name, image in images.items()}
    is_small = sum(image.data.nbytes for image in shown.values()) <= _ALL_IN_MEMORY
    *earlier, last = (
        _channels(image, name, is_small or len(shown) == 1) for name, image in shown.items()
    )
    # The colours of one specimen would be added to those of another.
    if any(options.get("blending") == "additive" for _, options, _ in last):
        for _, options, _ in chain(*earlier):
            options["visible"] = False
    phases = (_phase_layers(image, name, is_small) for name, image in images.items())
    return [*chain(*earlier), *last, *chain(*phases)]


def _of_folder(paths: list[Path], name: str) -> dict[str, Image]:
    """A stack for each of its series. Files that make none open one by one."""
    images: dict[str, Image] = {}
    paths = pictures_among(paths)
    kinds = series_among(paths)
    for kind, indices in kinds.items():
        own = [paths[k] for k in indices]
        try:
            images |= _images(own, f"{name} {kind}".strip() if len(kinds) > 1 else name)
        except Mismatch:
            if len(paths) > 4 * _MOST_LAYERS:
                raise
            images |= {k: v for one in own for k, v in _images([one], one.name).items()}
    return images


def _phase_layers(image: Image, name: str, may_load: bool) -> list[LayerData]:
    layers = []
    for phase, metadata in phases_in(_upright(image)):
        options = {"name": f"{name} {phase.header.channels[0]}"}
        layers.append(_layer(phase, options, may_load))
        layers[-1][1]["metadata"] |= metadata
    return layers


def layers_of(image: Image, name: str) -> list[LayerData]:
    """Those that a file with this image would give."""
    return _channels(image, name, may_load=True)


def _sorted_out(image: Image) -> Image:
    """The notes are for the command. A matrix that lacks elements opens as plain bands."""
    with collected(), suppress(ValueError):
        return with_roles(image)
    return image


def _stem(path: Path) -> str:
    return path.stem.removesuffix(".ome").removesuffix(".nii")


def _images(paths: list[Path], name: str) -> dict[str, Image]:
    reader = partial(read_stack, paths) if len(paths) > 1 else partial(read, paths[0])
    try:
        return {name: reader()}
    except SeveralImages as error:
        return _each_image(reader, error.names, name)


def _each_image(
    reader: Callable[[int], Image], parts: Sequence[str], name: str
) -> dict[str, Image]:
    """One that cannot be read does not keep the others from opening."""
    if len(parts) > 4 * _MOST_LAYERS:
        raise ValueError(
            f"The file holds {len(parts)} images, which are too many to open as layers. Process it "
            "with the despeckle command, and choose one image or all of them with --series"
        )
    images, errors = {}, {}
    for i, part in enumerate(parts):
        title = f"{name} {i if parts.count(part) > 1 or not part else part}"
        try:
            images[title] = reader(i)
        except ValueError as error:
            errors[title] = error
    if not images:
        raise next(iter(errors.values()))
    for title, cause in errors.items():
        note(f"{title} could not be opened: {cause}")
    return images


def _in_order(image: Image, axes: str, order: list[int]) -> Image:
    data, *overviews = (level.transpose(order) for level in (image.data, *image.overviews))
    return Image(data, image.header.recalibrated(axes=axes), image.files, (*overviews,))


def _plane_last(image: Image) -> Image:
    """napari shows the last two axes. Channels are dealt with later."""
    axes, channel = image.header.axes, image.header.channel_axis
    first = min(map(axes.index, "YX"))
    order = sorted(range(len(axes)), key=lambda i: axes[i] in "YX" or (i == channel and i > first))
    if order == sorted(order):
        return image
    return _in_order(image, "".join(axes[i] for i in order), order)


def _upright(image: Image) -> Image:
    header = image.header
    if header.orientation == 1:
        return image
    y, x = (header.axes.index(letter) for letter in "YX")
    data, turn = image.data, header.orientation
    if turn > 4:
        data, other = data.swapaxes(y, x), {"Y": "X", "X": "Y"}
        header = header.recalibrated(
            scale={other.get(a, a): step for a, step in header.scale.items()},
            units={other.get(a, a): unit for a, unit in header.units.items()},
        )
    for axis in [y] * (turn in (3, 4, 7, 8)) + [x] * (turn in (2, 3, 6, 7)):
        data = da.flip(data, axis)
    return Image(data, replace(header, orientation=1), image.files)


def _colormap(colour: str) -> Any:
    return _NAMED.get(colour.lower()) or Colormap(
        ["black", f"#{colour}"], name=f"#{colour.lower()}"
    )


def _channels(image: Image, name: str, may_load: bool) -> list[LayerData]:
    header, axis = image.header, image.header.channel_axis
    if axis is None:
        colormap = "gray_r" if header.is_inverted else "gray"
        if header.channels and header.colours and header.colours[0] != "000000":
            colormap = _colormap(header.colours[0])
        return [_layer(image, {"name": name, "colormap": colormap}, may_load)]
    if matrix_bands(header.roles) and image.data.ndim == 3:
        return [pauli_layer(image, name)]
    count = image.data.shape[axis] - header.has_alpha
    if (header.is_rgb and count == 3) or count > _MOST_LAYERS:
        is_rgb = count == 3
        rest = header.axes[:axis] + header.axes[axis + 1 :]
        others = [i for i in range(len(header.axes)) if i != axis]
        axes, order = (
            (rest + "S", [*others, axis]) if is_rgb else (header.axes[axis] + rest, [axis, *others])
        )
        if axes != header.axes:
            image = _in_order(image, axes, order)
        return [_layer(image, {"name": name, "rgb": is_rgb}, may_load)]
    layers, name_of_image = [], new_image()
    pictures = [i for i in range(count) if header.roles[i : i + 1] != [COPIED]]
    for i in range(count):
        own = header.of_channel(i)
        data, *overviews = (
            level[(slice(None),) * axis + (i,)] for level in (image.data, *image.overviews)
        )
        options: dict[str, Any] = {
            "name": name if count == 1 else f"{name} {own.channels[0] if own.channels else i}"
        }
        if own.roles == [COPIED]:
            options["visible"] = False
        elif own.colours and own.colours[0] != "000000":
            options |= {"colormap": _colormap(own.colours[0]), "blending": "additive"}
        elif 1 < len(pictures) <= len(_COLOURS):
            options |= {"colormap": _COLOURS[pictures.index(i)], "blending": "additive"}
        else:  # dates, or many bands, of which a mixture shows nothing
            options["visible"] = i == pictures[-1]
        layers.append(_layer(Image(data, own, image.files, (*overviews,)), options, may_load))
        metadata = layers[-1][1]["metadata"]
        metadata[FILE] |= {"whole": header, "place": (i, image.data.shape[axis])}
        metadata[CHANNEL] = name_of_image, i
    return layers


def pauli_layer(image: Image, name: str) -> LayerData:
    """For the three axes of a polarimetric matrix, with roles."""
    axis, header = image.header.channel_axis or 0, image.header
    if axis:
        image = _in_order(image, "SYX", [axis, *(i for i in range(3) if i != axis)])
    polarimetry = Polarimetry.of(image)
    picture = polarimetry.picture(_showable(image.data, image))
    shown = Header(
        "YXS", header.scale, header.units, header.origin, geo=_place(header), is_rgb=True
    )
    data, options, kind = _layer(Image(picture, shown, image.files), {"name": name, "rgb": True})
    options["metadata"][MATRICES] = polarimetry
    return data, options | {"contrast_limits": (0, 1), "gamma": 1}, kind


def _place(header: Header) -> dict[str, Any]:
    return {name: part for name, part in header.geo.items() if name != "bands"}


def _showable(data: Any, image: Image) -> Any:
    """napari knows neither masks nor complex numbers."""
    data = abs(data) if data.dtype.kind == "c" else data
    if image.header.has_mask and image.header.has_alpha:
        return da.ma.getdata(data)
    return (
        da.ma.filled(data.astype(np.result_type(data.dtype, "f4")), np.nan)
        if image.header.has_mask
        else data
    )


def _layer(image: Image, options: dict[str, Any], may_load: bool = True) -> LayerData:
    header, is_rgb = image.header, options.get("rgb", False)
    data, *overviews = (_showable(level, image) for level in (image.data, *image.overviews))
    plane, axes = header.spatial_axes(2), header.axes[: data.ndim - is_rgb]
    is_large = max(data.shape[axis] for axis in plane) > pyramid.LARGE
    if may_load and data.nbytes <= _IN_MEMORY and not is_large:
        data = data.compute()
    options = options | {
        "rgb": is_rgb,
        "multiscale": is_large,
        "axis_labels": _axis_labels(axes, header),
        "scale": [header.scale.get(letter, 1.0) for letter in axes],
        "translate": [header.origin.get(letter, 0.0) for letter in axes],
        "units": [header.units.get(letter, "pixel") for letter in axes],
        "metadata": {FILE: {"files": image.files, "header": header}},
    }
    if header.roles == [PHASE]:
        options |= {"colormap": "twilight"}  # whose two ends are alike
    elif data.dtype != np.uint8:
        options |= _contrast(np.moveaxis(data, plane, (-2, -1)), header)
    return levels_of(data, overviews, plane) if is_large else data, options, "image"


def _axis_labels(axes: str, header: Header) -> list[str]:
    names, words = iter(header.custom_names), {"S": "c", "T": "date" if header.dates else "t"}
    return [
        next(names, str(i - len(axes))) if letter == "Q" else words.get(letter, letter.lower())
        for i, letter in enumerate(axes)
    ]


def _contrast(planes: Any, header: Header) -> dict[str, Any]:
    """From the middle plane, and of a large one from its middle."""
    plane = planes[tuple(size // 2 for size in planes.shape[:-2])]
    middle = tuple(slice(max(size // 2 - 1024, 0), size // 2 + 1024) for size in plane.shape)
    sample = sample_of(np.asarray(plane[middle]), header.nodata)
    known = sample[~np.isnan(sample)]
    if not known.size:
        return {}
    family = survey(sample, "auto", 2, header.instrument).family
    low, high = np.percentile(known, [0.2, 99.5 if family.has_point_targets else 100]).tolist()
    gamma = 1.0
    if family.domain and family.domain.is_logarithmic:
        low = max(low, float(np.median(known)) - _BLACK_DECIBELS)
    elif family.domain:
        # Radar is shown as amplitudes, or a few bright scatterers would leave the rest black.
        gamma = 0.5 if family.domain is DOMAINS["intensity"] else 1.0
        mean = np.mean(known[known > 0].clip(max=high) ** gamma) if high > 0 else 0
        high = min(high, float(_WHITE_AMPLITUDE * mean) ** (1 / gamma))
    high = high if high > low else max(known.max(), low + 1)
    return {"contrast_limits": [low, high], "gamma": gamma}

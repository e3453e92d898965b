"""PNG and JPEG, which are decoded and encoded in one piece."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from PIL import Image as Pillow
from PIL import JpegImagePlugin, PngImagePlugin

from .._types import Array, Progress, Region
from .header import Header, Image, Layout
from .limits import check_size
from .raw import lazily

_KEPT = ("exif", "icc_profile", "dpi")


def read_png(path: Path) -> Image:
    with PngImagePlugin.PngImageFile(path) as picture:
        _check(path, picture)
        if picture.n_frames > 1:
            raise ValueError("it is an animation: save its frames as a TIFF stack")
        picture.verify()
    # Pillow would cut 16-bit colour down to 8 bits.
    pixels = imagecodecs.png_decode(path.read_bytes())
    return _image(without_false_colour(pixels) if picture.mode == "P" else pixels, picture.info)


def read_jpeg(path: Path) -> Image:
    with JpegImagePlugin.JpegImageFile(path) as picture:
        _check(path, picture)
        pixels = np.asarray(picture if picture.mode == "L" else picture.convert("RGB"))
    return _image(
        pixels, {**picture.info, "icc_profile": None} if picture.mode == "CMYK" else picture.info
    )


def without_false_colour(colours: Array) -> Array:
    """One channel in place of red, green and blue, if a palette has made those equal."""
    if (colours[..., :3] != colours[..., :1]).any():
        return colours
    return colours[..., 0] if colours.shape[-1] == 3 else colours[..., ::3]


def _check(path: Path, picture: Any) -> None:
    shape = (picture.height, picture.width, len(picture.getbands()))
    check_size(shape, shape, np.uint8, [path.stat().st_size])


def _image(pixels: Array, info: Any) -> Image:
    axes = "YXS"[: pixels.ndim]
    kept = {key: info[key] for key in _KEPT if info.get(key)}
    header = Header(axes, has_alpha=pixels.shape[2:] in ((2,), (4,)), native={"picture": kept})
    return Image(lazily(pixels, pixels.shape, axes), header)


@dataclass(frozen=True)
class Picture:
    path: Path
    layout: Layout
    pixels: Array
    is_shared = False

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self.pixels[box] = pixels

    def finish(self, _: Progress) -> None:
        pixels = self.pixels.reshape(_picture_shape(self.layout))
        if pixels.dtype == np.uint16 and pixels.ndim == 3:
            self.path.write_bytes(imagecodecs.png_encode(pixels))
        else:
            kept = self.layout.header.native.get("picture", {})
            Pillow.fromarray(pixels).save(self.path, quality=95, subsampling=0, **kept)


def _picture_shape(layout: Layout) -> tuple[int, ...]:
    named = zip(layout.shape, layout.header.axes, strict=True)
    return tuple(size for size, letter in named if size > 1 or letter in "YX")


def create(path: Path, layout: Layout) -> Picture:
    is_png = path.suffix.lower() == ".png"
    name, types = ("PNG", ("uint8", "uint16")) if is_png else ("JPEG", ("uint8",))
    shape, axes = _picture_shape(layout), layout.header.axes
    colours = ((2,), (3,), (4,)) if is_png else ((3,),)
    if len(shape) > 2 and (axes[-1] != "S" or shape[2:] not in colours):
        raise ValueError(f"{name} cannot hold an image of shape {layout.shape}: use TIFF or Zarr")
    if layout.dtype.name not in types:
        raise ValueError(f"{name} holds {' or '.join(types)}, not {layout.dtype}")
    return Picture(path, layout, np.zeros(layout.shape, layout.dtype))

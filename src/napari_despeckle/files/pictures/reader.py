"""Reading PNG, JPEG and BMP."""

from pathlib import Path
from typing import Any

import dask
import dask.array as da
import imagecodecs
import numpy as np
from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin
from PIL import Image as Pillow

from ..._types import Array
from ..decoding import transparent_masked, without_false_colour
from ..geo.sidecars import sidecars_of
from ..header import Header, Image
from ..limits import check_size
from ..units import calibration
from .native import EXIF_ORIENTATION, PICTURE

_KEPT = ("exif", "icc_profile", "dpi")
#: In dots per inch. A lower resolution is meant for printing or a screen.
LEAST_CALIBRATION = 1250
_LARGEST_JPEG_SIDE = 65_500


def read_png(path: Path) -> Image:
    with PngImagePlugin.PngImageFile(path) as picture:
        _check(path, picture)
        if picture.n_frames > 1:
            raise ValueError("it is an animation: save its frames as a TIFF stack")
        picture.verify()
    return _image(path, picture, _png)


def read_jpeg(path: Path) -> Image:
    with JpegImagePlugin.JpegImageFile(path) as picture:
        _check(path, picture)
    # An 8 x 8 block takes at least a bit, even where the image is blank.
    if (
        max(picture.size) > _LARGEST_JPEG_SIDE
        or picture.width * picture.height > 2048 * path.stat().st_size
    ):
        raise ValueError(
            f"its header claims {picture.height} x {picture.width} pixels, which it cannot hold"
        )
    return _image(path, picture, _through_pillow)


def read_bmp(path: Path) -> Image:
    with BmpImagePlugin.BmpImageFile(path) as picture:
        _check(path, picture)
    return _image(path, picture, _through_pillow)


def _png(path: Path, _: Any, mode: str) -> Array:
    pixels = imagecodecs.png_decode(path.read_bytes())  # Pillow would cut colour down to 8 bits
    return without_false_colour(pixels) if mode == "P" else np.asarray(pixels)


def _through_pillow(path: Path, kind: Any, mode: str) -> Array:
    with kind(path) as picture:
        pixels = np.asarray(picture if mode in ("L", "RGBA") else picture.convert("RGB"))
    return without_false_colour(pixels) if mode in ("P", "1") else pixels


def _check(path: Path, picture: Any) -> None:
    shape = (picture.height, picture.width, len(picture.getbands()))
    check_size(shape, shape, np.uint8, [path.stat().st_size])


def _image(path: Path, picture: Any, decode: Any) -> Image:
    """The pixels are decoded again when they are needed, so that a long series holds none."""
    arguments = (path, type(picture), picture.mode)
    pixels, info = decode(*arguments), picture.info
    kept = {key: info[key] for key in _KEPT if info.get(key)}
    if picture.mode == "CMYK":
        kept.pop("icc_profile", None)
    exif = Pillow.Exif()
    exif.load(info.get("exif", b""))
    across, down = (
        dots >= LEAST_CALIBRATION and 25.4 / dots for dots in map(float, info.get("dpi", (0, 0)))
    )
    header = Header(
        "YXS"[: pixels.ndim],
        has_alpha=pixels.shape[2:] in ((2,), (4,)),
        is_rgb=pixels.shape[2:] in ((3,), (4,)),
        orientation=exif[EXIF_ORIENTATION] if exif.get(EXIF_ORIENTATION) in range(1, 9) else 1,
        native={PICTURE: kept},
        **calibration({"Y": (down, "mm"), "X": (across, "mm")}),
    )
    image = Image(
        da.from_delayed(dask.delayed(decode)(*arguments), pixels.shape, pixels.dtype), header
    )
    if sidecars_of(path):
        from ..geo.reader import placed_by_sidecars

        image = placed_by_sidecars(path, image)
    return transparent_masked(image) if header.has_alpha and not pixels[..., -1].all() else image

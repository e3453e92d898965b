"""Writing PNG, JPEG and BMP."""

import io
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image as Pillow

from ..._types import Array, Progress, Region
from ..header import Layout
from .native import EXIF_ORIENTATION, PICTURE
from .record import with_text


@dataclass
class Picture:
    path: Path
    layout: Layout
    pixels: Array
    record: bytes = b""
    is_shared = False

    @property
    def kind(self) -> str:
        return _name_of(self.path)

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self.pixels[box] = pixels

    def finish(self, _: Progress) -> None:
        pixels, header = self.pixels.reshape(_picture_shape(self.layout)), self.layout.header
        if header.is_inverted:  # so that it looks the same
            shades = pixels[..., :-1] if header.has_alpha else pixels
            np.invert(shades, out=shades)
        if pixels.dtype == np.uint16 and pixels.ndim == 3:
            encoded = bytes(imagecodecs.png_encode(pixels))
        else:
            kept, exif = dict(PICTURE.of(header.native) or {}), Pillow.Exif()
            exif.load(kept.get("exif", b""))
            if exif.get(EXIF_ORIENTATION, 1) != header.orientation:
                exif[EXIF_ORIENTATION] = header.orientation
                kept["exif"] = exif.tobytes()
            # Given a file, Pillow would not notice that a full disk took only a part of it.
            stream, for_jpeg = io.BytesIO(), {"quality": 95, "subsampling": 0}
            Pillow.fromarray(pixels).save(
                stream, self.kind, comment=self.record, **for_jpeg, **kept
            )
            encoded = stream.getvalue()
        self.path.write_bytes(with_text(encoded, self.record) if self.kind == "PNG" else encoded)


def _name_of(path: Path) -> str:
    return path.suffix[1:].upper().replace("JPG", "JPEG")


def _picture_shape(layout: Layout) -> tuple[int, ...]:
    named = zip(layout.shape, layout.header.axes, strict=True)
    return tuple(size for size, letter in named if size > 1 or letter in "YX")


def create(path: Path, layout: Layout) -> Picture:
    is_png = path.suffix.lower() == ".png"
    name, types = _name_of(path), ("uint8", "uint16")[: 1 + is_png]
    shape, axes = _picture_shape(layout), layout.header.axes
    colours = ((2,), (3,), (4,)) if is_png else ((3,),)
    if len(shape) > 2 and (axes[-1] != "S" or shape[2:] not in colours):
        raise ValueError(f"{name} cannot hold an image of shape {layout.shape}: use TIFF or Zarr")
    if layout.header.has_inks:
        raise ValueError(f"{name} cannot hold inks such as CMYK: use TIFF")
    if layout.dtype.name not in types:
        raise ValueError(f"{name} holds {' or '.join(types)}, not {layout.dtype}")
    return Picture(path, layout, np.zeros(layout.shape, layout.dtype))

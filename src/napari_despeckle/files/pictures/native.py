"""What is kept of a picture, and so what one can hold."""

from typing import Any

from ..header import Header
from ..native import Key
from ..parts import Part

EXIF_ORIENTATION = 274
#: Any of "exif", "icc_profile" and "dpi", as Pillow gives them.
PICTURE: Key[dict[str, Any]] = Key("picture", outlasts_renaming=True, outlasts_recalibration=True)


def held_by_bmp(header: Header) -> set[Part]:
    """A pixel size is written only as the dots per inch that a picture came with."""
    return {Part.WHITE_ZERO, Part.SIZE} if PICTURE in header.native else {Part.WHITE_ZERO}


def held_by_png_and_jpeg(header: Header) -> set[Part]:
    return held_by_bmp(header) | {Part.ORIENTATION}

"""The strips of a compressed TIFF, made one at a time from pixels that lie on disk."""

from collections.abc import Iterator

import numpy as np
import tifffile

from ..._types import Progress
from ..raw import Raw

CODECS = {
    "deflate": tifffile.COMPRESSION.ADOBE_DEFLATE,
    "lzw": tifffile.COMPRESSION.LZW,
    "zstd": tifffile.COMPRESSION.ZSTD,
}


def has_predictor(raw: Raw) -> bool:
    """Differences between neighbours pack better. ImageJ undoes them only for 8 and 16 bits."""
    return raw.dtype.kind in "iu" and raw.dtype.itemsize <= 2


def strips_of(
    raw: Raw, row_axis: int, rows: int, compression: str, progress: Progress
) -> Iterator[bytes]:
    """In the order of the file, with so many `rows` each. The axes ahead of theirs count pages."""
    encode = tifffile.TIFF.COMPRESSORS[CODECS[compression]]
    differences = tifffile.TIFF.PREDICTORS[tifffile.PREDICTOR.HORIZONTAL]
    pages, height = raw.shape[:row_axis], raw.shape[row_axis]
    for page in np.ndindex(*pages):
        for top in range(0, height, rows):
            progress(1.0)
            strip = raw[*page, top : top + rows].astype(raw.stored)
            yield bytes(encode(differences(strip, axis=1) if has_predictor(raw) else strip))

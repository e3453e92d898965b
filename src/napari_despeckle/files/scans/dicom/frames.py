"""The stored pixels of a DICOM file, frame by frame, in grey or RGB. Sections are of PS3.5."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pydicom
from pydicom import encaps, pixels, uid

from ...._types import Array
from ...damage import damaged
from ...limits import check_complete, check_size

#: In bytes: the tag and length of an item, and those of encapsulated Pixel Data (A.4).
_ITEM, _ELEMENT = 8, 12
_JPEG_XL = [f"1.2.840.10008.1.2.4.{number}" for number in (110, 111, 112)]
#: PS3.3 C.7.6.3.1.2. The others are retired, or for video.
_COLOURS = ("RGB", "YBR_FULL", "YBR_FULL_422", "YBR_ICT", "YBR_RCT")


def _jpeg(stream: bytes) -> Array:
    """The stored components: the dataset, and not the stream, says what they are (8.2.1)."""
    try:
        return np.asarray(imagecodecs.jpeg8_decode(stream, colorspace="RGB", outcolorspace="RGB"))
    except imagecodecs.Jpeg8Error:  # it is grey, or of a precision that only another codec has
        return np.asarray(imagecodecs.jpeg_decode(stream))


#: pydicom needs further packages for these. It has its own decoders for RLE and baseline JPEG.
_CODECS: dict[str, Any] = {
    **dict.fromkeys((uid.JPEGExtended12Bit, uid.JPEGLossless, uid.JPEGLosslessSV1), _jpeg),
    **dict.fromkeys(uid.JPEGLSTransferSyntaxes, imagecodecs.jpegls_decode),
    **dict.fromkeys(uid.JPEG2000TransferSyntaxes, imagecodecs.jpeg2k_decode),
    **dict.fromkeys(_JPEG_XL, imagecodecs.jpegxl_decode),
}
_OWN_DECODERS = (uid.RLELossless, uid.JPEGBaseline8Bit)


def dataset_of(source: Any, **options: Any) -> Any:
    data = pydicom.dcmread(source, force=True, **options)
    if "TransferSyntaxUID" not in data.file_meta:  # an old file with no header
        is_implicit = data.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
        data.file_meta.TransferSyntaxUID = syntax
    return data


@lru_cache(2)
def _whole_dataset(path: Path, _: int) -> Any:
    return dataset_of(path)


@dataclass(frozen=True)
class Frames:
    path: Path
    syntax: str
    count: int
    #: Of one frame.
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: What pydicom's decoders need to know of the pixels.
    options: dict[str, Any]
    #: If they are compressed, the offset and length of each frame's fragments.
    fragments: list[list[tuple[int, int]]] | None
    #: Whether pydicom cannot find a frame without reading the whole file.
    is_read_whole: bool

    @classmethod
    def of(cls, path: Path) -> tuple["Frames", Any]:
        """With the dataset, which lacks the pixels."""
        with path.open("rb") as file:
            data = dataset_of(file, stop_before_pixels=True)
            if not (data.get("Rows") and data.get("Columns")):
                raise ValueError("it is a DICOM file with no image")
            syntax, size = data.file_meta.TransferSyntaxUID, path.stat().st_size
            count, samples = int(data.get("NumberOfFrames") or 1), data.get("SamplesPerPixel", 1)
            if samples > 1 and data.PhotometricInterpretation not in _COLOURS:
                raise ValueError(
                    f"its colours, {data.PhotometricInterpretation}, are not supported: convert it "
                    "to RGB"
                )
            shape = (data.Rows, data.Columns, samples)[: 2 + (samples > 1)]
            kind = {0: "u", 1: "i"}.get(data.get("PixelRepresentation"), "f")
            dtype = np.dtype(f"{kind}{max(data.BitsAllocated // 8, 1)}")
            check_size((count, *shape), shape, dtype, [size])
            fragments = None
            if syntax in (*_CODECS, *_OWN_DECODERS):
                fragments = _fragments(file, count, size)
            elif syntax not in uid.UncompressedTransferSyntaxes:
                raise ValueError(f"its pixels, in {syntax.name}, cannot be decoded")
            elif not syntax.is_deflated:
                check_complete(file.tell() + pixels.utils.get_expected_length(data), size)
        options = pixels.as_pixel_options(data, number_of_frames=1, pixel_keyword="PixelData")
        options.pop("extended_offsets", None)
        is_whole = syntax == uid.DeflatedExplicitVRLittleEndian or not data.preamble
        return cls(path, str(syntax), count, shape, dtype, options, fragments, is_whole), data

    def frame(self, index: int) -> Array:
        if self.fragments is None:
            path = self.path
            source = _whole_dataset(path, path.stat().st_mtime_ns) if self.is_read_whole else path
            return np.asarray(pixels.pixel_array(source, index=index))
        with self.path.open("rb") as file:
            parts = []
            for offset, length in self.fragments[index]:
                file.seek(offset)
                parts.append(file.read(length))
        return self._decoded(b"".join(parts))

    def _decoded(self, stream: bytes) -> Array:
        """pydicom clears the unused bits (8.1.1), and turns YCbCr into RGB."""
        options = dict(self.options)
        if self.syntax in _OWN_DECODERS:
            decoder, source = pixels.get_decoder(self.syntax), encaps.encapsulate([stream])
        else:
            values = _CODECS[self.syntax](stream)
            if values.shape != self.shape:
                raise ValueError(f"a frame has the shape {values.shape}, and not {self.shape}")
            decoder = pixels.get_decoder(uid.ExplicitVRLittleEndian)
            source = values.astype(self.dtype.newbyteorder("<")).tobytes()
            # A codec has filled in the chroma, and JPEG 2000's has undone its transform (8.2.4).
            decoded = {"YBR_FULL_422": "YBR_FULL", "YBR_ICT": "RGB", "YBR_RCT": "RGB"}
            shown = options["photometric_interpretation"]
            shown = "RGB" if self.syntax == _JPEG_XL[1] and len(self.shape) > 2 else shown
            options["photometric_interpretation"] = decoded.get(shown, shown)
            options |= {"planar_configuration": 0, "bits_allocated": 8 * self.dtype.itemsize}
        return np.asarray(decoder.as_array(source, **options)[0])


def _fragments(file: Any, count: int, size: int) -> list[list[tuple[int, int]]]:
    """The file stands at the Pixel Data. A frame may have several fragments (A.4)."""
    start = file.seek(_ELEMENT, 1)
    encaps.parse_basic_offsets(file)
    found, offsets = encaps.parse_fragments(file)
    lengths = []
    for offset in offsets:
        file.seek(offset + _ITEM // 2)
        lengths.append(int.from_bytes(file.read(4), "little"))
    if found < count:
        raise damaged(f"it has {found} of its {count} frames")
    check_complete(offsets[-1] + _ITEM + lengths[-1], size)
    spans = [(offset + _ITEM, length) for offset, length in zip(offsets, lengths, strict=True)]
    counts = [1] * count
    if found > count:
        file.seek(start)
        counts = [*map(len, encaps.generate_fragmented_frames(file, number_of_frames=count))]
    if len(counts) < count:
        raise damaged(f"{len(counts)} of its {count} frames were found")
    return [spans[end - n : end] for end, n in zip(accumulate(counts), counts, strict=True)]


class FrameStore:
    """Frames of any files, as an array. Not a dataclass, which dask would look into."""

    def __init__(self, frames: list[tuple[Frames, int]]) -> None:
        self._frames, first = frames, frames[0][0]
        self.shape, self.dtype = (len(frames), *first.shape), first.dtype

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        wanted = np.arange(self.shape[0])[key[0]]
        chosen = (self._frames[k] for k in np.ravel(wanted).tolist())
        frames = np.array([file.frame(index) for file, index in chosen], self.dtype)
        frames = frames.reshape(*wanted.shape, *self.shape[1:])
        return np.asarray(frames[(slice(None),) * wanted.ndim + key[1:]])

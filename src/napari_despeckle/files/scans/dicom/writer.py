"""A derived DICOM file for each file of the source. Several make a folder."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...._types import Array, Progress, Region
from ...header import Layout
from ...raw import Raw
from .attributes import Attributes
from .derived import derived, series_uid, without_palette
from .frames import dataset_of
from .native import instances_in
from .record import put_into
from .storage import Storage

#: In bytes: the most that the length of an element can say (PS3.5, 7.1.2).
_LONGEST = 2**32 - 2
#: By the type of the pixels, their element and its type (PS3.3, C.7.6.24 and C.7.6.25).
_ELEMENTS = {
    "uint8": ("PixelData", "OB"),
    "float32": ("FloatPixelData", "OF"),
    "float64": ("DoubleFloatPixelData", "OD"),
}


@dataclass(frozen=True)
class _Instance:
    source: Any
    #: The source's frames that it has, in their order there.
    frames: list[int]
    #: They wait in a file of their own until the attributes are known.
    pixels: Raw


class _Target:
    is_shared = False

    def __init__(self, path: Path, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._known = known = instances_in(layout.header)
        if layout.shape != known.shape:
            raise ValueError(
                f"the image has the shape {layout.shape}, but its DICOM source has {known.shape}, "
                "so the source's geometry does not apply to it: use TIFF"
            )
        frames = defaultdict(list)
        for file, frame in sorted(known.frames):
            frames[file].append(frame)
        self._instances = {file: self._prepared(file, own) for file, own in frames.items()}
        self.is_folder = len(frames) > 1
        self.record: dict[str, Any] = {}

    def _prepared(self, file: int, frames: list[int]) -> _Instance:
        path, identity = self._known.files[file]
        source = dataset_of(path, stop_before_pixels=True)
        if str(source.get("SOPInstanceUID")) != identity:
            raise ValueError(f"{path.name} has changed since it was opened: open it again")
        if source.BitsAllocated == 1:
            raise ValueError(
                "its DICOM source has one bit per pixel, which cannot store grey levels: use TIFF"
            )
        shape = (len(frames), *self._known.frame_shape)
        stored = np.dtype(self._known.dtype).newbyteorder("<")
        pixels = Raw(self._path.with_name(f"pixels-{file}"), 0, shape, stored)
        if pixels.end > _LONGEST:
            raise ValueError("an uncompressed DICOM file holds 4 GB of pixels at most: use TIFF")
        pixels.path.write_bytes(b"")
        return _Instance(source, frames, pixels.reserved())

    def __setitem__(self, box: Region, pixels: Array) -> None:
        counts, nodata = self._known.counts, self._layout.header.nodata
        numbers = np.arange(len(self._known.frames)).reshape(counts)[box[: len(counts)]]
        for index, number in np.ndenumerate(numbers):
            file, frame = self._known.frames[number]
            instance, values = self._instances[file], pixels[index]
            storage = Storage.of(Attributes(instance.source, frame), instance.pixels.dtype)
            if nodata is not None and storage.padding:
                values = np.where(values == nodata, np.nan, values)
            at = instance.frames.index(frame)
            instance.pixels[slice(at, at + 1), *box[len(counts) :]] = storage.stored(values)

    def finish(self, progress: Progress) -> None:
        instances = list(self._instances.values())
        series = series_uid(instances[0].source, self._layout.recipe)
        if self.is_folder:
            self._path.mkdir()
        for number, instance in enumerate(instances, 1):
            progress(1.0)
            path = self._path / f"{number:05}.dcm" if self.is_folder else self._path
            self._write(instance, series, path)

    def _write(self, instance: _Instance, series: str, path: Path) -> None:
        source, waiting = instance.source, instance.pixels.path
        with waiting.open("ab") as pixels:  # a value has an even length (PS3.5, 7.1.1)
            pixels.write(b"\0" * (instance.pixels.end % 2))
        with waiting.open("rb") as pixels:
            digest = hashlib.file_digest(pixels, "sha256").hexdigest()
            data = derived(source, instance.frames, self.record, series, digest)
            if source.get("PhotometricInterpretation") == "PALETTE COLOR":
                without_palette(data, is_colour=len(self._known.frame_shape) == 3)
            put_into(data, self.record)
            pixels.seek(0)
            data.add_new(*_ELEMENTS.get(self._known.dtype, ("PixelData", "OW")), pixels)
            data.save_as(path, enforce_file_format=True)
        waiting.unlink()


def create(path: Path, layout: Layout) -> _Target:
    return _Target(path, layout)

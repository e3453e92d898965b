"""Reading DICOM. Only pixels and their calibration leave this module: nothing about a patient."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.array as da
import imagecodecs
import numpy as np
import pydicom
from pydicom import encaps, pixels, uid

from ..._types import Array
from ...stacks.packing import Packing
from ..decoding import looked_up, unpacked
from ..header import Header, Image
from ..limits import check_complete, check_size
from ..raw import lazily
from ..units import calibration

# pydicom has no decoder of its own for these.
_CODECS = {
    **dict.fromkeys((uid.JPEGLossless, uid.JPEGLosslessSV1), imagecodecs.jpeg_decode),
    **dict.fromkeys((uid.JPEGLSLossless, uid.JPEGLSNearLossless), imagecodecs.jpegls_decode),
}
_CENTIMETRES = 3


@dataclass(frozen=True)
class _Frames:
    path: Path
    syntax: Any
    shape: tuple[int, ...]
    dtype: np.dtype[Any]

    def frame(self, index: int) -> Array:
        """In RGB, if it has colours."""
        if self.syntax in _CODECS:
            data = pydicom.dcmread(self.path, force=True)
            stream = encaps.get_frame(data.PixelData, index, number_of_frames=self.shape[0])
            frame, unused = (
                _CODECS[self.syntax](stream).astype(self.dtype),
                data.BitsAllocated - data.BitsStored,
            )
            return np.asarray(frame << unused >> unused)
        is_whole = self.syntax is None or self.syntax.is_deflated
        return np.asarray(
            pixels.pixel_array(_dataset(self.path) if is_whole else self.path, index=index)
        )

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        wanted = np.arange(self.shape[0])[key[0]]
        frames = np.array([self.frame(i) for i in np.ravel(wanted).tolist()], self.dtype)
        return np.asarray(
            frames.reshape(*wanted.shape, *self.shape[1:])[(slice(None),) * wanted.ndim + key[1:]]
        )


def _dataset(path: Path, **options: Any) -> Any:
    data = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in data.file_meta:  # an old file with no header
        data.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if data.original_encoding[0] else uid.ExplicitVRLittleEndian
        )
    return data


def _found(data: Any, group: str, name: str, frame: int = 0) -> Any:
    """An attribute, wherever an enhanced or a classic file has it."""
    for groups, index in (
        ("PerFrameFunctionalGroupsSequence", frame),
        ("SharedFunctionalGroupsSequence", 0),
    ):
        for item in data.get(groups, [])[index : index + 1]:
            if item.get(group) and item.get(group)[0].get(name) is not None:
                return item.get(group)[0].get(name)
    return data.get(name)


def _steps(data: Any) -> dict[str, tuple[Any, Any]]:
    spacing = _found(data, "PixelMeasuresSequence", "PixelSpacing") or data.get(
        "ImagerPixelSpacing"
    )
    regions = {
        (abs(10 * region.PhysicalDeltaY), abs(10 * region.PhysicalDeltaX))
        for region in data.get("SequenceOfUltrasoundRegions", ())
        if region.get("PhysicalUnitsXDirection")
        == region.get("PhysicalUnitsYDirection")
        == _CENTIMETRES
    }
    down, across = spacing or (regions.pop() if len(regions) == 1 else (None, None))
    deep = _found(data, "PixelMeasuresSequence", "SpacingBetweenSlices") or _found(
        data, "PixelMeasuresSequence", "SliceThickness"
    )
    interval = data.get("FrameTime") or np.median(
        np.ravel(data.get("FrameTimeVector") or 0).astype(float)
    )
    return {"Y": (down, "mm"), "X": (across, "mm")} | (
        {"T": (interval, "ms")} if interval or not deep else {"Z": (abs(deep), "mm")}
    )


def read(path: Path) -> Image:
    data, size = _dataset(path, stop_before_pixels=True), path.stat().st_size
    if not (data.get("Rows") and data.get("Columns")):
        raise ValueError("it is a DICOM file with no image")
    count, samples, steps = (
        int(data.get("NumberOfFrames") or 1),
        data.get("SamplesPerPixel", 1),
        _steps(data),
    )
    shape = (count, data.Rows, data.Columns, samples)[: 3 + (samples > 1)]
    kind = {0: "u", 1: "i"}.get(data.get("PixelRepresentation"), "f")
    dtype, syntax = (
        np.dtype(f"{kind}{max(data.BitsAllocated // 8, 1)}"),
        data.file_meta.TransferSyntaxUID,
    )
    check_size(shape, shape[1:], dtype, [size])
    shown = data.get("PhotometricInterpretation", "MONOCHROME2")
    if not (syntax.is_encapsulated or syntax.is_deflated):
        check_complete(pixels.utils.get_expected_length(data), size)
    frames = _Frames(path, syntax if data.preamble else None, shape, dtype)
    try:
        frames.frame(count - 1)
    except (NotImplementedError, RuntimeError) as error:
        raise ValueError(f"its pixels, in {syntax.name}, cannot be decoded: {error}") from None
    axes = ("Z" if "Z" in steps else "T") + "YXS"[: len(shape) - 1]
    lazy = lazily(frames, (1, *shape[1:]), axes)
    header = Header(
        axes,
        is_rgb=samples == 3,
        is_inverted=shown == "MONOCHROME1",
        native={"dicom": {"modality": str(data.get("Modality", ""))}},
        **calibration(steps),
    )
    image = _valued(Image(lazy, header), data, shown)
    return (
        image
        if count > 1
        else Image(image.data[0], replace(image.header, axes=image.header.axes[1:]))
    )


def _valued(image: Image, data: Any, shown: str) -> Image:
    stored = image.data
    if shown == "PALETTE COLOR":
        return looked_up(
            image,
            pixels.apply_color_lut(np.arange(2**data.BitsStored, dtype=stored.dtype), data)[:, :3],
        )
    if data.get("ModalityLUTSequence"):
        table = pixels.apply_modality_lut(np.arange(2**16).astype(stored.dtype), data).astype(
            np.float32
        )
        return replace(
            image, data=stored.astype(np.uint16).map_blocks(table.take, dtype=np.float32)
        )
    fill = data.get("PixelPaddingValue")
    packings = [
        Packing(
            stored.dtype.name,
            float(_found(data, "PixelValueTransformationSequence", "RescaleSlope", frame) or 1),
            float(_found(data, "PixelValueTransformationSequence", "RescaleIntercept", frame) or 0),
            float(fill) if isinstance(fill, int) else None,
        )
        for frame in range(len(stored))
    ]
    if len(set(packings)) == 1:
        return unpacked(image, packings[:1])
    return replace(
        image,
        data=da.stack([one.unpacked(frame) for one, frame in zip(packings, stored, strict=True)]),
    )

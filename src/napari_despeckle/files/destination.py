"""One output: its type, its layout and what it loses, and the boxes on their way into it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._notes import note
from .._types import Array, Progress, Region
from ..jobs.plan import Record
from ..jobs.settings import DenoisePhase
from ..stacks.sample import pooled_sample
from .arranging import arranged
from .casting import Cast
from .choosing import format_for
from .declaration import Format, Writer, loaded
from .header import Image, Layout, Target
from .inputs import Inputs
from .parts import Part, parts_of
from .records import finished, write_beside

_LARGEST_CHUNK = 2048
#: A type still serves if the bright values exceed its largest by this factor: 400 for bytes.
_SLIGHT_CLIPPING = 400 / 255


@dataclass(frozen=True)
class Output:
    path: Path
    #: A NumPy type, "same" for the source's, or None for the best that the format has.
    dtype: str | None = None
    overwrite: bool = False
    zarr_format: int | None = None
    #: What the run reads besides the image.
    other_inputs: Inputs = field(default_factory=Inputs)
    #: One of `COMPRESSIONS`, or None for what the format usually has.
    compression: str | None = None
    is_cloud_optimised: bool = False


@dataclass(frozen=True)
class Destination:
    format: Format
    writer: Writer
    layout: Layout
    #: For each axis of the file, the image's.
    order: tuple[int, ...]
    cast: Cast

    @classmethod
    def of(
        cls, image: Image, output: Output, sides: tuple[int, ...], recipe: dict[str, Any] | None
    ) -> "Destination":
        """Boxes will come aligned to these `sides`, one for each axis of the image."""
        path, header = output.path, image.header
        for inputs in Inputs(image.files), output.other_inputs:
            inputs.check_spared_by(path)
        format, writer = format_for(path, header, output.is_cloud_optimised)
        held = writer.parts_held(header)
        if lost := [part.value for part in parts_of(header) if part not in held]:
            note(
                f"{format.name} cannot hold the {', the '.join(lost)}, so this information is not "
                "saved"
            )
        packing = header.packing
        if packing and not (
            output.dtype in ("same", packing.dtype)
            and (Part.PACKING in held or not packing.changes_values)
        ):
            packing = None
        if writer.source_type:
            _note_unused_type(output, format.name, writer.source_type(header))
            cast = Cast(np.dtype(np.float64), header.nodata)
        elif packing:
            cast = Cast(np.dtype(packing.dtype), packing.fill, packing)
        else:
            dtype = _dtype(image, output, writer.integers, recipe)
            nodata = (recipe or {}).get("nodata", header.nodata)
            cast = Cast(dtype, nodata, tells=output.dtype is not None)
        packing = packing if packing and packing.changes_values else None
        header = replace(header, nodata=cast.nodata, packing=packing)
        header, order = arranged(header, writer.arrange(header))
        sizes = [(image.data.shape[axis], sides[axis]) for axis in order]
        chunks = tuple(min(side, _LARGEST_CHUNK) if side == size else side for size, side in sizes)
        shape = tuple(size for size, _ in sizes)
        compression = _compression(output, format.name, writer)
        layout = Layout(shape, cast.dtype, chunks, header, recipe, output.zarr_format, compression)
        return cls(format, writer, layout, order, cast)

    def create(self, path: Path) -> Target:
        return self.writer.create(path, self.layout)

    def put(self, target: Target, box: Region, pixels: Array) -> None:
        """With the axes in the image's order."""
        header, takes_masks = self.layout.header, self.writer.takes_masks
        # Where opacity tells of the holes, what lies under it stays.
        stored = self.cast(
            np.ma.getdata(pixels) if header.has_alpha and not takes_masks else pixels
        )
        if header.has_mask and takes_masks:
            stored = np.ma.MaskedArray(
                stored, np.ma.getmaskarray(pixels) | np.isnan(np.ma.getdata(pixels))
            )
        target[tuple(box[axis] for axis in self.order)] = stored.transpose(self.order)

    def finish(self, path: Path, target: Target, record: Record, progress: Progress) -> Record:
        """Complete the target at this path, with the record of how it was made. Returns that."""
        record, place = finished(record, self.layout.recipe), self.format.record
        is_inside = place is not None and loaded(place).attach(target, record)
        target.finish(progress)
        if not is_inside:
            write_beside(path, record)
        return record

    @property
    def facts(self) -> dict[str, Any]:
        layout, source_type = self.layout, self.writer.source_type
        return {
            "shape": list(layout.shape),
            "axes": layout.header.axes,
            "dtype": source_type(layout.header) if source_type else layout.dtype.name,
            "recipe": layout.recipe,
        }


def _note_unused_type(output: Output, name: str, stored: str) -> None:
    if output.dtype not in (None, "same", stored):
        note(
            f"the type {output.dtype} is not used, since {name} keeps the original file's type, "
            f"{stored}"
        )


def _compression(output: Output, name: str, writer: Writer) -> str | None:
    if output.compression is None or output.compression in writer.compressions:
        return output.compression
    offered = " or ".join(one for one in writer.compressions if one != "none")
    remedy = f"it supports {offered}" if offered else "to choose a compression, save as TIFF"
    note(f"the compression '{output.compression}' is not used, since {name} lacks it: {remedy}")
    return None


def _dtype(
    image: Image, output: Output, integers: tuple[str, ...], recipe: dict[str, Any] | None
) -> np.dtype[Any]:
    """`integers` are the types of a format that has no floats."""
    data = image.data
    if data.dtype.kind == "c" and recipe and recipe["function"] == DenoisePhase.function:
        return np.dtype(np.complex64)
    own = np.dtype({"c": "f4", "b": "u1"}.get(data.dtype.kind, data.dtype)).newbyteorder("=")
    if output.dtype == "same":
        return own
    dtype: np.dtype[Any] = np.dtype(output.dtype or np.float32)
    if dtype.kind == "f" and (output.dtype or not integers):
        return dtype
    if not output.dtype and own.name in integers:
        return own
    sample = pooled_sample(
        np.moveaxis(data, image.header.spatial_axes(2), (-2, -1)), image.header.nodata
    )
    low, high = np.percentile(np.append(sample[~np.isnan(sample)], 0), [10, 99]).tolist()
    if not output.dtype:
        roomy = (name for name in integers if high <= _SLIGHT_CLIPPING * np.iinfo(name).max)
        dtype = np.dtype(next(roomy, integers[-1]))
    limits, reach = np.iinfo(dtype), max(high, -low)
    if (reach < 16 and own.kind == "f") or low < limits.min - reach / 4 or high > 1.6 * limits.max:
        loss = f"values from {low:.3g} to {high:.3g} would be lost in {dtype}"
        if not output.dtype:
            raise ValueError(
                f"{loss}: save as TIFF instead (or, on the command line, accept the loss with "
                f"--dtype {dtype})"
            )
        note(loss.replace("would be", "are"))
    elif not output.dtype:
        note(f"the result is rounded and clipped to {dtype}")
    return dtype

"""Running a recipe on an image, straight into a file."""

import hashlib
import warnings
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array, Progress, Region
from ..jobs.recipes import Recipe
from ..stacks.run import Stack
from ..stacks.stream import box_sides, stream
from .arranging import PICTURES, arranged
from .casting import Cast
from .formats import WRITERS, suffix_of
from .header import Header, Image, Layout, Target
from .staging import identities, overlaps, staged
from .zarr_reader import files_in

_LARGEST_CHUNK = 2048


@dataclass(frozen=True)
class Output:
    path: Path
    #: A NumPy type, "same" for the source's, or None for the best that the format has.
    dtype: str | None = None
    overwrite: bool = False
    zarr_format: int | None = None


@dataclass(frozen=True)
class _Sink:
    """Takes boxes with their axes as `stacks` arranges them."""

    target: Target
    #: For each axis of the file, that of a box.
    order: tuple[int, ...]
    cast: Cast

    @property
    def is_shared(self) -> bool:
        return self.target.is_shared

    def __call__(self, box: Region, pixels: Array) -> None:
        place = tuple(box[axis] for axis in self.order)
        self.target[place] = self.cast(pixels).transpose(self.order)


def completed(recipe: Recipe, image: Image) -> Recipe:
    """The recipe, with the file's own axes, voxel size and nodata where it names none."""
    header, count = image.header, image.data.ndim
    spatial = recipe.spatial_axes(count) or header.spatial_axes(recipe.ndim)
    found = {
        "spatial_axes": [axis - count for axis in spatial],
        "spacing": header.spacing(spatial) if recipe.ndim == 3 else None,
        "nodata": header.marked_nodata,
    }
    return Recipe({**{k: v for k, v in found.items() if v is not None}, **recipe.settings})


def save(
    image: Image,
    recipe: Recipe,
    output: Output,
    source: Path | None,
    progress: Progress,
    may_resume: bool = False,
) -> dict[str, Any]:
    """Returns facts about the output. `source` is the image's file, which must not be replaced.

    A run `may_resume` if the image is that file as it is on disk, and the output is Zarr.
    """
    suffix = suffix_of(output.path)
    if source and overlaps(output.path, identities([source])):
        raise ValueError(f"the output {output.path} would replace the input: choose another name")
    recipe, header = completed(recipe, image), image.header
    stack = recipe.stack(image.data)
    alpha = header.channel_axis if header.has_alpha else None
    blocks = stack.blocks(recipe.filter(stack, alpha_axis=alpha))
    cast = Cast(_dtype(stack, output, suffix), recipe.settings.get("nodata", header.nodata))
    _note_surprises(header, suffix)
    chosen = {"zarr_format": output.zarr_format} if output.zarr_format else {}
    header = replace(header, nodata=cast.nodata, native={**header.native, **chosen})
    header, on_disk = arranged(output.path, header)
    order = tuple(stack.axes.order.index(axis) for axis in on_disk)
    sizes = [(blocks.planes.shape[axis], blocks.sides[axis]) for axis in order]
    layout = Layout(
        tuple(size for size, _ in sizes),
        cast.dtype,
        tuple(min(side, _LARGEST_CHUNK) if side == size else side for size, side in sizes),
        header,
        recipe.document(),
    )
    identity = (
        _identity(source, layout, box_sides(blocks))
        if source and may_resume and suffix == ".zarr"
        else None
    )
    with staged(output.path, output.overwrite, identity) as stage:
        resumed = len(stage.done)
        target = WRITERS[suffix](stage.path, layout)
        sink = _Sink(target, order, cast)
        stream(blocks, sink, progress, frozenset(stage.done), stage.record)
        target.finish(progress)
    return {
        "shape": list(layout.shape),
        "axes": header.axes,
        "dtype": layout.dtype.name,
        "parts": len(stage.done),
        "resumed_parts": resumed,
        "recipe": layout.recipe,
    }


def _note_surprises(header: Header, suffix: str) -> None:
    is_inverted = header.native.get("tiff", {}).get("photometric") == "miniswhite"
    for applies, note in (
        (
            header.geotags and suffix in (".npy", *PICTURES),
            f"{suffix} cannot hold the georeferencing: use TIFF to keep it",
        ),
        (
            header.geotags and header.has_alpha,
            "the last band is marked as opacity, and is left alone: if it is data, add --axes "
            + header.axes.replace("S", "C"),
        ),
        (is_inverted and suffix in PICTURES, f"0 is white in the source, and black in {suffix}"),
    ):
        if applies:
            warnings.warn(note, stacklevel=1)


def _dtype(stack: Stack, output: Output, suffix: str) -> np.dtype[Any]:
    own = np.dtype(np.float32 if stack.is_complex else stack.array.dtype).newbyteorder("=")
    if output.dtype == "same":
        return own
    dtype: np.dtype[Any] = np.dtype(output.dtype or np.float32)
    if dtype.kind == "f" and (output.dtype or suffix not in PICTURES):
        return dtype
    if not output.dtype and (own == np.uint8 or (own == np.uint16 and suffix == ".png")):
        return own
    sample = stack.sample()
    low, high = np.percentile(np.append(sample[~np.isnan(sample)], 0), [10, 99]).tolist()
    if not output.dtype:
        dtype = np.dtype(np.uint16 if suffix == ".png" and high > 400 else np.uint8)
    limits, reach = np.iinfo(dtype), max(high, -low)
    if (reach < 16 and own.kind == "f") or low < limits.min - reach / 4 or high > 1.6 * limits.max:
        loss = f"values from {low:.3g} to {high:.3g} would be lost in {dtype}"
        if not output.dtype:
            raise ValueError(f"{loss}: use TIFF (or, in the command, insist with --dtype {dtype})")
        warnings.warn(loss.replace("would be", "are"), stacklevel=1)
    elif not output.dtype:
        warnings.warn(f"the result is rounded and clipped to {dtype}", stacklevel=1)
    return dtype


def _identity(source: Path, layout: Layout, boxes: tuple[int, ...]) -> str:
    """Changes with anything that would change the output, or how it is cut up."""
    stamps = 0
    for file in files_in(source) if source.is_dir() else [source]:
        status = file.stat()
        stamp = repr((str(file.relative_to(source)), status.st_size, status.st_mtime_ns))
        stamps += int.from_bytes(hashlib.sha256(stamp.encode()).digest())
    facts = version("napari-despeckle"), source.resolve(), stamps, layout, boxes
    return hashlib.sha256(ascii(facts).encode()).hexdigest()

"""Running a recipe on an image, straight into a file."""

import hashlib
import warnings
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .._types import Array, Progress, Region
from ..recipes import Recipe
from ..stacks.axes import Axes
from ..stacks.run import Stack
from ..stacks.stream import box_sides, stream
from .casting import Cast
from .formats import WRITERS, suffix_of
from .header import Image, Layout, Target
from .staging import identities, overlaps, staged
from .zarr_reader import files_in

_LARGEST_CHUNK = 2048
_PICTURES = (".png", ".jpg", ".jpeg")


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
    axes: Axes
    cast: Cast
    is_shared: bool

    def __call__(self, box: Region, pixels: Array) -> None:
        place = tuple(box[axis] for axis in np.argsort(self.axes.order))
        self.target[place] = self.axes.restore(self.cast(pixels))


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
    alpha = header.axes.find("S") if header.has_alpha else None
    blocks = stack.blocks(recipe.filter(stack, alpha_axis=alpha))
    cast = Cast(_dtype(stack, output, suffix), recipe.settings.get("nodata", header.nodata))
    if header.geotags and suffix in (".npy", *_PICTURES):
        warnings.warn(f"{suffix} cannot hold the georeferencing: use TIFF to keep it", stacklevel=1)
    chosen = {"zarr_format": output.zarr_format} if output.zarr_format else {}
    chunks = [
        min(side, _LARGEST_CHUNK) if side == size else side
        for side, size in zip(blocks.sides, blocks.planes.shape, strict=True)
    ]
    layout = Layout(
        image.data.shape,
        cast.dtype,
        tuple(chunks[axis] for axis in np.argsort(stack.axes.order)),
        replace(header, nodata=cast.nodata, native={**header.native, **chosen}),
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
        sink = _Sink(target, stack.axes, cast, target.is_shared)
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


def _dtype(stack: Stack, output: Output, suffix: str) -> np.dtype[Any]:
    own = np.dtype(np.float32 if stack.is_complex else stack.array.dtype).newbyteorder("=")
    if output.dtype:
        wide = own.itemsize == 8 and own.kind != "f"  # float32 results cannot fill these
        return np.dtype(output.dtype if output.dtype != "same" else f"{own.kind}4" if wide else own)
    if suffix not in _PICTURES:
        return np.dtype(np.float32)
    if own == np.uint8 or (own == np.uint16 and suffix == ".png"):
        return own
    sample = stack.sample()
    low, high = np.percentile(np.append(sample[~np.isnan(sample)], 0), [10, 99]).tolist()
    dtype: np.dtype[Any] = np.dtype(np.uint16 if suffix == ".png" and high > 400 else np.uint8)
    if high < 16 or low < -0.25 * high or high > 1.6 * np.iinfo(dtype).max:
        raise ValueError(
            f"values from {low:.3g} to {high:.3g} would be lost in {suffix}, which holds whole "
            f"numbers: use TIFF, or insist with --dtype {dtype}"
        )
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

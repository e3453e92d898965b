"""Running a recipe on an image or a series of them, straight into files."""

import hashlib
import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np

from .._types import Array, Progress, Region
from .._version import __version__
from ..jobs import blurs
from ..jobs.bands import COPIED, PHASE, matrix_bands, with_alpha
from ..jobs.lost import paired
from ..jobs.plan import MOST_RECORDED, Record, bare_record, record_of
from ..jobs.recipes import Recipe
from ..jobs.regions import limited_by_recipe, stacked_regions
from ..jobs.settings import AUTO
from ..stacks.lazy import Blocks
from ..stacks.names import letter_of
from ..stacks.run import Stack
from ..stacks.stream import box_sides, stream
from ..stacks.tiles import everything, parts, relative
from .choosing import format_for
from .decoding import holed
from .destination import Destination, Output
from .header import Header, Image, Layout, Target
from .lattice import Union
from .limits import files_in
from .psfs import acquisition_of
from .records import earlier_record, name_of
from .staging import staged


@dataclass(frozen=True)
class _Sink:
    """Takes boxes with their axes as `stacks` arranges them."""

    #: For each axis of the image, that of a box.
    order: tuple[int, ...]
    #: By their index along a first axis that counts files, or under None if there is none.
    files: dict[int | None, tuple[Destination, Target]]
    #: Where each of those files lies in a box's other axes, if their extents differ.
    extents: Sequence[Region] = ()

    @property
    def is_shared(self) -> bool:
        """With `extents`, two boxes may meet in one chunk of a file."""
        return not self.extents and all(target.is_shared for _, target in self.files.values())

    def __call__(self, box: Region, pixels: Array) -> None:
        box, pixels = tuple(box[axis] for axis in self.order), pixels.transpose(self.order)
        for index, (destination, target) in self.files.items():
            if index is None:
                destination.put(target, box, pixels)
                continue
            nodata, plane = destination.cast.source_nodata, pixels[index - box[0].start]
            if nodata is not None and not destination.cast.packing:
                plane = np.where(np.isnan(plane), np.float32(nodata), plane)
            if not self.extents:
                destination.put(target, box[1:], plane)
            elif common := _intersection(box[1:], extent := self.extents[index]):
                destination.put(target, relative(common, extent), plane[relative(common, box[1:])])


def _intersection(a: Region, b: Region) -> Region | None:
    both = tuple(
        slice(max(s.start, t.start), min(s.stop, t.stop)) for s, t in zip(a, b, strict=True)
    )
    return both if all(s.start < s.stop for s in both) else None


def completed(recipe: Recipe, image: Image) -> Recipe:
    """The recipe, with the file's own axes, voxel size, optics and nodata where it names none."""
    header, count = image.header, image.data.ndim
    recipe = recipe.for_phase() if PHASE in header.roles else recipe
    spatial = recipe.spatial_axes(count) or header.spatial_axes(recipe.ndim)
    found = {
        "spatial_axes": [axis - count for axis in spatial],
        "spacing": header.spacing(spatial) if recipe.ndim == 3 else None,
        "nodata": header.marked_nodata,
    }
    settings = {**{k: v for k, v in found.items() if v is not None}, **recipe.settings}
    if recipe.function == "deblur":
        acquisition = acquisition_of(image, spatial)
        if acquisition.spacing is None or recipe.settings.get("spacing") != found["spacing"]:
            given = recipe.settings.get("spacing") or acquisition.spacing
            acquisition = replace(acquisition, spacing=given)
        psf = blurs.completed(settings["psf"], acquisition, recipe.ndim)
        settings["psf"] = _sparing_brightfield(psf, header, recipe.ndim)
    if isinstance(name := settings.get("joint_axis"), str):
        if (axis := axis_named(name, image)) is not None:
            settings["joint_axis"] = axis - count
        elif name != AUTO:
            raise ValueError(
                f"it has no axis {name!r} to restore together along: its axes are {header.axes}"
                + ", where Q is one without a name. Choose Q or auto" * ("Q" in header.axes)
            )
    return Recipe(settings)


def _sparing_brightfield(psf: Any, header: Header, ndim: int) -> Any:
    """A channel that is only copied needs no wavelength. Raises if another alone lacks one."""
    each = blurs.per_channel(psf, ndim) or []
    lacking = [k for k, one in enumerate(each) if blurs.lacks_wavelength(one)]
    if len(lacking) in (0, len(each)):
        return psf
    if needed := [k for k in lacking if header.roles[k : k + 1] != [COPIED]]:
        name = "".join(f" ({one})" for one in header.channels[needed[0] :][:1])
        others = ",".join(str(k + 1) for k in range(len(each)) if k not in lacking)
        raise ValueError(
            f"channel {needed[0] + 1}{name} has no emission wavelength. Give one for each channel, "
            f"or if it is brightfield, leave it as it is with the command's option --bands {others}"
        )
    no_blur = np.ones((1,) * ndim).tolist()
    return {**psf, "channels": [no_blur if k in lacking else one for k, one in enumerate(each)]}


def axis_named(name: str, image: Image) -> int | None:
    header = image.header
    if name in header.dimensions:
        return header.dimensions.index(name)
    letter = "Q" if name.upper() == "Q" else letter_of(name).replace("Q", "?")
    return (
        header.channel_axis
        if letter in "CS"
        else header.axes.index(letter)
        if letter in header.axes
        else None
    )


def stack_of(image: Image, recipe: Recipe) -> Stack:
    """For a recipe that is `completed`."""
    header = image.header
    stack = recipe.stack(image.data, None, header.instrument, header.axes)
    return limited_by_recipe(stack, recipe.settings, header.declared_regions(image.data.shape))


def blocks_of(
    stack: Stack, recipe: Recipe, image: Image
) -> tuple[Blocks, tuple[int, ...], tuple[int, ...]]:
    """The result, and for each axis of the stack that of a box and the side of a chunk."""
    header, extra = image.header, stack.array.ndim - image.data.ndim
    axis, roles = header.channel_axis, header.roles
    if header.has_alpha and axis is not None:
        roles = with_alpha(roles, image.data.shape[axis])
    band_axis = None if axis is None else axis + extra
    filter = recipe.filter(stack, band_axis=band_axis, roles=roles)
    # One element of a matrix may well equal the nodata value, so its filter finds the holes itself.
    blocks = (replace(stack, nodata=None) if matrix_bands(roles) else stack).blocks(filter)
    return _in_boxes(stack, blocks)


def _in_boxes(stack: Stack, blocks: Blocks) -> tuple[Blocks, tuple[int, ...], tuple[int, ...]]:
    order = tuple(np.argsort(stack.axes.order).tolist())
    return (
        blocks,
        order,
        tuple(blocks.sides[i] if axis in stack.axes.spatial else 1 for axis, i in enumerate(order)),
    )


def plan_for(image: Image, recipe: Recipe, stack: Stack, blocks: Blocks) -> Record:
    """The record of a `completed` recipe, whose stack holds this image or a series of its like."""
    axis, extra = image.header.channel_axis, stack.array.ndim - image.data.ndim
    axis = None if axis is None else axis + extra
    record = record_of(recipe.job, stack, blocks.filter, axis)
    return record | {"channel_names": image.header.channels[:MOST_RECORDED]}


def planned(image: Image, recipe: Recipe) -> Record:
    """The record of what a recipe would do with an image."""
    recipe = completed(recipe, image)
    stack = stack_of(image, recipe)
    return plan_for(image, recipe, stack, blocks_of(stack, recipe, image)[0])


def lineage_of(image: Image) -> Record:
    """What a record says of the files that an image is read from."""
    return {"source": name_of(image.files), "earlier": earlier_record(image.files)}


def save(
    image: Image,
    recipe: Recipe,
    output: Output,
    progress: Progress,
    known: Record,
    may_resume: bool = False,
) -> dict[str, Any]:
    """Returns facts about the output. What is `known`, such as its lineage, goes in its record.

    A run `may_resume` if the image is its files as they are on disk, and the output is Zarr.
    """
    recipe = completed(recipe, image)
    stack = stack_of(image, recipe)
    blocks, order, sides = blocks_of(stack, recipe, image)
    destination = Destination.of(image, output, sides, recipe.document())
    can_resume = may_resume and destination.writer.can_resume
    identity = _identity(image, destination.layout, box_sides(blocks)) if can_resume else None
    record = plan_for(image, recipe, stack, blocks) | known
    with staged(output.path, output.overwrite, identity) as stage:
        resumed = len(stage.done)
        target = destination.create(stage.path)
        stream(
            blocks,
            _Sink(order, {None: (destination, target)}),
            progress,
            frozenset(stage.done),
            stage.record,
        )
        record = destination.finish(stage.path, target, record, progress)
    counts = {"parts": len(stage.done), "resumed_parts": resumed}
    return {**destination.facts, **counts, "record": record}


def save_into(
    path: Path, image: Image, recipe: Recipe, output: Output, progress: Progress, known: Record
) -> dict[str, Any]:
    """As `save`, for one of several images of an output that is staged at this path."""
    recipe = completed(recipe, image)
    stack = stack_of(image, recipe)
    blocks, order, sides = blocks_of(stack, recipe, image)
    destination = Destination.of(image, output, sides, recipe.document())
    record = plan_for(image, recipe, stack, blocks) | known
    target = destination.create(path)
    stream(blocks, _Sink(order, {None: (destination, target)}), progress, (), lambda _: None)
    record = destination.finish(path, target, record, progress)
    return {**destination.facts, "parts": 1, "resumed_parts": 0, "record": record}


def save_series(
    images: Sequence[Image],
    recipe: Recipe,
    outputs: Sequence[Output],
    progress: Progress,
    known: Sequence[Record],
) -> list[dict[str, Any]]:
    """Images on one lattice, restored together. Each group of outputs appears when complete."""
    recipes = [completed(recipe.alone, image) for image in images]
    planes = [
        holed(image.data, one.settings.get("nodata"))
        for image, one in zip(images, recipes, strict=True)
    ]
    joint = Recipe({**recipes[0].settings, "nodata": None, "joint_axis": 0})
    union = Union.of(images)
    extents = () if union.is_filled_by_each else union.extents
    stack = joint.stack(union.stacked(planes), instrument=images[0].header.instrument)
    declared = [image.header.declared_regions(image.data.shape) for image in images]
    stack = limited_by_recipe(stack, joint.settings, stacked_regions(declared))
    blocks, order, sides = blocks_of(stack, joint, images[0])
    documents = (one.document() | {"joint_axis": "files"} for one in recipes)
    destinations = [
        Destination.of(image, output, tuple(map(min, sides[1:], image.data.shape)), document)
        for image, output, document in zip(images, outputs, documents, strict=True)
    ]
    plan = plan_for(images[0], joint, stack, blocks) | {"is_series_of_files": True}
    records = [plan | {"nodata": _finite(one.settings.get("nodata"))} for one in recipes]
    shape, along = blocks.planes.shape, order[0]
    groups = list(
        parts(
            everything(shape), [blocks.sides[i] if i == along else n for i, n in enumerate(shape)]
        )
    )
    for number, group in enumerate(groups):
        with ExitStack() as stages:
            files: dict[int | None, tuple[Destination, Target]] = {}
            paths = {}
            for i in range(group[along].start, group[along].stop):
                paths[i] = stages.enter_context(staged(outputs[i].path, outputs[i].overwrite)).path
                files[i] = destinations[i], destinations[i].create(paths[i])

            def report(part: float, number: int = number) -> None:
                progress((number + part) / len(groups))

            stream(blocks, _Sink(order, files, extents), report, (), lambda _: None, group)
            for i, path in paths.items():
                destination, target = files[i]
                records[i] = destination.finish(path, target, records[i] | known[i], report)
    return [
        {**destination.facts, "parts": 1, "resumed_parts": 0, "record": record}
        for destination, record in zip(destinations, records, strict=True)
    ]


def _finite(nodata: float | None) -> float | None:
    return nodata if nodata is not None and math.isfinite(nodata) else None


def save_lost(
    image: Image, stack: Stack, result: Image, noise: Any, output: Output, progress: Progress
) -> None:
    """Write what `lost` gives for an image, which this `stack` holds, and its result."""
    if result.data.shape != image.data.shape:
        raise ValueError(
            f"its shape is {image.data.shape}, but the result's is {result.data.shape}: they must "
            "be the same"
        )
    pair, finder = paired(stack, holed(result.data, result.header.marked_nodata), noise)
    blocks, order, sides = _in_boxes(pair, pair.blocks(finder))
    if format_for(output.path, image.header)[1].integers:
        raise ValueError(f"{output.path.name} cannot hold negative numbers: use TIFF")
    plain = replace(image, header=replace(image.header, packing=None))
    destination = Destination.of(plain, output, sides[1:], None)
    with staged(output.path, output.overwrite) as stage:
        target = destination.create(stage.path)
        stream(blocks, _Sink(order, {0: (destination, target)}), progress, (), lambda _: None)
        record = bare_record("lost", image.data.shape) | {"source": name_of(image.files)}
        destination.finish(stage.path, target, record | {"result": name_of(result.files)}, progress)


def copy(
    image: Image,
    output: Output,
    recipe: dict[str, Any] | None = None,
    progress: Progress = lambda _: None,
    record: Record | None = None,
) -> dict[str, Any]:
    """Write an image as it is. If it is a result, give its `record` and its recipe's document.

    Returns facts about the output, as `save` does.
    """
    shape = image.data.shape
    record = record or bare_record("copy", shape) | lineage_of(image)
    sides = tuple(
        min(size, 1024) if a in "YX" else 1
        for a, size in zip(image.header.axes, shape, strict=True)
    )
    boxes = [
        size if a == "S" else 4 * side if a in "YX" else 1
        for a, size, side in zip(image.header.axes, shape, sides, strict=True)
    ]
    destination = Destination.of(image, output, sides, recipe)
    with staged(output.path, output.overwrite) as stage:
        target = destination.create(stage.path)
        pieces = list(parts(everything(shape), boxes))
        for k, box in enumerate(pieces):
            progress(k / len(pieces))
            pixels = image.data[box]
            destination.put(
                target, box, pixels.compute() if isinstance(pixels, da.Array) else pixels
            )
        record = destination.finish(stage.path, target, record, progress)
    return {**destination.facts, "parts": len(pieces), "resumed_parts": 0, "record": record}


def _identity(image: Image, layout: Layout, boxes: tuple[int, ...]) -> str:
    """Changes with anything that would change the output, or how it is cut up."""
    stamps = 0
    for file in (inner for source in image.files for inner in files_in(source.resolve())):
        status = file.stat()
        stamp = ascii((str(file), status.st_size, status.st_mtime_ns))
        stamps += int.from_bytes(hashlib.sha256(stamp.encode()).digest())
    facts = __version__, stamps, image.part, layout, boxes
    return hashlib.sha256(ascii(facts).encode()).hexdigest()

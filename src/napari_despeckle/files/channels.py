"""Images of one shape as the channels of one file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import dask.array as da

from .._notes import note
from .._types import Array, Progress, Region, share_of
from ..jobs.plan import Record
from ..jobs.recipes import Recipe
from ..stacks.stream import stream
from .destination import Destination, Output
from .header import Header, Image, Target
from .saving import blocks_of, completed, copy, save, stack_of
from .staging import staged


def _calibration(header: Header) -> object:
    return header.scale, header.units, header.origin, header.geo.get("transform"), header.is_turned


def joined(images: Sequence[Image], names: Sequence[str], whole: Header | None = None) -> Image:
    """`whole` is the header of the file from which these are all channels, in their order.

    If only some have been recalibrated since, that holds for all.
    """
    headers = [image.header for image in images]
    kinds = {(image.data.shape, image.header.axes, repr(image.header.nodata)) for image in images}
    if headers[0].channel_axis is not None or len(kinds) > 1:
        raise ValueError(
            "Only grey layers of one shape and one nodata value can be saved as channels of a "
            "file. Save these layers one by one"
        )
    edited = [one for one in headers if not whole or _calibration(one) != _calibration(whole)]
    if not whole and any(
        h.geo.get("transform") != headers[0].geo.get("transform") for h in headers
    ):
        raise ValueError("The layers lie at different places on the map: save them one by one")
    header = (edited or headers)[0]
    if any(_calibration(one) != _calibration(header) for one in headers):
        name = names[headers.index(header)]
        note(
            f"the channels differ in scale or position, so the file uses those of {name} for all "
            "of them"
        )
    axis = (whole.channel_axis or 0) if whole else 0
    if whole and not edited:
        header = whole
    else:
        bands = [band for one in headers for band in one.geo.get("bands", ())]
        colours = [colour for one in headers for colour in one.colours]
        optics = [entry for one in headers for entry in one.optics]
        pinholes = [size for one in headers for size in one.pinholes]
        header = header.recalibrated(
            axes=whole.axes if whole else f"C{header.axes}",
            channels=[
                (one.channels or [name])[0] for one, name in zip(headers, names, strict=True)
            ],
            colours=colours if len(colours) == len(images) else [],
            optics=optics if len(optics) == len(images) else [],
            pinholes=pinholes if len(pinholes) == len(images) else [],
            geo={**header.geo, "bands": bands} if len(bands) == len(images) else header.geo,
        )
    files = frozenset().union(*(image.files for image in images))
    return Image(da.stack([one.data for one in images], axis), replace(header, packing=None), files)


@dataclass(frozen=True)
class _ChannelSink:
    """Takes the boxes of one channel, with their axes as `stacks` arranges them."""

    order: tuple[int, ...]
    axis: int
    index: int
    destination: Destination
    target: Target

    @property
    def is_shared(self) -> bool:
        return self.target.is_shared

    def __call__(self, box: Region, pixels: Array) -> None:
        sides = [box[axis] for axis in self.order]
        sides.insert(self.axis, slice(self.index, self.index + 1))
        pixels = pixels.transpose(self.order)[*[slice(None)] * self.axis, None]
        self.destination.put(self.target, tuple(sides), pixels)


def save_channels(
    whole: Image,
    images: Sequence[Image],
    recipes: Sequence[Recipe] | None,
    recorded: Recipe,
    record: Record,
    output: Output,
    progress: Progress,
) -> None:
    """Each image of `whole` goes through its recipe. With no recipes, they are results already.

    The file names the recipe `recorded`, and has this `record` of how it was made.
    """
    axis = whole.header.channel_axis
    if len(images) == 1 and recipes:
        save(images[0], recipes[0], output, progress, record)
        return
    if recipes is None:
        data = images[0].data if len(images) == 1 else da.stack([one.data for one in images], axis)
        copy(replace(whole, data=data), output, recorded.document(), progress, record)
        return
    assert axis is not None
    plans = []
    for image, recipe in zip(images, recipes, strict=True):
        recipe = completed(recipe, image)
        plans.append(blocks_of(stack_of(image, recipe), recipe, image))
    if len({sides for *_, sides in plans}) > 1:  # their boxes would not all fit the file's chunks
        lazy = [blocks.graph().transpose(order) for blocks, order, _ in plans]
        stacked = replace(whole, data=da.stack(lazy, axis))
        copy(stacked, output, recorded.document(), progress, record)
        return
    sides = plans[0][2]
    destination = Destination.of(
        whole, output, (*sides[:axis], 1, *sides[axis:]), recorded.document()
    )
    with staged(output.path, output.overwrite) as stage:
        target = destination.create(stage.path)
        for k, (blocks, order, _) in enumerate(plans):
            sink = _ChannelSink(order, axis, k, destination, target)
            stream(blocks, sink, share_of(progress, k, len(plans)), (), lambda _: None)
        destination.finish(stage.path, target, record, progress)

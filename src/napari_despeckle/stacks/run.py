"""Running a filter on whatever the caller passed."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import callback
from .._notes import note, once_each
from .._types import Array, Progress
from ..noise.correlation import correlation_per_axis
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec, check_spec
from . import eager
from .areas import Area, outside_masked
from .axes import Axes
from .colour_overlay import as_grey, like_original
from .containers import as_lazy, instrument_of, is_lazy, names_of, packing_of, rewrap, unwrap
from .holes import check_nodata
from .names import letters_of
from .packing import Packing
from .sample import pooled_sample
from .series import is_joint
from .tiles import Filter

if TYPE_CHECKING:
    from .lazy import Blocks

#: In pixels. Cutting a plane into blocks takes a hundred tasks, and tiles share the cores anyway.
_LARGEST_IN_ONE_TASK = 2**23


@dataclass(frozen=True)
class Stack:
    """A checked image, seen as planes."""

    image: Any
    array: Any
    axes: Axes
    nodata: float | None
    #: How the image stores the `array`, which a result must follow.
    packing: Packing | None = None
    instrument: Instrument = Instrument.UNKNOWN
    #: The `array` as it came, if we have since masked a part of it or taken off its tint.
    original: Any = None
    #: What the image or its file calls each axis, as in `names`. It is empty if they do not say.
    letters: str = ""
    #: In words, the region to which work is limited, if it is.
    region: str | None = None

    def __post_init__(self) -> None:
        shape = self.array.shape
        if self.is_complex and len(shape) > 3 and shape[-2:] in ((2, 2), (3, 3)):
            raise ValueError(
                f"a complex array of shape {shape} holds covariance matrices, and is not an image: "
                "use denoise_covariance, or store their elements as a PolSARpro folder"
            )

    @classmethod
    def of(cls, image: Any, channel_axis: Any, nodata: Any, ndim: int = 2) -> "Stack":
        array, nodata, packing = unwrap(image), check_nodata(nodata), packing_of(image)
        axes = Axes.of(array.shape, channel_axis, ndim, names_of(image))
        if isinstance(channel_axis, str) and not names_of(image) and axes.depth_may_be_channels:
            note(
                f"the volumes have only {array.shape[axes.spatial[0]]} slices. If that axis holds "
                f"channels, give channel_axis={axes.spatial[0]}. If not, give channel_axis=None"
            )
        packing = packing if nodata is None else replace(packing, fill=nodata)
        instrument, letters = instrument_of(image), letters_of(names_of(image))
        stack = cls(image, array, axes, packing.fill, instrument=instrument, letters=letters)
        if packing.changes_values:
            return replace(stack, array=packing.unpacked(array), nodata=None, packing=packing)
        return stack

    @property
    def is_complex(self) -> bool:
        return bool(self.array.dtype.kind == "c")

    @property
    def plane_shape(self) -> tuple[int, ...]:
        return tuple(self.array.shape[axis] for axis in self.axes.spatial)

    def position_of(self, name: str, axis: int | str) -> int:
        """Which entry of a plane's index an axis is. It may be given by its xarray name."""
        count, names = self.array.ndim, names_of(self.image)
        if isinstance(axis, str) and axis not in names:
            known = (
                f"one of {', '.join(map(repr, names))}"
                if names
                else "a number, as the image has no names"
            )
            raise ValueError(f"{name} must be {known}, not {axis!r}")
        number = names.index(axis) if isinstance(axis, str) else axis
        if not -count <= number < count:
            raise ValueError(
                f"{name} is {axis}, but the image has only {count} axes: {self.array.shape}"
            )
        if number % count in self.axes.spatial:
            remedy = (
                "if it holds time points, use ndim=2"
                if number % count in self.axes.spatial[:-2]
                else "move the time axis to the front, or name the axes"
            )
            raise ValueError(
                f"{name} {axis!r} is a spatial axis of this image of shape {self.array.shape}: "
                f"{remedy}"
            )
        return self.axes.order.index(number % count)

    def noise_per_channel(self, noise: Any) -> tuple[NoiseSpec, ...]:
        """A checked `noise` argument: one entry for all channels, or one for each."""
        several = isinstance(noise, list | tuple)
        if several and len(noise) != self.axes.channels:
            found = (
                "no channel_axis" if self.axes.channel is None else f"{self.axes.channels} channels"
            )
            raise ValueError(
                f"noise must have one model per channel: got {len(noise)}, "
                f"and the image has {found}"
            )
        specs = tuple(check_spec(spec, self.is_complex) for spec in (noise if several else [noise]))
        for spec in specs:
            # In a volume, two numbers hold within a slice, as `estimate_noise` gives them.
            if not isinstance(spec, str) and np.size(spec.correlation) != 2:
                correlation_per_axis(spec, len(self.plane_shape))
        return specs

    def sparing_overlays(self) -> "Stack":
        """With holes for the colour that is drawn on a grey picture."""
        count = self.array.ndim
        is_in_colour = (self.axes.channel, self.axes.spatial) == (count - 1, (count - 3, count - 2))
        if not is_in_colour or self.instrument is Instrument.RADAR:  # whose bands are measurements
            return self
        return self._seen_as(as_grey(self.array, self.nodata))

    def within(self, area: Area, words: str) -> "Stack":
        """With holes for all that lies outside."""
        return replace(self._seen_as(outside_masked(self.array, area)), region=words)

    def _seen_as(self, array: Any) -> "Stack":
        if array is self.array:
            return self
        original = self.array if self.original is None else self.original
        return replace(self, array=array, original=original)

    def sample(self) -> Array:
        return pooled_sample(self.axes.arrange(self.array), self.nodata)

    def blocks(self, filter: Filter, undivided: bool = False) -> "Blocks":
        """The lazy result, with its axes as arranged."""
        from .lazy import Blocks  # dask is slow to import

        planes = self.axes.arrange(as_lazy(self.array, self.axes.spatial))
        original = self.original
        if original is not None:
            original = self.axes.arrange(as_lazy(original, self.axes.spatial))
        return Blocks(planes, filter, self.nodata, undivided, original)

    def filtered(self, filter: Filter, progress: Progress | None = None) -> Any:
        callback("progress", progress)
        planes = self.axes.arrange(self.array)
        if is_lazy(planes):
            is_small = math.prod(self.plane_shape) <= _LARGEST_IN_ONE_TASK and not is_joint(filter)
            result = self.axes.restore(self.blocks(filter, undivided=is_small).graph())
            if progress:
                progress(1.0)
        else:
            result = np.empty(self.array.shape, np.float32)
            out, has_channels = self.axes.arrange(result), self.axes.channel is not None
            with once_each():
                eager.filter_planes(planes, out, filter, self.nodata, progress, has_channels)
            if self.original is not None:
                result = np.ma.getdata(like_original(result, self.array, self.original))
        return self.wrapped(result)

    def wrapped(self, result: Any) -> Any:
        """In the image's own kind of array, and units."""
        return rewrap(
            self.image, self.packing.packed(result).astype(np.float32) if self.packing else result
        )

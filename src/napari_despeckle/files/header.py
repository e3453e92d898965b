"""What a file says about its pixels, in one form for all formats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .._types import Array, Mask, Progress, Region
from ..noise.instruments import Instrument
from ..stacks.packing import Packing
from .native import Native, after_recalibration, after_renaming, after_thinning
from .regions import Regions
from .units import size_of


@dataclass(frozen=True)
class Anatomy:
    """How a scan lies in a body, whose axes point right, forward and up."""

    #: Those in which X, Y and Z run, per unit of their steps.
    directions: list[list[float]]
    #: In millimetres, where the `origin` is counted from.
    position: list[float]


@dataclass(frozen=True)
class Header:
    #: A letter per axis: T, Z, C, Y, X, S for colour samples or bands, and Q for unknown.
    axes: str
    #: The step, its unit and the first position, for the axes that have them.
    scale: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    origin: dict[str, float] = field(default_factory=dict)
    #: The name and the colour, as RRGGBB, of each channel or band.
    channels: list[str] = field(default_factory=list)
    colours: list[str] = field(default_factory=list)
    nodata: float | None = None
    #: Whether holes are told by a mask, which the data then carry.
    has_mask: bool = False
    #: How the file stores the values. The data have been unpacked.
    packing: Packing | None = None
    #: Whether the last sample is opacity, and whether the first three are red, green and blue.
    has_alpha: bool = False
    is_rgb: bool = False
    #: Whether low values are shown white, and which way up, by the numbers of TIFF and EXIF.
    is_inverted: bool = False
    orientation: int = 1
    #: As plain data, any of "crs", "transform", "gcps", "rpcs", "tags" and "bands". See `geo`.
    geo: dict[str, Any] = field(default_factory=dict)
    anatomy: Anatomy | None = None
    #: Whether a viewer showed it rotated, sheared or mirrored, which no format is told.
    is_turned: bool = False
    #: Whether the samples are inks, such as CMYK.
    has_inks: bool = False
    #: What only the writer of the source's format can take back. No other code looks into it.
    native: Native = field(default_factory=dict)
    #: The letters of the axes whose step the file leaves to its format's default.
    assumed_steps: str = field(default="", compare=False)
    #: The file's own name for each axis, if it labels them as xarray does.
    dimensions: tuple[str, ...] = field(default=(), compare=False)
    #: For each of its arrays of coordinates, the dimensions that it runs along.
    coordinates: tuple[tuple[str, ...], ...] = field(default=(), compare=False)
    #: Whether it is spread over files of which each opens all of it, as in an OME set.
    spans_files: bool = field(default=False, compare=False)
    #: For each channel, those arguments of `optical_psf` that the file gives.
    optics: list[dict[str, Any]] = field(default_factory=list, compare=False)
    #: For each channel, its pinhole's diameter in micrometres, or None. The magnification up to the
    #: pinhole is not known, so this is no `pinhole` in Airy units, which `optics` may have too.
    pinholes: list[float | None] = field(default_factory=list, compare=False)
    #: For each Q axis, if the file says that it is neither time nor depth: its "name", and any of
    #: "type", "unit", "step" and "start".
    custom_axes: list[dict[str, Any]] = field(default_factory=list, compare=False)
    #: For a stack of maps along T, the date in the name of each one's file, as in 2024-01-13.
    dates: list[str] = field(default_factory=list, compare=False)
    #: The names of the segmentations that the file holds beside the image.
    labels: list[str] = field(default_factory=list, compare=False)
    #: For each channel, its role in `jobs.bands`, unless all are pictures. It is never written.
    roles: list[str] = field(default_factory=list, compare=False)
    #: The parts of a scanner's screen, if not all of it is a 2-D picture.
    regions: Regions | None = field(default=None, compare=False)
    #: What the rest suggests of the image's origin. It is never written.
    instrument: Instrument = field(default=Instrument.UNKNOWN, compare=False)

    @property
    def marked_nodata(self) -> float | None:
        """The nodata value, unless it is one of those that are holes anyway."""
        return self.nodata if self.nodata is not None and math.isfinite(self.nodata) else None

    @property
    def is_located(self) -> bool:
        return not self.geo.keys().isdisjoint(("crs", "transform", "gcps", "rpcs"))

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(letter) for letter in "SC" if letter in self.axes), None)

    @property
    def custom_names(self) -> list[str]:
        """One for each Q axis, or none. A stack of files has a further Q axis, with no name."""
        is_each = len(self.custom_axes) == self.axes.count("Q")
        return [axis["name"] for axis in self.custom_axes] if is_each else []

    def declared_regions(self, shape: tuple[int, ...]) -> Mask | None:
        """Where an image of this shape shows 2-D pictures, if that is not everywhere."""
        has_axes = len(shape) == len(self.axes)
        return self.regions.in_image(self.axes, shape) if self.regions and has_axes else None

    def renamed(self, axes: str) -> "Header":
        axes = axes.upper()
        named = axes.replace("Q", "")
        if (
            len(axes) != len(self.axes)
            or not {*"YX"} <= {*named} <= {*"TZCYXS"}
            or len({*named}) < len(named)
        ):
            raise ValueError(
                f"--axes must be {len(self.axes)} letters, one per axis, not {axes!r}. Use Y and "
                "X, and any of T (time), Z, C (channel), S (colour) and Q (other)"
            )
        if axes == self.axes:
            return self
        is_same = replace(self, axes=axes).channel_axis == self.channel_axis
        return replace(
            self,
            axes=axes,
            native=after_renaming(self.native),
            channels=self.channels if is_same else [],
            colours=self.colours if is_same else [],
            optics=self.optics if is_same else [],
            pinholes=self.pinholes if is_same else [],
            custom_axes=[],
            dates=[],
            has_alpha=self.has_alpha and "S" in axes,
            is_rgb=self.is_rgb and "S" in axes,
            has_inks=self.has_inks and "S" in axes,
        )

    def recalibrated(self, **changes: Any) -> "Header":
        """With another `scale`, `units` or `origin`, and nothing that spells out the old ones."""
        native = after_recalibration(self.native)
        plain = replace(self, native=native, assumed_steps="", dimensions=(), coordinates=())
        return replace(plain, **changes)

    def thinned(self, axis: int, step: int, is_dropped: bool) -> "Header":
        """With one plane for each `step` along an axis. If only one is left, it `is_dropped`."""
        letter = self.axes[axis]
        native = after_thinning(self.native, axis, step)
        if not is_dropped:
            scale = {a: size * step if a == letter else size for a, size in self.scale.items()}
            return self.recalibrated(scale=scale, native=native, custom_axes=[])
        places = {
            name: {a: value for a, value in getattr(self, name).items() if a != letter}
            for name in ("scale", "units", "origin")
        }
        plain = self.of_channel(0) if axis == self.channel_axis else self
        axes = self.axes[:axis] + self.axes[axis + 1 :]
        return plain.recalibrated(axes=axes, native=native, custom_axes=[], **places)

    def of_channel(self, index: int) -> "Header":
        axis, bands = self.channel_axis, self.geo.get("bands", [])
        assert axis is not None
        return self.recalibrated(
            axes=self.axes[:axis] + self.axes[axis + 1 :],
            channels=self.channels[index : index + 1],
            colours=self.colours[index : index + 1],
            optics=self.optics[index : index + 1],
            pinholes=self.pinholes[index : index + 1],
            roles=self.roles[index : index + 1],
            has_alpha=False,
            is_rgb=False,
            has_inks=False,
            geo={**self.geo, "bands": bands[index : index + 1]} if bands else self.geo,
        )

    def spatial_axes(self, ndim: int) -> tuple[int, ...]:
        """Y and X. For a volume also Z, or else the last axis that does not hold channels."""
        plane = sorted(self.axes.rindex(letter) for letter in "YX")
        if ndim == 2:
            return tuple(plane)
        deep = [axis for axis, letter in enumerate(self.axes) if letter not in "CSYX"]
        if not deep:
            raise ValueError(f"it has no third spatial axis: its axes are {self.axes}")
        return tuple(sorted([self.axes.index("Z") if "Z" in self.axes else deep[-1], *plane]))

    def spacing(self, spatial: tuple[int, ...]) -> list[float] | None:
        """The steps along these axes, if all are known lengths."""
        letters = [self.axes[axis] for axis in spatial]
        if not all(letter in "ZYX" and letter in self.scale for letter in letters):
            return None
        if len({self.units.get(letter) for letter in letters}) == 1:
            return [self.scale[letter] for letter in letters]
        return [self.scale[a] * size_of(self.units.get(a, "micrometer")) for a in letters]

    def micrometres(self, spatial: tuple[int, ...]) -> list[float] | None:
        """The same, if the file names their units. A TIFF's inches are a printer's, and no size."""
        letters = [self.axes[axis] for axis in spatial]
        units = [self.units.get(letter, "") for letter in letters]
        if not self.spacing(spatial) or not all(u.endswith(("meter", "angstrom")) for u in units):
            return None
        steps = (self.scale[a] * size_of(u) * 1e6 for a, u in zip(letters, units, strict=True))
        return [float(f"{step:.12g}") for step in steps]


@dataclass(frozen=True)
class Image:
    #: A dask array of physical values, of which nothing has been read.
    data: Any
    header: Header
    #: Those that it is read from.
    files: frozenset[Path] = frozenset()
    #: The smaller copies that the file holds for viewing, if any.
    overviews: tuple[Any, ...] = ()
    #: Which of several images in those files it is.
    part: int | str | None = None


class SeveralImages(ValueError):
    def __init__(self, names: Sequence[str]) -> None:
        listed = [f"{i} ({name})" if name else str(i) for i, name in enumerate(names[:12])]
        choices = ", ".join(listed) + (", ..." if len(names) > 12 else "")
        super().__init__(f"it holds {len(names)} image(s): choose with --series, from {choices}")
        self.names = names


#: Which of a file's images: its number, its name, or None for the only one.
Series = int | str | None


def chosen(names: Sequence[str], series: Series) -> int:
    if not names:
        raise ValueError("it holds no image")
    if isinstance(series, str) and series.strip("/") in names:
        return names.index(series.strip("/"))
    if (series is None and len(names) == 1) or series in range(len(names)):
        return int(series or 0)
    raise SeveralImages(names)


@dataclass(frozen=True)
class Layout:
    """A file that is to be written. Boxes will arrive aligned to `chunks`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    header: Header
    recipe: dict[str, Any] | None
    #: The version of Zarr, if the user chose one.
    zarr_format: int | None = None
    #: One of its writer's `compressions`, if the user chose one.
    compression: str | None = None


class Target(Protocol):
    """A file that is being written."""

    #: Whether several threads or processes may write their own boxes at once.
    is_shared: bool

    def __setitem__(self, box: Region, pixels: Array, /) -> None: ...

    def finish(self, progress: Progress, /) -> None: ...

"""What a file says about its pixels, in one form for all formats."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from .._types import Array, Progress, Region


@dataclass(frozen=True)
class Header:
    #: A letter per axis: T, Z, C, Y, X, S for colour samples or bands, and Q for unknown.
    axes: str
    #: The step, its unit and the first position, for the axes that have them.
    scale: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    origin: dict[str, float] = field(default_factory=dict)
    channels: list[str] = field(default_factory=list)
    nodata: float | None = None
    #: Whether the last sample is opacity.
    has_alpha: bool = False
    #: GeoTIFF tags, as [code, type, count, value].
    geotags: list[Any] = field(default_factory=list)
    #: By the name of a format, whatever only that format can take back.
    native: dict[str, Any] = field(default_factory=dict)

    @property
    def marked_nodata(self) -> float | None:
        """The nodata value, unless it is one of those that are holes anyway."""
        return self.nodata if self.nodata is not None and math.isfinite(self.nodata) else None

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(letter) for letter in "SC" if letter in self.axes), None)

    def renamed(self, axes: str) -> "Header":
        axes = axes.upper()
        named = axes.replace("Q", "")
        if (
            len(axes) != len(self.axes)
            or not {*"YX"} <= {*named} <= {*"TZCYXS"}
            or len({*named}) < len(named)
        ):
            raise ValueError(
                f"--axes must be {len(self.axes)} letters, one per axis: Y, X, any of T, Z, C and "
                f"S, and Q for others, not {axes!r}"
            )
        if axes == self.axes:
            return self
        # What was kept for these formats spells out the old axes.
        native = {name: kept for name, kept in self.native.items() if name not in ("ome", "zarr")}
        channels = self.channels if axes.find("C") == self.axes.find("C") else []
        return replace(
            self,
            axes=axes,
            native=native,
            channels=channels,
            has_alpha=self.has_alpha and "S" in axes,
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
        return [self.scale[a] * _METRES.get(self.units.get(a, ""), 1e-6) for a in letters]


#: Units go by their OME-Zarr names. These are their symbols in OME-TIFF.
SYMBOLS = {
    **{"angstrom": "Å", "nanometer": "nm", "micrometer": "µm", "millimeter": "mm"},
    **{"centimeter": "cm", "meter": "m", "inch": "in"},
    **{"millisecond": "ms", "second": "s", "minute": "min", "hour": "h"},
}
_METRES = dict(zip(SYMBOLS, (1e-10, 1e-9, 1e-6, 1e-3, 1e-2, 1.0, 0.0254), strict=False))
_UNIT_NAMES = {
    **{symbol: name for name, symbol in SYMBOLS.items()},
    **dict.fromkeys(("micron", "microns", "um", "μm", "\\u00B5m"), "micrometer"),
    "sec": "second",
}


def calibration(steps: dict[str, tuple[Any, Any]]) -> dict[str, Any]:
    """A header's `scale` and `units`, from each axis's (step, unit) as a file spells them."""
    scale, units = {}, {}
    for letter, (step, unit) in steps.items():
        if letter in "TZYX" and step is not None and 0 < float(step) < math.inf:
            scale[letter] = float(step)
            if (name := _UNIT_NAMES.get(unit, unit)) in SYMBOLS:
                units[letter] = name
    return {"scale": scale, "units": units}


@dataclass(frozen=True)
class Image:
    #: A dask array, of which nothing has been read unless the format is decoded in one piece.
    data: Any
    header: Header


@dataclass(frozen=True)
class Layout:
    """A file that is to be written. Boxes will arrive aligned to `chunks`."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...]
    header: Header
    recipe: dict[str, Any]


class Target(Protocol):
    """A file that is being written."""

    #: Whether several threads or processes may write their own boxes at once.
    is_shared: bool

    def __setitem__(self, box: Region, pixels: Array, /) -> None: ...

    def finish(self, progress: Progress, /) -> None: ...

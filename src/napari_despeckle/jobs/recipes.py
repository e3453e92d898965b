"""The settings of a run as plain data: in a result layer's metadata, or in a JSON file."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import choice
from .._types import Progress
from ..noise.instruments import Instrument
from ..stacks.axes import Axes
from ..stacks.by_band import Copying
from ..stacks.containers import unwrap
from ..stacks.holes import check_nodata
from ..stacks.run import Stack
from ..stacks.tiles import Filter
from . import bands, blind, blurs, regions
from .declaration import Settings
from .settings import FUNCTIONS, Denoise, DenoisePhase, MergeRepeats, check_ndim

FORMAT, VERSION = "napari-despeckle recipe", 2
_LARGEST_FILE = 2**26
_COMMON = ("function", "spatial_axes", "nodata", "bands", "region")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a recipe cannot hold {value!r}")


def _check_bands(words: Any) -> None:
    if not (isinstance(words, list) and all(type(word) in (int, str) for word in words)):
        raise ValueError(f"bands must list names or numbers, not {words!r}")


def _upgraded(settings: dict[str, Any], version: int) -> dict[str, Any]:
    """Version 1 gave the name "best" to the patch prior."""
    is_renamed = version == 1 and settings.get("quality") == "best"
    return settings | {"quality": "patches"} if is_renamed else settings


@dataclass(frozen=True)
class Recipe:
    """`spatial_axes` count from the end. Without them, an image's own axes decide.

    `bands` names those of a file to work on. If it is empty, the image is copied. `regions`
    explains the `region`.
    """

    settings: dict[str, Any]
    #: For each setting that one image's file has filled in, what the user had entered, or None.
    entered: dict[str, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, /, function: Any = None, **given: Any) -> "Recipe":
        """A checked recipe. Settings that are None or left out take their defaults."""
        known = FUNCTIONS[choice("function", function, FUNCTIONS)].stored_defaults()
        defaults = {name: value for name, value in known.items() if value is not None}
        given = {name: value for name, value in given.items() if value is not None}
        if unknown := set(given) - {*known, *_COMMON}:
            raise ValueError(f"{function} has no setting {min(unknown)!r}")
        text = json.dumps({"function": function, **defaults, **given}, default=_plain)
        recipe = cls(json.loads(text))
        recipe.spatial_axes(64)
        _check_bands(recipe.settings.get("bands", []))
        regions.check_stored(function, recipe.settings.get("region"))
        anything = np.broadcast_to(np.float32(0), (10**5,) * recipe.ndim)
        stack = Stack.of(anything, None, recipe.settings.get("nodata"), recipe.ndim)
        if function != MergeRepeats.function:
            recipe.alone.job.for_trial().filter(stack)
        assert recipe.job  # which checks what `alone` leaves out
        return recipe

    @classmethod
    def load(cls, path: Path) -> "Recipe":
        try:
            is_small = path.stat().st_size <= _LARGEST_FILE
            document = json.loads(path.read_bytes()) if is_small else None
        except (ValueError, RecursionError) as error:
            raise ValueError(f"{path} is not a recipe: it is not valid JSON ({error})") from None
        if not isinstance(document, dict) or document.pop("format", None) != FORMAT:
            raise ValueError(f'{path} is not a recipe: it lacks "format": "{FORMAT}"')
        version = document.pop("version", None)
        if type(version) not in (int, float) or not version >= 1 or version % 1:
            raise ValueError(
                f'{path} is not a valid recipe: its "version" must be a number such as 1, '
                f"not {json.dumps(version)}"
            )
        if version > VERSION:
            raise ValueError(
                f"{path} is a recipe of version {version!r}, and this release reads versions "
                f"1 to {VERSION}: upgrade napari-despeckle"
            )
        try:
            return cls.of(**_upgraded(document, version))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{path} is not a valid recipe: {error}") from None

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **self.settings}

    def text(self) -> str:
        lines = (f'  "{name}": {json.dumps(value)}' for name, value in self.document().items())
        return "{\n" + ",\n".join(lines) + "\n}\n"

    @property
    def function(self) -> str:
        return str(self.settings["function"])

    @property
    def ndim(self) -> int:
        return check_ndim("ndim", self.settings.get("ndim", 2))

    @property
    def job(self) -> Settings:
        kind = FUNCTIONS[self.function]
        return kind.from_stored({name: self.settings.get(name) for name in kind.stored_defaults()})

    @property
    def reusable(self) -> "Recipe":
        """For other images: what came from this image's file is left to each of their files."""
        settings = self.settings | self.entered
        return Recipe({name: value for name, value in settings.items() if value is not None})

    @property
    def alone(self) -> "Recipe":
        """For planes that are taken one by one."""
        return Recipe(
            {name: value for name, value in self.settings.items() if name != "joint_axis"}
        )

    def with_blur_of(self, stack: Stack, tick: Progress) -> "Recipe":
        """With the PSF that is found in this image, if it is "auto". That may take seconds."""
        if self.function != "deblur":
            return self
        psf = blind.resolved(self.settings["psf"], stack, tick)
        return Recipe(self.settings | {"psf": psf}, self.entered)

    def for_phase(self) -> "Recipe":
        """What it means for a wrapped phase. Only denoising has a way across the wraps."""
        if self.function == "add_noise":
            return self
        if self.function not in (Denoise.function, DenoisePhase.function):
            raise ValueError(
                "it is a wrapped phase, and this method would blur the jumps where it wraps: "
                "denoise it as a phase instead"
            )
        regions.check_stored(DenoisePhase.function, self.settings.get("region"))
        names = (*DenoisePhase.declared(), *_COMMON)
        kept = {name: self.settings[name] for name in names if name in self.settings}
        if self.ndim == 3:
            kept.pop("spatial_axes", None)
        return Recipe(kept | {"function": DenoisePhase.function})

    def of_plane(self, index: Mapping[int, int]) -> "Recipe":
        """As `alone`, for the plane at this index along each axis. Axes count from the end."""
        if self.function != "deblur":
            return self.alone
        return Recipe(self.settings | {"psf": blurs.of_plane(self.settings["psf"], index)})

    def spatial_axes(self, count: int) -> tuple[int, ...] | None:
        """In an image of `count` axes."""
        axes = self.settings.get("spatial_axes")
        if axes is None:
            return None
        is_listed = isinstance(axes, list) and all(type(a) is int and a < 0 for a in axes)
        if not is_listed or len(axes) != self.ndim or axes != sorted(set(axes)):
            raise ValueError(
                f"spatial_axes must be {self.ndim} negative integers in increasing order, not "
                f"{axes!r}"
            )
        if axes[0] < -count:
            raise ValueError(f"the image has {count} axes, too few for the spatial axes {axes}")
        return tuple(count + axis for axis in axes)

    def stack(
        self,
        image: Any,
        spatial: tuple[int, ...] | None = None,
        instrument: Instrument = Instrument.UNKNOWN,
        letters: str = "",
    ) -> Stack:
        """With these spatial axes, or else the recipe's. A last axis that is not one is colour."""
        array = unwrap(image)
        spatial = spatial or self.spatial_axes(array.ndim)
        assert spatial
        axes = Axes(array.shape, spatial, None if array.ndim - 1 in spatial else array.ndim - 1)
        nodata = check_nodata(self.settings.get("nodata"))
        stack = Stack(array, array, axes, nodata, instrument=instrument, letters=letters)
        return stack.sparing_overlays() if self.function == "denoise" else stack

    def filter(
        self,
        stack: Stack,
        coarser: Sequence[float] = (1, 1, 1),
        band_axis: int | None = None,
        roles: Sequence[str] = (),
    ) -> Filter:
        """`coarser` is how much wider than at full resolution the pixels are, per spatial axis."""
        job, factors = self.job, tuple(coarser)[-self.ndim :]
        job = job if set(factors) == {1} else job.coarsened(factors)
        if self.settings.get("bands") == []:
            return Copying(job.filter(stack).tile)
        if band_axis is None or band_axis in stack.axes.spatial or not any(roles):
            return job.filter(stack)
        return bands.filter_for(job, stack, band_axis, roles)

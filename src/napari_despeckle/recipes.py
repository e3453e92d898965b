"""The settings of a run as plain data: in a result layer's metadata, or in a JSON file."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import filters
from ._checks import choice
from ._methods.psf import check_psf, shrunk
from .noise.fit import NoiseSpec
from .noise.kinds import KINDS, NUMBERS
from .noise.models import Gaussian, Mixed, Poisson, Speckle, family_of
from .stacks.axes import Axes
from .stacks.containers import unwrap
from .stacks.holes import check_nodata
from .stacks.run import Stack
from .stacks.sparing import Sparing
from .stacks.tiles import Filter

FORMAT, VERSION = "napari-despeckle recipe", 1
_LARGEST_FILE = 2**26
_MODELS = {kind.__name__: kind for kind in (Gaussian, Speckle, Poisson, Mixed)}
_BLIND = {"noise": "auto", "strength": 1.0, "ndim": 2}
#: Per function, the settings that have a default, and those that have none.
_SETTINGS: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
    "denoise": ({"quality": "fast", **_BLIND}, ("spacing",)),
    "deblur": (_BLIND, ("psf", "spacing")),
    "apply": ({"options": {}}, ("model", "solver")),
    "add_noise": ({"correlation": 0.0}, ("noise", "domain", "seed", "psf", *NUMBERS)),
}
_COMMON = ("function", "spatial_axes", "nodata")


def encode_noise(noise: NoiseSpec) -> Any:
    if isinstance(noise, str):
        return noise
    numbers = {name: value for name, value in asdict(noise).items() if name != "assumed"}
    return {"model": type(noise).__name__, **numbers}


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a recipe cannot hold {value!r}")


@dataclass(frozen=True)
class Recipe:
    """`spatial_axes` count from the end. Without them, an image's own axes decide."""

    settings: dict[str, Any]

    @classmethod
    def of(cls, /, function: Any = None, **given: Any) -> "Recipe":
        """A checked recipe. Settings that are None or left out take their defaults."""
        defaults, others = _SETTINGS[choice("function", function, _SETTINGS)]
        given = {name: value for name, value in given.items() if value is not None}
        if unknown := set(given) - {*defaults, *others, *_COMMON}:
            raise ValueError(f"{function} has no setting {min(unknown)!r}")
        text = json.dumps({"function": function, **defaults, **given}, default=_plain)
        recipe = cls(json.loads(text))
        recipe.spatial_axes(64)
        anything = np.broadcast_to(np.float32(0), (10**5,) * recipe.ndim)
        recipe.filter(Stack.of(anything, None, recipe.settings.get("nodata"), recipe.ndim))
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
        if (version := document.pop("version", None)) != VERSION:
            raise ValueError(
                f"{path} is a recipe of version {version!r}, and this release reads version "
                f"{VERSION}: upgrade napari-despeckle"
            )
        try:
            return cls.of(**document)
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
        return filters.check_ndim(self.settings.get("ndim", 2))

    @property
    def noise(self) -> Any:
        """That of `denoise` or `deblur`."""
        noise = self.settings["noise"]
        if not isinstance(noise, dict):
            return noise
        kind = _MODELS[choice("noise model", noise.get("model"), _MODELS)]
        return kind(**{name: value for name, value in noise.items() if name != "model"})

    def spatial_axes(self, count: int) -> tuple[int, ...] | None:
        """In an image of `count` axes."""
        axes = self.settings.get("spatial_axes")
        if axes is None:
            return None
        is_listed = isinstance(axes, list) and all(type(a) is int and a < 0 for a in axes)
        if not is_listed or len(axes) != self.ndim or axes != sorted(set(axes)):
            raise ValueError(
                f"spatial_axes must be {self.ndim} rising negative integers, not {axes!r}"
            )
        if axes[0] < -count:
            raise ValueError(f"the image has {count} axes, too few for the spatial axes {axes}")
        return tuple(count + axis for axis in axes)

    def stack(self, image: Any, spatial: tuple[int, ...] | None = None) -> Stack:
        """With these spatial axes, or else the recipe's. A last axis that is not one is colour."""
        array = unwrap(image)
        spatial = spatial or self.spatial_axes(array.ndim)
        assert spatial
        axes = Axes(array.shape, spatial, None if array.ndim - 1 in spatial else array.ndim - 1)
        return Stack(array, array, axes, check_nodata(self.settings.get("nodata")))

    def filter(
        self, stack: Stack, coarser: Sequence[float] = (1, 1, 1), alpha_axis: int | None = None
    ) -> Filter:
        """`coarser` is how much wider than at full resolution the pixels are, per spatial axis."""
        filter = self._filter(stack, tuple(coarser)[-self.ndim :])
        if alpha_axis is None or alpha_axis in stack.axes.spatial:
            return filter
        last = stack.array.shape[alpha_axis] - 1
        return Sparing(filter, stack.axes.order.index(alpha_axis), last)

    def _filter(self, stack: Stack, coarser: tuple[float, ...]) -> Filter:
        settings, is_full = self.settings, all(factor == 1 for factor in coarser)

        def blur(psf: Any) -> Any:
            if psf is None or is_full:
                return psf
            return shrunk(check_psf(psf, (10**5,) * self.ndim), coarser)

        if self.function == "apply":
            options = settings["options"]
            if not isinstance(options, dict):
                raise TypeError(f"options must map names to values, not be {options!r}")
            options = {k: blur(v) if k == "psf" else v for k, v in options.items()}
            return filters.solver(stack, settings.get("model"), settings.get("solver"), options)
        if self.function == "add_noise":
            kind = KINDS[choice("noise", settings.get("noise"), KINDS)]
            model = kind.make(*(settings.get(name) for name in (*kind.arguments, "correlation")))
            return filters.degrader(stack, model, settings.get("seed"), blur(settings.get("psf")))
        noise, spacing, strength = self.noise, settings.get("spacing"), settings["strength"]
        if not is_full:
            # The numbers describe full resolution. A coarser level has its own.
            noise = noise if isinstance(noise, str) else family_of(noise)
            if self.ndim == 3:
                spacing = np.multiply(spacing or 1, coarser).tolist()
        if self.function == "denoise":
            return filters.denoiser(stack, noise, settings["quality"], strength, spacing)
        if "psf" not in settings:
            raise ValueError("deblur needs a psf")
        return filters.deblurrer(stack, blur(settings["psf"]), noise, strength, spacing)

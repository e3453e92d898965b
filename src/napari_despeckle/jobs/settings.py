"""The settings of each public function that makes an image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._checks import choice, flag, integer, number
from .._types import Array
from ..noise.domains import DOMAINS
from ..noise.kinds import KINDS, NUMBERS
from ..noise.models import decode_noise, name_of
from ..numerics.blur.psf import check_psf, normalised, shrunk
from ..restore.priors.registry import PRIORS, PriorKind, supplied
from ..stacks.containers import names_of
from ..stacks.run import Stack
from ..stacks.tiles import Filter
from . import blind, blurs
from .declaration import Settings, setting

if TYPE_CHECKING:
    from ..restore.denoiser import Denoiser
    from ..restore.series.denoiser import JointDenoiser

#: The `joint_axis` that leaves the choice to the image.
AUTO = "auto"
_DOMAINS = {"auto": "Auto"} | {name: domain.title for name, domain in DOMAINS.items()}


def _axis_by_name_or_number(name: str, axis: int | str | None) -> int | str | None:
    return axis if axis is None or isinstance(axis, str) else integer(name, axis)


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.split(",")]


def number_or_name(word: str) -> int | str:
    return int(word) if word.removeprefix("-").isdecimal() else word


def check_ndim(name: str, ndim: Any) -> int:
    if integer(name, ndim, at_least=2) > 3:
        raise ValueError(f"{name} must be 2 or 3, not {ndim}")
    return int(ndim)


def _check_spacing(name: str, spacing: Any) -> tuple[float, ...] | None:
    if spacing is None:
        return None
    if np.ndim(spacing) != 1:
        raise ValueError(f"{name} must be None or a positive number per axis, not {spacing!r}")
    return tuple(number(name, value, above=0) for value in spacing)


def _strength() -> Any:
    return setting(
        1.0,
        "How much to smooth. 1 suits the noise that was found, more is smoother, and less keeps "
        "more detail and more noise.",
        partial(number, at_least=0),
        parse=float,
        label="Strength",
        slider=(0.1, 4.0, 0.05),
    )


def _quality() -> Any:
    """Its choices and its help come from the priors."""
    sentences = (
        f"{name.capitalize()} uses {kind.summary}."
        + " It works in 2-D only." * (3 not in kind.classes)
        for name, kind in PRIORS.items()
    )
    choices = {name: name.capitalize() for name in PRIORS}
    text = " ".join(["Which denoising method to use.", *sentences])
    return setting("fast", text, choices=choices, label="Quality")


@dataclass(frozen=True)
class Restoring(Settings):
    """What `denoise` and `deblur` share."""

    noise: Any = "auto"
    strength: float = _strength()
    ndim: int = setting(
        2,
        "Process each 2-D plane separately, or a z-stack as one 3-D volume, which uses the "
        "neighbouring slices to keep more detail.",
        check_ndim,
        parse=int,
        choices={2: "2-D planes", 3: "3-D volumes"},
    )
    spacing: Sequence[float] | None = setting(
        None,
        "The voxel size, which overrides the file's. Give it in micrometres if the PSF is computed "
        "from the optics.",
        _check_spacing,
        parse=numbers,
        metavar="Z,Y,X",
    )
    quality: str = _quality()
    #: A user's own denoiser, in place of the `quality`. No recipe can hold it.
    prior: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.prior is not None and not callable(self.prior):
            raise TypeError(
                f"prior must be None or a function of (values, sigma), not {self.prior!r}. "
                "To choose one of the built-in priors, set quality"
            )
        if len(self.steps) != self.ndim:
            raise ValueError(
                f"spacing must be None or {self.ndim} positive numbers, not {self.spacing!r}"
            )

    @property
    def steps(self) -> tuple[float, ...]:
        return (1.0,) * self.ndim if self.spacing is None else tuple(self.spacing)

    @property
    def prior_kind(self) -> PriorKind:
        """It raises if the prior lacks this number of axes."""
        kind = PRIORS[self.quality] if self.prior is None else supplied(self.prior)
        kind.check_ndim(self.ndim)
        return kind

    @classmethod
    def stored_defaults(cls) -> dict[str, Any]:
        return {name: one for name, one in super().stored_defaults().items() if name != "prior"}

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "noise": decode_noise(stored["noise"])})

    def coarsened(self, factors: Sequence[float]) -> Self:
        spacing = np.multiply(self.steps, factors if self.ndim == 3 else 1).tolist()
        return replace(self, noise=_family(self.noise), spacing=spacing)


@dataclass(frozen=True)
class Denoise(Restoring):
    function = "denoise"

    despike: bool = setting(
        False,
        "Also remove isolated hot and dead pixels, and cosmic-ray hits. Without this, they are "
        "left unchanged.",
        flag,
        parse=bool,
        label="Remove hot and dead pixels",
    )
    joint_axis: int | str | None = setting(
        None,
        "Denoise the planes along this axis together, if they show the same scene. Give its number "
        "or letter (T, Z or C), 'auto' for the axis that helps most, or 'files' if each time point "
        "is a separate file.",
        _axis_by_name_or_number,
        parse=number_or_name,
        metavar="AXIS",
    )
    destripe: bool = setting(
        False,
        "Also remove stripes along whole rows and columns, such as CMOS cameras leave.",
        flag,
        parse=bool,
        label="Remove stripes",
    )

    def resolved(self, stack: Stack) -> Self:
        """With the number of the axis along which planes help each other, or None if none do."""
        if self.joint_axis is None:
            return self
        if self.joint_axis == AUTO and AUTO not in names_of(stack.image):
            from .joint_axis import most_helpful

            along = most_helpful(self._alone(stack), stack)
        else:
            along = stack.position_of("joint_axis", self.joint_axis)
        axis = None if along is None else stack.axes.order[along]
        is_series = axis is not None and stack.array.shape[axis] > 1
        return replace(self, joint_axis=axis if is_series else None)

    def filter(self, stack: Stack) -> "Denoiser | JointDenoiser":
        alone, axis = self._alone(stack), self.resolved(stack).joint_axis
        if not isinstance(axis, int):
            return alone
        from ..restore.series.denoiser import JointDenoiser

        return JointDenoiser(alone, stack.axes.order.index(axis), stack.array.shape[axis])

    def _alone(self, stack: Stack) -> "Denoiser":
        from ..restore.denoiser import Denoiser

        noise, prior = stack.noise_per_channel(self.noise), self.prior_kind
        return Denoiser(
            noise, self.strength, self.steps, prior, self.despike, self.destripe, stack.instrument
        )


@dataclass(frozen=True)
class Deblur(Restoring):
    function = "deblur"

    psf: Any = None

    def coarsened(self, factors: Sequence[float]) -> Self:
        return replace(super().coarsened(factors), psf=blurs.coarsened(self.psf, factors))

    def for_trial(self) -> Self:
        if self.psf is None:
            return self
        for one in blurs.per_channel(self.psf, self.ndim) or [self.psf]:
            if blurs.is_auto(one):
                blind.checked_optics(one)
        return replace(self, psf=blurs.for_trial(self.psf, self.ndim))

    def resolved(self, stack: Stack) -> Self:
        """With the blur that is found in the image, if the PSF is "auto"."""
        return replace(self, psf=blind.resolved(self.psf, stack))

    def filter(self, stack: Stack) -> Filter:
        from ..restore.inverse.deblurrer import Deblurrer

        if self.psf is None:
            raise TypeError(
                "deblur needs a psf (point spread function): give an array of real numbers, or "
                "'auto' to estimate it"
            )
        noise, prior = stack.noise_per_channel(self.noise), self.prior_kind
        psfs, along = blurs.arrays_for(self.resolved(stack).psf, stack)
        shape = stack.plane_shape
        return Deblurrer(
            psfs, along, noise, self.strength, self.steps, prior, stack.instrument, shape
        )


@dataclass(frozen=True)
class DenoisePhase(Settings):
    function = "denoise_phase"

    strength: float = _strength()
    quality: str = _quality()

    def coarsened(self, factors: Sequence[float]) -> Self:
        return self

    def filter(self, stack: Stack) -> Filter:
        """For radians. `jobs.phase` takes complex pixels apart first."""
        from ..restore.phase.denoiser import PhaseDenoiser

        if stack.is_complex:
            raise ValueError(
                "complex interferograms must be denoised one at a time: choose one with --series"
            )
        return PhaseDenoiser(PRIORS[self.quality], self.strength)


@dataclass(frozen=True)
class NoiseMap(Settings):
    function = "noise_map"

    noise: Any = "auto"

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(decode_noise(stored["noise"]))

    def coarsened(self, factors: Sequence[float]) -> Self:
        return replace(self, noise=_family(self.noise))

    def filter(self, stack: Stack) -> Filter:
        from ..restore.noise_map import NoiseMapper

        return NoiseMapper(stack.noise_per_channel(self.noise), stack.instrument)


@dataclass(frozen=True)
class Apply(Settings):
    function = "apply"

    model: Any = None
    solver: Any = None
    #: Those of `solve`. The catalogue declares them.
    options: Any = field(default_factory=dict)
    domain: str | None = setting(
        None,
        "What the pixel values of a radar image are. They are then converted to suit the method, "
        "and bright point targets and the mean intensity are kept. Without this, the method runs "
        "exactly as in its paper.",
        lambda name, value: value if value is None else choice(name, value, _DOMAINS),
        choices=_DOMAINS,
    )

    def coarsened(self, factors: Sequence[float]) -> Self:
        psf = _shrunk(self.options.get("psf"), factors)
        return self if psf is None else replace(self, options={**self.options, "psf": psf})

    def filter(self, stack: Stack) -> Filter:
        from ..catalogue.registry import find
        from ..catalogue.request import Request

        if not isinstance(self.options, dict):
            raise TypeError(f"options must map names to values, not be {self.options!r}")
        request = Request.of(find(self.model, self.solver), **self.options)
        request.check_fits(stack.plane_shape)
        if self.domain is None:
            return request
        from ..restore.in_domain import InDomain

        return InDomain(request, self.domain, stack.is_complex, stack.instrument)


@dataclass(frozen=True)
class AddNoise(Settings):
    """A recipe spells its `noise` as one of `KINDS`, with that kind's numbers beside it."""

    function = "add_noise"

    noise: Any = None
    psf: Any = None
    seed: int | None = setting(
        None,
        "Starts the random numbers. The same seed always gives the same noise.",
        lambda name, seed: None if seed is None else integer(name, seed, at_least=0),
        parse=int,
    )

    @classmethod
    def stored_defaults(cls) -> dict[str, Any]:
        return (
            super().stored_defaults() | dict.fromkeys(["domain", *NUMBERS]) | {"correlation": 0.0}
        )

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        kind = KINDS[choice("noise", stored["noise"], KINDS)]
        noise = kind.make(*(stored[name] for name in (*kind.arguments, "correlation")))
        return cls(noise, stored["psf"], stored["seed"])

    def coarsened(self, factors: Sequence[float]) -> Self:
        return replace(self, psf=_shrunk(self.psf, factors))

    def filter(self, stack: Stack) -> Filter:
        from .degrader import Degrader

        psf = None if self.psf is None else normalised(check_psf(self.psf, stack.plane_shape))
        specs = stack.noise_per_channel(self.noise)
        models = tuple(spec for spec in specs if not isinstance(spec, str))
        if len(models) < len(specs):
            raise TypeError(
                f"noise must be a noise model such as Speckle(looks=4), not {self.noise!r}"
            )
        seed = int(np.random.default_rng().integers(2**63)) if self.seed is None else self.seed
        return Degrader(models, psf, seed)


@dataclass(frozen=True)
class MergeRepeats(Settings):
    """It changes an image's shape, so `merging.py` runs it, and no filter."""

    function = "merge_repeats"

    axis: int | str | None = setting(
        None,
        "The number or letter of the axis along which the repeated scans are stacked. By default "
        "it is the time axis, or else the only axis that has several scans.",
        _axis_by_name_or_number,
        parse=number_or_name,
        metavar="AXIS",
    )
    repeats: int | None = setting(
        None,
        "How many consecutive scans were taken at each position, as in an OCT volume. By default, "
        "all scans are merged into one.",
        lambda name, count: None if count is None else integer(name, count, at_least=2),
        parse=int,
        metavar="N",
    )

    def filter(self, stack: Stack) -> Filter:
        raise ValueError("repeats are merged in one image at a time: choose it with --series")


FUNCTIONS: dict[str, type[Settings]] = {
    k.function: k for k in (Denoise, DenoisePhase, Deblur, NoiseMap, Apply, AddNoise, MergeRepeats)
}


def _family(noise: Any) -> str:
    """A model's numbers describe full resolution. A coarser level has its own."""
    return name_of(noise)


def _shrunk(psf: Any, factors: Sequence[float]) -> Array | None:
    return None if psf is None else shrunk(check_psf(psf, (10**5,) * len(factors)), factors)

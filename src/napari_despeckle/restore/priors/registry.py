"""The priors by name. One is imported only when it is used, as each has its kernels or weights."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from ..._types import Array

if TYPE_CHECKING:
    from ...noise.families import NoiseModel
    from .base import Prior

#: Takes a float32 array and the standard deviation of its white Gaussian noise, and removes that.
GaussianDenoiser = Callable[[Array, float], Any]


@dataclass(frozen=True)
class PriorKind:
    #: As `quality` spells it. A menu shows it with a capital.
    name: str
    #: By the number of spatial axes: the module in this folder, and the `Prior` in it.
    classes: Mapping[int, str]
    #: What it is, as a noun for the help and for a paper's methods.
    summary: str
    #: The keys in `literature` of what such a paper should cite.
    references: tuple[str, ...] = ()
    #: Further arguments of the class.
    options: Mapping[str, Any] = field(default_factory=dict)

    def check_ndim(self, ndim: int) -> None:
        if ndim not in self.classes:
            own = "planes" if 2 in self.classes else "volumes"
            others = " or ".join(repr(one.name) for one in PRIORS.values() if ndim in one.classes)
            raise ValueError(
                f"quality={self.name!r} works on {own} only: use ndim={min(self.classes)}, "
                f"or {others}"
            )

    def tile(self, ndim: int) -> tuple[int, ...]:
        return self._class(ndim).tile

    def made(
        self,
        noise: "NoiseModel",
        typical: float,
        strength: float = 1.0,
        spacing: tuple[float, ...] = (1.0, 1.0),
        is_periodic: bool = False,
    ) -> "Prior":
        """The prior for as many axes as the `spacing` has."""
        made = self._class(len(spacing))
        return made(noise, typical, strength, spacing, is_periodic=is_periodic, **self.options)

    def _class(self, ndim: int) -> "type[Prior]":
        self.check_ndim(ndim)
        found: type[Prior] = resolve_name(f"{__package__}.{self.classes[ndim]}")
        return found


#: `deblur` and `denoise_covariance` have solvers and constants of their own for this one.
TOTAL_VARIATION = PriorKind(
    "fast",
    {2: "tv.directional_tv:DirectionalTV", 3: "tv.volume_tv:VolumeTV"},
    "total variation that follows the local edges",
    ("Rudin 1992", "Zhu 2008"),
)
PRIORS = {
    kind.name: kind
    for kind in (
        TOTAL_VARIATION,
        PriorKind(
            "best",
            {2: "learned.prior:Learned", 3: "learned.volume:LearnedVolume"},
            "a small pretrained convolutional network",
        ),
        PriorKind(
            "patches",
            {2: "patches.prior:Nonlocal"},
            "collaborative filtering of similar patches",
            ("Dabov 2007", "Herbreteau 2022"),
        ),
    )
}


def supplied(denoiser: GaussianDenoiser) -> PriorKind:
    """The prior that a user's own function makes."""
    classes = {2: "supplied.prior:Supplied", 3: "supplied.prior:SuppliedVolume"}
    summary = "a denoiser of Gaussian noise that the user supplied"
    return PriorKind("supplied", classes, summary, options={"denoiser": denoiser})

"""The plan of a plane in a series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..._types import Array, Mask, Overlap, Progress
from ...noise.correlation import all_correlations
from ...noise.domains import DECIBELS, Domain
from ...noise.estimation.repetition import Residuals
from ..overlap import in_plane
from ..restoration import Restoration
from .likeness import Signature
from .outline import Outline

#: Values that span more than this are no decibels.
_WIDEST_DECIBELS = 100


def wider(overlap: Overlap) -> Overlap:
    """A prior that looks far needs more at half the resolution, where its grid is 16 pixels."""
    return in_plane(overlap, lambda side: -(-(side + (8 if side < 40 else 16)) // 16) * 16)


@dataclass(frozen=True)
class Member:
    """The plan of a plane that can help and be helped."""

    alone: Restoration
    signature: Signature
    #: None for a volume.
    outline: Outline | None
    #: The least and the greatest value of its sample.
    span: tuple[float, float]
    #: Those by which its neighbours test its estimate, or None if they cannot.
    residuals: Residuals | None

    @property
    def overlap(self) -> Overlap:
        return wider(self.alone.overlap)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return self.alone(values, valid, progress)

    def witnessed(self, neighbours: Sequence["Member"]) -> "Member":
        """The member with only the noise that is new in its plane, if most of the rest repeats."""
        if self.residuals is None:
            return self
        found = [self.residuals.fresh_noise(one.residuals) for one in neighbours if one.residuals]
        if not found or None in found:
            return self
        fresh, alone = max(filter(None, found)), self.alone
        *deep, _, _ = all_correlations(alone.noise.model)
        model = replace(
            alone.noise.family.scaled(fresh.share), correlation=(*deep, *fresh.correlation)
        )
        noise, prior = replace(alone.noise, model=model), replace(alone.prior, noise=model)
        signature = self.signature.with_noise_times(fresh.share)
        return replace(self, alone=replace(alone, noise=noise, prior=prior), signature=signature)

    def resembles(self, other: "Member") -> bool:
        """Whether they show one scene, which may have moved."""
        return bool(self.outline and other.outline and self.outline.resembles(other.outline))

    @property
    def domain(self) -> Domain | None:
        return self.alone.noise.family.domain

    def fits(self, domain: Domain | None) -> bool:
        """Whether its values can be read in this domain, as the estimate might have read them."""
        if self.domain and domain:
            return self.domain.is_logarithmic == domain.is_logarithmic
        low, high = self.span
        return high - low < _WIDEST_DECIBELS if domain is DECIBELS else low >= 0 or not domain

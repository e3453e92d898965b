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
#: Frames whose outlines have a lower correlation show different scenes.
_ALIKE = 0.35
_GAIN_BY_MOVING = 0.15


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
        return self._correlation_once_moved(other) > _ALIKE

    def has_moved(self, other: "Member") -> bool:
        """Whether their outlines match once moved, far better than their detail does in place."""
        pair = self.signature.pair(other.signature)
        in_place = pair.correlation if pair else self.signature.correlation(other.signature)
        least = max(in_place + _GAIN_BY_MOVING, _ALIKE)
        return least < 1 and self._correlation_once_moved(other) > least

    def _correlation_once_moved(self, other: "Member") -> float:
        return self.outline.correlation(other.outline) if self.outline and other.outline else 0.0

    @property
    def domain(self) -> Domain | None:
        return self.alone.noise.family.domain

    def fits(self, domain: Domain | None) -> bool:
        """Whether its values can be read in this domain, as the estimate might have read them."""
        if self.domain and domain:
            return self.domain.is_logarithmic == domain.is_logarithmic
        low, high = self.span
        return high - low < _WIDEST_DECIBELS if domain is DECIBELS else low >= 0 or not domain

"""The plan of a plane in a series."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array, Mask, Overlap, Progress
from ...noise.correlation import all_correlations
from ...noise.domains import DECIBELS, Domain
from ...noise.estimation.constants import SHARED_NOISE
from ...noise.estimation.shared_noise import Residuals, can_be_witnessed
from ..overlap import in_plane
from ..restoration import Restoration
from .outline import Outline
from .signature import Signature

#: Values that span more than this are no decibels.
_WIDEST_DECIBELS = 100


def wider(overlap: Overlap) -> Overlap:
    """A prior that looks far needs more at half the resolution, where its grid is 16 pixels."""
    return in_plane(overlap, lambda side: -(-(side + (8 if side < 40 else 16)) // 16) * 16)


@dataclass(frozen=True, eq=False)
class Member:
    """The plan of a plane that can help and be helped, with what relates it to others."""

    alone: Restoration
    signature: Signature
    #: None for a volume.
    outline: Outline | None
    residuals: Residuals
    #: The least and the greatest value of its sample.
    span: tuple[float, float]
    #: Whether its noise was estimated, and is of a kind that a neighbour can put to the test.
    can_be_witnessed: bool

    @classmethod
    def of(cls, alone: Restoration, sample: Array, is_estimated: bool) -> "Member":
        """`sample` is that from which the noise was surveyed."""
        sample = alone.enlargement.source_sample(sample) if alone.enlargement else sample
        sample, family = alone.noise.with_thermal_noise(sample), alone.noise.family
        return cls(
            alone,
            Signature.of(sample, family),
            Outline.of(sample, family) if len(alone.prior.spacing) == 2 else None,
            Residuals.of(sample, family),
            (float(np.nanmin(sample)), float(np.nanmax(sample))),
            is_estimated and can_be_witnessed(family),
        )

    @property
    def overlap(self) -> Overlap:
        return wider(self.alone.overlap)

    def __call__(self, values: Array, valid: Mask | None, progress: Progress) -> Array:
        return self.alone(values, valid, progress)

    def with_noise(self, share: float, correlation: tuple[float, float]) -> "Member":
        """The member with this share of its noise's variance, so correlated within the plane."""
        alone = self.alone
        *deep, _, _ = all_correlations(alone.noise.model)
        model = replace(alone.noise.family.scaled(share), correlation=(*deep, *correlation))
        noise, prior = replace(alone.noise, model=model), replace(alone.prior, noise=model)
        signature = self.signature.with_noise_times(share)
        return replace(self, alone=replace(alone, noise=noise, prior=prior), signature=signature)

    @property
    def has_white_noise(self) -> bool:
        return max(all_correlations(self.alone.noise.model)[-2:]) < SHARED_NOISE.pattern_correlation

    @property
    def domain(self) -> Domain | None:
        return self.alone.noise.family.domain

    def fits(self, domain: Domain | None) -> bool:
        """Whether its values can be read in this domain, as the estimate might have read them."""
        if self.domain and domain:
            return self.domain.is_logarithmic == domain.is_logarithmic
        low, high = self.span
        return high - low < _WIDEST_DECIBELS if domain is DECIBELS else low >= 0 or not domain

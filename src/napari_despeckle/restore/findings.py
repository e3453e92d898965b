"""What the widget and the command tell a user about a plane, before any work on it."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..noise.estimation.survey import PlaneNoise, survey
from ..noise.models import NoiseSpec
from .observed import Observed

# Noise under this share of the image's range is too faint to see.
_FAINT = 0.006
_PLAINLY_ALIKE = 0.65


@dataclass(frozen=True)
class Findings:
    #: (n, height, width) windows, with NaN in the holes.
    sample: Array
    noise: PlaneNoise

    @classmethod
    def of(cls, sample: Array, spec: NoiseSpec) -> "Findings":
        return cls(sample, survey(sample, spec))

    @property
    def is_faint(self) -> bool:
        """Whether so little noise was found that the result will look like the source."""
        known = self.sample[~np.isnan(self.sample)]
        if not known.size or self.noise.family.is_noise_free:
            return True
        low, *usual, high = np.quantile(known, [0.02, 0.5, 0.9, 0.98])
        return bool(self.noise.family.deviation(np.array(usual)).max() < _FAINT * (high - low))

    @property
    def has_spikes(self) -> bool:
        from .artefacts.hot_pixels import CERTAIN, without_spikes  # loads numba

        if self.noise.family.is_noise_free or self.noise.family.has_point_targets:
            return False  # in a drawing or a radar image, lone pixels belong to the scene
        windows = np.concatenate(
            np.pad(self.sample, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        )
        seen = Observed(np.nan_to_num(windows), ~np.isnan(windows))
        return without_spikes(seen, self.noise.family, CERTAIN, dead_too=True)[1] is not None

    def is_like(self, sample: Array) -> bool:
        """Whether another plane, with this sample, shows the same scene under other noise."""
        from .joint.likeness import Signature

        other = survey(sample, "auto")
        if self.noise.family.is_noise_free or other.family.is_noise_free:
            return False
        bond = Signature.of(self.sample, self.noise.model).bond(Signature.of(sample, other.model))
        return bond is not None and bond[0] > _PLAINLY_ALIKE

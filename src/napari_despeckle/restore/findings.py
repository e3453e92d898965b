"""What the widget and the command tell a user about a plane, before any work on it."""

from dataclasses import dataclass

import numpy as np

from .._notes import Note, collected
from .._types import Array
from ..noise.estimation import doubts
from ..noise.estimation.shared_noise import repeats
from ..noise.estimation.survey import PlaneNoise, survey
from ..noise.instruments import Instrument
from ..noise.models import NoiseSpec
from ..noise.statistics import typical_value
from .observed import Observed

# Noise under this share of the image's range is too faint to see.
_FAINT = 0.006
_PLAINLY_ALIKE = 0.65


@dataclass(frozen=True)
class Findings:
    """Its methods import the steps that they need, because those load numba."""

    #: (n, height, width) windows, with NaN in the holes.
    sample: Array
    noise: PlaneNoise
    instrument: Instrument

    @classmethod
    def of(
        cls,
        sample: Array,
        spec: NoiseSpec | PlaneNoise,
        instrument: Instrument,
        destripe: bool = False,
    ) -> "Findings":
        from .artefacts.stripes import without_stripes

        sample = without_stripes(sample) if destripe else sample
        return cls(sample, survey(sample, spec, 2, instrument), instrument)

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
        from ..numerics.spikes import CERTAIN
        from .artefacts.hot_pixels import without_spikes

        if self.noise.family.is_noise_free or self.noise.family.has_point_targets:
            return False  # in a drawing or a radar image, lone pixels belong to the scene
        windows = np.concatenate(
            np.pad(self.sample, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
        )
        seen = Observed(np.nan_to_num(windows), ~np.isnan(windows))
        return without_spikes(seen, self.noise.family, CERTAIN, dead_too=True)[1] is not None

    @property
    def has_stripes(self) -> bool:
        from .artefacts.stripes import has_stripes

        noise = self.noise
        if noise.family.is_noise_free or noise.is_periodic or noise.enlargement or noise.is_mosaic:
            return False
        deviation = self.noise.family.deviation(np.array([typical_value(self.sample)]))
        return has_stripes(self.sample, float(deviation[0]))

    def doubt(self, neighbour: Array | None) -> Note | None:
        """Why the estimate is unsure, if it is. `neighbour` is the sample of the next plane."""
        if self.noise.doubt or neighbour is None:
            return self.noise.doubt
        return doubts.REPEATS if repeats(self.sample, neighbour, self.noise.family) else None

    def is_like(self, sample: Array) -> bool:
        """Whether another plane, with this sample, shows the same scene under other noise."""
        from .denoiser import Denoiser
        from .series.denoiser import JointDenoiser
        from .series.member import Member
        from .series.relate import Pair

        alone = Denoiser((self.noise, "auto"), 1.0, (1.0, 1.0), instrument=self.instrument)
        with collected():  # what is doubtful about the other plane is not asked for
            a, b = (
                JointDenoiser(alone, 0, 2).plan(one, (k,), True, lambda _: None)
                for k, one in enumerate((self.sample, sample))
            )
        if not (isinstance(a, Member) and isinstance(b, Member)):
            return False
        pair = Pair(a, b)
        return pair.helps_in_place and pair.likeness > _PLAINLY_ALIKE

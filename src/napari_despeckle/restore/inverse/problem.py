"""What the solvers of `deblur` know of a plane or a volume, besides its pixels."""

import math
from dataclasses import dataclass

import numpy as np

from ..._types import Array
from ...noise.families import NoiseModel
from ...noise.moments import Moments
from ...numerics.blur.layered import Layered
from ..priors.registry import PriorKind
from ..variable import Variable


@dataclass(frozen=True)
class Problem:
    #: One PSF, which in a thick stack stands for the `layers`.
    psf: Array
    spacing: tuple[float, ...]
    strength: float
    #: The prior that refines what total variation gives, if any does.
    prior: PriorKind | None
    noise: NoiseModel
    moments: Moments
    #: A typical value, and the scene's mean slope in deviations of the noise per pixel.
    typical: float
    contrast: float
    #: Whether it is one tile, which may then use all cores.
    is_whole: bool
    #: The PSFs at several depths, counted from the first slice of the tile.
    layers: Layered | None = None

    @property
    def variable(self) -> Variable:
        """It counts from a typical value, in deviations of the noise there."""
        unit = math.sqrt(self.moments.variance(np.array(self.typical)))
        return Variable(None, self.typical, unit, most=1e9)

"""The estimate for samples too small or too thin to cut into patches."""

import math

import numpy as np

from ..._types import Array
from .. import gamma
from ..models import DOMAINS, Gaussian, Mixed, NoiseModel, Poisson, Speckle, Ultrasound

_ASSUMED = "assumed: too few pixels to tell the kind of noise or its correlation"


def estimate_from_differences(windows: Array, family: str) -> NoiseModel:
    """White noise of the given family, or Gaussian, sized by the differences of neighbours."""
    if family in ("speckle", *DOMAINS):
        domain = "intensity" if family == "speckle" else family
        if domain == "db":
            log = windows * math.log(10) / 10
        else:
            log = np.log(np.where(windows > 0, windows, np.nan)) * (1 + (domain == "amplitude"))
        if sigma := _sigma(log):
            return Speckle(gamma.looks_from_log_variance(sigma**2), domain, assumed=_ASSUMED)
    elif sigma := _sigma(windows):
        if family == "poisson":
            return Poisson(sigma**2 / float(np.nanmean(np.abs(windows))), assumed=_ASSUMED)
        if family == "ultrasound":
            return Ultrasound(sigma, assumed=_ASSUMED)
        if family == "mixed":
            return Mixed(sigma, 0, assumed=_ASSUMED)
        return Gaussian(sigma, assumed=_ASSUMED)
    return Gaussian(0)


def _sigma(windows: Array) -> float:
    differences = np.concatenate([np.diff(windows, axis=axis).ravel() for axis in (1, 2)])
    differences = differences[~np.isnan(differences)]
    if differences.size < 4:
        return 0.0
    deviation = np.median(np.abs(differences - np.median(differences)))
    return float(deviation) / (0.6745 * math.sqrt(2))

"""Shi and Chang's stabilising term B, which stands in for K'K on the left of each linear system.

The iteration converges if 2B >= K'K. All values are for mu = 1; B is scaled by mu as a whole.
"""

import numpy as np
from scipy import fft, optimize

from ..._types import Array

FORMS = ("gamma", "delta", "epsilon", "five_point")


def critical(psf: Array, form: str, margin: float = 1.0) -> float:
    """The least constant of a diagonal form, (50) to (52), at which 2B >= margin K'K."""
    largest, own = margin * float(np.abs(psf).sum()) ** 2, float(np.sum(psf**2))
    return {"epsilon": largest / 2, "delta": largest - own, "gamma": largest / 2 - own}[form]


def five_point(psf: Array, margin: float = 1.0) -> tuple[float, float]:
    """The centre a and neighbours b that solve (55), a linear program over the frequencies."""
    size = max(48, 2 * max(psf.shape))
    power = (np.abs(fft.rfft2(psf, (size, size))) ** 2).ravel()
    cosines = 2 * np.cos(2 * np.pi * np.arange(size) / size)
    mask = np.stack([np.ones_like(power), (cosines[:, None] + cosines[: size // 2 + 1]).ravel()], 1)
    bound = np.ones((power.size, 1))
    rows = np.block([[mask, -bound], [-mask, -bound], [-2 * mask, 0 * bound]])
    limits = np.concatenate([power, -power, -margin * power]) / power.max()
    a, b, _ = optimize.linprog([0, 0, 1], rows, limits, bounds=(None, None)).x * power.max()
    return float(a), float(b)


def stabiliser(psf: Array, form: str, constant: float) -> tuple[float, float]:
    """B as (d, c) in ``d - c * laplacian``. For the five-point form, `constant` multiplies it."""
    if form == "five_point":
        a, b = five_point(psf, margin=1.1)
        return constant * (a + 4 * b), -constant * b
    own = float(np.sum(psf**2))
    return {"epsilon": constant, "delta": (own + constant) / 2, "gamma": own + constant}[form], 0.0

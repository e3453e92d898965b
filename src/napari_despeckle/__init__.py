"""Blind variational removal of speckle, Gaussian, Poisson and mixed noise.

The names in `__all__` are the public interface. Every submodule but `metrics` is private.
"""

from . import metrics
from ._version import __version__
from .api import (
    add_noise,
    apply,
    deblur,
    denoise,
    denoise_covariance,
    denoise_phase,
    describe,
    estimate_noise,
    estimate_psf,
    lost,
    measured_psf,
    merge_repeats,
    methods,
    noise_map,
    optical_psf,
    solve,
)
from .noise.families import Gaussian, Mixed, Poisson, Speckle, Ultrasound
from .numerics.loop import Result

__all__ = [
    "Gaussian",
    "Mixed",
    "Poisson",
    "Result",
    "Speckle",
    "Ultrasound",
    "__version__",
    "add_noise",
    "apply",
    "deblur",
    "denoise",
    "denoise_covariance",
    "denoise_phase",
    "describe",
    "estimate_noise",
    "estimate_psf",
    "lost",
    "measured_psf",
    "merge_repeats",
    "methods",
    "metrics",
    "noise_map",
    "optical_psf",
    "solve",
]

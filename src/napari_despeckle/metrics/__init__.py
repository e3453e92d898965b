"""Measures of image quality, with a clean reference and without one.

Pixels that are NaN, infinite, masked or equal to `nodata` in any of the images are left out. Values
are taken as they are, whatever their dtype, and complex ones by their amplitude.

Examples
--------
>>> clean = np.full((8, 8), 100)
>>> round(nd.metrics.psnr(clean, clean + 1), 1)
40.0
"""

from ._blind import (
    edge_preservation,
    enl,
    homogeneous_region,
    mean_preservation,
    profile,
    ratio_image,
    residual_image,
    residual_statistics,
)
from ._reference import isnr, mae, max_difference, psnr, reerr, rms_difference, sbr, snr, ssim
from ._regions import regions

__all__ = [
    "edge_preservation",
    "enl",
    "homogeneous_region",
    "isnr",
    "mae",
    "max_difference",
    "mean_preservation",
    "profile",
    "psnr",
    "ratio_image",
    "reerr",
    "regions",
    "residual_image",
    "residual_statistics",
    "rms_difference",
    "sbr",
    "snr",
    "ssim",
]

"""What the networks see of each 8 x 8 patch: numbers that do not depend on the image's unit.

The factors and offsets only bring each feature near a mean of 0 and a deviation of 1. They are part
of what the weights were trained on, so none can change without training anew.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._types import Array, Mask
from ..patch_noise import SIDE
from ..statistics import median, quantiles
from .clipping import bounds_of
from .constants import NETWORK, SAMPLING
from .patches import FEWEST_PIXELS, FX, FY, Patches, product

# The spectrum is averaged over 5 x 5 bands of frequencies, less the mean.
_GROUP = np.array([0, 1, 2, 2, 3, 3, 4, 4])
_BANDS = 5 * _GROUP[FY] + _GROUP[FX] == np.arange(1, 25)[:, None]
_BANDS = (_BANDS / _BANDS.sum(1, keepdims=True)).astype(np.float32)
_CURVED = ((FX * FY > 0) | ((FX + FY) % 2 == 0) & (FX + FY > 0)) / SIDE**2
#: Heights count in the patch's own deviation, and those "in the plane" in a typical patch's.
FEATURES = (
    *(f"power in band {band}" for band in range(len(_BANDS))),
    *("slope down", "curvature down", "slope across", "curvature across"),
    "deviation in the plane",
    *("skewness", "kurtosis", "skewness of the Laplacian", "kurtosis of the Laplacian"),
    "skewness times brightness",
    *("highest", "lowest"),
    *("brightness", "brightness in the plane"),
    *("above the median in the plane", "above the background in the plane", "above the floor"),
    *("share at the floor", "share at the ceiling", "share negative", "share zero"),
    *("share repeated", "share missing"),
    "usable",
)
COUNT = len(FEATURES)


@dataclass(frozen=True)
class Scale:
    """A plane's own units, which its tiles share."""

    #: A typical patch's standard deviation.
    unit: float
    #: The median and a low quantile of the patches' means.
    centre: float
    dark: float
    lowest: float
    highest: float


class PatchGrid:
    """(n, height, width) windows with NaN in the holes, cut into patches. Partial ones count."""

    def __init__(self, windows: Array) -> None:
        margins = [(0, 0), *((0, -size % SIDE) for size in windows.shape[1:])]
        if any(after for _, after in margins):
            windows = np.pad(windows, margins, constant_values=np.nan)
        n, height, width = windows.shape
        self.shape = n, height // SIDE, width // SIDE
        pixels = windows.reshape(-1, SIDE, width // SIDE, SIDE).transpose(1, 3, 0, 2)
        self.patches = patches = Patches(np.ascontiguousarray(pixels).reshape(SIDE * SIDE, -1).T)
        # A flat or evenly sloping patch has nothing but rounding in these coefficients.
        rounding = 1e-12 * patches.variance + 1e-26 * patches.mean**2 + 1e-200
        is_varied = patches.power(_CURVED) > rounding
        # A hole makes a plane look curved. If no complete patch is, none is.
        is_complete = patches.count == SIDE * SIDE
        is_varied &= is_varied[is_complete].any() or not is_complete.any()
        self.usable: Mask = ((patches.count >= FEWEST_PIXELS) & is_varied).reshape(self.shape)

    @cached_property
    def scale(self) -> Scale:
        usable, values = self.usable.ravel(), self.patches.values
        dark, centre = quantiles(self.patches.mean[usable], SAMPLING.dark_quantile, 0.5)
        lowest, highest = (float(f.reduce(values, None)) for f in (np.fmin, np.fmax))
        return Scale(median(self.patches.variance[usable]) ** 0.5, centre, dark, lowest, highest)

    @cached_property
    def is_clipped(self) -> bool:
        return bool(np.isfinite(bounds_of(self.patches.values)).any())

    @cached_property
    def own_features(self) -> Array:
        return self.features(self.scale)

    @property
    def skewness(self) -> Array:
        """That of each patch's pixels."""
        return np.asarray(np.sinh(self.own_features[..., FEATURES.index("skewness")]) / 2)

    def features(self, scale: Scale) -> Array:
        """The FEATURES as (n, rows, columns, COUNT) float32, and 0 where a patch is not usable."""
        from .patch_kernels import shapes, tallies  # numba is slow to import

        patches, usable = self.patches, self.usable.ravel()
        spread = np.sqrt(np.where(usable, patches.variance, scale.unit**2))
        mean, ratio = patches.mean, patches.mean / spread
        skewness, fine_skewness, kurtosis, fine_kurtosis, highest, lowest = shapes(patches.standard)
        shares = np.sqrt(tallies(patches.pixels, scale.lowest, scale.highest), dtype="f4") / 4

        out = np.empty((COUNT, mean.size), np.float32)
        bands, slopes = out[: len(_BANDS)], out[len(_BANDS) : len(_BANDS) + 4]
        bands[:] = 0.5 * np.log(product(_BANDS, patches.spectrum) + 1e-5) + 0.5
        logs = np.log(0.05 + np.abs(self._steps()) / spread) + 1
        slopes[:] = np.where(np.isnan(logs), 0, logs)
        out[len(bands) + len(slopes) :] = (
            np.log(spread / scale.unit),
            np.arcsinh(2 * skewness),
            np.log(kurtosis / 3),
            np.arcsinh(2 * fine_skewness),
            np.log(fine_kurtosis / 3),
            np.arcsinh(skewness * _within(ratio, 30)) / 2,
            highest - 2.4,
            lowest + 2.4,
            np.arcsinh(_within(ratio, 300)) - 2,
            np.arcsinh(_within(5 * mean / scale.unit, 1500)) / 2 - 1.5,
            np.arcsinh((mean - scale.centre) / scale.unit),
            np.arcsinh(3 * (mean - scale.dark) / scale.unit) - 2,
            np.minimum(np.abs(mean - scale.lowest) / spread, 6) / 2 - 2,
            *shares,
            2 * np.sqrt(1 - patches.count / (SIDE * SIDE)),
            usable,
        )
        out.clip(-NETWORK.most_activation, NETWORK.most_activation, out=out)
        if not usable.all():
            out *= usable
        return out.reshape(COUNT, *self.shape).transpose(1, 2, 3, 0)

    def _steps(self) -> Array:
        """(4, patches): the slope and the curvature of the means, down and then across.

        They are NaN beside a patch that is not usable.
        """
        windows, rows, columns = self.shape
        means = np.full((windows, rows + 2, columns + 2), np.nan)
        here = means[:, 1:-1, 1:-1]
        np.copyto(here, self.patches.mean.reshape(self.shape), where=self.usable)
        steps = []
        for before, after in (
            (means[:, :-2, 1:-1], means[:, 2:, 1:-1]),
            (means[:, 1:-1, :-2], means[:, 1:-1, 2:]),
        ):
            steps += [after - before, after + before - 2 * here]
        return np.reshape(steps, (4, -1))


def _within(x: Array, most: float) -> Array:
    return np.asarray(np.minimum(np.maximum(x, -most), most))

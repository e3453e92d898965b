"""What the reader sees of each 8 x 8 patch: numbers that do not depend on the image's unit."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from .patches import FX, FY, SIDE, Patches, dot_rows

_GROUP = np.array([0, 1, 2, 2, 3, 3, 4, 4])
_BANDS = (5 * _GROUP[FY] + _GROUP[FX] == np.arange(1, 25)[:, None]).T
_BANDS = _BANDS / _BANDS.sum(0)
_ALL = np.arange(SIDE * SIDE) > 0
_CURVED = np.asarray((FX * FY > 0) | ((FX + FY) % 2 == 0) & _ALL, float) / SIDE**2
COUNT = 48


@dataclass(frozen=True)
class Scale:
    """A plane's own yardsticks, which its tiles share."""

    #: A typical patch's standard deviation.
    unit: float
    #: The median and a low quantile of the patches' means.
    centre: float
    dark: float
    lowest: float
    highest: float

    @classmethod
    def of(cls, grid: "PatchGrid") -> "Scale":
        usable = grid.usable.ravel()
        dark, centre = np.quantile(grid.patches.mean[usable], [0.02, 0.5]).tolist()
        unit = float(np.sqrt(np.median(grid.variance[usable])))
        return cls(unit, centre, dark, *grid.extremes)


class PatchGrid:
    """(n, height, width) windows with NaN in the holes, cut into patches. Partial ones count."""

    def __init__(self, windows: Array) -> None:
        margins = [(0, 0), *((0, -size % SIDE) for size in windows.shape[1:])]
        padded = np.pad(windows, margins, constant_values=np.nan)
        n, height, width = padded.shape
        self.shape = n, height // SIDE, width // SIDE
        values = padded.reshape(n, -1, SIDE, width // SIDE, SIDE).swapaxes(2, 3)
        self.patches = patches = Patches(values.reshape(-1, SIDE * SIDE))
        self.variance = dot_rows(patches.power, _ALL / _ALL.sum())
        # A level or evenly sloping patch has nothing in these coefficients.
        is_varied = dot_rows(patches.power, _CURVED) > 1e-26 * patches.mean**2 + 1e-200
        self.usable: Mask = ((patches.count >= SIDE * SIDE // 3) & is_varied).reshape(self.shape)

    @property
    def extremes(self) -> tuple[float, float]:
        return float(np.nanmin(self.patches.values)), float(np.nanmax(self.patches.values))

    def features(self, scale: Scale) -> Array:
        """(n, rows, columns, COUNT) in float32, and 0 where a patch is not usable."""
        patches, usable = self.patches, self.usable.ravel()
        variance = np.where(usable, self.variance, scale.unit**2)
        spread, mean = np.sqrt(variance), patches.mean
        bands = np.matmul(patches.power.reshape(-1, self.shape[2], SIDE * SIDE), _BANDS)
        z = (patches.residual / spread[:, None]).astype(np.float32)
        skewness, kurtosis = _moments(z)
        square = z.reshape(-1, SIDE, SIDE)
        fine = (square[:, :-2, 1:-1] + square[:, 2:, 1:-1]) + square[:, 1:-1, :-2]
        fine = (4 * square[:, 1:-1, 1:-1] - fine - square[:, 1:-1, 2:]).reshape(len(z), -1)
        fine_skewness, fine_kurtosis = _moments(fine)
        ratio = mean / spread

        def share(mask: Mask) -> Array:
            return np.asarray(
                2 * np.sqrt(mask.sum(axis=1, dtype=np.uint8) / np.float32(SIDE * SIDE))
            )

        means = np.where(usable, mean, np.nan).reshape(self.shape)
        steps = []
        for axis in 1, 2:
            before = np.diff(means, axis=axis, prepend=np.nan).ravel() / spread
            after = np.diff(means, axis=axis, append=np.nan).ravel() / spread
            steps += [
                np.nan_to_num(np.log(0.05 + abs(d)) + 1) for d in (after + before, after - before)
            ]
        others = [
            np.log(spread / scale.unit),
            np.arcsinh(2 * skewness),
            np.log(kurtosis / 3),
            np.arcsinh(2 * fine_skewness),
            np.log(fine_kurtosis / 3),
            np.arcsinh(skewness * np.clip(ratio, -30, 30)) / 2,
            z.max(axis=1) - 2.4,
            z.min(axis=1) + 2.4,
            np.arcsinh(np.clip(ratio, -300, 300)) - 2,
            np.arcsinh(np.clip(5 * mean / scale.unit, -1500, 1500)) / 2 - 1.5,
            np.arcsinh((mean - scale.centre) / scale.unit),
            np.arcsinh(3 * (mean - scale.dark) / scale.unit) - 2,
            np.minimum(np.abs(mean - scale.lowest) / spread, 6) / 2 - 2,
            share(patches.values == scale.lowest),
            share(patches.values == scale.highest),
            share(patches.values < 0),
            share(patches.values == 0),
            share(patches.values[:, 1:] == patches.values[:, :-1]),
            2 * np.sqrt(1 - patches.count / (SIDE * SIDE)),
            np.ones_like(mean),
        ]
        out = np.empty((len(z), COUNT), np.float32)
        out[:, :24] = bands.reshape(len(z), -1) / variance[:, None]
        out[:, :24] = 0.5 * np.log(out[:, :24] + 1e-5) + 0.5
        out[:, 24:] = np.stack([*steps, *others], axis=1)
        return np.asarray((np.clip(out, -8, 8) * usable[:, None]).reshape(*self.shape, COUNT))


def _moments(z: Array) -> tuple[Array, Array]:
    """The skewness and the kurtosis of each row, about 0."""
    squared = z * z
    variance = squared.mean(axis=1) + 1e-9
    third, fourth = (np.einsum("ij,ij->i", squared, x) / z.shape[1] for x in (z, squared))
    return third / variance**1.5, fourth / variance**2 + 0.01

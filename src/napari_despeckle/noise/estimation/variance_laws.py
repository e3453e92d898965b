"""How the noise variance changes with brightness, and which law follows that best."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array, Mask
from .patches import SIDE, Patches, calmest

_BINS = 14


@dataclass(frozen=True)
class Levels:
    """Per band of brightness: the calm patches' mean, their fine power and its relative error."""

    mean: Array
    power: Array
    error: Array
    textured: Array
    #: Which patches lie in a band that clipping has spared.
    unclipped: Mask


@dataclass(frozen=True)
class Law:
    """variance = constant + linear * u + square * u**2, up to a factor."""

    constant: float
    linear: float
    square: float
    misfit: float

    def __call__(self, u: Array) -> Array:
        return self.constant + (self.linear + self.square * u) * u

    def times(self, factor: float) -> "Law":
        return Law(self.constant * factor, self.linear * factor, self.square * factor, self.misfit)


def measure_levels(patches: Patches) -> Levels:
    bands = _bands(patches)
    clipped = _clipped_share(patches, bands)
    sizes = np.array([band.size for band in bands])
    limit = next(x for x in (0.02, 0.06, 0.2, 1) if sizes[clipped <= x].sum() >= 0.25 * sizes.sum())
    unclipped = np.zeros(len(patches.mean), bool)
    rows = []
    for band, share in zip(bands, clipped, strict=True):
        if share <= limit:
            unclipped[band] = True
            calm = band[calmest(patches.roughness[band], 0.4)]
            means = [v[calm].mean() for v in (patches.mean, patches.fine_power, patches.roughness)]
            rows.append([*means, calm.size])
    mean, power, roughness, count = np.array(rows).T
    power = np.maximum(power, 1e-12 * roughness.max() + 1e-300)
    ratio = np.maximum(roughness / power, 1e-6)
    textured = np.maximum(np.log(ratio / np.quantile(ratio, 0.2)), 0)
    return Levels(mean, power, np.sqrt(0.06**2 + 0.25 / count), textured, unclipped)


def _bands(patches: Patches) -> list[Array]:
    """Group patches by brightness, no more finely than noise lets their means be told apart."""
    order = np.argsort(patches.mean)
    means = patches.mean[order]
    jitter = np.sqrt(patches.roughness[order]) / SIDE
    span = means[-1] - means[0]
    least = max(8, order.size // 100)
    bands, start = [], 0
    while start < order.size:
        # A band is a fair share of the patches or of the range, whichever comes first.
        by_range = np.searchsorted(means, means[start] + span / _BINS)
        last = min(max(min(start + order.size // _BINS, by_range), start + least), order.size - 1)
        width = 4 * np.quantile(jitter[start : last + 1], 0.3)
        top = max(means[last], means[start + (last - start) // 2] + width) + 1e-5 * span
        stop = int(np.searchsorted(means, top, side="right"))
        stop = order.size if order.size - stop < least else stop
        bands.append(order[start:stop])
        start = stop
    return bands


def _clipped_share(patches: Patches, bands: list[Array]) -> Array:
    """The share of each band's pixels that pile up at the sample's lowest or highest value."""
    values = patches.values
    share = np.zeros(len(bands))
    for extreme in (np.nanmin(values), np.nanmax(values)):
        pile = np.count_nonzero(values == extreme, axis=1)
        if pile.sum() < 0.0005 * values.size:
            continue
        distance = np.abs(values - extreme)
        gap = np.min(distance, where=distance > 0, initial=np.inf)
        beside = np.count_nonzero((distance > 0) & (distance < 1.5 * gap), axis=1)
        for i, band in enumerate(bands):
            # Few photons pile up at zero too, but then the next value is a whole count away.
            continuous = gap**2 < 0.8 * patches.fine_power[band].mean()
            if continuous and pile[band].sum() > 1.5 * beside[band].sum():
                share[i] += pile[band].mean() / SIDE**2
    return share


def fit_laws(levels: Levels) -> dict[str, Law]:
    """The best law of each shape: "constant", "linear", "square", "affine" and "mixed"."""
    u = levels.mean
    reach = float(np.abs(u).max()) or 1.0
    span = float(np.ptp(u)) or reach
    steps = np.geomspace(1e-3, 1e2, 61)
    one, zero = np.ones_like(steps), np.zeros_like(steps)
    shapes = {
        "constant": [[1.0], [0.0], [0.0]],
        "linear": [[0.0], [1.0], [0.0]],
        "square": [[0.0], [0.0], [1.0]],
        "affine": [steps * span - u.min(), one, zero],
        "mixed": [(steps * reach) ** 2, zero, one],
    }
    return {name: _best(np.array(shape).T, levels) for name, shape in shapes.items()}


def _best(candidates: Array, levels: Levels) -> Law:
    u = levels.mean
    variance = candidates @ np.stack([np.ones_like(u), u, u * u])
    excess = np.log(levels.power) - np.log(np.maximum(variance, 1e-30))
    factor = np.median(excess, axis=1, keepdims=True)
    # Texture only ever adds power, so a textured band may lie above the law at little cost.
    above, below = ((levels.error + slack * levels.textured) ** 2 for slack in (0.5, 0.1))
    for _ in range(8):
        is_above = excess > factor
        spread, tails = np.where(is_above, above, below), np.where(is_above, 3.0, 16.0)
        relative = (excess - factor) ** 2 / tails
        weights = 1 / (spread + relative)
        factor = (np.einsum("ij,ij->i", excess, weights) / weights.sum(axis=1))[:, None]
    misfit = (tails * np.log1p(relative / spread)).sum(axis=1)
    misfit[variance.min(axis=1) <= 0] = np.inf
    best = int(np.argmin(misfit))
    constant, linear, square = (candidates[best] * np.exp(factor[best])).tolist()
    return Law(constant, linear, square, float(misfit[best]))

"""What other programs do to an image before we see it.

A step takes several draws of one acquisition as (draws, SIDE, SIDE) float32, and treats all alike.
What it must measure, such as a display's limits, it measures on the first.
"""

import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from PIL import Image
from scipy import fft, ndimage

from napari_despeckle._types import Array

from .drawing import SIDE, clouds, frequencies, log_uniform

_BILINEAR, _BICUBIC = Image.Resampling.BILINEAR, Image.Resampling.BICUBIC


class Draws(NamedTuple):
    """Values, and the limits that they are yet to be clipped to.

    The estimate is of the noise before the last clipping, which the pipeline undoes.
    """

    unclipped: Array
    floor: float = -np.inf
    ceiling: float = np.inf

    @property
    def values(self) -> Array:
        return np.asarray(self.unclipped.clip(self.floor, self.ceiling), "f4")


def filtered(draws: Array, gain: Array) -> Array:
    """With this gain on each bin of `rfft2`."""
    return np.asarray(fft.irfft2(fft.rfft2(draws) * gain.astype("f4"), draws.shape[-2:]))


def blur_gain(down: float, across: float) -> Array:
    """That of a Gaussian blur of these widths, sampled at the pixels."""
    lags = fft.fftfreq(SIDE, 1 / SIDE)
    taps = [np.exp(-0.5 * (lags / max(width, 1e-3)) ** 2) for width in (down, across)]
    return np.outer(fft.fft(taps[0]).real / taps[0].sum(), fft.rfft(taps[1]).real / taps[1].sum())


def _each(draws: Array, change: Callable[[Image.Image], Image.Image]) -> Array:
    return np.stack([np.asarray(change(Image.fromarray(draw)), "f4") for draw in draws])


def _padded_or_not(rng: Generator, draws: Array, move: Callable[[Array], Array]) -> Draws:
    """Moved, with zeros from outside that may or may not mix into the pixels at the rim."""
    if rng.random() < 0.3:
        margin = SIDE // 4
        return Draws(move(np.pad(draws, ((0, 0), *[(margin, margin)] * 2), "reflect")))
    return Draws(move(np.pad(draws, ((0, 0), (2, 2), (2, 2))) if rng.random() < 0.4 else draws))


def _affine(rng: Generator, draws: Array, turn: float, scale: float, shift: Array) -> Draws:
    matrix = scale * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    how = rng.choice([_BILINEAR, _BICUBIC, Image.Resampling.NEAREST], p=[0.58, 0.36, 0.06])

    def move(larger: Array) -> Array:
        offset = larger.shape[-1] / 2 + shift - matrix @ (SIDE / 2, SIDE / 2)
        numbers = np.c_[matrix, offset].ravel().tolist()
        kind = Image.Transform.AFFINE
        return _each(larger, lambda one: one.transform((SIDE, SIDE), kind, numbers, how))

    return _padded_or_not(rng, draws, move)


def registered(rng: Generator, draws: Array) -> Draws:
    shift = rng.uniform(-5, 5, 2)
    if rng.random() < 0.25:  # A spline keeps more of the finest noise than Pillow's filters do.
        return Draws(np.stack([ndimage.shift(draw, shift) for draw in draws]))
    return _affine(rng, draws, 0, 1, shift)


def rotated(rng: Generator, draws: Array) -> Draws:
    turn = rng.choice([-1, 1]) * log_uniform(rng, 0.01, 0.78)
    return _affine(rng, draws, turn, rng.choice([1, 1, rng.uniform(0.8, 1.3)]), np.zeros(2))


def enlarged(rng: Generator, draws: Array) -> Draws:
    factors = np.full(2, log_uniform(rng, 1.1, 4.5))
    if rng.random() < 0.15:  # as in a side view of a stack
        factors[rng.integers(2)] = 1
    how = rng.choice([_BILINEAR, _BICUBIC, Image.Resampling.LANCZOS], p=[0.45, 0.4, 0.15])
    left, top = rng.uniform(0, SIDE - SIDE / factors)
    box = left, top, left + SIDE / factors[0], top + SIDE / factors[1]
    return Draws(_each(draws, lambda one: one.resize((SIDE, SIDE), how, box)))


def shrunk(rng: Generator, draws: Array) -> Draws:
    """Binned or resized. Mirror images of the draws fill the frame."""
    factor = rng.choice([2, rng.uniform(1.1, 2)])
    how = rng.choice([Image.Resampling.BOX, _BILINEAR, _BICUBIC, Image.Resampling.LANCZOS])
    larger = np.pad(draws, ((0, 0), (0, SIDE), (0, SIDE)), "symmetric")
    box = 0, 0, factor * SIDE, factor * SIDE
    return Draws(_each(larger, lambda one: one.resize((SIDE, SIDE), how, box)))


def smoothed(rng: Generator, draws: Array) -> Draws:
    if rng.random() < 0.25:
        return Draws(ndimage.uniform_filter(draws, rng.choice([2, 3, 3, 5]), axes=(1, 2)))
    return Draws(ndimage.gaussian_filter(draws, log_uniform(rng, 0.45, 1.5), axes=(1, 2)))


def median_filtered(rng: Generator, draws: Array) -> Draws:
    """Over 3 x 3 pixels: the median of the columns' highest low, middle median and lowest high."""

    def sorted_three(x: Array, axis: int) -> tuple[Array, Array, Array]:
        return sort(np.roll(x, 1, axis), x, np.roll(x, -1, axis))

    def sort(a: Array, b: Array, c: Array) -> tuple[Array, Array, Array]:
        low, high = np.minimum(a, b), np.maximum(a, b)
        return np.minimum(low, c), np.clip(c, low, high), np.maximum(high, c)

    lows, middles, highs = (sorted_three(one, 2) for one in sorted_three(draws, 1))
    return Draws(sort(lows[2], middles[1], highs[0])[1])


def demosaiced(rng: Generator, draws: Array) -> Draws:
    """One colour of a Bayer sensor, interpolated between its sites."""
    y, x = np.indices((SIDE, SIDE)) % 2
    is_green = rng.random() < 0.5
    sites = (y != x if is_green else (y == 0) & (x == 0)).astype("f4")
    corner = 0 if is_green else 1
    side = 1 if is_green else 2
    taps = np.array([[[corner, side, corner], [side, 4, side], [corner, side, corner]]]) / 4
    return Draws(ndimage.convolve(draws * sites, taps, mode="mirror"))


def sharpened(rng: Generator, draws: Array) -> Draws:
    blur = ndimage.gaussian_filter(draws, log_uniform(rng, 0.7, 4), axes=(1, 2))
    return Draws(draws + log_uniform(rng, 0.3, 3) * (draws - blur))


def deconvolved(rng: Generator, draws: Array) -> Draws:
    """By a Wiener filter, which leaves a band of the noise."""
    blur, floor = blur_gain(*[rng.uniform(0.7, 2)] * 2), log_uniform(rng, 0.005, 0.2)
    return Draws(filtered(draws, (1 + floor) * blur / (blur**2 + floor)))


def flat_fielded(rng: Generator, draws: Array) -> Draws:
    """Divided by a vignette, or equalised locally."""
    y, x = np.indices((SIDE, SIDE)) / SIDE - rng.uniform(0.1, 0.9, (2, 1, 1))
    gain = 1 + log_uniform(rng, 0.5, 8) * (x * x + y * y)
    if rng.random() < 0.25:
        gain = np.exp(rng.uniform(0.1, 0.5) * clouds(rng, 3.5))
    dark = draws[0].min() if rng.random() < 0.7 else 0
    return Draws((draws - dark) * gain.astype("f4"))


def less_background(rng: Generator, draws: Array) -> Draws:
    """Less a constant, or less a wide blur, as under a rolling ball."""
    if rng.random() < 0.3:
        radius = np.hypot(*frequencies(SIDE))
        draws = filtered(draws, 1 - np.exp(-2 * (np.pi * log_uniform(rng, 6, 40) * radius) ** 2))
    ground = np.quantile(draws[0], rng.uniform(0.01, 0.6))
    return Draws(draws - np.float32(ground), 0 if rng.random() < 0.8 else -np.inf)


def curved(rng: Generator, draws: Array) -> Draws:
    """Through a root or a logarithm, or with its histogram partly equalised."""
    knots = np.quantile(draws[0, ::2, ::2], np.linspace(0, 1, 17))
    span = max(knots[-1] - knots[0], 1e-9)
    above, kind = np.maximum(draws - knots[0], 0) / span, rng.random()
    if kind < 0.3:
        return Draws(np.sqrt(above + log_uniform(rng, 0.003, 0.3)).astype("f4"))
    if kind < 0.55:
        return Draws(np.log(above + log_uniform(rng, 0.01, 0.5)).astype("f4"))
    ranks, share = np.interp(draws, knots, np.linspace(0, 1, len(knots))), rng.uniform(0.3, 1)
    return Draws((share * ranks + (1 - share) * above).astype("f4"))


def exported(rng: Generator, draws: Array) -> Draws:
    """To eight bits, with a display's limits and curve."""
    low, high = np.quantile(draws[0], [0.02 * rng.random() ** 2, 1 - 0.02 * rng.random() ** 2])
    shown, kind = (draws - low) / max(high - low, 1e-9), rng.random()
    if kind < 0.35:
        shown = np.maximum(shown, 0) ** log_uniform(rng, 0.4, 1.3)
    elif kind < 0.4:
        steepness = log_uniform(rng, 3, 50)
        shown = np.log1p(steepness * np.maximum(shown, 0)) / np.log1p(steepness)
    shown = 1 - shown if rng.random() < 0.05 else shown
    return Draws(np.round(255 * shown).astype("f4"), 0, 255)


def jpeg(rng: Generator, draws: Array) -> Draws:
    """Mostly the first JPEG, and sometimes WebP."""
    quality, codec = int(rng.uniform(40, 97)), "JPEG" if rng.random() < 0.93 else "WEBP"

    def saved(picture: Image.Image) -> Image.Image:
        picture.save(file := io.BytesIO(), codec, quality=quality)
        return Image.open(file).convert("L")

    grey = exported(rng, draws).values
    if rng.random() < 0.3:  # a dim picture that was not stretched
        grey = np.round(grey * rng.uniform(0.3, 0.9) + rng.uniform(0, 25))
    compressed = _each(grey.astype("u1"), saved)
    is_cropped = rng.random() < 0.25
    return Draws(np.roll(compressed, rng.integers(8, size=2) * is_cropped, (1, 2)))


#: In their usual order, with how often each is drawn.
STEPS = {
    **{demosaiced: 0.3, deconvolved: 0.3, registered: 1, rotated: 1, enlarged: 1.3},
    **{shrunk: 0.3, median_filtered: 0.3, smoothed: 1.1, sharpened: 1, flat_fielded: 1},
    **{less_background: 1, curved: 0.4, exported: 0.9, jpeg: 1.8},
}
#: How often a chain has no step, one, two and three, and how often their order is any.
_LENGTHS, _SHUFFLED = (0.14, 0.46, 0.32, 0.08), 0.12


def processed(rng: Generator, draws: Draws) -> tuple[Draws, list[str]]:
    """The draws after a random chain, and the names of its steps."""
    steps, shares = list(STEPS), np.array(list(STEPS.values()))
    length = rng.choice(len(_LENGTHS), p=_LENGTHS)
    chosen = rng.choice(len(steps), length, replace=False, p=shares / shares.sum())
    chain = [steps[k] for k in (chosen if rng.random() < _SHUFFLED else sorted(chosen))]
    result = draws
    for step in chain:
        result = step(rng, result.values)
    return result, [step.__name__ for step in chain]

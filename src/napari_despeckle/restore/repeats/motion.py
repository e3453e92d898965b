"""How a repeated B-scan has moved against another.

A B-scan is taken column by column, so each column has its own shift in depth, which follows a
broken line across the scan. Sideways, the scan shifts and turns as a whole. Cross-correlation finds
the shift roughly, and Gauss-Newton steps then fit all of it, after Lucas and Kanade (1981). Both
see blurred pictures, so that it is the tissue that is aligned, and not its speckle.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..._types import Array, Mask

#: In pixels, from coarse to fine: the blur of each level, which keeps every so manyth pixel too.
#: A level is left out if the scan's shorter side has under so many of its pixels.
_BLURS, _LEAST_SIDE = (8, 4, 2), 24
_MOST_STEPS, _SETTLED = 12, 0.02
#: In pixels: the distance between the corners of the broken line, and how much it bends at one.
_SPAN, _BEND = 64, 1.5
#: How far a scan is expected to turn, in radians, and in pixels, how far one step may take it.
_TURN, _STRIDE = 0.02, 10.0
#: The largest shift, as a share of the scan's size, and how much less a match there counts.
_FARTHEST, _DISTRUST = 0.3, 0.01
#: A coarse level has so many independent samples per pixel.
_INDEPENDENT = 1 / (4 * np.pi)
#: A blur of so many of a level's pixels along one axis leaves under this share of speckle's power.
_BROAD, _OF_SPECKLE = 6.0, 0.4


class Level(NamedTuple):
    """A blurred picture with mean 0 and variance 1, and the weight of each of its pixels."""

    values: Array
    weight: Array
    step: int


def levels_of(values: Array, valid: Mask) -> list[Level]:
    levels = []
    for step in [one for one in _BLURS if min(valid.shape) >= one * _LEAST_SIDE] or _BLURS[-1:]:
        weight, total = (
            ndimage.gaussian_filter(one, step, mode="constant")[::step, ::step]
            for one in (valid.astype(float), np.where(valid, values, 0.0).astype(float))
        )
        blurred, weight = total / np.maximum(weight, 1e-6), weight * (weight > 0.5)
        levels.append(Level(_standardised(blurred, weight), weight, step))
    return levels


def _standardised(values: Array, weight: Array) -> Array:
    total = max(weight.sum(), 1e-6)
    centred = values - np.sum(weight * values) / total
    return np.asarray(centred / (np.sqrt(np.sum(weight * centred**2) / total) or 1.0))


@dataclass(frozen=True)
class Motion:
    shape: tuple[int, ...]
    #: In pixels: the shift in depth at each corner of the line, the sideways shift, and the turn.
    numbers: Array

    @classmethod
    def shift(cls, shape: tuple[int, ...], down: float = 0, across: float = 0) -> "Motion":
        corners = max(round(shape[1] / _SPAN), 1) + 1
        return cls(shape, np.array([*[down] * corners, across, 0], float))

    def bases(self, step: int) -> tuple[Array, Array]:
        """What each number adds to a column's shift in depth, and to a row's shift sideways."""
        rows, columns = (np.arange(0, size, step) for size in self.shape)
        corners = np.linspace(0, self.shape[1], len(self.numbers) - 2)
        down = np.maximum(1 - np.abs(columns[:, None] - corners) / corners[1], 0)
        return down, np.stack([np.ones(len(rows)), rows - self.shape[0] / 2], axis=1)

    def undone(self, picture: Array, step: int = 1) -> Array:
        """The picture of the scan that has moved, on the grid of the other. It is 0 beyond it."""
        down, across = self.bases(step)
        rows, columns = np.indices(picture.shape, float)
        rows += down @ self.numbers[:-2] / step
        columns += (across @ self.numbers[-2:] / step)[:, None]
        return np.asarray(
            ndimage.map_coordinates(picture, [rows, columns], order=1, mode="grid-constant")
        )


class Match(NamedTuple):
    motion: Motion
    #: Of the two blurred pictures, once they are aligned.
    correlation: float
    #: Whether what then differs between them is as fine as speckle.
    differs_by_speckle: bool


def match(fixed: list[Level], moving: list[Level], shape: tuple[int, ...]) -> Match:
    motion = Motion.shift(shape, *_rough_shift(fixed[0], moving[0]))
    for pair in zip(fixed, moving, strict=True):
        motion = _fitted(*pair, motion)
    return _judged(fixed[-1], moving[-1], motion)


def _judged(fixed: Level, moving: Level, motion: Motion) -> Match:
    moved, weight = _aligned(fixed, moving, motion)
    own, moved = _standardised(fixed.values, weight), _standardised(moved, weight)
    correlation = np.sum(weight * own * moved) / max(weight.sum(), 1e-6)
    return Match(motion, float(correlation), is_speckle(weight * (own - moved)))


def is_speckle(picture: Array) -> bool:
    """For the finest level. Layers and shadows outlast a blur along them, and speckle does not."""
    blurred = (ndimage.gaussian_filter1d(picture, _BROAD, axis) for axis in (0, 1))
    return bool(max(np.sum(one**2) for one in blurred) <= _OF_SPECKLE * np.sum(picture**2))


def _aligned(fixed: Level, moving: Level, motion: Motion) -> tuple[Array, Array]:
    weight = motion.undone(moving.weight, moving.step)
    moved = motion.undone(moving.values * moving.weight, moving.step) / np.maximum(weight, 1e-6)
    return moved, fixed.weight * weight * (weight > 0.5)


def _rough_shift(fixed: Level, moving: Level) -> Array:
    """By the correlation of the parts that overlap."""

    def summed(own_power: int, power: int) -> Array:
        own, other = fixed.values**own_power, moving.values**power
        return np.asarray(signal.correlate(moving.weight * other, fixed.weight * own, method="fft"))

    count = np.maximum(summed(0, 0), 1e-6)
    own, other = summed(1, 0), summed(0, 1)
    spreads = (summed(2, 0) - own**2 / count) * (summed(0, 2) - other**2 / count)
    correlation = (summed(1, 1) - own * other / count) / np.sqrt(np.maximum(spreads, 1e-6))
    sizes = np.reshape(fixed.values.shape, (2, 1, 1))
    shifts = np.indices(count.shape) - (sizes - 1)
    distance = np.abs(shifts / (_FARTHEST * sizes)).max(axis=0)
    is_allowed = (distance <= 1) & (count >= _FARTHEST * count.max())
    best = np.argmax(np.where(is_allowed, correlation - _DISTRUST * distance, -np.inf))
    return np.asarray(fixed.step * shifts.reshape(2, -1)[:, best])


def _fitted(fixed: Level, moving: Level, motion: Motion) -> Motion:
    if min(fixed.values.shape) < 2:
        return motion
    down, across = motion.bases(fixed.step)
    count = len(motion.numbers)
    bends = np.diff(np.eye(count)[:-2], 2, axis=0) / _BEND
    prior = bends.T @ bends + np.diag([*np.zeros(count - 1), _TURN**-2])
    dy, dx = np.gradient(fixed.values, fixed.step)
    for _ in range(_MOST_STEPS):
        moved, weight = _aligned(fixed, moving, motion)
        misfit = _standardised(fixed.values, weight) - _standardised(moved, weight)
        variance = np.sum(weight * misfit**2) / max(weight.sum(), 1e-6)
        weight = weight * _INDEPENDENT / max(variance, 1e-6)
        mixed = down.T @ (weight * dy * dx).T @ across
        normal = np.block(
            [
                [down.T * np.sum(weight * dy**2, axis=0) @ down, mixed],
                [mixed.T, across.T * np.sum(weight * dx**2, axis=1) @ across],
            ]
        )
        pulls = np.sum(weight * dy * misfit, 0) @ down, np.sum(weight * dx * misfit, 1) @ across
        change = np.linalg.solve(
            normal + prior + np.eye(count) / _STRIDE**2,
            np.concatenate(pulls) - prior @ motion.numbers,
        )
        motion = Motion(motion.shape, motion.numbers + change)
        if np.abs(change[:-1]).max() < _SETTLED * fixed.step:
            break
    return motion

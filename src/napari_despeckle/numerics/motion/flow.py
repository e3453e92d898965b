"""Optical flow from a smooth reference to a noisy plane, after Lucas and Kanade (1981).

From coarse to fine, each block's flow f minimises

    sum over its window of (plane(p + f) - reference(p) - offset)² / variance + ridge |f - prior|²,

where the prior is the estimate before. So a block with no detail moves with its surroundings.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._types import Array, Mask
from ..cells import BLOCK, doubled, halved
from . import flow_kernels
from .warp import framed, scratch


class Stage(NamedTuple):
    """Gauss-Newton steps on one level of the pyramid, whose pixels are 2^level wide."""

    level: int
    steps: int
    #: The window's variance is half of this, in blocks squared.
    window: int
    #: Per pixel of the level, squared.
    ridge: float


STAGES = (
    Stage(3, 3, 4, 0.3),
    Stage(2, 2, 2, 1.8),
    Stage(1, 1, 8, 0.15),
    Stage(1, 1, 1, 0.9),
    Stage(0, 1, 8, 0.2),
    Stage(0, 1, 1, 1.5),
)
_LEVELS = 4
#: The chi-square that a move must explain in its window. Noise alone explains about 2.
_SIGNIFICANT = 6.0


def _pyramid(plane: Array) -> Iterator[Array]:
    for _ in range(_LEVELS - 1):
        yield plane
        plane = halved(plane)
    yield plane


@dataclass(frozen=True)
class Moving:
    """A noisy plane, `framed`, on each level."""

    values: list[Array]
    #: The weight of each pixel, which is 0 in holes and beyond the border.
    presence: list[Array]

    @classmethod
    def of(cls, values: Array, valid: Mask | None) -> "Moving":
        """Holes must hold a guess, as the taps around them read it."""
        presence = _complete(values.shape) if valid is None else _presence(valid)
        return cls([framed(level, "symmetric") for level in _pyramid(values)], presence)


def _presence(valid: Mask) -> list[Array]:
    return [framed(level, "constant") for level in _pyramid(valid.astype(np.float32))]


@lru_cache(4)
def _complete(shape: tuple[int, ...]) -> list[Array]:
    """Planes without holes share it."""
    return _presence(np.ones(shape, bool))


@dataclass(frozen=True)
class Reference:
    """On each level, the planes that `flow_kernels.normal_equations` reads."""

    levels: dict[int, Array]
    #: The shape of a flow on the plane itself.
    grid: tuple[int, int, int]

    @classmethod
    def of(cls, estimate: Array, scale: Array, finest_level: int = 0) -> "Reference":
        """`scale` is 1 over the deviation of white noise that disturbs as much, and 0 in holes.

        Leaving out the finest levels saves most of the time, and gives a smoother flow.
        """
        pairs = enumerate(zip(_pyramid(estimate), _pyramid(scale), strict=True))
        levels = {k: _linearised(one, 2**k * by) for k, (one, by) in pairs if k >= finest_level}
        return cls(levels, (2, -(-estimate.shape[0] // BLOCK), -(-estimate.shape[1] // BLOCK)))

    def flow_to(self, moving: Moving, start: Array | None = None) -> tuple[Array, Array]:
        """The flow, and its coarsest level, which is a `start` for the next plane of a series."""
        level, rows = _LEVELS - 1, scratch()
        flow = np.zeros(self._grid(level), np.float32) if start is None else start.copy()
        coarsest = flow
        for stage in STAGES:
            if stage.level < level:
                level = stage.level
                flow = 2 * doubled(flow, self._grid(level))
            if level not in self.levels:
                continue
            prior, (_, height, width) = flow.copy(), flow.shape
            equations = np.empty((flow_kernels.EQUATIONS, height, width), np.float32)
            spare = np.empty((height, width + 2), np.float32)
            source, presence = moving.values[level], moving.presence[level]
            threshold = _SIGNIFICANT / (2 * math.pi * stage.window)  # per block of the window
            for _ in range(stage.steps):
                flow_kernels.normal_equations(
                    source, presence, flow, self.levels[level], rows, equations
                )
                flow_kernels.pool(equations, stage.window, spare)
                flow_kernels.solve(equations, prior, stage.ridge, threshold, flow)
        return flow, coarsest

    def _grid(self, level: int) -> tuple[int, int, int]:
        _, height, width = self.grid
        return 2, -(-height // 2**level), -(-width // 2**level)


def _linearised(estimate: Array, scale: Array) -> Array:
    """The values, the scale, and the scaled gradient, on whole blocks.

    The gradient has a mean of 0 in each block, so that an offset does not pass for motion.
    """
    height, width = estimate.shape
    planes = np.zeros((4, height + -height % BLOCK, width + -width % BLOCK), np.float32)
    inside = planes[:, :height, :width]
    inside[0], inside[1] = estimate, scale
    inside[2, 1:-1] = 0.5 * scale[1:-1] * (estimate[2:] - estimate[:-2])
    inside[3, :, 1:-1] = 0.5 * scale[:, 1:-1] * (estimate[:, 2:] - estimate[:, :-2])
    for gradient in planes[2:]:
        means = halved(halved(halved(gradient)))
        lines = gradient.reshape(len(means), BLOCK, -1)
        lines -= np.repeat(means, BLOCK, axis=1)[:, None]
    return planes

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
from ..cells import BLOCK, halved
from ..compiled.simd import LANES, aligned_empty
from . import flow_kernels
from .warp import framed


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


class _Level(NamedTuple):
    """A reference on one level, with room for the work on it."""

    blocks: Array
    room: tuple[Array, Array, Array]

    @classmethod
    def of(cls, estimate: Array, scale: Array) -> "_Level":
        rows, columns = (-(-side // BLOCK) for side in estimate.shape)
        blocks = aligned_empty((rows, columns, 4, BLOCK, BLOCK))
        flow_kernels.linearise(np.ascontiguousarray(estimate), np.ascontiguousarray(scale), blocks)
        room = aligned_empty((2 * rows + 1, columns, LANES))
        return cls(blocks, (room[:rows], room[rows:-1], room[-1]))


@dataclass(frozen=True)
class Reference:
    """The smooth plane that others are moved onto. One thread at a time may use it."""

    levels: dict[int, _Level]
    #: The shape of a flow on each level.
    grids: list[tuple[int, int, int]]

    @classmethod
    def of(cls, estimate: Array, scale: Array, finest_level: int = 0) -> "Reference":
        """`scale` is 1 over the deviation of white noise that disturbs as much, and 0 in holes.

        No flow can then be sought on a finer level than the `finest_level`.
        """
        pairs = enumerate(zip(_pyramid(estimate), _pyramid(scale), strict=True))
        levels = {k: _Level.of(one, 2**k * by) for k, (one, by) in pairs if k >= finest_level}
        (height, width), sides = estimate.shape, (BLOCK * 2**k for k in range(_LEVELS))
        return cls(levels, [(2, -(-height // side), -(-width // side)) for side in sides])

    def flow_to(
        self, moving: Moving, start: Array | None = None, finest_level: int = 0
    ) -> tuple[Array, Array]:
        """The flow, and its coarsest level, which is a `start` for the next plane of a series.

        Leaving out the finest levels saves most of the time, and gives a smoother flow.
        """
        flow = coarsest = np.zeros(self.grids[-1], np.float32) if start is None else start.copy()
        last = None
        for level, steps, window, ridge in STAGES:
            if last is not None and level < last:
                coarse, flow = flow, np.empty(self.grids[level], np.float32)
                flow_kernels.enlarge(coarse, flow)
            if level >= finest_level:
                blocks, room = self.levels[level]
                source, presence = moving.values[level], moving.presence[level]
                threshold = _SIGNIFICANT / (2 * math.pi * window)  # per block of the window
                settings = steps, window, ridge, threshold
                flow_kernels.refine(
                    source, presence, blocks, *settings, flow.copy(), level != last, *room, flow
                )
            last = level
        return flow, coarsest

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
#: The stages, each with that chi-square per block of its window.
_TABLE = np.array([(*one, _SIGNIFICANT / (2 * math.pi * one.window)) for one in STAGES])


def _pyramid(plane: Array) -> Iterator[Array]:
    for _ in range(_LEVELS - 1):
        yield plane
        plane = halved(plane)
    yield plane


@dataclass(frozen=True)
class Moving:
    """A noisy plane, `framed`, on each level."""

    values: tuple[Array, ...]
    #: The weight of each pixel, which is 0 in holes and beyond the border.
    presence: tuple[Array, ...]

    @classmethod
    def of(cls, values: Array, valid: Mask | None) -> "Moving":
        """Holes must hold a guess, as the taps around them read it."""
        presence = _complete(values.shape) if valid is None else _presence(valid)
        return cls(tuple(framed(level, "symmetric") for level in _pyramid(values)), presence)


def _presence(valid: Mask) -> tuple[Array, ...]:
    return tuple(framed(level, "constant") for level in _pyramid(valid.astype(np.float32)))


@lru_cache(4)
def _complete(shape: tuple[int, ...]) -> tuple[Array, ...]:
    """Planes without holes share it."""
    return _presence(np.ones(shape, bool))


@dataclass(frozen=True)
class Reference:
    """The smooth plane that others are moved onto. One thread at a time may use it."""

    #: On each level, what `flow_kernels.linearise` makes of it, and room for `flow_kernels.refine`.
    blocks: tuple[Array, ...]
    rooms: tuple[Array, ...]
    flows: tuple[Array, ...]
    finest_level: int

    @classmethod
    def of(cls, estimate: Array, scale: Array, finest_level: int = 0) -> "Reference":
        """`scale` is 1 over the deviation of white noise that disturbs as much, and 0 in holes.

        Leaving out the finest levels saves most of the time, and gives a smoother flow.
        """
        blocks, rooms, flows = [], [], []
        for level, (one, by) in enumerate(zip(_pyramid(estimate), _pyramid(scale), strict=True)):
            rows, columns = (-(-side // BLOCK) for side in one.shape)
            flows.append(np.empty((2, 2, rows, columns), np.float32))
            rows *= level >= finest_level
            blocks.append(aligned_empty((rows, columns, 4, BLOCK, BLOCK)))
            rooms.append(aligned_empty((2 * rows + 1, columns, LANES)))
            by = np.multiply(by, 2**level, order="C")
            flow_kernels.linearise(np.ascontiguousarray(one), by, blocks[-1])
        return cls(tuple(blocks), tuple(rooms), tuple(flows), finest_level)

    def flow_to(
        self, moving: Moving, start: Array | None = None, finest_level: int = 0
    ) -> tuple[Array, Array]:
        """The flow, and its coarsest level, which is a `start` for the next plane of a series.

        It may leave out more levels than the reference does.
        """
        self.flows[-1][0] = 0 if start is None else start
        finest, planes = max(finest_level, self.finest_level), (moving.values, moving.presence)
        flow_kernels.follow(_TABLE, finest, *planes, self.blocks, self.rooms, self.flows)
        return self.flows[0][0].copy(), self.flows[-1][0].copy()

"""Krylov acceleration of a fixed-point iteration: (59) to (61) of Shi and Chang."""

from collections import deque
from itertools import pairwise

import numpy as np

from ..._types import Array


class Krylov:
    """Every `period` steps, moves along the last `vectors` steps so as to minimise the residual."""

    def __init__(self, period: int, vectors: int) -> None:
        if vectors > period:
            raise ValueError(
                f"krylov_vectors must be at most krylov_period, {period}, not {vectors}"
            )
        self._period, self._vectors, self._steps = period, vectors, 0
        self._past: deque[list[Array]] = deque(maxlen=vectors + 1)

    def accelerate(self, state: list[Array], residual: Array) -> bool:
        """Take note of an iterate. Returns True if it has changed the arrays of `state`."""
        self._steps += 1
        if not self._vectors or -self._steps % self._period > self._vectors:
            return False
        self._past.append([array.copy() for array in (residual, *state)])
        if self._steps % self._period or len(self._past) <= self._vectors:
            return False
        moves = [[b - a for a, b in zip(*pair, strict=True)] for pair in pairwise(self._past)]
        basis = [move[0] for move in moves]
        gram = np.array([[_dot(a, b) for a in basis] for b in basis])
        if not np.isfinite(gram).all():
            return False
        weights = np.linalg.lstsq(gram, [-_dot(a, residual) for a in basis], rcond=1e-7)[0]
        for weight, move in zip(weights.tolist(), moves, strict=True):
            for array, change in zip(state, move[1:], strict=True):
                array += weight * change
        return True


def _dot(a: Array, b: Array) -> float:
    return float(np.einsum("ij,ij->i", a, b).sum(dtype=float))

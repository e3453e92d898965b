"""Primal-dual iteration for ROF on a plane without holes, in batches, with a band per thread."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..._threads import THREADS, pool
from ..._types import Array
from ...numerics.compiled.simd import LANES, aligned_empty
from ...numerics.loop import Record, Solver
from ...numerics.tv.steps import step_sizes
from . import bands_kernels
from .primal_dual import ROF_STEPS, Normalised

_LONGEST_BATCH = 20
_GHOSTS = _LONGEST_BATCH + 1
_LEAST_BAND = 2**16


class RofBands(Solver):
    """The steps of `RofPrimalDual`. It stops only where a batch ends, and aims those at `tol`.

    A band has a copy of its neighbours' nearest rows, which lasts it for one batch.
    """

    criterion = "residual"

    def __init__(self, z: Array, weight: float) -> None:
        super().__init__()
        self._z, self._scale = z, Normalised(z, None)
        self._weight, (height, self._width) = weight / self._scale.unit, z.shape
        vectors = -(-self._width // LANES)
        self._links = (np.arange(vectors * LANES) < self._width - 1).astype(np.float32)
        self._inside = (np.arange((vectors + 1) * LANES) < self._width).astype(np.float32)
        count = max(min(THREADS, z.size // _LEAST_BAND, height // (4 * _GHOSTS)), 1)
        self._rows = list(pairwise(height * i // count for i in range(count + 1)))
        self._bands = _in_parallel(self._band, count)
        self._ahead: list[Record] = []
        self._gap = 1.0

    def _band(self, band: int) -> Array:
        first, stop = self._rows[band]
        data = self._scale.scaled(self._z[max(first - _GHOSTS, 0) : stop + _GHOSTS])
        state = aligned_empty((len(data), self._links.size // LANES + 1, 4, LANES))
        bands_kernels.pack(np.ascontiguousarray(data), self._inside, state)
        return state

    def _own(self, band: int) -> tuple[int, int]:
        first, stop = self._rows[band]
        return min(first, _GHOSTS), min(first, _GHOSTS) + stop - first

    def step(self) -> Record:
        if not self._ahead:
            self._ahead = self._batch()[::-1]
            self._gap = self._ahead[0]["residual"]
        return self._ahead.pop()

    @property
    def is_ahead(self) -> bool:
        return bool(self._ahead)

    def has_converged(self, record: Record, tol: float) -> bool:
        return not self._ahead and super().has_converged(record, tol)

    def _batch(self) -> list[Record]:
        done, count = self.steps_done, _LONGEST_BATCH
        if self.tol:  # the gap falls about as the inverse cube of the steps
            count = math.ceil((done or 1) * ((self._gap / self.tol) ** (1 / 3) - 1))
        count = min(max(count, 1), _LONGEST_BATCH, self.max_iter - done)
        tau, sigma = step_sizes(done, done + count, *ROF_STEPS).T
        steps = np.zeros((count + 1, 2), np.float32)
        steps[:-1, 0], steps[:-1, 1] = sigma, tau / (1 + tau)
        sums = np.zeros((len(self._bands), count + 2, 4, LANES))

        def run(i: int) -> None:
            bands_kernels.iterate(
                self._bands[i], self._links, self._weight, steps, *self._own(i), sums[i]
            )

        _in_parallel(run, len(self._bands))
        for upper, lower in pairwise(self._bands):
            upper[-_GHOSTS:] = lower[_GHOSTS : 2 * _GHOSTS]
            lower[:_GHOSTS] = upper[-2 * _GHOSTS : -_GHOSTS]

        totals = sums.sum(axis=(0, 3))
        after, motion = totals[1:-1].T, totals[:-2, bands_kernels.MOTION]
        prior = self._weight * after[bands_kernels.VARIATION]
        energy = prior + after[bands_kernels.MISFIT] / 2
        # After a step, w - data - div p is the step over tau.
        gap = np.maximum(prior - after[bands_kernels.PAIRING] + motion / (2 * tau**2), 0)
        rows = zip(np.sqrt(motion).tolist(), energy.tolist(), gap.tolist(), strict=True)
        return [self._scale.record(change, e, g / e if e > 0 else 0.0) for change, e, g in rows]

    def image(self) -> Array:
        out = np.empty((len(self._z), self._links.size), np.float32)

        def unpack(i: int) -> None:
            rows = out[slice(*self._rows[i])]
            rows.reshape(len(rows), -1, LANES)[:] = self._bands[i][
                slice(*self._own(i)), :-1, bands_kernels.W
            ]
            self._scale.restore(rows)

        _in_parallel(unpack, len(self._bands))
        return np.ascontiguousarray(out[:, : self._width])


def _in_parallel(work: Callable[[int], Any], count: int) -> list[Any]:
    others = [pool("bands").submit(work, i) for i in range(1, count)]
    return [work(0), *(other.result() for other in others)]

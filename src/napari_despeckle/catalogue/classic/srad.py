"""Speckle reducing anisotropic diffusion, in the discrete form of Yu and Acton's section V."""

import math

import numpy as np

from ..._types import Array, Mask
from ...numerics.compiled.jit import kernel
from ...numerics.loop import Record, Solver


class Srad(Solver):
    """The diffusion coefficient is held to at most 1, which keeps any `dt` up to 1 stable."""

    remedy = "lower dt"
    reach = 1

    def __init__(
        self, image: Array, valid: Mask | None, looks: float, dt: float, rho: float
    ) -> None:
        super().__init__()
        self._unit, self._looks, self._dt, self._rho = float(image.max()), looks, dt, rho
        self._u = np.pad((image / self._unit).astype(np.float32), 1, "edge")
        self._present = np.pad(
            np.ones(image.shape, np.float32) if valid is None else valid.astype(np.float32), 1
        )
        self._next, self._coefficients = self._u.copy(), np.zeros_like(self._u)

    def step(self) -> Record:
        noise = math.exp(-2 * self._rho * self._dt * self.steps_done) / self._looks
        _coefficients(self._u, self._present, max(noise, 1e-12), self._coefficients)
        change = _diffuse(self._u, self._present, self._coefficients, self._dt / 4, self._next)
        self._u, self._next = self._next, self._u
        return {"change": change}

    def image(self) -> Array:
        return np.asarray(self._u[1:-1, 1:-1] * np.float32(self._unit))


@kernel
def _coefficients(u: Array, present: Array, noise: float, out: Array) -> None:
    one, scale, offset = np.float32(1), np.float32(noise * (1 + noise)), np.float32(noise * noise)
    for i in range(1, len(u) - 1):
        above, row, below, into = u[i - 1, 1:], u[i], u[i + 1, 1:], out[i, 1:]
        up, middle, down = present[i - 1, 1:], present[i], present[i + 1, 1:]
        for j in range(row.size - 2):
            inverse = one / row[j + 1]
            n, s = up[j] * (above[j] * inverse - one), down[j] * (below[j] * inverse - one)
            w, e = (
                middle[j] * (row[j] * inverse - one),
                middle[j + 2] * (row[j + 2] * inverse - one),
            )
            quarter = np.float32(0.25) * (n + s + w + e)
            spread = np.float32(0.5) * (n * n + s * s + w * w + e * e) - quarter * quarter
            into[j] = min(
                scale / (spread / max((one + quarter) ** 2, np.float32(1e-12)) + offset), one
            )


@kernel
def _diffuse(u: Array, present: Array, c: Array, rate: float, out: Array) -> float:
    """Returns the relative change."""
    moved, size, step = 0.0, 0.0, np.float32(rate)
    for i in range(1, len(u) - 1):
        above, row, below, into = u[i - 1, 1:], u[i], u[i + 1, 1:], out[i, 1:]
        up, middle, down = present[i - 1, 1:], present[i], present[i + 1, 1:]
        own, lower = c[i, 1:], c[i + 1, 1:]
        row_moved = row_size = np.float32(0)
        for j in range(row.size - 2):
            here = row[j + 1]
            flow = own[j] * (up[j] * (above[j] - here) + middle[j] * (row[j] - here))
            flow += lower[j] * down[j] * (below[j] - here) + own[j + 1] * middle[j + 2] * (
                row[j + 2] - here
            )
            flow *= step * middle[j + 1]
            into[j] = here + flow
            row_moved += flow * flow
            row_size += middle[j + 1] * here * here
        moved, size = moved + float(row_moved), size + float(row_size)
    return math.sqrt(moved / (size + 1e-300))

"""ROF with a PSF, stopped by its relative duality gap.

With a long PSF and little noise, the gap closes long after the image has settled, and tol=1e-2 is
enough.
"""

import math

import numpy as np
from scipy import fft

from ..._types import Array, Mask
from ...numerics.blur import proximal_kernels
from ...numerics.blur.operator import Blur
from ...numerics.blur.proximal_gradient import ProximalGradient
from ...numerics.filling import filled
from ...numerics.loop import Record, Solver
from ...numerics.tv import metric


class BlurredRof(Solver):
    """Minimises ``weight TV(u) + |K u - z|^2 / 2``.

    A dual point is a pair (y, p) with K'y = div p and |p| <= weight. The iterates meet the first
    only in the limit. A Poisson solve therefore corrects p, and both are scaled back into the
    second. That gives a true lower bound; it is renewed every tenth step.
    """

    criterion = "residual"
    reach = 4

    def __init__(self, z: Array, valid: Mask | None, weight: float, psf: Array) -> None:
        super().__init__()
        self._valid = np.ones(z.shape, bool) if valid is None else valid
        self._gain = float(psf.sum()) or 1.0
        self.leeway *= max(1 / abs(self._gain), 1)
        z = filled(z, valid)
        self._centre = float(np.median(z)) if psf.sum() else 0.0
        self._unit = float(np.abs(z - self._centre).max()) or 1.0
        self._norm = float(np.linalg.norm(z / self._unit)) or 1.0
        self._weight = weight / self._unit / abs(self._gain)
        data = (z - self._centre) / self._unit
        self._descent = ProximalGradient(Blur(psf / self._gain, z.shape), data, inner_steps=10)
        links = metric.links_of(z.shape, None, (1.0, 1.0))
        self._descent.pose(self._valid, metric.plain_metric(links, self._weight))
        self._bound = 0.0
        down, across = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in z.shape)
        self._laplacian = -(down[:, None] + across)
        self._laplacian[0, 0] = np.inf

    def step(self) -> Record:
        descent = self._descent
        moved = descent.step()
        misfit = descent.misfit(descent.x)
        fit = 0.5 * float(np.einsum("ij,ij->i", misfit, misfit).sum(dtype=float))
        energy = fit + self._weight * proximal_kernels.variation(descent.x, descent.grid.mask)
        if self.steps_done % 10 == 9:
            self._bound = max(self._bound, self._dual_value(misfit))
        return {
            "change": math.sqrt(moved) / self._norm,
            "energy": energy * self._unit**2,
            "residual": max(1 - self._bound / energy, 0) if energy > 0 else 0.0,
        }

    def _dual_value(self, misfit: Array) -> float:
        descent = self._descent
        y = np.where(self._valid, misfit - misfit[self._valid].mean(dtype=float), 0)
        px, py = descent.grid.crop(descent.flux)
        flow = np.diff(px, axis=1, prepend=0) + np.diff(py, axis=0, prepend=0)
        potential = fft.idctn(fft.dctn(descent.blur.adjoint(y) - flow) / self._laplacian)
        px[:, :-1] += np.diff(potential, axis=1)
        py[:-1] += np.diff(potential, axis=0)
        y *= self._weight / max(float(np.hypot(px, py).max()), self._weight)
        return -float(np.sum(y * (descent.z + 0.5 * y)))

    def image(self) -> Array:
        scene = self._descent.grid.crop(self._descent.x) * self._unit + self._centre
        return scene / self._gain

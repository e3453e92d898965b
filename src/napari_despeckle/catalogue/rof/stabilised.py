"""Shi and Chang's Algorithms 1 to 3, for ``TV(u) + mu |K u - z|^2 / 2``.

Each step solves ``(mu B - div(c grad)) change = residual`` inexactly, with B in the place of K'K.
The residual that is recorded is divided by that matrix's diagonal, as in (58).

The box of Algorithm 1 is missing from the paper, so it is rebuilt from the text, with unit pixel
spacing: multiply the paper's alpha by the image's side. The paper's bounds on B hold for mu = 1 and
symmetric kernels, so we scale B by mu and enlarge it at the border for an asymmetric PSF. To
converge sooner, we start from z over the PSF's sum, and Krylov steps also move the Bregman
variables.
"""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from ..._types import Array, Mask
from ...numerics.blur.operator import Blur
from ...numerics.compiled.grid import Grid
from ...numerics.filling import filled
from ...numerics.linear import diffusion, relaxation
from ...numerics.loop import Record, Solver
from .. import bregman_kernels
from .algebraic_multigrid import VCycle
from .krylov import Krylov
from .stabiliser import stabiliser as stabilising_term


class _Stabilised(Solver):
    criterion = "residual"
    remedy = "raise gamma, the constant of the stabilising term"
    reach = 8

    def __init__(
        self,
        z: Array,
        valid: Mask | None,
        *,
        mu: float,
        psf: Array | None,
        stabilizer: str,
        gamma: float,
        krylov_period: int,
        krylov_vectors: int,
    ) -> None:
        super().__init__()
        self.grid = grid = Grid(z.shape, valid if psf is None else None)
        self._mu, self._krylov = mu, Krylov(krylov_period, krylov_vectors)
        self._z = filled(z, valid).astype(np.float32) if psf is not None else grid.plane(z)
        self._weights = np.float32(mu) if valid is None else np.float32(mu) * valid
        self._blur = None if psf is None else Blur(psf, z.shape)
        self.u = grid.plane(z if psf is None else self._z / (psf.sum() or 1))
        self.conductance, self.links, self.difference = grid.zeros(3, 2)
        self._pull, self.residual, self._normalised = grid.zeros(3)
        self.diagonal, self._spread = grid.plane(np.full(z.shape, mu), 1), 0.0
        if self._blur:
            self.leeway *= max(1 / (abs(float(self._blur.psf.sum())) or 1), 1)
            own, spread = stabilising_term(self._blur.psf, stabilizer, gamma)
            # Mirroring an asymmetric PSF piles weight on the border, beyond the paper's bound.
            piled = self._blur.majorant(np.ones(z.shape)) - np.abs(self._blur.psf).sum() ** 2
            self.diagonal = grid.plane(mu * (own + np.maximum(piled, 0)), 1)
            self._spread = mu * spread
        self.state = [self.u]
        self._first: float | None = None
        self._rounding = 2e-8 * float(np.abs(self.u).mean()) * math.sqrt(grid.count)

    @abstractmethod
    def freeze(self) -> None:
        """Bring `conductance` up to date with u."""

    @abstractmethod
    def correction(self) -> Array:
        """The change in u, for the matrix of `diagonal` and `links`, and `residual`."""

    def after_correction(self) -> None:
        """Update what depends on the new u."""

    def set_links(self) -> None:
        diffusion.constant_conductance(self.grid.mask, self._spread, self.links)
        self.links += self.conductance

    def _measure(self) -> float:
        self.freeze()
        if self._blur:
            misfit = self._blur.forward(self.grid.view(self.u))
            misfit -= self._z
            misfit *= self._weights
            self.grid.view(self._pull)[:] = self._blur.adjoint(misfit)
        else:
            np.subtract(self.u, self._z, out=self._pull)
            self._pull *= self._mu
        planes = self.u, self._pull, self.difference, self.conductance, self.links, self.diagonal
        return math.sqrt(
            bregman_kernels.residual(*planes, self.grid.mask, self.residual, self._normalised)
        )

    def step(self) -> Record:
        if self._first is None:
            self._first = max(self._measure(), 100 * self._rounding, 1e-30)
        change = diffusion.add_correction(self.u, self.correction(), self.grid.mask, -1e30)
        self.after_correction()
        size = self._measure()
        if self._krylov.accelerate(self.state, self._normalised):
            size = self._measure()
        relative = (size if size > 10 * self._rounding else 0.0) / self._first
        return {"change": change, "residual": relative if relative < 1e3 else math.inf}

    def image(self) -> Array:
        return self.grid.crop(self.u)


class SplitBregman(_Stabilised):
    """Algorithm 2: one Gauss-Seidel sweep for u, then the shrinkage. Stops on the change."""

    criterion = "change"

    def __init__(self, z: Array, valid: Mask | None, *, lam: float, **options: Any) -> None:
        super().__init__(z, valid, **options)
        self._lam, self._b, self._change = lam, self.grid.zeros(2), self.grid.zeros()
        self.state += [self._b, self.difference]
        diffusion.constant_conductance(self.grid.mask, lam, self.conductance)
        self.set_links()

    def freeze(self) -> None:
        pass

    def correction(self) -> Array:
        self._change.fill(0)
        relaxation.sor(self._change, self.links, self.diagonal, self.residual, self.grid.mask, 1.0)
        return self._change

    def after_correction(self) -> None:
        bregman_kernels.shrink(self.u, self.grid.mask, 1 / self._lam, self._b, self.difference)


class SplitBregmanAmg(SplitBregman):
    """Algorithm 3: one V-cycle for u. The matrix never changes, so it is coarsened once."""

    criterion = "residual"

    def __init__(self, z: Array, valid: Mask | None, **options: Any) -> None:
        super().__init__(z, valid, **options)
        self._cycle = VCycle(self.grid.view(self.diagonal), self.grid.view(self.links))

    def correction(self) -> Array:
        return self.grid.plane(self._cycle(self.grid.view(self.residual)))


class LaggedDiffusivityAmg(_Stabilised):
    """Algorithm 1, for ``alpha TV(u) + |K u - z|^2 / 2``: freeze 1 / |grad u|, then one V-cycle."""

    def __init__(
        self,
        z: Array,
        valid: Mask | None,
        *,
        alpha: float,
        beta: float,
        stencil: str,
        **options: Any,
    ) -> None:
        super().__init__(z, valid, mu=1 / alpha, **options)
        stencils = {
            "midpoint": diffusion.midpoint_conductance,
            "forward": diffusion.isotropic_conductance,
        }
        self._stencil, self._beta = stencils[stencil], beta
        self._cycle: VCycle | None = None

    def freeze(self) -> None:
        self._stencil(self.u, self.grid.mask, self._beta, self.conductance)
        self.set_links()

    def correction(self) -> Array:
        view = self.grid.view
        if self._cycle:
            self._cycle.update(view(self.links))
        else:
            self._cycle = VCycle(view(self.diagonal), view(self.links))
        return self.grid.plane(self._cycle(view(self.residual)))

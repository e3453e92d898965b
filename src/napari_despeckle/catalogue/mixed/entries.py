"""The model of Chumchob, Chen and Brito-Loeza for additive and multiplicative noise at once."""

import math
from functools import partial

from ..blind_estimates import BlindEstimates
from ..citations import CHUMCHOB
from ..entry import Entry, Model, Parameter
from . import single_grid
from .multigrid import Multigrid

MIXED = Model(
    "mixed",
    "Mixed noise",
    "TV(u) + ½·alpha1·‖u − z‖² + alpha2·Σ(u + z·exp(−u))",
    CHUMCHOB,
    power=1 / 3,
)

_MODEL = (
    Parameter(
        "alpha1", "The weight of the additive term. Less is smoother.", lambda c: 1.15 / c.sigma
    ),
    Parameter(
        "alpha2",
        "The weight of the multiplicative term. It darkens the result by up to alpha2/alpha1 of "
        "the range.",
        0.02,
        least=0,
    ),
    Parameter(
        "beta",
        "Keeps the total variation (TV) differentiable. A lower value gives sharper edges and "
        "slower convergence.",
        lambda c: (0.1 / c.chosen["alpha1"]) ** 2,
    ),
)
_RESIDUAL = "the residual is down to tol times the first"


def _explicit_limit(estimates: BlindEstimates) -> float:
    return float(
        2
        / (
            8 / math.sqrt(estimates.chosen["beta"])
            + estimates.chosen["alpha1"]
            + 3 * estimates.chosen["alpha2"]
        )
    )


def _time_step(multiple: float, remark: str) -> Parameter:
    return Parameter("dt", f"The time step. {remark}", lambda c: multiple * _explicit_limit(c))


def _relaxation(inner: str) -> tuple[Parameter, ...]:
    return (
        Parameter("omega", "The over-relaxation. 1 is Gauss-Seidel.", 1.5, most=1.99),
        Parameter("inner_steps", inner, 2, least=1),
    )


_entry = partial(Entry, MIXED, tol=1e-4, stops=_RESIDUAL, top=1)
ENTRIES = (
    _entry(
        "explicit",
        "explicit",
        single_grid.Explicit,
        (*_MODEL, _time_step(0.9, "It must stay under about √beta/4.")),
        max_iter=5000,
    ),
    _entry(
        "semi_implicit",
        "semi-implicit",
        single_grid.SemiImplicit,
        (*_MODEL, _time_step(200, "Any size is stable.")),
        max_iter=500,
    ),
    _entry(
        "aos",
        "AOS",
        single_grid.OperatorSplitting,
        (*_MODEL, _time_step(2, "More is faster, but further from the minimum.")),
        max_iter=2000,
        tol=1e-6,
        stops="the root mean square change is down to tol",
    ),
    _entry(
        "gfp",
        "global fixed point",
        single_grid.GlobalFixedPoint,
        (*_MODEL, *_relaxation("The number of SOR sweeps between updates of the coefficients.")),
        max_iter=1000,
    ),
    _entry(
        "lfp",
        "local fixed point",
        single_grid.LocalFixedPoint,
        (*_MODEL, *_relaxation("Fixed-point steps in each pixel.")),
        max_iter=1000,
    ),
    _entry(
        "multigrid",
        "multigrid",
        Multigrid,
        (
            *_MODEL,
            Parameter(
                "smoother",
                "The local or the global fixed-point method.",
                "lfp",
                choices=("lfp", "gfp"),
            ),
            Parameter(
                "cycle", "A W-cycle visits each coarser grid twice.", "V", choices=("V", "W")
            ),
            *_relaxation(
                "The smoother's SOR sweeps or fixed-point steps.",
            ),
            Parameter("nu1", "Smoothing steps before the coarse correction.", 5, least=0),
            Parameter("nu2", "Smoothing steps after it.", 5, least=0),
            Parameter(
                "energy_ratio",
                "Also stop when the energy falls below this fraction of its first value. The paper "
                "uses 0.01, and 0 turns it off.",
                0.0,
                least=0,
            ),
            Parameter(
                "energy_change",
                "Also stop when the energy changes by less than this. The paper uses 1e-6, and 0 "
                "turns it off.",
                0.0,
                least=0,
            ),
        ),
        max_iter=30,
    ),
)

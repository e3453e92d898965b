"""Multiplicative models of the intensity itself: RLO, Jin-Yang, Aubert-Aujol and Weberized TV."""

import math
from functools import partial

from ..citations import HAN_YUN, HUANG
from ..entry import STOPS_AT_CHANGE, Entry, KnownNoise, Model, Parameter
from . import marching_kernels
from .gradient_projection import GradientProjection
from .homotopy import RestartedHomotopy
from .series_bregman import SeriesBregman
from .time_marching import TimeMarching
from .weberized import WeberizedFixedPoint

RLO = Model(
    "rlo",
    "RLO",
    "TV(u) + Σ(alpha·z/u + ½·beta·(z/u − 1)²)",
    "Rudin, Lions and Osher (2003)",
    positive=True,
    power=1 / 3,
)
AA2 = Model(
    "aa2",
    "Jin-Yang",
    "TV(u) + alpha·Σ(u + z·exp(−u))",
    "Jin and Yang (2010)",
    positive=True,
    power=1 / 3,
)
AA = Model(
    "aa",
    "Aubert-Aujol",
    "lam·TV(u) + Σ(log u + f/u)",
    "Aubert and Aujol (2008)",
    positive=True,
    power=1 / 3,
)
WEBERIZED = Model(
    "weberized",
    "Weberized TV",
    "alpha1·TV(u) + alpha2·TV(log u) + Σ(log u + f/u)",
    HUANG,
    positive=True,
    power=1 / 3,
)

_ROUNDING = (
    "Keeps the total variation (TV) differentiable. Gradients below its square root are smoothed "
    "linearly."
)
_TIME_STEP = "The time step. Lower it if the result is grainy or the solver diverges."
_STOPS_AT_RISE = "the mean absolute change rises, or is down to tol"

# The series smooths linearly, which does best on amplitudes, and with a quarter of the noise left.
_HOMOTOPY = KnownNoise(power=1 / 2, discrepancy=0.75)
# With the true adjoint a few steps are a step of TV flow. The printed sign needs more damping.
_BREGMAN = KnownNoise(
    limits=(5, 0.0),
    defaults={
        "theta": lambda c: (3 if c.chosen.get("corrected", True) else 40) / c.spread,
        "delta": lambda c: 3 if c.chosen.get("corrected", True) else 15,
        "corrected": True,
    },
    discrepancy=0.9,
)


def _han_yun(model: Model, code: int, weights: tuple[Parameter, ...]) -> tuple[Entry, ...]:
    series = "Scales the power series. More is smoother, until the solver diverges."
    grows = Parameter("dt", "How much the time grows with each step.", 0.35)
    entry = partial(Entry, model, citation=HAN_YUN)
    return (
        entry(
            "time_marching",
            "time marching",
            partial(TimeMarching, code),
            (
                *weights,
                Parameter("dt", _TIME_STEP, lambda c: 0.009 * c.spread),
                Parameter("epsilon", _ROUNDING, lambda c: (4 * c.chosen["dt"]) ** 2),
            ),
            max_iter=200,
            tol=0.42,
            stops="the mean absolute change rises, or is down to tol times dt",
            top=255,
        ),
        entry(
            "rhpm1",
            "RHPM(1)",
            partial(RestartedHomotopy, code, 1),
            (
                *weights,
                Parameter("epsilon", series, 5e-4),
                grows,
            ),
            max_iter=200,
            tol=1e-9,
            stops=_STOPS_AT_RISE,
            top=1,
            ceiling=4,
            known_noise=_HOMOTOPY,
        ),
        entry(
            "rhpm2",
            "RHPM(2)",
            partial(RestartedHomotopy, code, 2),
            (
                *weights,
                Parameter("epsilon", series, lambda c: 0.08 * math.tanh(c.cv / 0.26)),
                grows,
            ),
            max_iter=200,
            tol=1e-9,
            stops=_STOPS_AT_RISE,
            top=1,
            ceiling=4,
            known_noise=_HOMOTOPY,
        ),
        entry(
            "split_bregman",
            "split Bregman",
            partial(SeriesBregman, code),
            (
                *weights,
                Parameter(
                    "theta",
                    "The penalty that ties the split variable to the gradient.",
                    lambda c: 40 / c.spread,
                ),
                Parameter(
                    "delta", "Damps each step. Less is smoother.", lambda c: min(7 / c.cv, 30)
                ),
                Parameter(
                    "corrected",
                    "Correct the sign of the adjoint, which the paper misprints. If the method "
                    "runs as in its paper (no domain), it then stops far too early, so set tol and "
                    "max_iter yourself.",
                    False,
                ),
            ),
            max_iter=200,
            tol=3e-3,
            stops=STOPS_AT_CHANGE,
            top=1,
            ceiling=4,
            known_noise=_BREGMAN,
        ),
    )


def _gradient_projection(model: Model, code: int) -> Entry:
    parameters = (
        Parameter(
            "sigma",
            "The noise's standard deviation relative to the signal. The weights are updated from "
            "it at each step. More is smoother.",
            lambda c: c.ratio_sigma,
        ),
        Parameter("epsilon", _ROUNDING, 1e-4),
        Parameter("dt", _TIME_STEP, lambda c: 0.006 * c.spread),
    )
    return Entry(
        model,
        "gradient_projection",
        "gradient projection",
        partial(GradientProjection, code),
        parameters,
        max_iter=1000,
        tol=0.2,
        stops="the variance of f/u is within the fraction tol of sigma²",
        citation=HUANG,
        top=255,
        ceiling=8 * 255,
        known_noise=KnownNoise(limits=(1000, 0.1)),
    )


_RLO_WEIGHTS = (
    Parameter("alpha", "The weight of the constraint on the mean of z/u.", 0.2, least=0),
    Parameter("beta", "The weight of the constraint on the variance of z/u.", 0.1, least=0),
)
_AA2_WEIGHTS = (Parameter("alpha", "How closely to follow the data.", 1e-4, least=0),)

ENTRIES = (
    *_han_yun(RLO, marching_kernels.RLO, _RLO_WEIGHTS),
    _gradient_projection(RLO, marching_kernels.RLO),
    *_han_yun(AA2, marching_kernels.AA2, _AA2_WEIGHTS),
    _gradient_projection(AA, marching_kernels.AA),
    Entry(
        WEBERIZED,
        "lagged_diffusivity",
        "lagged diffusivity",
        WeberizedFixedPoint,
        (
            Parameter(
                "alpha1",
                "The weight of TV, which smooths bright areas most.",
                lambda c: 0.25 * c.cv / c.brightness,
                least=0,
            ),
            Parameter(
                "alpha2",
                "The weight of Weberized TV, which smooths all areas in proportion.",
                lambda c: 0.55 * c.cv,
                least=0,
            ),
            Parameter("epsilon", _ROUNDING, 1e-4),
            Parameter(
                "cg_tol", "The relative residual at which conjugate gradients stop.", 1e-4, most=0.9
            ),
        ),
        max_iter=500,
        tol=1e-4,
        stops="the relative change or gradient is down to tol",
        top=255,
    ),
)

"""Chumchob, Chen and Brito-Loeza (2013): the model for mixed noise, and its multigrid solver."""

from typing import Any

import numpy as np

from ..._types import Array
from ...catalogue.citations import CHUMCHOB
from ...catalogue.mixed.smoothing_factor import smoothing_factor
from ...noise.families import Gaussian, Speckle
from ...noise.families.mixed import SharedDraw
from ..pictures import TOP
from ..table import ITERATIONS, PSNR, Case, Degradation, Paper, Run, Table

_MODEL = {"alpha1": 5.0, "alpha2": 0.1, "beta": 1e-5}
_OMEGAS = {"gfp": 1.5, "lfp": 1.6}
_FACTOR, _WORST = "Smoothing factor", "Worst factor at omega 1"
#: By picture: the factors of the global and of the local smoother.
_TABLE_1 = {"Peppers": (0.5824, 0.6052), "Ding": (0.7837, 0.8258)}
#: By picture, k0 and k1: the PSNR, and our alpha1 from `benchmarks/tune_papers.py`.
_TABLE_2 = {
    ("Boat", 10, 0): (35.56, 40.8),
    ("Boat", 25, 0): (30.61, 13.26),
    ("Boat", 25, 0.1): (28.65, 7.39),
    ("Boat", 25, 0.2): (26.84, 5.51),
    ("Boat", 50, 0): (27.18, 5.61),
    ("Peppers", 10, 0): (34.13, 33.15),
    ("Peppers", 25, 0): (30.18, 11.22),
    ("Peppers", 25, 0.1): (28.39, 6.25),
    ("Peppers", 25, 0.2): (26.80, 4.74),
    ("Peppers", 50, 0): (26.67, 4.59),
}
#: The cycles and the PSNR, here by the side and the smoother.
_TABLE_3 = {
    512: {"gfp": (18, 25.60), "lfp": (12, 25.74)},
    1024: {"gfp": (17, 28.57), "lfp": (11, 28.38)},
    2048: {"gfp": (16, 30.87), "lfp": (10, 30.64)},
}
#: By alpha1 and alpha2.
_TABLE_4 = {
    (1.0, 0.5): (17, 5.10),
    (1.0, 0.1): (13, 16.94),
    (5.0, 0.1): (12, 27.63),
    (5.0, 0.05): (11, 28.42),
    (10.0, 0.01): (10, 28.86),
    (50.0, 0.02): (4, 17.36),
    (50.0, 0.01): (4, 13.12),
}
#: By beta.
_TABLE_5 = {
    1.0: (6, 18.55),
    0.1: (6, 22.21),
    0.01: (7, 25.81),
    1e-3: (7, 27.62),
    1e-4: (7, 27.86),
    1e-5: (11, 27.86),
}
#: By k0 and k1.
_TABLE_6 = {
    (25, 0.1): (8, 33.02),
    (25, 0.2): (9, 32.43),
    (50, 0.1): (10, 29.47),
    (50, 0.2): (11, 29.39),
}
_GRID = "The text gives the pixels a spacing of 1/n, but the tables fit a spacing of 1."
_MULTIGRID = (
    _GRID,
    "The Gamma noise in equation (8) must have a mean of zero, or it would brighten the image.",
    "An iteration is one V-cycle. With beta=1e-5 we need more cycles than the paper to bring the "
    "residual to 1e-8, and we give up after 60.",
    "Our Peppers is enlarged from 512 × 512, and the paper does not say how it made its own.",
)


def _gamma_and_gaussian(side: int, k0: float = 50, k1: float = 0.25) -> Degradation:
    words = f"Gamma noise with k1={k1}, and then Gaussian noise with k0={k0}"
    return Degradation((Speckle(k1**-2), Gaussian(k0)), words, side=side)


def _multigrid(figures: tuple[int, float], varied: tuple[str, ...] = (), **own: Any) -> Run:
    cycle = {"smoother": "lfp", "omega": 1.6, "inner_steps": 2, "nu1": 5, "nu2": 5}
    options = _MODEL | cycle | {"max_iter": 60, "tol": 1e-8} | own
    return Run("mixed", "multigrid", options, {ITERATIONS: figures[0], PSNR: figures[1]}, varied)


def _smoothers(picture: str) -> Case:
    runs = (
        Run("mixed", name, _MODEL | {"omega": omega, "max_iter": 5, "tol": 0}, {_FACTOR: factor})
        for (name, omega), factor in zip(_OMEGAS.items(), _TABLE_1[picture], strict=True)
    )
    return Case(picture, "five steps", _gamma_and_gaussian(128), tuple(runs))


def _factors(_: Case, run: Run, result: Array) -> dict[str, float]:
    frozen = result / TOP, run.options["alpha1"], run.options["beta"]
    return {
        _FACTOR: float(np.median(smoothing_factor(*frozen, run.options["omega"]))),
        _WORST: float(smoothing_factor(*frozen, 1).max()),
    }


def _restoration(picture: str, k0: float, k1: float) -> Case:
    psnr, alpha1 = _TABLE_2[picture, int(k0), k1]
    options = {"alpha1": alpha1, "alpha2": 0.02, "beta": 1e-5, "tol": 1e-3}
    words = f"Gaussian noise with sigma {k0} + {k1}·u"
    noise = Degradation((SharedDraw(k0, k1),), words, side=512)
    return Case(picture, f"k0 {k0}, k1 {k1}", noise, (Run("mixed", "gfp", options, {PSNR: psnr}),))


def _size(side: int) -> Case:
    runs = (
        _multigrid(figures, ("smoother",), smoother=name, omega=_OMEGAS[name])
        for name, figures in _TABLE_3[side].items()
    )
    return Case("Peppers", f"side {side}", _gamma_and_gaussian(side), tuple(runs))


def _sweep(runs: list[Run], k0: float = 50, k1: float = 0.25) -> Case:
    return Case("Peppers", f"k0 {k0}, k1 {k1}", _gamma_and_gaussian(1024, k0, k1), tuple(runs))


def _cycles(number: int, title: str, cases: list[Case], *errata: str) -> Table:
    return Table(number, title, tuple(cases), (PSNR, ITERATIONS), (*errata, *_MULTIGRID), TOP)


_WEIGHTS = [
    _multigrid(figures, ("alpha1", "alpha2"), alpha1=alpha1, alpha2=alpha2, omega=1.5)
    for (alpha1, alpha2), figures in _TABLE_4.items()
]
_BETAS = [_multigrid(figures, ("beta",), beta=beta) for beta, figures in _TABLE_5.items()]
_NOISES = [
    _sweep([_multigrid(figures, alpha1=8.0, alpha2=0.02)], *noise)
    for noise, figures in _TABLE_6.items()
]
PAPER = Paper(
    "chumchob",
    CHUMCHOB,
    (
        Table(
            1,
            "the smoothing factors of the two smoothers",
            tuple(map(_smoothers, _TABLE_1)),
            (_FACTOR, _WORST),
            (
                "We cannot reproduce the published factors. The coefficients jump from pixel to "
                "pixel, so freezing them predicts growth where the real sweeps converge.",
                "Our smoothing factor is the median over the pixels, at the paper's omega.",
                "The paper's Table 1 and its text disagree on which smoother is the better one.",
            ),
            analyse=_factors,
        ),
        Table(
            2,
            "PSNR at five levels of noise",
            tuple(_restoration(*key) for key in _TABLE_2),
            (PSNR,),
            (
                "The paper prints no weights for this table. Our alpha1 was tuned once against "
                "the paper's clean pictures, and is now fixed.",
                "The published figures for Boat are 1.7 to 3 dB above what this model gives on "
                "the standard picture.",
                _GRID,
            ),
            TOP,
        ),
        _cycles(
            3,
            "multigrid cycles by the size of the image",
            list(map(_size, _TABLE_3)),
            "The rows for a side of 4096, and those for the paper's synthetic image, are left out.",
        ),
        _cycles(
            4,
            "multigrid cycles by the weights",
            [_sweep(_WEIGHTS)],
            "The alpha2 term darkens the result, which explains the low PSNR where alpha1 is 1.",
            "At alpha1=10 the model smooths too little for this noise: we are 8 dB under the "
            "paper.",
        ),
        _cycles(5, "multigrid cycles by beta", [_sweep(_BETAS)]),
        _cycles(
            6,
            "multigrid cycles by the level of noise",
            _NOISES,
            "At k0=50 the printed weights smooth too little: we are 3 to 5 dB under the paper.",
        ),
    ),
)

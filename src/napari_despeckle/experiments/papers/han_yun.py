"""Han and Yun (2018): four solvers for each of two models."""

# ruff: noqa: E501
from itertools import product

from ...catalogue.citations import HAN_YUN
from ...noise.families import Mixed, Speckle
from ..table import ITERATIONS, PSNR, Case, Degradation, Paper, Run, Table

_SOLVERS = ("time_marching", "split_bregman", "rhpm1", "rhpm2")
#: By picture and variance, for each solver: its epsilon or delta, its iterations and its PSNR.
_Printed = dict[tuple[str, float], tuple[tuple[float, int, float], ...]]
_AA2: _Printed = {
    ("Boat", 0.01): ((0.011, 39, 29.33), (30, 16, 29.82), (0.0008, 21, 29.58), (0.039, 3, 29.92)),
    ("Boat", 0.03): ((0.049, 67, 26.12), (21, 21, 27.48), (0.00014, 53, 26.34), (0.07, 3, 27.36)),
    ("Jet Plane", 0.01): ((0.011, 53, 27.77), (16, 14, 28.94), (0.0008, 21, 27.82), (0.067, 3, 29.05)),
    ("Jet Plane", 0.03): ((0.072, 99, 23.95), (12, 18, 26.50), (0.00014, 53, 23.76), (0.078, 3, 25.58)),
    ("Lake", 0.01): ((0.033, 48, 27.25), (28, 16, 29.38), (0.00082, 21, 29.06), (0.044, 3, 29.49)),
    ("Lake", 0.03): ((0.2, 91, 23.60), (22, 22, 27.03), (0.00014, 53, 25.76), (0.073, 3, 26.94)),
    ("Caribou", 0.01): ((0.012, 41, 28.25), (24, 16, 30.18), (0.00062, 23, 29.67), (0.052, 3, 30.38)),
    ("Caribou", 0.03): ((0.05, 63, 25.57), (17, 20, 27.82), (0.00014, 53, 26.18), (0.071, 3, 27.53)),
}  # fmt: skip
_RLO: _Printed = {
    ("Boat", 0.01): ((0.00021, 39, 29.38), (30, 16, 29.84), (0.00045, 29, 29.60), (0.039, 3, 29.95)),
    ("Boat", 0.03): ((0.00042, 66, 26.24), (22, 22, 27.53), (0.00014, 53, 26.38), (0.07, 3, 27.40)),
    ("Jet Plane", 0.01): ((0.00019, 53, 27.76), (16, 14, 28.92), (0.00045, 28, 27.75), (0.067, 3, 29.03)),
    ("Jet Plane", 0.03): ((0.0004, 97, 24.10), (12, 18, 26.52), (0.00014, 53, 23.78), (0.077, 3, 25.59)),
    ("Lake", 0.01): ((0.00019, 47, 27.33), (28, 16, 29.39), (0.00045, 29, 29.06), (0.044, 3, 29.50)),
    ("Lake", 0.03): ((0.038, 84, 23.97), (22, 22, 27.03), (0.00014, 53, 25.76), (0.073, 3, 26.93)),
    ("Caribou", 0.01): ((0.0004, 40, 28.36), (24, 16, 30.20), (0.0005, 27, 29.71), (0.053, 3, 30.40)),
    ("Caribou", 0.03): ((0.0004, 63, 25.60), (18, 21, 27.84), (0.00014, 53, 26.14), (0.071, 3, 27.51)),
}  # fmt: skip
_ERRATA = (
    "These solvers denoise by stopping early, and not by reaching a minimum.",
    "Equation (93) of split Bregman has the wrong sign. The published figures come from that sign, "
    "so it is kept.",
    "When the mean change rises, we return the iterate before the rise. The count of iterations "
    "includes the rejected step, as the paper's does.",
    "Our time marching comes out 1 to 3 dB above the published figures, in fewer steps.",
)


def _run(model: str, solver: str, parameter: float, iterations: int, psnr: float) -> Run:
    weights = {"alpha": 1e-4} if model == "aa2" else {"alpha": 0.2, "beta": 0.1}
    if solver == "split_bregman":
        own = {"theta": 255, "delta": parameter, "tol": 3e-3}
    else:
        own = {"dt": 0.35, "epsilon": parameter}
    options = weights | own | {"max_iter": 200}
    return Run(model, solver, options, {PSNR: psnr, ITERATIONS: iterations})


def _degradation(model: str, variance: float) -> Degradation:
    if model == "aa2":
        return Degradation((Speckle(1 / variance),), f"Gamma noise of variance {variance}")
    words = f"multiplicative Gaussian noise of variance {variance}"
    return Degradation((Mixed(0, variance**0.5),), words)


def _table(number: int, title: str, model: str, printed: _Printed) -> Table:
    cases = []
    for picture, variance in product(("Boat", "Jet Plane", "Lake", "Caribou"), (0.01, 0.03)):
        entries = zip(_SOLVERS, printed[picture, variance], strict=True)
        runs = tuple(_run(model, solver, *entry) for solver, entry in entries)
        cases.append(Case(picture, f"variance {variance}", _degradation(model, variance), runs))
    return Table(number, title, tuple(cases), (PSNR, ITERATIONS), _ERRATA)


PAPER = Paper(
    "han-yun",
    HAN_YUN,
    (
        _table(1, "the Jin-Yang model (AA2) under Gamma noise", "aa2", _AA2),
        _table(2, "the RLO model under multiplicative Gaussian noise", "rlo", _RLO),
    ),
)

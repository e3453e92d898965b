"""Models of w = log u under the Gamma likelihood, and LPG-PCA. None depends on the scale."""

from ..citations import HAO, HUANG, ZHU_CHAN
from ..entry import STOPS_AT_CHANGE, STOPS_AT_GAP, Entry, Model, Parameter
from .alternating import Alternating
from .hybrid_primal_dual import HybridPrimalDual
from .linearized_adm import LinearizedAdm
from .lpg_pca import LpgPca
from .reweighted import Reweighted
from .shi_osher import ShiOsherPrimalDual

_FIT = "Σ(w + f·exp(−w))"
_FOLLOW = "How closely to follow the data. Less is smoother."

SO = Model(
    "so", "Shi-Osher", f"TV(w) + lam·{_FIT}, w = log u", "Shi and Osher (2008)", positive=True
)
HMW = Model(
    "hmw",
    "Huang-Ng-Wen",
    "Σ(z + f·exp(−z)) + alpha1·‖z − w‖² + alpha2·TV(w), w = log u",
    "Huang, Ng and Wen (2009)",
    positive=True,
)
HYBRID = Model(
    "hybrid",
    "Hybrid TV",
    f"TV(v) + ½·lam·‖∇w − v‖² + alpha·TV(w) + beta·{_FIT}, w = log u",
    HAO,
    positive=True,
)
SPARSE = Model(
    "sparse",
    "Sparse TV",
    f"Σφ(|∇w|) + lam·{_FIT}, φ(s) = a·s/(1 + a·s), w = log u",
    "Han, Feng, Baciu and Wang (2013)",
    positive=True,
)
LPG_PCA = Model(
    "lpg_pca",
    "LPG-PCA",
    "none: blocks of log f are shrunk in the principal components of similar blocks",
    "Zhang, Dong, Zhang and Shi (2010)",
    positive=True,
)


def _inner_steps(what: str, default: int) -> Parameter:
    return Parameter("inner_steps", f"Steps of {what} in each iteration.", default, least=1)


_HYBRID = (
    Parameter(
        "lam",
        "How tightly the smooth field v is tied to the gradient. A higher value removes more "
        "staircase artefacts.",
        lambda c: 0.6 * c.cv,
    ),
    Parameter(
        "alpha",
        "The weight of TV, which keeps edges. More is smoother.",
        lambda c: 0.76 * c.cv * c.chosen.get("beta", 5),
        least=0,
    ),
    Parameter("beta", _FOLLOW, 5.0),
)

ENTRIES = (
    Entry(
        SO,
        "primal_dual",
        "primal-dual",
        ShiOsherPrimalDual,
        (Parameter("lam", _FOLLOW, lambda c: 1.15 / c.cv),),
        max_iter=2000,
        tol=1e-4,
        stops=STOPS_AT_GAP,
        citation=ZHU_CHAN,
    ),
    Entry(
        HMW,
        "alternating",
        "alternating",
        Alternating,
        (
            Parameter(
                "alpha1",
                "How tightly z is tied to w. More is nearer to Shi-Osher, and slower.",
                19.0,
            ),
            Parameter("alpha2", "The weight of TV. More is smoother.", lambda c: 0.83 * c.cv),
            _inner_steps("Chambolle's projection", 3),
        ),
        max_iter=1000,
        tol=1e-4,
        stops=STOPS_AT_CHANGE,
        citation=HUANG,
    ),
    Entry(
        HYBRID,
        "linearized_adm",
        "linearized ADM",
        LinearizedAdm,
        (
            *_HYBRID,
            Parameter("mu", "The penalty that ties the split variable to the gradient.", 1.0),
            Parameter("delta", "The step size. Lower it if the solver diverges.", 0.05),
            Parameter("tau", "The step of Chambolle's projection.", 0.125, most=0.25),
            _inner_steps("Chambolle's projection", 5),
            Parameter(
                "warm_start",
                "Resume each projection from the last. The paper restarts from zero, and so "
                "stops short of the minimum.",
                True,
            ),
        ),
        max_iter=300,
        tol=1e-4,
        stops=STOPS_AT_CHANGE,
    ),
    Entry(
        HYBRID,
        "primal_dual",
        "primal-dual",
        HybridPrimalDual,
        _HYBRID,
        max_iter=2000,
        tol=1e-3,
        stops=STOPS_AT_GAP,
        citation=ZHU_CHAN,
    ),
    Entry(
        SPARSE,
        "reweighted",
        "reweighted",
        Reweighted,
        (
            Parameter(
                "a",
                "How strongly large edges are protected from smoothing. Near 0, the prior is a·TV.",
                lambda c: min(0.15 / c.cv, 2),
            ),
            Parameter("lam", _FOLLOW, lambda c: 1.05 * c.chosen["a"] / c.cv),
            _inner_steps("the weighted TV solve", 25),
        ),
        max_iter=30,
        tol=2e-3,
        stops=STOPS_AT_CHANGE,
        citation=HAO,
    ),
    Entry(
        LPG_PCA,
        "two_stage",
        "two-stage",
        LpgPca,
        (
            Parameter(
                "sigma",
                "The standard deviation of the noise in log f. More is smoother.",
                lambda c: c.log_sigma,
            ),
            Parameter(
                "block_radius",
                "Blocks reach this many pixels from their centre.",
                2,
                least=1,
                most=5,
            ),
            Parameter(
                "window_radius", "How far to search for similar blocks.", 20, least=1, most=40
            ),
            Parameter(
                "samples",
                "How many similar blocks are used to compute the principal components.",
                250,
                least=2,
            ),
            Parameter(
                "debias", "Undo the darkening that the logarithm causes. The paper does not.", True
            ),
        ),
        max_iter=2,
        tol=1.0,
        stops="two stages are done",
        citation=HUANG,
    ),
)

"""The Rudin-Osher-Fatemi model."""

from ..solvers.primal_dual import RofPrimalDual
from .citations import ZHU_CHAN
from .entry import STOPS_AT_GAP, Entry, Model, Parameter

ROF = Model("rof", "ROF", "weight·TV(u) + ½‖u − z‖²", "Rudin, Osher and Fatemi (1992)")
_WEIGHT = Parameter("weight", "How much to smooth, in the image's units.", lambda c: 0.9 * c.sigma)

ENTRIES = (
    Entry(
        ROF,
        "primal_dual",
        "primal-dual",
        RofPrimalDual,
        (_WEIGHT,),
        max_iter=2000,
        tol=1e-4,
        stops=STOPS_AT_GAP,
        citation=ZHU_CHAN,
    ),
)

"""The Rudin-Osher-Fatemi model."""

from ..solvers.primal_dual import RofPrimalDual
from .entry import Entry, Model, Parameter

ROF = Model(
    "rof",
    "Rudin-Osher-Fatemi",
    "weight·TV(u) + ½‖u − z‖²",
    "Rudin, Osher and Fatemi, Physica D 60 (1992)",
)
_WEIGHT = Parameter(
    "weight", "How much to smooth, in the image's units.", lambda clues: 0.8 * clues.sigma
)

ENTRIES = (Entry(ROF, "primal_dual", RofPrimalDual, (_WEIGHT,), max_iter=2000, tol=1e-4),)

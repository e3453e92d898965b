"""The Shi-Osher model: TV of the logarithm under the Gamma likelihood."""

from ..solvers.primal_dual import ShiOsherPrimalDual
from .entry import Entry, Model, Parameter

SO = Model(
    "so",
    "Shi-Osher",
    "TV(w) + lam·Σ(f·exp(−w) + w),  w = log u",
    "Shi and Osher, SIAM J. Imaging Sciences 1 (2008)",
    positive=True,
)
_LAM = Parameter(
    "lam", "How closely to follow the data. Less is smoother.", lambda clues: 1.3 / clues.cv
)

ENTRIES = (
    Entry(
        SO,
        "primal_dual",
        ShiOsherPrimalDual,
        (_LAM,),
        max_iter=2000,
        tol=1e-4,
    ),
)

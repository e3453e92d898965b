"""The Rudin-Osher-Fatemi model, isotropic with an optional blur, and anisotropic."""

from functools import partial

from ..._types import Array, Mask
from ...numerics.blur.weight import contrast, local_means, relative_weight
from ...numerics.loop import Solver
from ..blind_estimates import BlindEstimates
from ..citations import SHI_CHANG, ZHU_CHAN
from ..entry import STOPS_AT_CHANGE, STOPS_AT_GAP, Entry, Model, Parameter
from . import anisotropic, stabilised
from .bands import RofBands
from .blurred import BlurredRof
from .primal_dual import RofPrimalDual
from .stabiliser import FORMS, critical

_SOURCE = "Rudin, Osher and Fatemi (1992)"
ROF = Model("rof", "ROF", "weight·TV(u) + ½‖Ku − z‖², weight = alpha = 1/mu", _SOURCE, power=0.0)
ANISOTROPIC = Model(
    "rof_anisotropic",
    "Anisotropic ROF",
    "weight·Σ(|u_x| + |u_y|) + ½‖u − z‖², weight = 1/mu",
    _SOURCE,
    power=0.0,
)


def _primal_dual(z: Array, valid: Mask | None, *, weight: float, psf: Array | None) -> Solver:
    if psf is not None:
        return BlurredRof(z, valid, weight, psf)
    return RofBands(z, weight) if valid is None else RofPrimalDual(z, valid, weight)


def _gain(estimates: BlindEstimates) -> float:
    psf = estimates.chosen.get("psf")
    return 1.0 if psf is None else float(abs(psf).sum())


def _sigma(estimates: BlindEstimates) -> float:
    """Deblurring needs some weight even if there is no noise."""
    return max(estimates.sigma, 3e-4 * estimates.typical)


def _weight(estimates: BlindEstimates) -> float:
    psf = estimates.chosen.get("psf")
    if psf is None:
        return 0.9 * estimates.sigma
    gain, sigma = _gain(estimates), _sigma(estimates)
    return (
        gain * sigma * relative_weight(psf / gain, contrast(local_means(estimates.sample), sigma))
    )


def _gamma(estimates: BlindEstimates) -> float:
    psf, form = estimates.chosen["psf"], estimates.chosen["stabilizer"]
    return 1.0 if psf is None or form == "five_point" else critical(psf, form, margin=1.2)


def _stabilising(vectors: int) -> tuple[Parameter, ...]:
    return (
        Parameter(
            "stabilizer",
            "With a psf, the form of the term B that stands in for KᵀK.",
            "gamma",
            choices=FORMS,
        ),
        Parameter(
            "gamma",
            "The constant of that term for mu = 1, or a factor on its five-point form. If it is "
            "too low the solver diverges, and if it is too high the solver is slow.",
            _gamma,
            least=-1e6,
        ),
        Parameter("krylov_period", "Iterations between Krylov extrapolations.", 4, least=1),
        Parameter(
            "krylov_vectors",
            "How many past steps an extrapolation uses. 0 turns it off.",
            vectors,
            least=0,
        ),
    )


_PSF = Parameter(
    "psf",
    "The point spread function K, used without rescaling, in the convention of "
    "scipy.ndimage.convolve.",
    None,
)
_FOLLOW = "How closely to follow the data. Less is smoother."
_MU = Parameter("mu", _FOLLOW, lambda c: 1 / _weight(c))
_LAM = Parameter(
    "lam",
    "The penalty that ties the split variable to the gradient. It sets the speed, not the result.",
    lambda c: 2 * c.chosen["mu"] if c.chosen["psf"] is None else 0.3 * _gain(c) / _sigma(c),
)
_RESIDUAL = "the normalised residual is down to tol times the first"
_ours = partial(Entry, max_iter=2000, tol=1e-4, stops=STOPS_AT_GAP, citation=ZHU_CHAN)
_theirs = partial(Entry, tol=1e-4, citation=SHI_CHANG, top=255)

ENTRIES = (
    _ours(
        ROF,
        "primal_dual",
        "primal-dual",
        _primal_dual,
        (_PSF, Parameter("weight", "How much to smooth, in the image's units.", _weight)),
    ),
    _theirs(
        ROF,
        "split_bregman",
        "split Bregman",
        stabilised.SplitBregman,
        (_PSF, _MU, _LAM, *_stabilising(0)),
        max_iter=1000,
        stops=STOPS_AT_CHANGE,
    ),
    _theirs(
        ROF,
        "split_bregman_amg",
        "split Bregman, AMG",
        stabilised.SplitBregmanAmg,
        (_PSF, _MU, _LAM, *_stabilising(2)),
        max_iter=500,
        stops=_RESIDUAL,
    ),
    _theirs(
        ROF,
        "lagged_diffusivity_amg",
        "lagged diffusivity, AMG",
        stabilised.LaggedDiffusivityAmg,
        (
            _PSF,
            Parameter("alpha", "How much to smooth, for unit pixel spacing.", _weight),
            Parameter(
                "beta",
                "Keeps the total variation (TV) differentiable. A lower value gives sharper edges "
                "and slower convergence.",
                lambda c: (0.08 * _sigma(c) / _gain(c)) ** 2,
            ),
            Parameter(
                "stencil",
                "The paper takes gradients at the middle of each link. 'forward' gives the other "
                "solvers' TV.",
                "midpoint",
                choices=("midpoint", "forward"),
            ),
            *_stabilising(2),
        ),
        max_iter=300,
        stops=_RESIDUAL,
    ),
    _ours(
        ANISOTROPIC,
        "primal_dual",
        "primal-dual",
        anisotropic.AnisotropicPrimalDual,
        (
            Parameter(
                "weight", "How much to smooth, in the image's units.", lambda c: 0.72 * c.sigma
            ),
        ),
    ),
    _theirs(
        ANISOTROPIC,
        "bregman_cut",
        "Bregman cut",
        anisotropic.BregmanCut,
        (
            Parameter("mu", _FOLLOW, lambda c: 1 / (0.72 * c.sigma)),
            Parameter(
                "lam", "The step, which must stay under mu/4.", lambda c: 0.24 * c.chosen["mu"]
            ),
        ),
        max_iter=2000,
        tol=1e-5,
        stops=STOPS_AT_CHANGE,
    ),
)

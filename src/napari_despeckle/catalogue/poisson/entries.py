"""Richardson-Lucy, as published. It has no prior, so only stopping early holds the noise back."""

from ..entry import Entry, Model, Parameter
from .richardson_lucy import DEFAULT_SIGMA, RichardsonLucy

POISSON = Model(
    "poisson",
    "Poisson likelihood",
    "Σ (Ku − z log Ku)",
    "Richardson (1972) and Lucy (1974)",
    positive=True,
)

ENTRIES = (
    Entry(
        POISSON,
        "richardson_lucy",
        "Richardson-Lucy",
        RichardsonLucy,
        (
            Parameter(
                "psf",
                "The point spread function K, used without rescaling. By default, it is a Gaussian "
                f"with a sigma of {DEFAULT_SIGMA:g} pixels.",
                None,
            ),
            Parameter("offset", "The value of a pixel without light.", 0.0, least=0),
        ),
        max_iter=200,
        tol=0.03,
        stops="a step lowers the residual by less than tol times itself",
    ),
)

"""The classic filters. Windows default to those of SNAP."""

from collections.abc import Callable
from functools import partial

from ..._types import Array
from ..entry import STOPS_AT_CHANGE, Entry, Model, Parameter
from . import filters
from .srad import Srad

CLASSIC = Model("classic", "Classic", "", "", positive=True)
_LOOKS = Parameter(
    "looks",
    "The equivalent number of looks of the speckle. A lower number smooths more.",
    lambda c: c.ratio_sigma**-2,
)


def _window(default: int) -> Parameter:
    return Parameter(
        "window", "The side of the window, in pixels.", default, least=3, most=201, is_odd=True
    )


def _entry(name: str, title: str, citation: str, *parameters: Parameter) -> Entry:
    filter: Callable[..., Array] = getattr(filters, name)
    start = partial(filters.OnePass, filter)
    return Entry(
        CLASSIC,
        name,
        title,
        start,
        parameters,
        1,
        1.0,
        "one pass is done",
        citation,
        is_one_pass=True,
    )


ENTRIES = (
    _entry("boxcar", "boxcar", "The window's mean", _window(3)),
    _entry("median", "median", "Tukey (1977)", _window(3)),
    _entry("lee", "Lee", "Lee (1980)", _window(3), _LOOKS),
    _entry("kuan", "Kuan", "Kuan, Sawchuk, Strand and Chavel (1985)", _window(3), _LOOKS),
    _entry(
        "frost",
        "Frost",
        "Frost, Stiles, Shanmugan and Holtzman (1982)",
        _window(3),
        Parameter(
            "damping",
            "How fast a neighbour's weight falls with its distance and the local variation. A "
            "lower value smooths more.",
            2.0,
            least=0,
        ),
    ),
    _entry("gamma_map", "Gamma-MAP", "Lopes, Nezry, Touzi and Laur (1990)", _window(3), _LOOKS),
    _entry("refined_lee", "Refined Lee", "Lee (1981)", _LOOKS),
    _entry(
        "lee_sigma",
        "Lee sigma",
        "Lee, Wen, Ainsworth, Chen and Chen (2009)",
        _window(7),
        _LOOKS,
        Parameter(
            "sigma",
            "The fraction of the speckle's values that lies within the range of pixels that are "
            "averaged.",
            0.9,
            least=0.3,
            most=0.99,
        ),
        Parameter(
            "bright",
            "Clusters of pixels at or above this value are kept unchanged. By default, it is the "
            "brightest 2%.",
            lambda c: c.quantile(0.98),
        ),
    ),
    Entry(
        CLASSIC,
        "srad",
        "SRAD",
        Srad,
        (
            _LOOKS,
            Parameter("dt", "The time step.", 0.25, most=1),
            Parameter(
                "rho",
                "How fast the speckle's standard deviation is assumed to fall with time.",
                1 / 6,
                least=0,
            ),
        ),
        max_iter=60,
        tol=0,
        stops=STOPS_AT_CHANGE,
        citation="Yu and Acton (2002)",
    ),
)

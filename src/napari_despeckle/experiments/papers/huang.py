"""Huang, Xiao and Wei (2010): Weberized TV against three other models, and against LPG-PCA."""

from ...catalogue.citations import HUANG
from ...noise.families import Speckle
from ..table import ISNR, ITERATIONS, PSNR, Case, Degradation, Paper, Run, Table

_HMW_ALPHA1 = 19
#: The picture, the looks, HMW's alpha2, and Weberized TV's alpha1 and alpha2. Then come the PSNR,
#: the ISNR and the iterations of RLO, of Aubert-Aujol, of HMW and of Weberized TV.
_GREY = (
    ("Cameraman", 13, 0.0095, (0.002, 0.0005),
     ((25.736, 9.094, 190), (24.984, 8.341, 148), (25.513, 8.865, 131), (26.436, 9.793, 29))),
    ("Lena", 33, 0.0049, (0.001, 0.01),
     ((27.646, 7.580, 113), (27.016, 6.950, 77), (27.944, 7.629, 111), (28.418, 8.383, 18))),
    ("Lena", 5, 0.016, (0.004, 0.007),
     ((23.143, 11.291, 344), (22.554, 10.702, 272), (23.247, 11.135, 155), (23.620, 11.702, 79))),
    ("SAR", 10, 0.005, (0.005, 0.45),
     ((22.597, 3.575, 78), (22.369, 3.374, 49), (24.935, 6.391, 174), (22.993, 3.930, 5))),
    ("SynImag1", 5, 0.015, (0.01, 0.0095),
     ((29.713, 16.978, 591), (31.862, 19.128, 575), (30.690, 17.885, 145), (33.166, 20.381, 119))),
    ("SynImag2", 2, 0.04, (0.005, 0.45),
     ((25.841, 11.416, 251), (25.717, 11.292, 246), (25.523, 11.807, 188), (26.951, 12.489, 53))),
)  # fmt: skip
#: The looks, Weberized TV's alpha1 and alpha2, and the figures of LPG-PCA and of Weberized TV.
_COLOUR = (
    (33, (0.001, 0.01), (29.821, 6.990), (29.935, 7.242, 17)),
    (10, (0.003, 1e-4), (25.753, 8.115), (27.152, 9.614, 27)),
)
_FIGURES = (PSNR, ISNR, ITERATIONS)
_Numbers = tuple[float, ...]


def _named(figures: _Numbers) -> dict[str, float]:
    return dict(zip(_FIGURES, figures, strict=False))


def _speckle(looks: int) -> Degradation:
    return Degradation((Speckle(looks),), f"Gamma noise of {looks} looks", side=256)


def _weberized(alphas: _Numbers, figures: _Numbers, remark: str = "") -> Run:
    options = {"alpha1": alphas[0], "alpha2": alphas[1]}
    return Run("weberized", "lagged_diffusivity", options, _named(figures), remark=remark)


def _hmw(alpha2: float, figures: _Numbers, remark: str) -> Run:
    options = {"alpha1": _HMW_ALPHA1, "alpha2": round(alpha2, 6)}
    return Run("hmw", "alternating", options, _named(figures), remark=remark)


def _grey(
    picture: str, looks: int, alpha2: float, alphas: _Numbers, figures: tuple[_Numbers, ...]
) -> Case:
    rlo, aa, hmw, weberized = figures
    projection = {"sigma": looks**-0.5, "dt": 0.2, "epsilon": 1e-4}
    runs = [
        Run("rlo", "gradient_projection", projection, _named(rlo)),
        Run("aa", "gradient_projection", projection, _named(aa)),
        _hmw(alpha2, hmw, "as printed"),
        _hmw(_HMW_ALPHA1 * alpha2, hmw, "corrected"),
        _weberized(alphas, weberized),
    ]
    if picture == "Cameraman":
        runs.append(_weberized((0.001, 0.1), weberized, "our weights"))
    return Case(picture, f"{looks} looks", _speckle(looks), tuple(runs))


def _colour(looks: int, alphas: _Numbers, lpg_pca: _Numbers, weberized: _Numbers) -> Case:
    patches = Run("lpg_pca", "two_stage", {"debias": False}, _named(lpg_pca))
    return Case("Lena", f"{looks} looks", _speckle(looks), (patches, _weberized(alphas, weberized)))


_EQUATIONS = "In equation (28), epsilon belongs under the root, and (29) lacks a minus sign."
PAPER = Paper(
    "huang",
    HUANG,
    (
        Table(
            1,
            "four models on grey images, with the iterations of Table 2",
            tuple(_grey(*row) for row in _GREY),
            _FIGURES,
            (
                "The printed alpha2 of Huang-Ng-Wen hardly smooths under the printed energy. The "
                "row 'corrected' multiplies it by alpha1.",
                "On Cameraman, the printed weights of Weberized TV fall 0.4 dB short. The row "
                "'our weights' has alpha1=0.001 and alpha2=0.1, which are not the paper's.",
                "The paper stops RLO and Aubert-Aujol at their best PSNR. Our solvers never see "
                "the clean image, and stop when f/u holds 80% of the noise's variance.",
                _EQUATIONS,
            ),
        ),
        Table(
            3,
            "Weberized TV and LPG-PCA on a colour image",
            tuple(_colour(*row) for row in _COLOUR),
            _FIGURES,
            (
                "Each colour is restored alone, and the iterations are those of the slowest.",
                "The logarithm darkens the result of LPG-PCA. As in the paper, that is not undone.",
                _EQUATIONS,
            ),
            is_colour=True,
        ),
    ),
)

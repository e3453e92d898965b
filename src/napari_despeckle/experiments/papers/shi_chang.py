"""Shi and Chang (2013): split Bregman with algebraic multigrid, and its stabilising term."""

import math
from typing import Any

from ...catalogue.citations import SHI_CHANG
from ...catalogue.rof.stabiliser import critical, five_point
from ...noise.families import Gaussian
from ..table import ITERATIONS, Case, Degradation, Paper, Run, Table

_SIZES = ("epsilon*", "delta*", "gamma*", "a*", "b*")
_CRITICAL = {
    1: (1.13, 1.95, 0.83, 0.72, 0.17),
    2: (0.74, 1.37, 0.63, 0.49, 0.09),
    3: (1.06, 1.98, 0.93, 0.65, 0.15),
}
_ERRORS = ("RMS difference", "Largest difference")
_ALGORITHMS = {
    1: ("rof", "lagged_diffusivity_amg"),
    2: ("rof", "split_bregman"),
    3: ("rof", "split_bregman_amg"),
    4: ("rof_anisotropic", "bregman_cut"),
}
#: By the noise's sigma: the algorithm, mu, lam, the steps, and the paper's e2 and e0.
_Denoising = dict[int, tuple[tuple[int, float, float, int, float, float], ...]]
_TABLE_2: _Denoising = {
    10: ((2, 0.1, 0.2, 3, 6.88, 87.36), (2, 0.1, 0.2, 50, 1.16, 30.64),
         (4, 0.1, 0.2, 50, 4.88, 46.25), (3, 0.2, 0.2, 3, 4.40, 73.23)),
    40: ((2, 0.05, 0.1, 3, 11.98, 93.46), (2, 0.05, 0.1, 50, 10.04, 106.16),
         (4, 0.1, 0.2, 50, 19.24, 156.89), (3, 0.03, 0.06, 3, 9.29, 111.18)),
}  # fmt: skip
_TABLE_3: _Denoising = {
    10: ((2, 0.1, 0.2, 3, 5.94, 133.24), (2, 0.1, 0.2, 50, 5.96, 139.42),
         (4, 0.1, 0.2, 50, 8.27, 56.69), (3, 0.2, 0.2, 2, 5.64, 112.07)),
    40: ((2, 0.05, 0.1, 3, 12.04, 146.55), (2, 0.05, 0.1, 50, 12.12, 147.62),
         (4, 0.03, 0.00375, 50, 19.71, 139.02), (3, 0.03, 0.06, 2, 10.51, 109.00)),
}  # fmt: skip
#: By sigma and kernel: Algorithm 1's alpha, steps, e2 and e0, and then Algorithm 3's e2 and e0.
_Deblurring = dict[tuple[int, int], tuple[float, int, float, float, float, float]]
_TABLE_4: _Deblurring = {
    (10, 1): (0.02, 10, 8.47, 93.91, 13.34, 161.52),
    (10, 2): (0.02, 10, 12.22, 155.95, 15.61, 172.19),
    (10, 3): (0.02, 10, 12.09, 149.45, 14.96, 172.62),
    (40, 1): (0.15, 20, 14.67, 167.84, 15.17, 151.96),
    (40, 2): (0.15, 20, 15.61, 167.72, 16.24, 170.75),
    (40, 3): (0.15, 20, 15.08, 168.29, 15.62, 170.94),
}
_TABLE_5: _Deblurring = {
    (10, 1): (0.05, 10, 3.30, 82.67, 6.51, 100.84),
    (10, 2): (0.05, 10, 4.36, 104.79, 8.29, 113.03),
    (10, 3): (0.05, 10, 4.99, 104.68, 8.01, 111.03),
    (40, 1): (1.0, 20, 5.86, 122.00, 9.79, 109.85),
    (40, 2): (1.0, 20, 6.99, 126.02, 9.40, 117.62),
    (40, 3): (1.0, 20, 6.61, 123.50, 9.09, 117.85),
}
_GAMMAS = (0.2, 0.4, 0.6, 0.8, 0.9, 1.2, 2.0, 4.0, 10.0)
_NEVER = math.inf
#: By picture, alpha and sigma: for 0, 1 and 2 Krylov vectors, the iterations at each gamma, and
#: then those with the five-point form.
_TABLE_6 = {
    ("Image I", 0.05, 29.72): (
        (_NEVER, _NEVER, _NEVER, _NEVER, 53, 60, 81, 136, 297, 46),
        (_NEVER, _NEVER, 148, 50, 48, 28, 32, 48, 93, 23),
        (_NEVER, _NEVER, 37, 28, 28, 27, 29, 41, 78, 22),
    ),
    ("Image II", 2.5, 89.16): (
        (_NEVER, _NEVER, 109, 109, 109, 113, 119, 131, 162, 109),
        (_NEVER, 39, 37, 36, 36, 37, 40, 44, 65, 36),
        (_NEVER, 34, 32, 32, 33, 33, 35, 42, 57, 32),
    ),
}
#: We take the paper's Images I and II to have this side, which its alpha is multiplied by.
_SIDE = 256

_PICTURES = "The paper does not name its pictures, so any image of yours is a stand-in."
_MEASURES = (
    "The paper defines e2 and e0 between two iterates, but they are too large for that. We read "
    "them as the root mean square and the largest difference from the clean image."
)
_STEP = "Algorithm 4 oscillates unless lam is under mu/4. Printed rows that break this are refused."
_KERNELS = "The three kernels sum to 1.5, 1.22 and 1.46, and are used as they are printed."
_ALGORITHM_1 = (
    "The box of Algorithm 1 is missing, so it is rebuilt from the text. Its pixels have unit "
    f"spacing, so the printed alpha is multiplied by {_SIDE}. We take beta=1."
)


def _degradation(sigma: float, side: int, kernel: int | None = None) -> Degradation:
    return Degradation((Gaussian(sigma),), f"Gaussian noise with sigma {sigma}", kernel, side)


def _critical_sizes(case: Case, *_: Any) -> dict[str, float]:
    psf = case.degradation.psf
    assert psf is not None
    diagonal = (critical(psf, form) for form in ("epsilon", "delta", "gamma"))
    return dict(zip(_SIZES, (*diagonal, *five_point(psf)), strict=True))


def _kernel(kernel: int) -> Case:
    run = Run(*_ALGORITHMS[3], {}, dict(zip(_SIZES, _CRITICAL[kernel], strict=True)))
    return Case("", f"kernel {kernel}", Degradation((), "", kernel), (run,))


def _for_steps(algorithm: int, steps: int, errors: tuple[float, ...], **options: float) -> Run:
    published = dict(zip(_ERRORS, errors, strict=True))
    limits = {"max_iter": steps, "tol": 0}
    return Run(*_ALGORITHMS[algorithm], options | limits, published, remark=f"{steps} steps")


def _denoising(number: int, picture: str, side: int, printed: _Denoising) -> Table:
    cases = []
    for sigma, rows in printed.items():
        runs = (
            _for_steps(algorithm, steps, (e2, e0), mu=mu, lam=lam)
            for algorithm, mu, lam, steps, e2, e0 in rows
        )
        cases.append(Case(picture, f"sigma {sigma}", _degradation(sigma, side), tuple(runs)))
    errata = (_PICTURES, _MEASURES, _STEP)
    return Table(number, f"denoising {picture}", tuple(cases), _ERRORS, errata)


def _deblurring(number: int, picture: str, printed: _Deblurring) -> Table:
    cases = []
    for (sigma, kernel), (alpha, steps, *errors) in printed.items():
        runs = (
            _for_steps(1, steps, (*errors[:2],), alpha=alpha * _SIDE, beta=1, gamma=1),
            _for_steps(3, 5, (*errors[2:],), mu=0.04, lam=0.08, gamma=1),
        )
        label = f"sigma {sigma}, kernel {kernel}"
        cases.append(Case(picture, label, _degradation(sigma, _SIDE, kernel), runs))
    errata = (_PICTURES, _MEASURES, _KERNELS, _ALGORITHM_1)
    return Table(number, f"deblurring {picture}", tuple(cases), _ERRORS, errata)


def _stability(picture: str, alpha: float, sigma: float, vectors: int) -> Case:
    model = {"alpha": alpha * _SIDE, "beta": 1, "krylov_vectors": vectors, "max_iter": 600}
    forms: list[dict[str, Any]] = [{"gamma": gamma} for gamma in _GAMMAS]
    forms.append({"stabilizer": "five_point"})
    counts = _TABLE_6[picture, alpha, sigma][vectors]
    runs = (
        Run(*_ALGORITHMS[1], model | form, {ITERATIONS: count}, tuple(form))
        for form, count in zip(forms, counts, strict=True)
    )
    return Case(picture, f"Krylov {vectors}", _degradation(sigma, 128, 3), tuple(runs))


PAPER = Paper(
    "shi-chang",
    SHI_CHANG,
    (
        Table(
            1,
            "the critical sizes of the stabilising term",
            tuple(map(_kernel, _CRITICAL)),
            _SIZES,
            ("The sizes are for mu=1. They follow from the kernels, and need no image.", _KERNELS),
            analyse=_critical_sizes,
        ),
        _denoising(2, "Image II", _SIDE, _TABLE_2),
        _denoising(3, "Image III", 512, _TABLE_3),
        _deblurring(4, "Image I", _TABLE_4),
        _deblurring(5, "Image II", _TABLE_5),
        Table(
            6,
            "iterations by the size of the stabilising term and the number of Krylov vectors",
            tuple(_stability(*key, vectors) for key in _TABLE_6 for vectors in range(3)),
            (ITERATIONS,),
            (
                _PICTURES,
                "The image is resized to 128 × 128, which keeps the thirty runs short.",
                _ALGORITHM_1,
            ),
        ),
    ),
)

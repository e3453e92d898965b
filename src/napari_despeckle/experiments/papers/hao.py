"""Hao, Xu, Zhang and Zhang (2017): the hybrid model against three others."""

from ...catalogue.citations import HAO
from ...noise.families import Speckle
from ..pictures import resized_and_stretched
from ..table import PSNR, Case, Degradation, Paper, Run, Table

#: By picture and looks: the PSNR of Aubert-Aujol, of HMW, of the sparse and of the hybrid model.
_PUBLISHED = {
    ("Boat", 3): (21.28, 21.94, 21.92, 22.48),
    ("Boat", 5): (22.28, 23.06, 23.15, 23.32),
    ("Boat", 9): (23.57, 24.45, 24.56, 24.68),
    ("Cameraman", 3): (21.40, 22.34, 23.01, 23.01),
    ("Cameraman", 5): (22.44, 23.57, 24.04, 24.22),
    ("Cameraman", 9): (23.89, 25.19, 25.70, 25.64),
    ("House", 3): (22.73, 22.73, 23.22, 23.89),
    ("House", 5): (24.21, 24.54, 24.70, 25.47),
    ("House", 9): (25.74, 26.01, 26.25, 26.70),
    ("Peppers", 3): (21.40, 23.02, 22.85, 23.69),
    ("Peppers", 5): (22.94, 24.56, 24.43, 24.89),
    ("Peppers", 9): (24.75, 26.19, 25.92, 26.31),
    ("Fields", 3): (24.54, 24.01, 24.32, 24.92),
    ("Fields", 5): (25.49, 25.94, 25.67, 26.33),
    ("Fields", 9): (26.58, 27.02, 26.83, 27.43),
    ("Nimes", 3): (23.90, 24.59, 24.79, 24.84),
    ("Nimes", 5): (25.02, 25.44, 25.82, 25.85),
    ("Nimes", 9): (26.57, 26.93, 27.12, 27.40),
}
#: The paper prints no weights. These are from `benchmarks/tune_papers.py`: Aubert-Aujol's sigma,
#: HMW's alpha2, the sparse model's a and lam, and the hybrid model's lam and alpha.
_WEIGHTS = {
    ("Boat", 3): (0.6697, 0.4907, 0.1, 0.165, 1, 2.454),
    ("Boat", 5): (0.4919, 0.3801, 0.1, 0.2631, 0.1, 1.901),
    ("Boat", 9): (0.3467, 0.2833, 0.1, 0.3529, 0.1, 1.417),
    ("Cameraman", 3): (0.6351, 0.6062, 0.5, 0.6662, 0.1, 3.031),
    ("Cameraman", 5): (0.4651, 0.3801, 0.5, 0.86, 0.1, 1.901),
    ("Cameraman", 9): (0.3233, 0.2833, 0.5, 1.429, 0.1, 1.417),
    ("House", 3): (0.6697, 0.6062, 0.1, 0.165, 0.1, 3.031),
    ("House", 5): (0.4919, 0.4696, 0.1, 0.213, 0.1, 2.348),
    ("House", 9): (0.3667, 0.35, 0.1, 0.2857, 0.1, 1.75),
    ("Peppers", 3): (0.6351, 0.6062, 0.1, 0.165, 0.1, 3.031),
    ("Peppers", 5): (0.4919, 0.4696, 0.1, 0.213, 0.1, 2.348),
    ("Peppers", 9): (0.3467, 0.2833, 0.1, 0.2857, 0.1, 1.417),
    ("Fields", 3): (0.6697, 0.6062, 0.1, 0.165, 1, 3.031),
    ("Fields", 5): (0.4919, 0.4696, 0.1, 0.213, 0.1, 2.348),
    ("Fields", 9): (0.3667, 0.35, 0.1, 0.2857, 1, 1.417),
    ("Nimes", 3): (0.6351, 0.4041, 0.1, 0.2474, 1, 1.588),
    ("Nimes", 5): (0.4651, 0.313, 0.1, 0.3194, 1, 0.9391),
    ("Nimes", 9): (0.3233, 0.1833, 0.1, 0.5455, 1, 0.7),
}


def _case(picture: str, looks: int) -> Case:
    sigma, alpha2, a, sparse_lam, lam, alpha = _WEIGHTS[picture, looks]
    hybrid = {"lam": lam, "alpha": alpha, "beta": 5, "mu": 1, "delta": 0.05}
    methods = (
        ("aa", "gradient_projection", {"sigma": sigma}),
        ("hmw", "alternating", {"alpha1": 19, "alpha2": alpha2}),
        ("sparse", "reweighted", {"a": a, "lam": sparse_lam}),
        ("hybrid", "linearized_adm", hybrid),
    )
    entries = zip(methods, _PUBLISHED[picture, looks], strict=True)
    runs = tuple(Run(*method, {PSNR: psnr}) for method, psnr in entries)
    speckle = Degradation((Speckle(looks),), f"Gamma noise of {looks} looks", side=256)
    return Case(picture, f"{looks} looks", speckle, runs)


PAPER = Paper(
    "hao",
    HAO,
    (
        Table(
            1,
            "four models at three levels of speckle",
            tuple(_case(*key) for key in _PUBLISHED),
            (PSNR,),
            (
                "The paper tunes its weights against the clean image, and does not print them. "
                "Ours were tuned once in that way on the paper's pictures, and are now fixed.",
                "The paper also stops at the best PSNR. Our solvers stop by their own rules.",
                "The image is resized to 256 × 256, and stretched to the range from 1 to 256.",
                "The paper gives no formula for the sparse model, so a·s/(1 + a·s) is our choice.",
                "Equation (10) misplaces a bracket, which we correct.",
            ),
            resize=resized_and_stretched,
        ),
    ),
)

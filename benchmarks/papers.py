"""Our results beside the tables of the multiplicative-noise papers, as Markdown.

Usage: python benchmarks/papers.py FOLDER [han] [huang] [colour] [hao]

FOLDER holds the standard images: boat512, jetplane512, lake512, cameraman256, house256,
peppers256, fields512 and nimes512, with any extension. PSNR's peak is the clean image's maximum.
Noise is drawn with seed 0.
"""

# ruff: noqa: E501
import sys
from itertools import product

import numpy as np
from PIL import Image
from report import read_image, table
from skimage import data, transform

import napari_despeckle as nd
from napari_despeckle.metrics import psnr

# Per solver, for Boat, Jet Plane and Lake at variance 0.01, then 0.03: (parameter, steps, PSNR).
HAN_YUN = {
    "aa2": {
        "time_marching": [(0.011, 39, 29.33), (0.011, 53, 27.77), (0.033, 48, 27.25), (0.049, 67, 26.12), (0.072, 99, 23.95), (0.2, 91, 23.60)],
        "split_bregman": [(30, 16, 29.82), (16, 14, 28.94), (28, 16, 29.38), (21, 21, 27.48), (12, 18, 26.50), (22, 22, 27.03)],
        "rhpm1": [(8e-4, 21, 29.58), (8e-4, 21, 27.82), (8.2e-4, 21, 29.06), (1.4e-4, 53, 26.34), (1.4e-4, 53, 23.76), (1.4e-4, 53, 25.76)],
        "rhpm2": [(0.039, 3, 29.92), (0.067, 3, 29.05), (0.044, 3, 29.49), (0.07, 3, 27.36), (0.078, 3, 25.58), (0.073, 3, 26.94)],
    },
    "rlo": {
        "time_marching": [(2.1e-4, 39, 29.38), (1.9e-4, 53, 27.76), (1.9e-4, 47, 27.33), (4.2e-4, 66, 26.24), (4e-4, 97, 24.10), (0.038, 84, 23.97)],
        "split_bregman": [(30, 16, 29.84), (16, 14, 28.92), (28, 16, 29.39), (22, 22, 27.53), (12, 18, 26.52), (22, 22, 27.03)],
        "rhpm1": [(4.5e-4, 29, 29.60), (4.5e-4, 28, 27.75), (4.5e-4, 29, 29.06), (1.4e-4, 53, 26.38), (1.4e-4, 53, 23.78), (1.4e-4, 53, 25.76)],
        "rhpm2": [(0.039, 3, 29.95), (0.067, 3, 29.03), (0.044, 3, 29.50), (0.07, 3, 27.40), (0.077, 3, 25.59), (0.073, 3, 26.93)],
    },
}  # fmt: skip
# For 3, 5 and 9 looks: the PSNR of AA, HMW, the sparse model and the hybrid one.
HAO = {
    "boat512": [(21.28, 21.94, 21.92, 22.48), (22.28, 23.06, 23.15, 23.32), (23.57, 24.45, 24.56, 24.68)],
    "cameraman256": [(21.40, 22.34, 23.01, 23.01), (22.44, 23.57, 24.04, 24.22), (23.89, 25.19, 25.70, 25.64)],
    "house256": [(22.73, 22.73, 23.22, 23.89), (24.21, 24.54, 24.70, 25.47), (25.74, 26.01, 26.25, 26.70)],
    "peppers256": [(21.40, 23.02, 22.85, 23.69), (22.94, 24.56, 24.43, 24.89), (24.75, 26.19, 25.92, 26.31)],
    "fields512": [(24.54, 24.01, 24.32, 24.92), (25.49, 25.94, 25.67, 26.33), (26.58, 27.02, 26.83, 27.43)],
    "nimes512": [(23.90, 24.59, 24.79, 24.84), (25.02, 25.44, 25.82, 25.85), (26.57, 26.93, 27.12, 27.40)],
}  # fmt: skip


def han_yun_run(clean, model, solver, variance, parameter):
    noise = nd.Speckle(1 / variance) if model == "aa2" else nd.Mixed(0, variance**0.5)
    options = {"alpha": 1e-4} if model == "aa2" else {"alpha": 0.2, "beta": 0.1}
    if solver == "split_bregman":
        options |= {"theta": 255, "delta": parameter}
    else:
        options |= {"dt": 0.35, "epsilon": parameter}
    return nd.solve(nd.add_noise(clean, noise, seed=0), model, solver, data_range=255, **options)


def han(folder):
    cases = list(product((0.01, 0.03), ("boat512", "jetplane512", "lake512")))
    for model, solvers in HAN_YUN.items():
        rows = []
        for i, (variance, name) in enumerate(cases):
            clean, cells = read_image(folder, name), []
            for solver, published in solvers.items():
                parameter, steps, figure = published[i]
                result = han_yun_run(clean, model, solver, variance, parameter)
                ours = f"{psnr(clean, result.image):.2f} in {result.iterations}"
                cells.append(f"{ours} ({figure:.2f} in {steps})")
            rows.append([name[:-3], variance, *cells])
        table(f"Han and Yun, {model}", ["Image", "Variance", *solvers], rows)


def huang(folder):
    clean = read_image(folder, "cameraman256")
    noisy = nd.add_noise(clean, nd.Speckle(13), seed=0)
    projection = {"sigma": 13**-0.5, "dt": 0.2, "epsilon": 1e-4}
    rows = []
    for model, solver, options, figure, steps in [
        ("rlo", "gradient_projection", projection, 25.74, 190),
        ("aa", "gradient_projection", projection, 24.98, 148),
        ("hmw", "alternating", {"alpha1": 19, "alpha2": 0.0095}, 25.51, 131),
        ("hmw", "alternating", {"alpha1": 19, "alpha2": 0.1805}, 25.51, 131),
        ("weberized", "lagged_diffusivity", {"alpha1": 0.002, "alpha2": 0.0005}, 26.44, 29),
        ("weberized", "lagged_diffusivity", {"alpha1": 0.001, "alpha2": 0.1}, 26.44, 29),
    ]:
        result = nd.solve(noisy, model, solver, data_range=255, **options)
        shown = ", ".join(f"{name} {value:.4g}" for name, value in options.items())
        ours = f"{psnr(clean, result.image):.2f} in {result.iterations}"
        rows.append([model, shown, f"{ours} ({figure:.2f} in {steps})"])
    table("Huang, Cameraman, 13 looks", ["Model", "Parameters", "PSNR"], rows)


def colour(_):
    published = {33: ((0.001, 0.01), (6.99, 7.24)), 10: ((0.003, 1e-4), (8.12, 9.61))}
    rows = []
    for name, (looks, (alphas, figures)) in product(("astronaut", "chelsea"), published.items()):
        picture = getattr(data, name)()
        clean = transform.resize(picture[:, : len(picture)], (256, 256), preserve_range=True)
        noisy = nd.add_noise(clean, nd.Speckle(looks), seed=0)
        weights = {"alpha1": alphas[0], "alpha2": alphas[1], "data_range": 255}
        results = (
            nd.apply(noisy, "lpg_pca", "two_stage", debias=False),
            nd.apply(noisy, "weberized", "lagged_diffusivity", **weights),
        )
        gains = [psnr(clean, result) - psnr(clean, noisy) for result in results]
        cells = (f"{a:.2f} ({b:.2f})" for a, b in zip(gains, figures, strict=True))
        rows.append([name, looks, *cells])
    table("Huang, colour: gain in dB", ["Image", "Looks", "lpg_pca", "weberized"], rows)


def hao_grids(looks):
    """The settings from which the best is taken against the clean image, as the paper does."""
    cv, factors = looks**-0.5, (0.55, 0.7, 0.85, 1.05)
    return {
        ("aa", "gradient_projection"): [
            {"sigma": k * cv} for k in (0.9, 0.97, 1.04, 1.1, 1.16, 1.22)
        ],
        ("hmw", "alternating"): [{"alpha2": k * cv} for k in factors],
        ("sparse", "reweighted"): [
            {"a": a, "lam": a / (k * cv)} for a, k in product((0.1, 0.5), (*factors, 1.3))
        ],
        ("hybrid", "linearized_adm"): [
            {"lam": lam, "alpha": 5 * k * cv} for lam, k in product((0.1, 1), (0.42, *factors))
        ],
    }


def hao(folder):
    rows = []
    for name, published in HAO.items():
        clean = read_image(folder, name)
        clean = np.asarray(Image.fromarray(clean).resize((256, 256), Image.Resampling.BICUBIC))
        clean = 1 + 255 * (clean - clean.min()) / np.ptp(clean)
        for looks, figures in zip((3, 5, 9), published, strict=True):
            noisy = nd.add_noise(clean, nd.Speckle(looks), seed=0)
            best = [
                max(psnr(clean, nd.solve(noisy, *pair, **options).image) for options in grid)
                for pair, grid in hao_grids(looks).items()
            ]
            cells = (f"{a:.2f} ({b:.2f})" for a, b in zip(best, figures, strict=True))
            rows.append([name[:-3], looks, *cells])
    table("Hao", ["Image", "Looks", "aa", "hmw", "sparse", "hybrid"], rows)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for experiment in han, huang, colour, hao:
        if experiment.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            experiment(sys.argv[1])

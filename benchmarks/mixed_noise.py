"""Our versions of Tables 1 to 6 of Chumchob, Chen and Brito-Loeza, and multigrid's scaling.

Usage: python benchmarks/mixed_noise.py FOLDER

FOLDER holds boat512 and peppers512. Published figures are in brackets. PSNR's peak is 255.
"""

import sys
import time

import numpy as np
from report import read_image, table
from skimage import transform

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.catalogue.mixed.smoothing_factor import smoothing_factor

MODEL = {"alpha1": 5, "alpha2": 0.1, "beta": 1e-4}
TABLE_2 = {
    "boat512": (35.56, 30.61, 28.65, 26.84, 27.18),
    "peppers512": (34.13, 30.18, 28.39, 26.80, 26.67),
}


def corrupted(clean, k0=50, k1=0.25):
    """The paper's (8), with a Gamma factor of mean 1 and deviation k1."""
    speckled = nd.add_noise(clean, nd.Speckle(k1**-2), seed=0)
    return nd.add_noise(speckled, nd.Gaussian(k0), seed=1)


def solved(noisy, solver="multigrid", **options):
    return nd.solve(noisy, "mixed", solver, **({"data_range": 255, "tol": 1e-8} | MODEL | options))


def score(clean, result):
    return f"{nd.metrics.psnr(clean, result.image, peak=255):.2f}"


def cycles(result):
    return f"{result.iterations}{'' if result.converged else '+'}"


def smoothing_factors(examples):
    rows = []
    for smoother, omega, published in ("gfp", 1.5, (0.78, 0.58)), ("lfp", 1.6, (0.83, 0.61)):
        cells = []
        for make, figure in zip(examples.values(), published, strict=True):
            options = {"beta": 1e-5, "omega": omega, "max_iter": 5, "tol": 0}
            u = solved(corrupted(make(128)), smoother, **options).image / 255
            typical = np.median(smoothing_factor(u, 5, 1e-5, omega))
            cells.append(f"{typical:.2f} / {smoothing_factor(u, 5, 1e-5, 1).max():.2f} ({figure})")
        rows.append([smoother, omega, *cells])
    table(
        "Table 1: smoothing factor, median / worst at omega 1",
        ["Smoother", "omega", *examples],
        rows,
    )


def restoration(folder):
    levels, rows = [(10, 0), (25, 0), (25, 0.1), (25, 0.2), (50, 0)], []
    for name, published in TABLE_2.items():
        clean, cells = read_image(folder, name), []
        for (k0, k1), figure in zip(levels, published, strict=True):
            noisy = clean + (k0 + k1 * clean) * np.random.default_rng(0).normal(size=clean.shape)
            weights = 255 / (k0 + k1 * clean.mean()) * np.array([0.9, 1.1, 1.3, 1.6, 2])
            results = (
                solved(noisy, "gfp", alpha1=w, alpha2=0.02, beta=1e-5, tol=1e-3) for w in weights
            )
            cells.append(f"{max(score(clean, result) for result in results)} ({figure:.2f})")
        rows.append([name[:-3], *cells])
    table("Table 2: PSNR with the best alpha1, by (k0, k1)", ["Image", *levels], rows)


def scaling(examples):
    rows = []
    for side in 256, 512, 1024, 2048:
        clean = examples["Peppers"](side)
        noisy, cells = corrupted(clean), []
        for smoother in "gfp", "lfp":
            result = solved(noisy, smoother=smoother)
            sharper = solved(noisy, smoother=smoother, beta=1e-5, tol=1e-4)
            cells += [f"{cycles(result)} / {result.history.work_units[-1]:.0f}", cycles(sharper)]
        rows.append([side, *cells, score(clean, result)])
    header = [
        "Side",
        "gfp: cycles / work units",
        "gfp, beta 1e-5",
        "lfp: cycles / work units",
        "lfp, beta 1e-5",
        "PSNR",
    ]
    table("Table 3: cycles by size, to 1e-8 (to 1e-4 with beta 1e-5)", header, rows)


def sensitivity(examples):
    clean = examples["Peppers"](512)

    def sweep(title, label, cases):
        results = {
            name: solved(corrupted(clean, *noise), **options)
            for name, (noise, options) in cases.items()
        }
        rows = [
            ["Cycles", *map(cycles, results.values())],
            ["PSNR", *(score(clean, r) for r in results.values())],
        ]
        table(title, [label, *cases], rows)

    alphas = [(1, 0.5), (1, 0.1), (5, 0.1), (5, 0.05), (10, 0.01), (50, 0.02), (50, 0.01)]
    sweep(
        "Table 4: by weights",
        "alpha1, alpha2",
        {f"{a}, {b}": ((), {"alpha1": a, "alpha2": b}) for a, b in alphas},
    )
    sweep("Table 5: by beta", "beta", {f"{10.0**-k:g}": ((), {"beta": 10.0**-k}) for k in range(6)})
    noises = [(25, 0.1), (25, 0.2), (50, 0.1), (50, 0.2)]
    sweep(
        "Table 6: by noise",
        "k0, k1",
        {f"{a}, {b}": ((a, b), {"alpha1": 8, "alpha2": 0.02}) for a, b in noises},
    )


def race(examples):
    noisy, rows = corrupted(examples["Peppers"](512)), []
    exact = solved(noisy).image
    for label, options in [
        ("multigrid, gfp", {"smoother": "gfp"}),
        ("multigrid, lfp", {}),
        *(
            (solver, {"solver": solver})
            for solver in ("gfp", "lfp", "semi_implicit", "explicit", "aos")
        ),
    ]:
        solved(noisy[:32, :32], **options)
        start = time.perf_counter()
        result = solved(noisy, tol=1e-6, **options)
        seconds, error = time.perf_counter() - start, np.std(result.image - exact)
        rows.append([label, cycles(result), f"{seconds:.2f}", f"{error:.1g}"])
    table(
        "Time to tol = 1e-6 on 512 x 512",
        ["Solver", "Iterations", "Seconds", "Grey levels from the minimiser"],
        rows,
    )


def main(folder):
    peppers = read_image(folder, "peppers512")
    examples = {
        "Phantom": landscape,
        "Peppers": lambda side: transform.resize(peppers, (side, side)),
    }
    smoothing_factors(examples)
    restoration(folder)
    scaling(examples)
    sensitivity(examples)
    race(examples)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)

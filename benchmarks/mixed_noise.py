"""The times of the solvers of the `mixed` model. `papers.py` has the tables of its paper.

Usage: python benchmarks/mixed_noise.py FOLDER

FOLDER holds peppers512.
"""

import sys
import time

import numpy as np
from report import read_image, table

import napari_despeckle as nd

MODEL = {"alpha1": 5, "alpha2": 0.1, "beta": 1e-4}


def corrupted(clean, k0=50, k1=0.25):
    """The paper's (8), with a Gamma factor of mean 1 and deviation k1."""
    speckled = nd.add_noise(clean, nd.Speckle(k1**-2), seed=0)
    return nd.add_noise(speckled, nd.Gaussian(k0), seed=1)


def solved(noisy, solver="multigrid", **options):
    return nd.solve(noisy, "mixed", solver, **({"data_range": 255, "tol": 1e-8} | MODEL | options))


def cycles(result):
    return f"{result.iterations}{'' if result.converged else '+'}"


def race(folder):
    noisy, rows = corrupted(read_image(folder, "peppers512")), []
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


if __name__ == "__main__":
    race(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)

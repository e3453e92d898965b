"""Every method on real radar images, blind and with its defaults.

Usage: python benchmarks/which_method.py FOLDER

The folder holds `field/radar_*`, each five dates of single-look amplitude, and
`s1_grd_amp_homogeneous`.
"""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import tifffile
from report import read_image, table

import napari_despeckle as nd


def row(name, method, stacks, field):
    looks = nd.metrics.enl(method(field), region=np.s_[20:-20, 20:-20], domain="amplitude")
    method(stacks[0][0])  # which compiles what this image needs
    start, results = time.perf_counter(), [method(dates[0]) ** 2 for dates in stacks]
    seconds = (time.perf_counter() - start) / len(stacks)
    pairs = list(zip(results, stacks, strict=True))
    error = np.mean([np.var(np.log(u / np.mean(dates[1:] ** 2, 0))) for u, dates in pairs])
    mean = np.mean([u.mean() / np.mean(dates[0] ** 2) for u, dates in pairs])
    return name, f"{error:.2f}", f"{mean:.2f}", f"{looks:.0f}", f"{1000 * seconds:.0f}"


def main(folder):
    stacks = [tifffile.imread(path) for path in sorted(Path(folder).glob("field/radar_*"))]
    field = read_image(folder, "s1_grd_amp_homogeneous")[:200, :200]
    pairs = sorted(
        ((m.model, m.solver) for m in nd.methods()), key=lambda pair: pair[0] != "classic"
    )
    # A model's solvers end at nearly the same image, so its first stands for it.
    pairs = [
        pair
        for i, pair in enumerate(pairs)
        if pair[0] == "classic" or all(pair[0] != p[0] for p in pairs[:i])
    ]
    methods = {
        f"`{m}`, `{s}`": partial(nd.apply, model=m, solver=s, domain="auto") for m, s in pairs
    }
    methods |= {
        f"`denoise`, `{q}`": partial(nd.denoise, quality=q) for q in ("fast", "patches", "best")
    }
    rows = (row(name, method, stacks, field) for name, method in methods.items())
    table("Real radar", ["Method", "Error", "Mean", "Looks", "Milliseconds"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)

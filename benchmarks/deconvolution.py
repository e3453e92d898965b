"""``deblur(ndim=3)``, told no noise, beside Richardson-Lucy stopped at its best step of 200.

Usage: python benchmarks/deconvolution.py

Each cell is the lead in dB: the mean over four specimens at 100 and 2,000 photons, and the least.
"""

import time
from itertools import product

import numpy as np
from microscopy import BLURS, SPECIMENS, photographed, richardson_lucy
from report import table

import napari_despeckle as nd

QUALITIES, STEPS = ("fast", "best"), 200


def row(blur):
    rng, (kernel, spacing) = np.random.default_rng(1), BLURS[blur]
    leads, seconds = [], np.zeros(len(QUALITIES) + 1)
    for specimen, peak in product(SPECIMENS, (100, 2000)):
        clean, noisy = photographed(specimen, blur, peak, rng)
        times, results = [time.perf_counter()], []
        for quality in QUALITIES:
            results.append(nd.deblur(noisy, kernel, ndim=3, spacing=spacing, quality=quality))
            times.append(time.perf_counter())
        iterates = list(richardson_lucy(noisy, kernel, STEPS))
        seconds += np.diff([*times, time.perf_counter()])
        peer = min(iterates, key=lambda u: np.sum((u - clean) ** 2))
        leads.append([nd.metrics.isnr(clean, result, peer) for result in results])
    cells = (f"{np.mean(each):+.1f} ({min(each):+.1f})" for each in np.transpose(leads))
    return blur, *cells, *(f"{STEPS * ours / seconds[-1]:.0f}" for ours in seconds[:-1])


if __name__ == "__main__":
    for quality in QUALITIES:  # which compiles
        stack = nd.add_noise(np.full((8, 32, 32), 50.0), nd.Poisson(1), seed=0)
        nd.deblur(stack, np.ones((3, 3, 3)), ndim=3, quality=quality)
    header = ["Blur", *QUALITIES, *(f"{quality}, in its steps" for quality in QUALITIES)]
    table("Over Richardson-Lucy", header, map(row, BLURS))

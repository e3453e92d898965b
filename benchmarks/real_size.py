"""``deblur(ndim=3)`` on a widefield stack of 40 x 512 x 512, in steps of Richardson-Lucy.

Usage: python benchmarks/real_size.py [SLICES ROWS COLUMNS]

A step is two convolutions by SciPy's FFT, in float32 and on all cores. The second row has the
specimen in water, where the PSF follows the depth.
"""

import resource
import sys
import time

import numpy as np
from report import table
from scipy import fft, signal

import napari_despeckle as nd

OPTICS = {"spacing": (0.3, 0.1, 0.1), "na": 1.25, "wavelength": 520, "refractive_index": 1.515}
IN_WATER = OPTICS | {"sample_index": 1.33, "depth": 15, "first_slice": "deepest"}
STEPS = 10


def seconds(work):
    """By the clock, and of the processor."""
    start = np.array([time.perf_counter(), time.process_time()])
    work()
    return [time.perf_counter(), time.process_time()] - start


def step_of_richardson_lucy(shape, kernel):
    sides = [fft.next_fast_len(n + k // 2, True) for n, k in zip(shape, kernel.shape, strict=True)]
    transfer, u = fft.rfftn(kernel.astype("f4"), sides), np.ones(sides, "f4")

    def blurred(volume):
        return fft.irfftn(fft.rfftn(volume, workers=-1) * transfer, sides, workers=-1)

    def steps():
        for _ in range(STEPS):
            np.multiply(u, blurred(u / (1 + blurred(u))), out=u)

    return seconds(steps) / STEPS


def row(name, optics, shape, step):
    points = np.float32(np.random.default_rng(0).random(shape) > 0.999)
    light = signal.fftconvolve(points, nd.optical_psf(**optics).astype("f4"), "same").clip(0)
    stack = nd.add_noise(105 + 300 * light / light.max(), nd.Poisson(1, 2, 100), seed=0)
    del points, light
    nd.deblur(stack[:16, :64, :64], optics, ndim=3)  # which compiles
    taken = seconds(lambda: nd.deblur(stack, optics, ndim=3))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2 ** (
        30 if sys.platform == "darwin" else 20
    )
    return name, f"{taken[0]:.0f}", *(f"{one:.0f}" for one in taken / step), f"{peak:.1f}"


if __name__ == "__main__":
    shape = tuple(map(int, sys.argv[1:])) or (40, 512, 512)
    step = step_of_richardson_lucy(shape, nd.optical_psf(**OPTICS))
    header = ["PSF", "Seconds", "Steps, by the clock", "Steps, by the processor", "Peak GiB so far"]
    cases = {"One for the stack": OPTICS, "Following the depth": IN_WATER}
    table(" x ".join(map(str, shape)), header, (row(*case, shape, step) for case in cases.items()))

"""`denoise` on a z-stack of photon counts, over SciPy's Gaussian filter of width 1 in float32.

Usage: python benchmarks/real_stacks.py
"""

from functools import partial

import numpy as np
from report import table
from scipy import ndimage
from timing import best_times

import napari_despeckle as nd

SHAPE = 32, 768, 768


def photon_counts(shape=SHAPE):
    """Puncta of up to 40 photons and soft bodies, on a background of 2."""
    rng = np.random.default_rng(0)
    puncta = ndimage.gaussian_filter(np.float32(rng.random(shape) > 0.998), (1.5, 2, 2))
    coarse = ndimage.gaussian_filter(rng.normal(size=[side // 4 for side in shape]), 2)
    bodies = ndimage.zoom(np.float32(coarse.clip(0)), 4, order=1)
    return np.float32(rng.poisson(2 + 40 * puncta / puncta.max() + 150 * bodies))


def row(stack, title, **settings):
    nd.denoise(stack[:8, :128, :128], **settings)  # which compiles
    work = partial(nd.denoise, stack, **settings), partial(ndimage.gaussian_filter, stack, 1)
    ours, peer = best_times(*work)
    rate = stack.size / ours / 1e6
    return title, f"{ours:.2f}", f"{peer:.2f}", f"{ours / peer:.1f}", f"{rate:.1f}"


if __name__ == "__main__":
    stack = photon_counts()
    rows = [
        row(stack, "`best` in 3-D", quality="best", ndim=3),
        row(stack, "`fast`, slice by slice"),
    ]
    header = ["Work", "Seconds", "SciPy", "Ratio", "Million voxels a second"]
    table(" x ".join(map(str, SHAPE)), header, rows)

"""Blind `denoise` on movies and volumes, beside bm4d, which is told the noise.

Usage: python benchmarks/stacks.py FOLDER

The folder holds `stacks/movie_*.tif` and `stacks/volume_*.tif`: clean stacks from 0 to 255. bm4d is
left out unless it is installed. It is no dependency, and is for non-commercial use only.
"""

import sys
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import tifffile
from report import table
from scipy import ndimage
from skimage import data

import napari_despeckle as nd

SIGMA = 25
WAYS = {"movie": {"joint_axis": 0}, "volume": {"ndim": 3}}


def bm4d(noisy):
    import bm4d

    return bm4d.bm4d(noisy, SIGMA)


def methods(way):
    ours = {
        "`fast`": partial(nd.denoise, **way),
        "`best`, plane by plane": partial(nd.denoise, quality="best"),
        "`best`": partial(nd.denoise, quality="best", **way),
    }
    return ours | {"bm4d": bm4d} if find_spec("bm4d") else ours


def beside_bm4d(path):
    clean, cells = tifffile.imread(path), []
    noisy = nd.add_noise(clean, nd.Gaussian(SIGMA), seed=0)
    for method in methods(WAYS[path.stem.partition("_")[0]]).values():
        if method is not bm4d:
            method(noisy)  # which may compile
        start, result = time.perf_counter(), method(noisy)
        seconds = time.perf_counter() - start
        cells.append(f"{nd.metrics.psnr(clean, result, peak=255):.2f} ({seconds:.2g} s)")
    return f"`{path.stem}`", *cells


def shares_kept(change, steady=0, lag=0):
    """The share of a change on nine frames that each way of restoring shows, `lag` frames away."""
    still = steady + np.stack([ndimage.gaussian_filter(data.coins()[:192, :192] / 2, 2)] * 9)
    noisy = nd.add_noise(still, nd.Gaussian(SIGMA), seed=0)
    for quality in "fast", "best":
        for way in {}, *WAYS.values():
            lit, dark = (nd.denoise(z, quality=quality, **way) for z in (noisy + change, noisy))
            yield f"{np.sum((lit - dark)[4 + lag] * change[4]) / np.sum(change[4] ** 2):.2f}"


def spots(height, width, shift=0):
    """Each is moved across by so many pixels, the other way than its neighbours."""
    y, x = np.ogrid[:192, :192]
    across = x % 32 - 16 - shift * (-1) ** (y // 32 + x // 32)
    return height * SIGMA * np.exp(-((y % 32 - 16) ** 2 + across**2) / (2 * width**2))


def events():
    frames = np.arange(9)[:, None, None] - 4
    for height, width in (2, 1.5), (4, 1.5), (8, 1.5), (8, 0.8):
        flash = (frames == 0) * spots(height, width)
        yield f"A flash {height} σ high, blurred by {width} pixels", *shares_kept(flash)
    transient = SIGMA * (spots(1, 4) > 0.6 * SIGMA) * (frames >= 0) * np.exp(-frames / 3)
    yield "A disc of 8 pixels that rises by 1 σ, and fades", *shares_kept(transient)
    yield "The same, in the frame before it starts", *shares_kept(transient, lag=-1)
    for height in 4, 16:
        step = (frames == 0) * (spots(height, 1.5, 0.3) - spots(height, 1.5))
        yield (
            f"A step of 0.3 pixels by a spot {height} σ high",
            *shares_kept(step, spots(height, 1.5)),
        )


def main(folder):
    paths = [path for kind in WAYS for path in sorted(Path(folder).glob(f"stacks/{kind}_*.tif"))]
    table("PSNR and time", ["Stack", *methods({})], map(beside_bm4d, paths))
    ways = [f"{q}, {way}" for q in ("fast", "best") for way in ("alone", "together", "3-D")]
    table("A brief event", ["Event", *ways], events())


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)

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


def brief_event(height, width):
    """The share of spots on one frame of nine that each way of restoring keeps there."""
    still = np.stack([ndimage.gaussian_filter(data.coins()[:192, :192] / 2, 2)] * 9)
    noisy, spots = nd.add_noise(still, nd.Gaussian(SIGMA), seed=0), np.zeros(still.shape)
    spots[4, 16::32, 16::32] = 1
    spots = ndimage.gaussian_filter(spots, (0, width, width))
    spots *= height * SIGMA / spots.max()
    kept = []
    for quality in "fast", "best":
        for way in {}, *WAYS.values():
            lit, dark = (nd.denoise(z, quality=quality, **way) for z in (noisy + spots, noisy))
            kept.append(np.sum((lit - dark) * spots) / np.sum(spots**2))
    return f"{height} σ high, blurred by {width} pixels", *(f"{share:.2f}" for share in kept)


def main(folder):
    paths = [path for kind in WAYS for path in sorted(Path(folder).glob(f"stacks/{kind}_*.tif"))]
    table("PSNR and time", ["Stack", *methods({})], map(beside_bm4d, paths))
    ways = [f"{q}, {way}" for q in ("fast", "best") for way in ("alone", "together", "3-D")]
    events = (2, 1.5), (4, 1.5), (8, 1.5), (8, 0.8)
    table("A brief event", ["Spot", *ways], (brief_event(*event) for event in events))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 2 else sys.exit(__doc__)

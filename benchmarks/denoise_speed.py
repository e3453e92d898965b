"""Blind `denoise` of a 2048 x 2048 speckled plane beside scikit-image's TV at its defaults.

Usage: python benchmarks/denoise_speed.py

scikit-image's default weight suits values from 0 to 1, so that is the scale of the test. On a
scale of 0 to 255 it stops after two steps and removes nothing, as the last row shows.
"""

from functools import partial

import numpy as np
from skimage import data
from skimage.restoration import denoise_tv_chambolle
from timing import best_times

import napari_despeckle as nd

CASES = [
    (nd.Speckle(1, "amplitude"), 1),
    (nd.Speckle(4), 1),
    (nd.Speckle(4.4, "amplitude", 0.5), 1),
    (nd.Speckle(4), 255),
]


def main():
    picture = np.tile((data.camera() + 1.0) / 256, (4, 4))
    print(f"{'noise':42}{'scale':>6}{'ours s':>8}{'peer s':>8}{'ratio':>7}   PSNR ours, peer")
    for noise, scale in CASES:
        clean = scale * picture
        noisy = nd.add_noise(clean, noise, seed=0)
        runs = partial(nd.denoise, noisy), partial(denoise_tv_chambolle, noisy)
        scores = ", ".join(f"{nd.metrics.psnr(clean, run()):.1f}" for run in runs)
        ours, peer = best_times(*runs)
        print(f"{noise!s:42}{scale:6}{ours:8.2f}{peer:8.2f}{peer / ours:7.1f}   {scores}")


if __name__ == "__main__":
    main()

"""How often blind denoising fails on images that have been through other programs.

Usage: python benchmarks/acquisitions.py FOLDER [COUNT]

The scenes are the pictures in FOLDER/clean, which no network has seen. The detectors and the chains
of processing are drawn as for training, from other seeds.
"""

import sys
import warnings
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from report import table
from scipy import ndimage

import napari_despeckle as nd

sys.path.append(str(Path(__file__).parent.parent))
from training.acquisitions import acquire
from training.drawing import SIDE
from training.measuring import error_of

QUALITIES = ("fast", "best")
#: In decibels: a harmed result lies so far under its input, and a weak one under a tuned blur.
HARMED, WEAK = 0.5, 2.0


def scene_of(picture, rng):
    top, left = (rng.integers(side - SIDE + 1) for side in picture.shape)
    low, high = np.quantile(picture, [0.001, 0.999])
    crop = (picture[top : top + SIDE, left : left + SIDE] - low) / (high - low)
    return ndimage.gaussian_filter(np.maximum(crop, 0), 0.6) + 0.03


def trial(pictures, seed):
    """For each quality: its decibels over the input and over the blur, and whether it warned."""
    rng = np.random.default_rng([6, seed])
    made = acquire(rng, scene_of(pictures[seed % len(pictures)], rng), 6)
    image, *others = made.draws.values
    error = error_of(np.array(others), made.noise_free)
    blurs = (ndimage.gaussian_filter(image, width) for width in (0, *np.geomspace(0.4, 8, 9)))
    peers = np.array([error(image), min(map(error, blurs))])
    for quality in QUALITIES:
        with warnings.catch_warnings(record=True, action="always") as said:
            result = nd.denoise(image, quality=quality)
        yield *(10 * np.log10(peers / error(result))), bool(said)


def main(folder, count=300):
    pictures = map(iio.imread, sorted(Path(folder, "clean").glob("*.png")))
    pictures = [one.astype(float) for one in pictures if min(one.shape) >= SIDE]
    trials = np.array([list(trial(pictures, seed)) for seed in range(int(count))])
    rows = []
    for quality, (gain, lead, warned) in zip(QUALITIES, trials.transpose(1, 2, 0), strict=True):
        is_weak = lead < -WEAK
        shares = (gain < -HARMED, is_weak, warned[is_weak], warned[lead > 0])
        rows.append([f"`{quality}`", f"{lead.mean():+.1f}", *(f"{x.mean():.0%}" for x in shares)])
    header = ["Quality", "dB over the blur", "Harmed", "Weak", "Weak, warned", "Good, warned"]
    table("Processed images", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])

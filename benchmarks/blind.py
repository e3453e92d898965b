"""``estimate_psf``: the gain of `deblur` with the PSF that is found, and with the true one.

Usage: python benchmarks/blind.py FOLDER

The planes are the PNG files in the folder, at up to 10,000 photons. The stacks are generated, lie
in water under an oil objective, and are told all but their depth and direction. A depth has no one
centre, so their results may be moved by a slice.
"""

import sys
import warnings
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from microscopy import SPECIMENS
from report import table
from scipy import signal

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf

CAMERA, VOXEL = nd.Poisson(1, 2, 100), (0.25, 0.1, 0.1)
KNOWN = {"na": 1.25, "wavelength": 520, "refractive_index": 1.515, "sample_index": 1.33}
BLURS = {
    "Gaussian, sigma 1.3": psf.gaussian(1.3),
    "Gaussian, sigma 2": psf.gaussian(2),
    "Disk, radius 4": psf.disk(4),
    "Streak of 12 at 70 degrees": psf.motion(12, 70),
}


def photographed(scene, kernel):
    padded = np.pad(scene, [(side // 2,) * 2 for side in kernel.shape], "symmetric")
    return nd.add_noise(signal.fftconvolve(padded, kernel, "valid"), CAMERA, seed=0)


def gain(scene, image, kernel):
    result = nd.deblur(image, kernel, ndim=scene.ndim)
    shifts = (-1, 0, 1) if scene.ndim == 3 else (0,)
    return max(nd.metrics.isnr(scene, np.roll(result, k, 0), image) for k in shifts)


def plane_row(name, scenes):
    gains = []
    for scene in scenes:
        image = photographed(scene, BLURS[name])
        gains.append([gain(scene, image, one) for one in (nd.estimate_psf(image), BLURS[name])])
    found, true = np.transpose(gains)
    return name, f"{found.mean():.1f}", f"{true.mean():.1f}", f"{np.min(found / true):.0%}"


def stack_row(specimen, depth):
    scene = specimen((32, 96, 96), VOXEL[0] / VOXEL[1], np.random.default_rng(depth))
    kernel = nd.optical_psf(VOXEL, **KNOWN, depth=depth)
    scene = 105 + scene * 500 / signal.fftconvolve(scene, kernel, "same").max()
    stack = photographed(scene, kernel)
    found = nd.estimate_psf(stack, spacing=VOXEL, **KNOWN)
    gains = (f"{gain(scene, stack, one):.1f}" for one in (found, kernel))
    return specimen.__name__, depth, f"{found.optics.get('depth', 0):.1f}", *gains


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    pictures = [iio.imread(path)[:384, :384] for path in sorted(Path(sys.argv[1]).glob("*.png"))]
    scenes = [100 + 1e4 * (one / one.max()) for one in pictures if one.ndim == 2]
    sharp = sum(nd.estimate_psf(photographed(one, np.ones((1, 1)))).size == 1 for one in scenes)
    print(f"{sharp} of {len(scenes)} unblurred pictures count as sharp.")
    header = ["Blur", "Found, dB", "True, dB", "Least share"]
    table("Planes", header, (plane_row(name, scenes) for name in BLURS))
    header = ["Specimen", "Depth", "Found", "Found, dB", "True, dB"]
    table("Stacks", header, (stack_row(one, depth) for one in SPECIMENS for depth in (7, 18)))

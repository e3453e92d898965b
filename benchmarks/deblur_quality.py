"""`deblur`, told no noise, against scikit-image's Wiener filter, tuned on the clean image.

Usage: python benchmarks/deblur_quality.py FOLDER [QUALITY]

Each cell is the gain in dB: the mean over the images, and the least. The Wiener filter gets a
mirrored margin, so that it does not ring at the border.
"""

import sys

import numpy as np
from report import read_image, table
from scipy import ndimage
from skimage.restoration import wiener

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf

IMAGES = ("cameraman256", "house256", "peppers256", "monarch256", "starfish256")
BLURS = {
    "Gaussian, sigma 1.15": psf.normalised(psf.shi_chang(3)),
    "Gaussian, sigma 2": psf.gaussian(2),
    "Motion, 9 pixels, level": psf.motion(9, 0),
    "Motion, 15 pixels, 30 degrees": psf.motion(15, 30),
}
SIGMAS = (2, 5, 10)


def gain(clean, kernel, sigma, quality):
    noisy = nd.add_noise(ndimage.convolve(clean, kernel), nd.Gaussian(sigma), seed=7)
    padded = np.pad(noisy, 32, mode="symmetric")
    peers = (
        wiener(padded, kernel, b, clip=False)[32:-32, 32:-32] for b in np.geomspace(3e-4, 3, 25)
    )
    best = max(nd.metrics.psnr(clean, peer) for peer in peers)
    return nd.metrics.psnr(clean, nd.deblur(noisy, kernel, quality=quality)) - best


def main(folder, quality="fast"):
    images, rows = [read_image(folder, name) for name in IMAGES], []
    for name, kernel in BLURS.items():
        gains = [[gain(clean, kernel, sigma, quality) for clean in images] for sigma in SIGMAS]
        rows.append([name, *(f"{np.mean(g):.2f} ({min(g):.2f})" for g in gains)])
    table("Gain over tuned Wiener", ["Blur", *(f"noise {sigma}" for sigma in SIGMAS)], rows)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) in (2, 3) else sys.exit(__doc__)

"""Generated specimens under the blur and the noise of microscopes, and Richardson-Lucy on them."""

import numpy as np
from scipy import fft, ndimage, signal

import napari_despeckle as nd
from napari_despeckle._phantom import filaments, puncta, vesicles
from napari_despeckle.numerics.blur import psf

OFFSET, READ_NOISE = 100, 2


def tissue(shape, step, rng):
    """Textured bodies that fill half of the volume, and run out of it on every side."""
    coarse, fine = (
        ndimage.gaussian_filter(rng.normal(size=shape), (s / step, s, s)) for s in (7, 1.5)
    )
    return ndimage.gaussian_filter((coarse > 0) * np.exp(0.35 * fine / fine.std()), 0.5)


SPECIMENS = vesicles, filaments, puncta, tissue


def optics(spacing, microscope, na, index):
    kernel = nd.optical_psf(
        spacing, na=na, wavelength=520, refractive_index=index, microscope=microscope
    )
    return kernel, spacing


BLURS = {
    "Widefield, oil": optics((0.3, 0.1, 0.1), "widefield", 1.3, 1.515),
    "Widefield, air": optics((1.0, 0.25, 0.25), "widefield", 0.7, 1.0),
    "Confocal, water": optics((0.15, 0.06, 0.06), "confocal", 1.2, 1.333),
    "Gaussian": (psf.gaussian(1.2, 1.5), (1, 1, 1)),
}


def photographed(specimen, blur, peak, rng, shape=(24, 64, 64)):
    """The scene and the stack, with so many photons in the stack's brightest voxel."""
    kernel, spacing = BLURS[blur]
    scene = specimen(shape, spacing[0] / spacing[1], rng)
    padded = np.pad(scene, [(side // 2,) * 2 for side in kernel.shape], "symmetric")
    seen = signal.fftconvolve(padded, kernel, "valid").clip(0)
    background, scale = peak**0.5 * rng.uniform(0.1, 1), peak / seen.max()
    noisy = rng.poisson(background + scale * seen) + rng.normal(OFFSET, READ_NOISE, shape)
    return OFFSET + background + scale * scene, noisy.round().astype("f4")


def richardson_lucy(stack, kernel, steps):
    """Its iterates, told the offset, with the stack's edges repeated as far as the PSF reaches."""
    sides = [fft.next_fast_len(m + n, True) for m, n in zip(stack.shape, kernel.shape, strict=True)]
    before = np.array(kernel.shape) // 2
    margins = np.c_[before, np.subtract(sides, stack.shape) - before]
    photons = np.pad(np.maximum(stack - OFFSET, 0), margins, "edge")
    transfer = fft.rfftn(
        np.roll(
            np.pad(kernel, np.c_[0 * before, np.subtract(sides, kernel.shape)]), -before, (0, 1, 2)
        ).astype("f4")
    )
    u = np.full_like(photons, photons.mean())
    for _ in range(steps):
        blurred = np.maximum(fft.irfftn(fft.rfftn(u) * transfer, sides), 1e-6)
        u *= fft.irfftn(fft.rfftn(photons / blurred) * transfer.conj(), sides)
        yield u[tuple(map(slice, before, before + stack.shape))] + OFFSET

"""Scenes that leave a noise estimate no flat place to look at. None comes from `training`."""

import numpy as np
from scipy import ndimage


def lattice(side, period, turn=0.2):
    """Hexagonal columns from 0 to 1."""
    y, x = np.indices((side, side))
    headings = turn + np.array([0, 2, 4]) * np.pi / 3
    phases = 2 * np.pi / period * (np.multiply.outer(np.cos(headings), x))
    phases += 2 * np.pi / period * np.multiply.outer(np.sin(headings), y)
    return (np.cos(phases).sum(0) + 1.5) / 4.5


def granular(side, width, rng):
    field = ndimage.gaussian_filter(rng.normal(size=(side, side)), width, mode="wrap")
    return field / field.std()


def mesh(side, width, rng):
    """Lines about a pixel wide, from 0 to 1."""
    field = granular(side, width, rng)
    lines = np.exp(-np.square(field) / (np.square(np.gradient(field)).sum(0) + 1e-12))
    return ndimage.gaussian_filter(lines, 0.5)


def bodies(side, rng):
    """Soft discs on black, up to 1."""
    y, x = np.indices((side, side))
    image = np.zeros((side, side))
    for down, across, radius, height in rng.uniform((0, 0, 7, 0.4), (side, side, 16, 1), (18, 4)):
        image[np.hypot(y - down, x - across) < radius] = height
    return ndimage.gaussian_filter(image, 1.3)


def contrast(result, clean):
    """The share of the clean image's fine pattern that is in the result."""
    kept, pattern = (a - ndimage.gaussian_filter(np.float64(a), 5) for a in (result, clean))
    return np.sum(kept * pattern) / np.sum(pattern**2)


def lead_over_blur(result, noisy, clean):
    """In decibels, over the best Gaussian blur."""
    blurs = (ndimage.gaussian_filter(np.float64(noisy), s) for s in np.geomspace(0.5, 8, 12))
    least = min(np.mean((blurred - clean) ** 2) for blurred in blurs)
    return 10 * np.log10(least / np.mean((result - clean) ** 2))

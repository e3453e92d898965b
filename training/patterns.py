"""Scenes that fill the plane with fine structure, and leave no flat place to read the noise in."""

import numpy as np
from numpy.random import Generator
from scipy import fft, ndimage, spatial

from napari_despeckle._types import Array

from .drawing import SIDE, clouds, frequencies, granules, log_uniform, points, resized


def _stretched(image: Array) -> Array:
    """From 0 to about 1."""
    low, high = np.quantile(image, [0.002, 0.998])
    return np.asarray(np.maximum(image - low, 0) / (high - low + 1e-9))


def _strained_grid(rng: Generator) -> Array:
    """Each pixel's place as x + iy, displaced as by strain and by a scan's jitter."""
    y, x = np.mgrid[:SIDE, :SIDE].astype("f4")
    strain = rng.choice([0, 0.3, 1, 4]) * (clouds(rng, 3.5) + 1j * clouds(rng, 3.5))
    jitter = rng.choice([0, 0, 0.1, 0.3]) * rng.standard_normal((SIDE, 1))
    return np.asarray(x + 1j * y + strain + jitter)


def _crystal(rng: Generator) -> Array:
    """Columns of atoms: a Fourier series on a lattice with up to three atoms in a cell."""
    period, place = log_uniform(rng, 3.2, 36), _strained_grid(rng)
    first = np.exp(1j * rng.uniform(0, 7) * (rng.random() < 0.8)) / period
    angle = rng.choice([np.pi / 3, np.pi / 2, rng.uniform(1, 1.6)])
    second = first * np.exp(1j * angle) * rng.choice([1, rng.uniform(0.6, 1)])
    atoms = rng.choice([0, 1 / 4, 1 / 3, 1 / 2, 2 / 3], (rng.integers(1, 4), 2))
    masses, width = rng.uniform(0.3, 1, len(atoms)), period * rng.uniform(0.09, 0.3)
    image = np.zeros((SIDE, SIDE))
    for h, k in np.ndindex(4, 7):
        wave = h * first + (k - 3) * second
        envelope = np.exp(-2 * (np.pi * width * abs(wave)) ** 2)
        if (h or k > 3) and abs(wave) < 0.5 and envelope > 1e-3:
            factor = masses @ np.exp(2j * np.pi * atoms @ (h, k - 3))
            phase = 2 * np.pi * (place * np.conj(wave)).real + np.angle(factor)
            image += envelope * abs(factor) * np.cos(phase)
    return _stretched(image if rng.random() < 0.75 else -image)


def _fringes(rng: Generator) -> Array:
    """One to three sets of plane waves, from 0 to 1."""
    place, period, turn = _strained_grid(rng), log_uniform(rng, 2.2, 24), rng.uniform(0, 7)
    count = rng.choice([1, 1, 1, 2, 3])
    waves = np.exp(1j * (turn + np.pi * np.arange(count) / count)) / period
    image = sum(np.cos(2 * np.pi * (place * wave).real + rng.uniform(0, 7)) for wave in waves)
    return _stretched(np.tanh(log_uniform(rng, 0.1, 2) * image))


def periodic(rng: Generator, specimen: Array) -> Array:
    """A crystal or fringes, alone or as the illumination of a `specimen`."""
    pattern = _crystal(rng) if rng.random() < 0.55 else _fringes(rng)
    if rng.random() < 0.2:  # a grain boundary
        pattern = np.where(clouds(rng, 4) > 0, pattern, _crystal(rng))
    depth = log_uniform(rng, 0.15, 0.98)
    if rng.random() < 0.3:
        return np.asarray(specimen * (1 - depth + depth * pattern))
    if rng.random() < 0.3:  # a particle on an amorphous support
        inside = 0.5 + 0.5 * np.tanh(8 * (clouds(rng, 3.5) + rng.uniform(-0.5, 1)))
        pattern = inside * pattern + (1 - inside) * rng.uniform(0, 0.5)
    pattern = pattern + rng.choice([0, 0, 0.02, 0.08]) * granules(rng, rng.uniform(1, 4))
    thickness = np.exp(rng.choice([0, 0.05, 0.25]) * clouds(rng, rng.uniform(2, 3.5)))
    return np.asarray(np.maximum(1 - depth + depth * pattern, 0.01) * thickness * 0.8)


def _vessels(rng: Generator, spacing: float) -> Array:
    """A mesh of lines along the zeros of a smooth random field."""
    field = granules(rng, spacing / 4 * np.exp(rng.normal(0, 0.15, 2)))
    distance = abs(field) / (np.hypot(*np.gradient(field)) + 1e-9)
    mesh = np.exp(-((distance / rng.uniform(0.6, 0.8 + spacing / 12)) ** 2))
    if rng.random() < 0.4:  # broken segments, and some wide vessels
        mesh = mesh * np.exp(0.4 * granules(rng, spacing / 3))
        wide = clouds(rng, 3)
        mesh = np.maximum(mesh, 2 * np.exp(-((wide / np.hypot(*np.gradient(wide)) / 2.5) ** 2)))
    return np.asarray(mesh)


def _mosaic(rng: Generator, spacing: float) -> Array:
    """Packed cells, seen by their walls or by their centres."""
    sites = spacing * np.indices((int(SIDE / spacing) + 2,) * 2).reshape(2, -1).T.astype(float)
    sites[:, 1] += sites[:, 0] / spacing % 2 * spacing / 2
    sites += rng.normal(0, spacing * rng.uniform(0.08, 0.4), sites.shape)
    distances, nearest = spatial.KDTree(sites).query(np.indices((SIDE, SIDE)).reshape(2, -1).T, 2)
    brightness = rng.lognormal(0, rng.uniform(0.05, 0.5), len(sites))[nearest[:, 0]]
    walls = np.exp(-((np.diff(distances)[:, 0] / rng.uniform(1, 1 + spacing / 5)) ** 2))
    centres = brightness * np.exp(-((distances[:, 0] / (spacing * rng.uniform(0.2, 0.5))) ** 2))
    kinds = walls + 0.3 * brightness, brightness * (1 - walls), centres
    return np.asarray(kinds[rng.integers(3)].reshape(SIDE, SIDE))


def _fibres(rng: Generator, spacing: float) -> Array:
    """Bundles that run one way, or the labyrinth of a band of frequencies."""
    fy, fx = frequencies(SIDE)
    band = np.exp(-((np.log(np.hypot(fy, fx) * spacing + 1e-9) / rng.uniform(0.15, 0.6)) ** 2))
    heading = np.sin(np.arctan2(fy, fx) - rng.uniform(0, 7)) / log_uniform(rng, 0.1, 3)
    field = fft.irfft2(fft.rfft2(rng.standard_normal((SIDE, SIDE))) * band * np.exp(-(heading**2)))
    return np.asarray(np.tanh(log_uniform(rng, 0.3, 2.5) * (field / field.std() - rng.random())))


def _puncta(rng: Generator, spacing: float) -> Array:
    spots = points(rng, int((SIDE / spacing) ** 2), 1)
    return np.asarray(ndimage.gaussian_filter(spots, rng.uniform(0.7, 0.8 + spacing / 6)))


def dense(rng: Generator) -> Array:
    """Capillaries, packed cells, fibres or puncta."""
    spacing = log_uniform(rng, 3.6, 9 if rng.random() < 0.5 else 20)
    makers = _vessels, _vessels, _mosaic, _fibres, _puncta
    pattern = makers[rng.integers(len(makers))](rng, spacing)
    pattern = _stretched(ndimage.gaussian_filter(pattern, rng.uniform(0.3, 0.9)))
    if rng.random() < 0.15:
        pattern = resized(pattern[: (side := int(SIDE * rng.uniform(0.5, 0.9))), :side], SIDE)
    if rng.random() < 0.5:  # a few gaps
        pattern = pattern * (0.5 + 0.5 * np.tanh(10 * (rng.uniform(1, 2.5) - clouds(rng, 3))))
    if rng.random() < 0.15:
        pattern = pattern.max() - pattern
    background = log_uniform(rng, 0.04, 0.6)
    shading = np.exp(rng.choice([0, 0.1, 0.3]) * clouds(rng, rng.uniform(1.8, 3)))
    return np.asarray((background + (1 - background) * np.maximum(pattern, 0)) * shading * 0.8)

"""Clean grey scenes, mostly from 0 to 1: photographs, and drawings of what our users look at."""

from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from napari_despeckle._types import Array

from . import micrographs, patterns, scans
from .drawing import SIDE, Photograph, clouds, log_uniform, points, resized, through_lens
from .photographs import photographs

#: How many scenes of each kind are drawn.
COUNTS = {
    **{"photo": 6000, "collage": 900, "cells": 600, "radar": 300, "tissue": 1000, "blank": 200},
    **{"periodic": 500, "dense": 500, "micrograph": 1000, "ground": 300},
    "rims": 700,
}
_SPECIMENS = 2500


def _cropper(images: list[Array], shares: Array) -> Photograph:
    def crop(rng: Generator) -> Array:
        image = images[rng.choice(len(images), p=shares)]
        span = int(SIDE * log_uniform(rng, 0.95, np.clip(min(image.shape[:2]) / SIDE, 1, 4)))
        mix = rng.dirichlet(np.ones(image.shape[2])) + rng.normal(0, 0.15, image.shape[2])
        grey, margin = image @ (mix / mix.sum()).astype("f4"), span // 2
        top, left = (int(rng.integers(max(n - span, 0) + 1)) + margin for n in grey.shape)
        picture = Image.fromarray(np.pad(grey, margin, "reflect"))
        if span > 1.25 * SIDE and rng.random() < 0.6:  # turning blurs, and shrinking hides that
            centre = left + span / 2, top + span / 2
            picture = picture.rotate(rng.uniform(-45, 45), Image.Resampling.BICUBIC, center=centre)
        how = rng.choice([Image.Resampling.LANCZOS, Image.Resampling.BOX, Image.Resampling.BICUBIC])
        grey = resized(np.array(picture.crop((left, top, left + span, top + span))), SIDE, how)
        grey = np.clip((grey - grey.min()) / max(np.ptp(grey), 0.5), 0, 1)
        grey = (1 - grey if rng.random() < 0.3 else grey) ** log_uniform(rng, 0.7, 1.4)
        low = rng.uniform(0.01, 0.2)
        return np.asarray(low + (rng.uniform(0.8, 1) - low) * grey)

    return crop


def lettering(
    rng: Generator, canvas: ImageDraw.ImageDraw, side: int, size: float, fill: int
) -> None:
    text = "".join(map(chr, rng.integers(48, 123, rng.integers(2, 12))))
    canvas.text(tuple(rng.uniform(0, side, 2)), text, fill, ImageFont.load_default(size))


def _leaves(rng: Generator, side: int, roundness: float) -> Array:
    """The labels of shapes that cover each other, in sizes that follow a power law."""
    picture = Image.new("I", (side, side))
    canvas = ImageDraw.Draw(picture)
    radii = rng.uniform(3, 22) / rng.random(int(log_uniform(rng, 30, 700))) ** 0.65
    radii = np.sort(np.minimum(radii, 220))[::-1] if rng.random() < 0.7 else np.minimum(radii, 150)
    for label, radius in enumerate(radii, 1):
        centre, kind = complex(*rng.uniform(0, side, 2)), rng.random()
        if kind < 0.01:
            lettering(rng, canvas, side, 14 + radius % 50, label)
            continue
        if kind < 0.15:
            turns = rng.uniform(0, 7) + np.cumsum(np.full(24, rng.normal(0, 0.08)))
            path = centre + np.cumsum(np.exp(1j * turns)) * radius / 4
            canvas.line([(z.real, z.imag) for z in path], label, int(log_uniform(rng, 1, 9)))
            continue
        if rng.random() < roundness:
            t = np.linspace(0, 2 * np.pi, 48)
            waves = np.cos(np.arange(2, 7)[:, None] * t + rng.uniform(0, 7, (5, 1)))
            rim = np.exp(1j * t + rng.normal(0, rng.uniform(0, 0.12), 5) @ waves)
        else:
            rim = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) * rng.uniform(0.7, 1.1, 4)
        turn = np.exp(1j * rng.uniform(0, 7)) if rng.random() < 0.85 else 1
        rim = centre + radius * turn * (rim.real + 1j * rim.imag * log_uniform(rng, 0.15, 1))
        canvas.polygon([(z.real, z.imag) for z in rim], label)
    return np.array(picture)


def _texture(rng: Generator, photo: Photograph) -> Array:
    kind = rng.random()
    if kind < 0.5:
        field = photo(rng)
        return np.asarray(8 * (field - field.mean()))
    if kind < 0.8:
        return clouds(rng, rng.uniform(0.7, 2), stretch=log_uniform(rng, 0.3, 3))
    y, x = np.ogrid[:SIDE, :SIDE]
    turn, period = rng.uniform(0, 7), log_uniform(rng, 3.5, 20)
    phase = (x * np.cos(turn) + y * np.sin(turn)) * 2 * np.pi / period
    return np.asarray(2 * np.tanh(rng.uniform(0.7, 3) * np.sin(phase + 3 * clouds(rng, 3))))


def collage(rng: Generator, photo: Photograph, roundness: float = 0.7) -> Array:
    """Drawn at twice the size, so that a lens shades its edges."""
    labels = _leaves(rng, 2 * SIDE, roundness)
    count = labels.max() + 1
    sheets = [*(_texture(rng, photo) for _ in range(3)), *(clouds(rng, 3) for _ in range(3))]
    large = np.stack([resized(sheet, 2 * SIDE) for sheet in sheets]).reshape(len(sheets), -1)
    at, flat = np.arange(labels.size), labels.ravel()
    image = 0.5 + rng.normal(0, rng.uniform(0.06, 0.25), count)[flat]
    for first, scale in (0, rng.uniform(0.005, 0.05)), (3, rng.uniform(0.02, 0.12)):
        sheet = (first + rng.integers(3, size=count))[flat]
        image += (scale * rng.laplace(size=count))[flat] * large[sheet, at]
    image = image.reshape(labels.shape).astype("f4")
    sharp, soft = (ndimage.gaussian_filter(image, s) for s in rng.uniform((0.3, 1), (1, 3.5)))
    focus = np.clip(large[3].reshape(labels.shape) + rng.uniform(-1.5, 0.5), 0, 1)
    image = resized(sharp + focus * (soft - sharp), SIDE)
    return np.asarray(np.clip(image, 0.02, 1) ** rng.uniform(0.8, 1.6))


def cells(rng: Generator, photo: Photograph) -> Array:
    """Bodies with filaments, granules and beads, seen through a microscope."""
    body = 0.5 + 0.5 * np.tanh(log_uniform(rng, 1, 12) * (clouds(rng, 2.6) + rng.normal(0, 0.7)))
    fine = points(rng, int(log_uniform(rng, 1, 2500)), log_uniform(rng, 0.5, 6))
    course, wander = rng.uniform(0, 7), log_uniform(rng, 0.01, 0.3)
    for _ in range(int(log_uniform(rng, 1, 400))):
        turns = rng.normal(course, 0.8) + np.cumsum(rng.normal(0, wander, rng.integers(8, 200)))
        path = rng.uniform(0, SIDE, (2, 1)) + np.cumsum([np.sin(turns), np.cos(turns)], 1)
        fine[tuple(path.astype(int) % SIDE)] += rng.uniform(0.2, 1)
    grain = np.exp(rng.uniform(0.05, 0.7) * clouds(rng, rng.uniform(0.8, 1.8)))
    width = log_uniform(rng, 0.7, 3)
    image = body * (log_uniform(rng, 0.02, 0.6) * grain + fine)
    image = (
        ndimage.gaussian_filter(image, width) + ndimage.gaussian_filter(image, 10) * rng.random()
    )
    image /= np.quantile(image, 0.999) + 1e-4
    if rng.random() < 0.15:
        beads = points(rng, int(rng.integers(3, 60)), log_uniform(rng, 10, 1500))
        image += ndimage.gaussian_filter(beads, width)
    return np.asarray(image + log_uniform(rng, 0.003, 0.2))


def micrograph(rng: Generator, photo: Photograph) -> Array:
    """Any structure as a stain on a dark ground, behind a round aperture and with haze.

    Photographs and collages bring shapes that `cells` does not draw.
    """
    kind = rng.random()
    source = photo(rng) if kind < 0.5 else collage(rng, photo) if kind < 0.7 else dense(rng, photo)
    if kind < 0.7 and rng.random() < 0.5:  # membranes and fibres, from its outlines
        source = ndimage.gaussian_gradient_magnitude(source, rng.uniform(0.6, 1.5))
    stain = np.maximum(source - np.quantile(source, rng.uniform(0, 0.6)), 0) ** rng.uniform(0.7, 2)
    if rng.random() < 0.6:
        stain *= 0.5 + 0.5 * np.tanh(
            log_uniform(rng, 1, 10) * (clouds(rng, 3) + rng.normal(0, 0.6))
        )
    stain = stain * np.exp(rng.uniform(0, 0.5) * clouds(rng, rng.uniform(0.5, 1.5)))
    image = through_lens(stain, cutoff=log_uniform(rng, 0.13, 0.9))
    image += ndimage.gaussian_filter(stain, log_uniform(rng, 3, 15)) * 2 * rng.random() ** 2
    image /= np.quantile(image, 0.999) + 1e-9
    return np.asarray(np.clip(image, 0, 4) + log_uniform(rng, 0.003, 0.2))


def ground(rng: Generator, photo: Photograph) -> Array:
    """Level ground or sea, with a faint texture that has no strokes or edges in it."""
    stretch = float(np.exp(rng.normal(0, 0.3)))
    texture = clouds(rng, rng.uniform(0.3, 1.8), stretch=stretch)
    texture = ndimage.gaussian_filter(texture, rng.uniform(0.3, 1.2))
    image = np.exp(log_uniform(rng, 0.03, 0.3) * texture / texture.std())
    return np.asarray(rng.uniform(0.15, 0.6) * image)


def radar(rng: Generator, photo: Photograph) -> Array:
    """Amplitudes of fields, water and towns."""
    land = collage(rng, photo, 0.2) if rng.random() < 0.7 else photo(rng)
    land = (land + 0.05) ** rng.uniform(0.5, 1.2) * np.exp(rng.uniform(0, 0.15) * clouds(rng, 0.9))
    town = clouds(rng, 2) > rng.uniform(0, 3)
    land *= np.exp(town * rng.uniform(0.2, 0.7) * (0.6 + clouds(rng, 0.7)))
    land = np.where(clouds(rng, 2.4) > rng.uniform(0.3, 4), log_uniform(rng, 0.02, 0.15), land)
    glints = points(rng, int(rng.integers(60)), 5) ** 2 + town * points(rng, 1200, 2) ** 2
    return np.asarray(
        0.5 * np.sqrt(ndimage.gaussian_filter(land**2 + glints, rng.uniform(0.4, 0.9)))
    )


def tissue(rng: Generator, photo: Photograph) -> Array:
    """Grey levels of wavy layers, bright membranes, dark cysts and their shadows."""
    y, x = np.mgrid[:SIDE, :SIDE]
    bent = [y + rng.uniform(2, 18) * clouds(rng, 3), x]

    def layers(slope: float) -> Array:
        field = clouds(rng, slope, stretch=rng.uniform(1.5, 7))
        return np.asarray(ndimage.map_coordinates(field, bent, order=1, mode="grid-wrap"))

    image = rng.uniform(0.3, 0.55) + rng.uniform(0.02, 0.12) * layers(rng.uniform(1.3, 2.2))
    image += rng.uniform(0, 0.12) * np.tanh(4 * layers(2.4))
    membranes = np.exp(-((layers(2.2) / rng.uniform(0.04, 0.2)) ** 2))
    image += rng.uniform(0, 0.3) * membranes * np.clip(clouds(rng, 2), 0, 1.5)
    cyst = 0.5 + 0.5 * np.tanh(rng.uniform(3, 20) * (clouds(rng, 3) - rng.uniform(0.8, 2.5)))
    image *= 1 - rng.uniform(0.4, 1) * cyst
    image *= np.exp(rng.normal(-0.005, 0.006) * np.cumsum(cyst, 0) - rng.uniform(0, 1.5) * y / SIDE)
    return np.asarray(np.clip(ndimage.gaussian_filter(image, rng.uniform(0.6, 1.5)), 0.01, 1))


def blank(rng: Generator, photo: Photograph) -> Array:
    """Level or gently sloping, sometimes with faint spots or a step."""
    image = np.exp(rng.choice([0, 0, 0.03, 0.2]) * clouds(rng, 3.5))
    if rng.random() < 0.5:
        width, count = log_uniform(rng, 0.6, 3), int(log_uniform(rng, 40, 300))
        image += ndimage.gaussian_filter(points(rng, count, 3 * width**2), width)
    if rng.random() < 0.25:
        image *= np.where(clouds(rng, 4) > 0, log_uniform(rng, 0.03, 1), 1)
    return np.asarray(rng.uniform(0.1, 0.8) * image)


def _banded(rng: Generator, distance: Array) -> Array:
    """Steps, thin lines and shading, as a function of the distance in pixels from a curve."""
    fineness = 4
    length = int(fineness * np.ptp(distance)) + 2
    chance = 1 / (fineness * log_uniform(rng, 4, 40))
    steps, lines = rng.laplace(size=(2, length)) * (rng.random((2, length)) < chance)
    drift = ndimage.gaussian_filter1d(np.cumsum(steps), fineness * log_uniform(rng, 8, 60))
    profile = np.cumsum(steps) - drift + fineness * rng.uniform(0, 4) * lines
    profile = ndimage.gaussian_filter1d(profile, fineness * log_uniform(rng, 0.4, 1.5))
    return np.asarray(np.interp(fineness * (distance - distance.min()), range(length), profile))


def rims(rng: Generator, photo: Photograph) -> Array:
    """Long curves that run side by side, as on turned ware, vessel walls and grained wood."""
    y, x = np.mgrid[:SIDE, :SIDE]
    image = np.array(photo(rng)) if rng.random() < 0.5 else 0.5 + 0.1 * clouds(rng, 3)
    for layer in range(rng.integers(2, 7)):
        far = layer == 0 and rng.random() < 0.7
        reach = SIDE * (log_uniform(rng, 1, 10) if far else 0.5)
        centre = complex(*(SIDE / 2 + rng.uniform(-reach, reach, 2)))
        z = (x + 1j * y - centre) * np.exp(1j * rng.uniform(0, 7))
        distance = np.hypot(z.real, z.imag * log_uniform(rng, 1, 2))
        distance = distance + rng.choice([0, 0, 1, 4]) * clouds(rng, 4)
        gloss = np.exp(rng.uniform(0.1, 0.8) * clouds(rng, 3.5))
        surface = rng.uniform(0.15, 0.8) + rng.uniform(0, 0.1) * clouds(rng, 3.5)
        surface += log_uniform(rng, 0.02, 0.15) * gloss * _banded(rng, distance)
        surface += log_uniform(rng, 0.002, 0.03) * _texture(rng, photo)
        radius = np.inf if far else rng.uniform(25, 170)
        image = image + np.clip(radius - distance, 0, 1) * (surface - image)
    return np.asarray(np.clip(ndimage.gaussian_filter(image, rng.uniform(0.3, 0.7)), 0.02, 1))


def periodic(rng: Generator, photo: Photograph) -> Array:
    return patterns.periodic(rng, (cells if rng.random() < 0.7 else collage)(rng, photo))


def dense(rng: Generator, photo: Photograph) -> Array:
    return patterns.dense(rng)


def draw(images: list[Array], shares: Array, scale: float = 1, seed: int = 0) -> dict[str, Array]:
    """A stack of scenes of each kind."""
    photo = _cropper(images, shares)
    drawn = collage, cells, radar, tissue, blank, periodic, dense, micrograph, ground, rims
    makers = {f.__name__: f for f in drawn}
    stacks = {}
    for k, (kind, count) in enumerate(COUNTS.items()):
        rngs = (np.random.default_rng([seed, k, i]) for i in range(max(round(scale * count), 1)))
        scenes = (photo(rng) if kind == "photo" else makers[kind](rng, photo) for rng in rngs)
        stacks[kind] = np.stack([scene.astype("f2") for scene in scenes])
    return stacks | {"specimen": stacks["micrograph"]}


def stored(
    folder: Path, more_photographs: Path | None, specimens: Path | None, seed: int, scale: float
) -> dict[str, Array]:
    """The scenes to train on, which are drawn once, and under "scans" the real volumes.

    Those under "specimen" are cut from that folder of micrographs, if there is one.
    """
    path = folder / "scenes.npz"
    if not path.exists():
        drawn = draw(*photographs(folder, more_photographs), scale, seed)
        if specimens:
            drawn["specimen"] = micrographs.specimens(specimens, _SPECIMENS, seed)
        np.savez(path, **drawn, scans=scans.cubes(folder))  # type: ignore[arg-type]
    return dict(np.load(path))

"""Clean movies, made by moving and changing still scenes."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.random import Generator
from scipy import ndimage
from torch.nn import functional

from napari_despeckle._types import Array

from .drawing import SIDE, clouds, log_uniform

#: Draws a still scene, SIDE pixels wide.
Still = Callable[[], Array]


def _times(planes: int) -> Array:
    return (np.arange(planes, dtype="f4") - planes / 2)[:, None, None]


def _wandering(rng: Generator, planes: int) -> Array:
    """A course in time of about one unit a frame: steady, swaying or stumbling."""
    kind, times = rng.random(), _times(planes)
    if kind < 0.4:
        return times
    if kind < 0.8:
        pace = log_uniform(rng, 0.15, 1)
        return np.asarray(np.sin(pace * times + rng.uniform(0, 7)) / pace)
    return np.asarray(np.cumsum(rng.normal(size=times.shape), axis=0))


def _places(rng: Generator, planes: int, side: int, speed: float) -> Array:
    """(2, planes, side, side): where each pixel of each frame looks at a still scene."""
    grid = np.mgrid[:side, :side].astype("f4")[:, None] - side / 2
    places = grid * rng.uniform(0.85, 1.3) + rng.uniform(0.35, 0.65, (2, 1, 1, 1)) * SIDE
    places = places + speed * np.array([rng.normal() * _wandering(rng, planes) for _ in "yx"])
    if rng.random() < 0.3:  # turning and zooming
        turn, zoom = speed * rng.normal(0, 0.01, 2)
        places += (zoom * grid + turn * np.array([grid[1], -grid[0]])) * _times(planes)
    for _ in range(rng.choice(3, p=[0.35, 0.35, 0.3])):  # deformation
        field = np.array([clouds(rng, rng.uniform(2.3, 4), side) for _ in "yx"])[:, None]
        places += min(speed, 1.5) * rng.uniform(0.1, 0.8) * field * _wandering(rng, planes)
    return places


def _sampled(stills: Array, places: Array) -> Array:
    """(stills, planes, side, side), by cubic interpolation."""
    _, planes, side, _ = places.shape
    grid = torch.from_numpy(np.moveaxis(places[::-1], 0, -1).reshape(1, -1, side, 2).astype("f4"))
    source = torch.from_numpy(np.array(stills, "f4"))[None]
    frames = functional.grid_sample(source, 2 * grid / SIDE - 1, "bicubic", "reflection", False)
    return frames.numpy().reshape(len(stills), planes, side, side)


def _spots(rng: Generator, planes: int, side: int) -> Array:
    """Particles that diffuse and blink, or flashes on single frames."""
    count, width = int(log_uniform(rng, 3, 120)), rng.uniform(0.8, 2.5)
    steps = rng.normal(0, log_uniform(rng, 0.1, 5), (2, planes, count))
    paths = rng.uniform(0, side, (2, 1, count)) + np.cumsum(steps, axis=1)
    lit = rng.random((planes, count)) < rng.choice([0.1, 0.15, 0.5, 1, 1])
    heights = lit * log_uniform(rng, 0.1, 0.9) * rng.lognormal(0, 0.4, count)
    distances = np.arange(side) - paths[..., None]
    down, across = np.exp(-0.5 * np.minimum((distances / width) ** 2, 60)).astype("f4")
    return np.asarray((down * heights[..., None].astype("f4")).swapaxes(1, 2) @ across)


def _changing_regions(rng: Generator, planes: int, side: int) -> Array:
    """Factors by which patches flare and fade, as firing cells or flooded fields do."""
    log = np.zeros((planes, side, side), "f4")
    y, x = np.mgrid[:side, :side].astype("f4")
    for _ in range(rng.integers(1, 14)):
        centre, radii = rng.uniform(0, side, 2), log_uniform(rng, 2, 30) * rng.uniform(0.6, 1.6, 2)
        distance = np.hypot((y - centre[0]) / radii[0], (x - centre[1]) / radii[1])
        region = np.clip((1 - distance) * log_uniform(rng, 1, 20), 0, 1)
        since = np.arange(planes) - rng.integers(planes)
        course = (since >= 0) * np.exp(-abs(since) / log_uniform(rng, 0.1, 20))
        log += (rng.normal(0.1, 0.5) * course).astype("f4")[:, None, None] * region
    return np.asarray(np.exp(log.clip(-2, 1.2)))


def movie(rng: Generator, still: Still, planes: int, side: int) -> Array:
    speed = log_uniform(rng, 0.05, 2.5) * (rng.random() < 0.8)
    places = _places(rng, planes, side, speed)
    if rng.random() < 0.2:  # a stage that jumps, or a hand that shakes
        jumps = rng.normal(0, log_uniform(rng, 0.3, 4), (2, planes, 1, 1))
        places += np.cumsum(jumps, axis=1) if rng.random() < 0.6 else jumps
    first, second = _sampled(np.array([still(), still()]), places)
    frames = first
    if rng.random() < 0.25:  # the scene itself changes, in places
        where = np.clip(clouds(rng, 3, side) + rng.uniform(0, 1), 0, 1)
        pace = log_uniform(rng, 0.01, 0.3) * _wandering(rng, planes)
        frames = frames + np.tanh(pace) * where * (second - ndimage.gaussian_filter(second[0], 6))
    for _ in range(rng.choice(3, p=[0.55, 0.3, 0.15])):  # something passes in front
        outline = np.clip(log_uniform(rng, 4, 30) * (clouds(rng, 3) - rng.uniform(0, 1.2)), 0, 1)
        path = _places(rng, planes, side, log_uniform(rng, 0.1, 4))
        front, cover = _sampled(np.array([still(), outline]), path)
        frames = frames + cover.clip(0, 1) * (front - frames)
    if rng.random() < 0.3:
        frames = frames + _spots(rng, planes, side)
    if rng.random() < 0.2:
        frames = frames * _changing_regions(rng, planes, side)
    if rng.random() < 0.25:  # flicker and bleaching
        frames = frames * np.exp(log_uniform(rng, 0.005, 0.12) * _wandering(rng, planes))
    if rng.random() < 0.3:  # footage has fine detail of its own that no other frame repeats
        grain = ndimage.gaussian_filter(rng.standard_normal(frames.shape, "f4"), (0, 0.6, 0.6))
        frames = frames * (1 + log_uniform(rng, 0.01, 0.08) * grain)
    return np.asarray(frames, "f4")


def unrelated(rng: Generator, still: Still, planes: int, side: int) -> Array:
    """Stills, each of which lasts for one frame or a few."""
    frames = [still()[:side, :side]]
    chance = rng.choice([0.3, 1])
    while len(frames) < planes:
        frames.append(still()[:side, :side] if rng.random() < chance else frames[-1])
    return np.array(frames)

"""The estimator's examples: features of patches, and the truth about them.

Pictures have noise of a known model. Acquisitions have been through other programs, and their noise
is measured.
"""

from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from numpy.random import Generator

from napari_despeckle._types import Array
from napari_despeckle.noise.estimation.features import PatchGrid
from napari_despeckle.noise.estimation.network import CLASSES
from napari_despeckle.noise.patch_noise import SIDE

from .acquisitions import acquire
from .drawing import log_uniform
from .measuring import NO_LEADS, Truth, measure
from .pictures import picture

#: A plane's row: its class, -log(1 - correlation) down and across, the logarithm of its looks,
#: whether it is an acquisition, and then its leads.
CLASS, LOG_CORRELATION, LOG_LOOKS, IS_MEASURED, LEADS = 0, slice(1, 3), 3, 4, slice(5, None)
#: By default, so many examples are drawn, in parts of so many.
COUNT, _PART = 22_000, 500
_ACQUISITIONS, _DRAWS = 0.5, 4
#: The share of the acquisitions that are restored to measure their leads, which triples their cost.
RESTORED = 0.35
_FAMILIES = {
    **{"clean": 0.11, "gaussian": 0.08, "poisson": 0.13, "mixed": 0.04},
    **{"intensity": 0.12, "amplitude": 0.14, "ultrasound": 0.38},
}
#: The scenes of acquisitions.
_SCENES = {
    **{"specimen": 0.55, "photo": 0.22, "cells": 0.06, "micrograph": 0.06},
    **{"collage": 0.04, "dense": 0.03, "periodic": 0.02, "blank": 0.02},
}
#: The share of pictures in which specimens stand in for photographs and drawn micrographs.
_SPECIMENS = 0.25
_FEWEST_PATCHES = 100


def _drawn(rng: Generator, shares: dict[str, float]) -> str:
    return str(rng.choice(list(shares), p=list(shares.values())))


def _of_picture(rng: Generator, scenes: dict[str, Array]) -> Truth | None:
    family = _drawn(rng, _FAMILIES)
    if family != "clean" and rng.random() < _SPECIMENS:
        scenes = scenes | dict.fromkeys(("photo", "micrograph", "cells"), scenes["specimen"])
    made = picture(rng, scenes, family)
    grid = PatchGrid(made.noisy[None])
    if grid.usable.sum() < _FEWEST_PATCHES:
        return None
    deviation, relative_sigma = (
        np.log(np.mean(plane.reshape(grid.shape[1], SIDE, -1, SIDE) ** 2, (1, 3))) / 2
        for plane in (made.deviation, made.relative_sigma)
    )
    return Truth(
        grid, made.family, deviation, relative_sigma, made.correlation, made.looks, NO_LEADS
    )


def _varied(rng: Generator, scene: Array) -> Array:
    """Mirrored, inverted, bent or dimmed, so that the network cannot learn the scenes by heart."""
    scene = scene[::-1] if rng.random() < 0.5 else scene
    scene = np.maximum(1.05 - scene, 0) if rng.random() < 0.12 else scene
    scene = np.maximum(scene, 0) ** log_uniform(rng, 0.6, 1.8) if rng.random() < 0.3 else scene
    return scene * log_uniform(rng, 0.25, 1) if rng.random() < 0.2 else scene


def scene_of_acquisition(rng: Generator, scenes: dict[str, Array]) -> Array:
    """One that lies between a dark ground and about 1, and mostly spans that range."""
    stack = scenes[kind := _drawn(rng, _SCENES)]
    scene = np.rot90(stack[rng.integers(len(stack))].astype("f4"), int(rng.integers(4)))
    if kind != "blank":
        scene = _varied(rng, scene / max(np.quantile(scene[::2, ::2], 0.999), 0.3))
    return np.asarray(np.maximum(scene, 1e-3) + rng.choice([0, rng.uniform(0, 0.2)]))


def examples(scenes: dict[str, Array], numbers: range, seed: int = 0) -> dict[str, Array]:
    """Per patch: its features, log deviation and log relative sigma. Per plane: its row."""
    patches, planes = [], []
    for i in numbers:
        rng = np.random.default_rng([2, seed, i])
        if is_acquisition := rng.random() < _ACQUISITIONS:
            made = acquire(rng, scene_of_acquisition(rng, scenes), _DRAWS)
            truth = measure(rng, made, with_leads=rng.random() < RESTORED)
        else:
            truth = _of_picture(rng, scenes)
        if truth is None:
            continue
        logs = truth.log_deviation - np.log(truth.grid.scale.unit), truth.log_relative_sigma
        features = np.dstack([truth.grid.own_features[0], *logs]).astype("f2")
        if not (np.isfinite(features).all() and np.isfinite(truth.correlation).all()):
            continue
        patches.append(features)
        log_correlation = -np.log1p(-np.minimum(truth.correlation, 0.99))
        kind, log_looks = CLASSES.index(truth.family), np.log(truth.looks)
        planes.append([kind, *log_correlation, log_looks, is_acquisition, *truth.leads])
    return {"patches": np.stack(patches), "planes": np.array(planes, "f4")}


def stored(
    folder: Path, scenes: dict[str, Array], seed: int, workers: int, count: int
) -> dict[str, Array]:
    """So many examples. Each part is made once, and kept in the folder."""
    paths = {first: folder / f"examples_{first:06}.npz" for first in range(0, count, _PART)}
    wanted = [(path, first, seed) for first, path in paths.items() if not path.exists()]
    with ProcessPoolExecutor(workers, initializer=_scenes.update, initargs=(scenes,)) as pool:
        list(pool.map(_make_part, wanted))
    parts = [np.load(path) for path in paths.values()]
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


#: Those of a worker.
_scenes: dict[str, Array] = {}


def _make_part(task: tuple[Path, int, int]) -> None:
    path, first, seed = task
    unfinished = path.with_suffix(".new.npz")
    np.savez(unfinished, **examples(_scenes, range(first, first + _PART), seed))  # type: ignore[arg-type]
    unfinished.replace(path)

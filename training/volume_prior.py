"""Training the network of the second pass over a volume. The first uses the shipped weights."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from napari_despeckle._types import Array
from napari_despeckle.noise.estimation.shared_noise import correlation_across_slices
from napari_despeckle.restore.priors.learned.volume import first_pass
from napari_despeckle.restore.priors.learned.volume_encoding import REVISION_REACH, revision
from napari_despeckle.restore.priors.linearised import Linearised

from . import stacks

RATE, EXAMPLES = 0.0025, 15_000
_SIDE = 96
#: Users take movies for volumes too, and photographs bring detail that no solid has.
_KINDS = {"volume": 0.6, "scan": 0.23, "movie": 0.14, "unrelated": 0.01, "empty": 0.02}

Network = partial(stacks.Network, "volume_prior", "movie_prior", shared_alternatives=1)
loss = partial(stacks.loss, "volume_prior")


def examples_of(scenes: dict[str, Array], rng: Generator) -> Iterator[Array]:
    stack = stacks.draw(rng, scenes, _KINDS, _SIDE)
    planes = stack.planes
    drafts = first_pass(Linearised(stack.learned), planes, range(len(planes)), lambda _: None)
    correlation = correlation_across_slices(np.stack([plane.values for plane in planes]))
    for k in drafts:
        close = {j - k: one for j, one in drafts.items() if abs(j - k) <= REVISION_REACH}
        yield stack.example(k, *revision(planes[k], close, correlation))


def data(folder: Path, scenes: dict[str, Array], seed: int, workers: int) -> Array:
    return stacks.stored(folder / "volumes.npy", partial(examples_of, scenes), EXAMPLES, seed)


def held_out(scenes: dict[str, Array], count: int, seed: int) -> Array:
    return np.stack(list(stacks.made(partial(examples_of, scenes), count, seed)))

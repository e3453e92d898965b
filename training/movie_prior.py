"""Training the network that restores a frame or a slice with its neighbours."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from napari_despeckle._types import Array
from napari_despeckle.restore.averaging.combining import combine, in_frame
from napari_despeckle.restore.averaging.frame import Frame
from napari_despeckle.restore.averaging.window import window_around
from napari_despeckle.restore.priors.learned.movie_encoding import channels_of

from . import stacks

RATE, EXAMPLES = 0.003, 15_000
#: The side of a stack, and how many of its planes become examples.
_SIDE, _TARGETS = 128, 3
_KINDS = {"movie": 0.44, "volume": 0.36, "scan": 0.14, "unrelated": 0.03, "empty": 0.03}

Network = partial(stacks.Network, "movie_prior", "prior", shared_alternatives=0)
loss = partial(stacks.loss, "movie_prior")


def examples_of(scenes: dict[str, Array], rng: Generator) -> Iterator[Array]:
    stack = stacks.draw(rng, scenes, _KINDS, _SIDE)
    frames = [Frame.of(plane.values, plane.valid) for plane in stack.planes]
    for k in rng.permutation(len(frames))[:_TARGETS]:
        near = {j - k: frames[j] for j in window_around(k, len(frames)) if j != k}
        own = in_frame(stack.planes[k], frames[k])
        mean, context = combine(stack.learned, own, frames[k], near, lambda _: None)
        assert context
        yield stack.example(k, mean, channels_of(context))


def data(folder: Path, scenes: dict[str, Array], seed: int, workers: int) -> Array:
    return stacks.stored(folder / "movies.npy", partial(examples_of, scenes), EXAMPLES, seed)


def held_out(scenes: dict[str, Array], count: int, seed: int) -> Array:
    return np.stack(list(stacks.made(partial(examples_of, scenes), count, seed)))

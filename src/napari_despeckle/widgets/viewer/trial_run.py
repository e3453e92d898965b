"""A recipe's run on small made-up images, which compiles the kernels that it needs."""

from contextlib import suppress

import numpy as np

from ..._types import Array, Progress
from ...api import add_noise
from ...catalogue.stops import recorded
from ...jobs.recipes import Recipe
from ...noise.models import Speckle

_SIDE, _PLANES = 64, 6


def rehearse(recipe: Recipe, tick: Progress) -> None:
    """On photon counts and on speckle, since each has kernels of its own."""
    is_series = recipe.settings.get("joint_axis") is not None
    scene = _scene(_PLANES) if is_series or recipe.ndim == 3 else _scene(1)[0]
    if is_series:
        recipe = Recipe(recipe.settings | {"joint_axis": 0})
    rng = np.random.default_rng(0)
    for image in rng.poisson(scene), scene * rng.gamma(2, 1 / 2, scene.shape):
        _run(recipe, image.astype(np.float32), tick)


def warm_up(recipe: Recipe, progress: Progress) -> None:
    """A brief run, before work that the user waits for. A blank plane in view compiles nothing."""
    image = add_noise(np.ones((8, 48, 48)[-recipe.ndim :]), Speckle(10), seed=0)
    _run(recipe.alone, image, lambda _: progress(0.0))


def _run(recipe: Recipe, image: Array, tick: Progress) -> None:
    stack = recipe.stack(image, tuple(range(image.ndim))[-recipe.ndim :])
    with suppress(ValueError), recorded():  # the settings need not suit the image
        stack.filtered(recipe.filter(stack), tick)


def _scene(planes: int) -> Array:
    """It has a spot and a line, as the kernels that give detail back run only if there is some."""
    y, x = np.mgrid[:_SIDE, :_SIDE]
    scene = np.stack([20 + 10 * np.sin(x / 9) * np.sin(y / 13)] * planes)
    scene[:, 20] *= 1.5
    scene[planes // 2, 40:43, 40:43] *= 3
    return scene

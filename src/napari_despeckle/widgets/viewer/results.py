"""The data of a result layer: computed at once, or lazy and cached, and a pyramid if large."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Array, Progress, Region
from ...files.saving import blocks_of, completed
from ...jobs.recipes import Recipe
from ...jobs.regions import limited_by_recipe
from ...stacks import pyramid
from ...stacks.cache import Cached, LocalArray
from ...stacks.containers import is_lazy, unwrap
from ...stacks.lazy import Blocks
from ...stacks.run import Stack
from ...stacks.stream import stream
from ...stacks.tiles import Filter, everything
from .layers import Source
from .pauli import Polarimetry
from .trial_run import warm_up


def result_of(source: Source, recipe: Recipe, progress: Progress) -> Any:
    """napari reads a lazy result on the GUI thread, so what it will ask for first is made here."""
    if source.polarimetry and recipe.function == "denoise":
        return _of_matrices(source, source.polarimetry, recipe, progress)
    levels = [unwrap(level) for level in source.levels]
    if recipe.function == "deblur":  # once, for all levels
        recipe = recipe.with_blur_of(source.stack(recipe), progress)
    if not source.is_deferred:
        stack = source.stack(recipe)
        filter = recipe.filter(stack, (1, 1, 1), *source.bands)
        result = (
            _streamed(stack, filter, progress)
            if is_lazy(levels[0])
            else stack.filtered(filter, progress)
        )
        return _showable(result, source)
    warm_up(recipe, progress)
    if len(levels) == 1 and source.is_large:
        levels = pyramid.decimated(levels[0], source.plane_axes)
    results = []
    for level in levels:
        stack = source.stack(recipe, level)
        coarser = np.divide(levels[0].shape, level.shape)
        filter = recipe.filter(stack, coarser[list(source.spatial)].tolist(), *source.bands)
        cached = Cached(stack.blocks(filter, undivided=len(levels) == 1))
        results.append(LocalArray.of(_showable(stack.axes.restore(cached.array()), source)))
    view = [slice(0, size) for size in levels[-1].shape]
    for axis, index in zip(source.order, source.view, strict=False):
        view[axis] = slice(int(index / coarser[axis]), int(index / coarser[axis]) + 1)
    cached.fetch(tuple(view[axis] for axis in stack.axes.order), progress)
    return results if len(results) > 1 else results[0]


def matrix_blocks(polarimetry: Polarimetry, recipe: Recipe, step: int = 1) -> Blocks:
    """The restored bands, of every so manyth pixel."""
    image = replace(polarimetry.image, data=polarimetry.image.data[:, ::step, ::step])
    recipe = completed(Recipe(recipe.alone.settings | {"spatial_axes": [-2, -1]}), image)
    stack = limited_by_recipe(
        recipe.stack(image.data), recipe.settings, None, polarimetry.image.data.shape
    )
    return blocks_of(stack, recipe, image)[0]


def _of_matrices(
    source: Source, polarimetry: Polarimetry, recipe: Recipe, progress: Progress
) -> Any:
    if not source.is_deferred:
        bands = np.empty(polarimetry.image.data.shape, np.float32)
        stream(matrix_blocks(polarimetry, recipe), _Memory(bands), progress, (), lambda _: None)
        return polarimetry.picture(bands)
    levels = [Cached(matrix_blocks(polarimetry, recipe, 2**k)) for k in range(len(source.levels))]
    levels[-1].fetch(everything(levels[-1].blocks.planes.shape), progress)
    pictures = [LocalArray.of(polarimetry.picture(level.array())) for level in levels]
    return pictures if len(pictures) > 1 else pictures[0]


class _Memory:
    is_shared = False

    def __init__(self, pixels: Array) -> None:
        self.pixels = pixels

    def __call__(self, box: Region, pixels: Array) -> None:
        self.pixels[box] = pixels


def _streamed(stack: Stack, filter: Filter, progress: Progress) -> Array:
    result = np.empty(stack.array.shape, np.float32)
    stream(stack.blocks(filter), _Memory(stack.axes.arrange(result)), progress, (), lambda _: None)
    return result


def _showable(result: Any, source: Source) -> Any:
    """napari reads a float alpha as 0 to 1, so only the source's type shows it rightly."""
    dtype = np.dtype(source.levels[0].dtype)
    if not source.has_alpha or dtype.kind not in "iu":
        return result
    return result.round().clip(np.iinfo(dtype).min, np.iinfo(dtype).max).astype(dtype)

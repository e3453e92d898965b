"""The commands that write images: denoise, deblur, apply and add-noise."""

import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import dask.threaded

from .._notes import collected
from .._types import Progress
from ..files.bands.roles import with_roles
from ..files.destination import Output
from ..files.header import Image
from ..files.replacing import check_free
from ..files.room import NoRoom
from ..files.saving import save, save_series
from ..files.staging import write_text
from ..jobs.recipes import Recipe
from .advice import advise
from .console import FAILED, Work, describe, for_each
from .paths import opened, outputs_of
from .series import check_one_grid, runs_across_files
from .settings import recipe_of
from .sparing import check_recipe_apart, inputs_of_run


def run(options: Namespace) -> int:
    with collected() as notes:
        recipe = recipe_of(options)
    for text in notes:
        print(f"despeckle: note: {text}", file=sys.stderr)
    targets = outputs_of(options.inputs, options.output, options.format, recipe.ndim)
    inputs = inputs_of_run(targets, options)
    if options.save_recipe:
        inputs.check_spared_by(options.save_recipe, "--save-recipe")
        check_recipe_apart(options.save_recipe, targets.values())
        try:
            write_text(options.save_recipe, recipe.text(), options.overwrite)
        except NoRoom as error:  # which is a failure, and no mistake in the command
            print(f"despeckle: {describe(error)}", file=sys.stderr)
            return FAILED

    def output_of(path: Path) -> Output:
        inputs.check_spared_by(targets[path])
        check_free(targets[path], options.overwrite)
        return Output(targets[path], options.dtype, options.overwrite, options.zarr_format)

    axis, first = recipe.settings.get("joint_axis"), next(iter(targets))
    is_series = axis == "files"
    if axis is not None and len(targets) > 1:
        with suppress(OSError, ValueError):  # it is reported in turn
            is_series = runs_across_files(axis, opened(first, options), recipe.ndim)
    with _cluster(options.scheduler):
        if is_series:
            work = _series({path: output_of(path) for path in targets}, recipe, options)
        else:
            work = _one_by_one(output_of, recipe, options)
        return for_each(list(targets), work, options)


def _sorted_out(path: Path, recipe: Recipe, options: Namespace) -> Image:
    """Noise is added to all bands alike, unless some are chosen."""
    image, wanted = opened(path, options), recipe.settings.get("bands")
    return image if recipe.function == "add_noise" and not wanted else with_roles(image, wanted)


def _one_by_one(output_of: Callable[[Path], Output], recipe: Recipe, options: Namespace) -> Work:
    written: dict[frozenset[Path], Path] = {}

    def work(path: Path, progress: Progress) -> tuple[dict[str, Any], str]:
        start, image = time.perf_counter(), _sorted_out(path, recipe, options)
        if image.header.spans_files and image.files in written:
            text = f"{path} is a part of {written[image.files]}"
            return {"output": str(written[image.files])}, "" if options.quiet else text
        output = output_of(path)
        facts = save(image, recipe, output, progress, may_resume=True)
        written[image.files] = output.path
        advise(image, recipe)
        return _report(path, output, facts, time.perf_counter() - start, options)

    return work


def _series(outputs: dict[Path, Output], recipe: Recipe, options: Namespace) -> Work:
    """All of the work is done at the first file's turn."""
    images = {}
    for path in outputs:
        try:
            images[path] = _sorted_out(path, recipe, options)
        except (OSError, ValueError) as error:
            raise ValueError(f"{path}: {describe(error, path)}") from None
    check_one_grid(images)
    done: dict[Path, tuple[dict[str, Any], float]] = {}

    def work(path: Path, progress: Progress) -> tuple[dict[str, Any], str]:
        if path == next(iter(outputs)):
            start = time.perf_counter()
            facts = save_series([*images.values()], recipe, [*outputs.values()], progress)
            seconds = (time.perf_counter() - start) / len(facts)
            done.update({one: (each, seconds) for one, each in zip(outputs, facts, strict=True)})
            advise(images[path], recipe)
        if path not in done:
            raise ValueError("its series failed")
        return _report(path, outputs[path], *done[path], options)

    return work


def _report(
    path: Path, output: Output, facts: dict[str, Any], seconds: float, options: Namespace
) -> tuple[dict[str, Any], str]:
    details = [f"{facts['axes']} {' x '.join(map(str, facts['shape']))}", facts["dtype"]]
    if facts["resumed_parts"]:
        details.append(f"resumed after {facts['resumed_parts']} of {facts['parts']} parts")
    text = f"{path} -> {output.path} ({', '.join(details)}, {seconds:.1f} s)"
    return {
        "output": str(output.path),
        **facts,
        "seconds": round(seconds, 3),
    }, "" if options.quiet else text


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        # Left to choose, dask would import `distributed` only to find that there is no client.
        is_local = "distributed" not in sys.modules
        with dask.config.set(scheduler=dask.threaded.get) if is_local else nullcontext():
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs: pip install 'napari-despeckle[cluster]'") from None
    # A default client that fails to connect would stay the default.
    with Client(address, timeout=10, set_as_default=False) as client, client.as_current():
        yield

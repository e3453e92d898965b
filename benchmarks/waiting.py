"""What users wait for around the kernels: small planes, files, the help, and the first compiling.

Usage: python benchmarks/waiting.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from big_data import planes_of, write_zarr
from report import table
from skimage import data
from timing import best_times

import napari_despeckle as nd
from napari_despeckle.stacks.crew import CREW

PLANES, SIDE = 48, 2048
FIRST_CALL = (
    "import numpy, napari_despeckle as nd;"
    "nd.denoise(numpy.random.default_rng(0).gamma(4, size=(512, 512)), quality={!r})"
)


def python(*arguments, **options):
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    return partial(run, [sys.executable, *arguments], **options)


def row(title, ours, other):
    return title, f"{ours:.2f}", f"{other:.2f}", f"{ours / other:.1f}"


def small_planes():
    for model in nd.Speckle(4, "amplitude"), nd.Poisson(4), nd.Gaussian(20):
        plane = nd.add_noise(np.tile(data.camera() + 1.0, (4, 4)), model, seed=0)
        stack = plane.reshape(8, 256, 8, 256).swapaxes(1, 2).reshape(64, 256, 256)
        work = partial(nd.denoise, stack), partial(nd.denoise, plane)
        title = f"64 planes of 256², over one of 2048²: {model}"
        with patch.dict(os.environ, DESPECKLE_PROCESSES="0"):
            yield row(f"{title}, without workers", *best_times(*work, repeats=5))
        CREW.dismiss()
        for _ in range(20):  # which starts the workers
            work[0]()
        yield row(f"{title}, with workers", *best_times(*work, repeats=5))
        CREW.dismiss()


def command():
    with tempfile.TemporaryDirectory() as folder:
        stack = planes_of(PLANES, SIDE)
        write_zarr(Path(folder, "in.zarr"), stack)
        words = "-m", "napari_despeckle", "denoise", "in.zarr", "out.zarr", "-q"
        jobs = (
            python(*words, cwd=folder),
            lambda: [nd.denoise(plane).size for plane in stack],
            partial(shutil.rmtree, Path(folder, "out.zarr")),
        )
        times = best_times(*jobs)[:2]
    yield row(f"The command on {PLANES} Zarr planes of {SIDE}², over `denoise` in memory", *times)
    helping = python("-m", "napari_despeckle", "denoise", "--help")
    times = best_times(helping, python("-c", "import numpy"), repeats=8)
    yield row("`despeckle denoise --help`, over importing NumPy", *times)


def first_calls():
    # The first round writes the compiler's own bytecode, and does not count.
    for quality in "fast", "fast", "best":
        with tempfile.TemporaryDirectory() as cache:
            call = python(
                "-c", FIRST_CALL.format(quality), env=os.environ | {"NUMBA_CACHE_DIR": cache}
            )
            times = best_times(call, repeats=1) + best_times(call)
        yield row(f"A process with one `{quality}` after installing, over a later one", *times)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as bytecode:  # which pip would have written
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = bytecode
        rows = [*small_planes(), *command(), *list(first_calls())[1:]]
    table("Waiting", ["Work", "Seconds", "The other", "Ratio"], rows)

"""Peak memory and time of `despeckle denoise in.zarr out.zarr`, and the same at ten times the size.

Usage: python benchmarks/big_data.py [PLANES]

With the default of 96 planes of 2048 x 2048, it takes a quarter of an hour and 25 GB of
temporary space.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import zarr
from report import table
from skimage import data

import napari_despeckle as nd

SIDE = 2048


def write(path, planes):
    clean = np.tile(8.0 * data.camera() + 20, (4, 4))
    draws = [nd.add_noise(clean, nd.Speckle(4, "amplitude"), seed=s).astype("u2") for s in range(4)]
    stack = zarr.create_array(path, shape=(planes, SIDE, SIDE), chunks=(1, 1024, 1024), dtype="u2")
    for i in range(planes):
        stack[i] = draws[i % 4]


def measure(planes):
    """Seconds, and the peak resident memory in MiB."""
    folder = Path(tempfile.mkdtemp())
    try:
        write(folder / "in.zarr", planes)
        command = [sys.executable, "-m", "napari_despeckle", "denoise", "in.zarr", "out.zarr", "-q"]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
        assert status == 0
        return time.perf_counter() - start, usage.ru_maxrss / (
            2**20 if sys.platform == "darwin" else 2**10
        )
    finally:
        shutil.rmtree(folder)


def main(planes=96):
    measure(1)  # compiles
    runs = {count: measure(count) for count in (int(planes), 10 * int(planes))}
    rows = [(count, f"{seconds:.0f}", f"{peak:.0f}") for count, (seconds, peak) in runs.items()]
    small, large = np.array(list(runs.values()))
    rows.append(("Ratio", *(f"{ratio:.2f}" for ratio in large / small)))
    table("Zarr to Zarr", ["Planes", "Seconds", "Peak MiB"], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])

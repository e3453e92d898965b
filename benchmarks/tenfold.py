"""Time and peak memory of the command's slower work, and the same at ten times the size.

Usage: python benchmarks/tenfold.py

The time is the processor's, so that other work on the machine disturbs it little.
"""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from big_data import planes_of, spent_on, write_zarr
from report import table
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import landscape, polarimetric, wishart
from napari_despeckle.numerics.hermitian import elements


def movie(path, times):
    scene = landscape(256)
    frames = np.stack([np.roll(scene, 2 * k, 1) for k in range(24 * times)])
    write_zarr(path, nd.add_noise(frames, nd.Poisson(8, 3), seed=0))


def slices(path, times):
    write_zarr(path, planes_of(32 * times, 512)[:, :256, :256])


def wide_volume(path, times):
    points = 4000.0 * (np.random.default_rng(0).random((16, 128, 384 * times)) < 0.002)
    clean = 110 + ndimage.gaussian_filter(points, 1.5)
    write_zarr(path, nd.add_noise(clean, nd.Poisson(1, 2, 100), seed=0))


def matrices(path, times):
    path.mkdir()
    planes = np.tile(elements.of_matrices(wishart(polarimetric(512), 1, seed=0)), (1, 2 * times, 1))
    for name, plane in zip(elements.names(3), planes, strict=True):
        plane.astype("<f4").tofile(path / f"T{name}.bin")
    (path / "config.txt").write_text("Nrow\n{}\n---\nNcol\n{}\n".format(*planes.shape[1:]))


#: By its title: what writes the input, the input's name, and the command.
RUNS = {
    "24 frames of 256², `best` together": (
        movie,
        "in.zarr",
        "denoise --joint-axis 0 --quality best",
    ),
    "32 slices of 256², `best` in 3-D": (slices, "in.zarr", "denoise --ndim 3 --quality best"),
    "16 × 128 × 384 voxels, deblurred": (
        wide_volume,
        "in.zarr",
        "deblur --ndim 3 --spacing 0.2,0.06,0.06 --psf confocal:1.2,520,1.33",
    ),
    "1024 × 512 matrices of 3 × 3": (matrices, "in", "denoise"),
}


def measure(write, name, words, times):
    command, *options = words.split()
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, name), times)
        return spent_on(folder, command, name, name.replace("in", "out"), *options)


def rows():
    for title, run in RUNS.items():
        _, small, large = map(partial(measure, *run), (1, 1, 10))  # the first compiles
        yield title, f"{small.busy:.0f}, {large.busy:.0f}", f"{small.peak:.0f}, {large.peak:.0f}"


if __name__ == "__main__":
    table("Once and tenfold", ["Work", "Processor seconds", "Peak MiB"], rows())

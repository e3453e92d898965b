"""Peak memory and time of `despeckle denoise`, and the same at ten times the size.

Usage: python benchmarks/big_data.py [PLANES]

With the default of 40 planes of 1024 x 1024, it takes half an hour and 3 GB of temporary space.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import mrcfile
import nibabel
import numpy as np
import pydicom
import pydicom.examples
import rasterio
import tifffile
import xarray
import zarr
from report import table
from skimage import data

import napari_despeckle as nd


def planes_of(count, side):
    clean = np.tile(8.0 * data.camera() + 20, (side // 512,) * 2)
    draws = [
        nd.add_noise(clean, nd.Speckle(4, "amplitude"), seed=s).astype("u2") for s in range(12)
    ]
    return np.stack([draws[i % 12] for i in range(count)])


def write_zarr(path, stack):
    zarr.create_array(path, data=stack, chunks=(1, 1024, 1024))


def write_geotiff(path, stack):
    """As one tall plane."""
    plane, grid = np.vstack(stack), rasterio.Affine(10, 0, 5e5, 0, -10, 4e6)
    options = {"crs": "EPSG:32633", "transform": grid, "tiled": True, "compress": "lzw"}
    with rasterio.open(
        path, "w", "GTiff", *plane.shape[::-1], 1, dtype="uint16", **options
    ) as file:
        file.write(plane, 1)


def write_hdf5(path, stack):
    with h5py.File(path, "w") as file:
        file["stack"] = stack


def write_dicom(path, stack):
    scan = pydicom.examples.ct
    scan.set_pixel_data(stack, "MONOCHROME2", 16)
    scan.save_as(path)


WRITERS = {
    "zarr": write_zarr,
    "ome.tif": tifffile.imwrite,
    "tif": write_geotiff,
    "nc": lambda path, stack: xarray.DataArray(stack, dims=("time", "y", "x"), name="a").to_netcdf(
        path
    ),
    "h5": write_hdf5,
    "nii": lambda path, stack: nibabel.save(nibabel.Nifti1Image(stack.T, np.eye(4)), path),
    "mrc": mrcfile.write,
    "dcm": write_dicom,
}
RUNS = {
    "Zarr": "zarr",
    "Zarr, `best`": "zarr --quality best",
    "Zarr, `--joint-axis`": "zarr --joint-axis 0",
    "Zarr, `best` with `--joint-axis`": "zarr --joint-axis 0 --quality best",
    "Zarr, `best` in 3-D": "zarr --ndim 3 --quality best",
    "OME-TIFF": "ome.tif",
    "GeoTIFF, one tall plane": "tif",
    "NetCDF": "nc",
    "HDF5": "h5",
    "NIfTI": "nii",
    "MRC": "mrc",
    "DICOM": "dcm",
}
# A child of this process would start with its memory, and count that as its own peak.
SPAWN = (
    "import resource, subprocess, sys; subprocess.check_call(sys.argv[1:]);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(used.ru_utime + used.ru_stime, used.ru_maxrss)"
)


class Spent(NamedTuple):
    #: By the clock, and of the processor.
    seconds: float
    busy: float
    #: The resident memory, in MiB.
    peak: float


def spent_on(folder, *words):
    command = [sys.executable, "-m", "napari_despeckle", *words, "-q"]
    start = time.perf_counter()
    said = subprocess.check_output([sys.executable, "-c", SPAWN, *command], cwd=folder)
    busy, peak = map(float, said.split())
    per_mib = 2**20 if sys.platform == "darwin" else 2**10
    return Spent(time.perf_counter() - start, busy, peak / per_mib)


def measure(stack, suffix, *options):
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[suffix](Path(folder, f"in.{suffix}"), stack)
        names = f"in.{suffix}", f"out.{suffix.replace('dcm', 'tif')}"
        return spent_on(folder, "denoise", *names, *options)


def rows(planes):
    stack = planes_of(10 * planes, 1024)
    for title, words in RUNS.items():
        # The first run compiles.
        _, small, large = (measure(stack[:n], *words.split()) for n in (5, planes, len(stack)))
        seconds = f"{small.seconds:.1f}, {large.seconds:.1f}"
        yield title, seconds, f"{small.peak:.0f}, {large.peak:.0f}"


if __name__ == "__main__":
    planes = int(sys.argv[1]) if sys.argv[1:] else 40
    table(f"{planes} and {10 * planes} planes", ["Input", "Seconds", "Peak MiB"], rows(planes))

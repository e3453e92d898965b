"""Write every format to a disk that is nearly full, and print what went wrong as JSON.

It runs in a mount namespace of its own, in a folder that it may fill:

    unshare -rm python small_disk.py [STEPS]

Each output is written by the command, a dock's Save and napari's writer. Each of those gets STEPS
amounts of room, from none to as much as it needs. Without STEPS it is quick: the command gets the
two extremes, and the other two take turns at a disk that fills half way.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import time
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from itertools import count, cycle
from pathlib import Path

import h5py
import numpy as np
import pydicom
import rasterio
import rasterio.shutil
import tifffile
import xarray as xr
from napari.components import ViewerModel
from qtpy.QtWidgets import QApplication, QFileDialog

from napari_despeckle import cli
from napari_despeckle.files.reading import read
from napari_despeckle.files.room import NoRoom
from napari_despeckle.stacks import stream
from napari_despeckle.widgets.docks.add_noise import AddNoise
from napari_despeckle.widgets.viewer.reader import reader_for
from napari_despeckle.widgets.viewer.writer import write

DISK, PAGE = Path("disk"), 4096
SHAPE = (2, 128, 128)
COPIES = count()
#: As (input, output).
CASES = [
    *(("stack.npy", f"o.{end}") for end in ("tif", "ome.tif", "zarr", "ome.zarr", "nc", "h5")),
    *(("stack.npy", f"o.{end}") for end in ("npy", "nii", "nii.gz", "mrc")),
    *(("grey.npy", f"o.{end}") for end in ("png", "jpg", "bmp")),
    *((f"{name}.tif", "o.tif") for name in ("imagej", "source.ome", "geo", "masked", "cog")),
    ("rotated.tif", "o.tif"),
    ("gzip.h5", "o.h5"),
    ("gzip.nc", "o.nc"),
    ("dataset2.zarr", "o.zarr"),
    ("matrix", "o"),
    ("loop.dcm", "o.dcm"),
]


def make_inputs():
    rng = np.random.default_rng(0)
    stack = rng.uniform(50, 200, SHAPE).astype("f4")
    np.save("stack.npy", stack)
    np.save("grey.npy", stack[0].astype("u1"))
    loop = pydicom.Dataset()
    loop.SOPClassUID = pydicom.uid.UltrasoundMultiFrameImageStorage
    loop.set_pixel_data(stack.astype("u2"), "MONOCHROME2", 16)
    loop.save_as("loop.dcm", enforce_file_format=True)
    tifffile.imwrite("imagej.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    tifffile.imwrite("source.ome.tif", stack, metadata={"axes": "ZYX"})
    with h5py.File("gzip.h5", "w") as file:
        file.create_dataset("image", data=stack, compression="gzip")
    dataset = xr.Dataset({"v": (("time", "y", "x"), stack)}, {"lat": (("y", "x"), stack[0])})
    dataset.to_netcdf("gzip.nc", engine="h5netcdf", encoding={"v": {"zlib": True}})
    dataset.to_zarr("dataset2.zarr", zarr_format=2)

    # Its overview is larger than the room that is checked for, so that GDAL's own writes fail.
    scene = rng.uniform(50, 200, (1, 576, 576)).astype("f4")
    profile = {"width": 576, "height": 576, "count": 1, "dtype": "float32"}
    profile |= {"crs": "EPSG:32633", "transform": rasterio.Affine(10, 0, 5e5, 0, -10, 4.6e6)}
    pole = "+proj=ob_tran +o_proj=longlat +o_lat_p=39 +o_lon_p=0 +lon_0=18 +datum=WGS84"
    tiled = {"compress": "deflate", "tiled": True, "blockxsize": 288, "blockysize": 288}
    for name, options in ("geo", {}), ("masked", tiled), ("rotated", {"crs": pole}):
        with rasterio.open(f"{name}.tif", "w", **profile | options) as file:
            file.write(scene)
            if name == "masked":
                file.write_mask(scene[0] > 60)
                file.build_overviews([2])
    rasterio.shutil.copy("geo.tif", "cog.tif", driver="COG", blocksize=288)

    Path("matrix").mkdir()
    Path("matrix/config.txt").write_text("Nrow\n32\n---------\nNcol\n32\n")
    looks = rng.normal(size=(2, 4, 32, 32, 2)) @ [1, 1j]
    cross, powers = (looks[0] * looks[1].conj()).mean(0), (abs(looks) ** 2).mean(1)
    planes = {"C11": powers[0], "C22": powers[1], "C12_real": cross.real, "C12_imag": cross.imag}
    for name, plane in planes.items():
        plane.astype("<f4").tofile(f"matrix/{name}.bin")


def by_command(source, output, *more):
    """Each route returns its error, or None if it reported success."""
    noise = "--noise", "gaussian", "--sigma", "1", "--seed", "0"
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        code = cli.main(["add-noise", source, str(output), "--overwrite", "-q", *noise, *more])
    return {0: None, 1: errors.getvalue()}.get(code, f"the exit code is {code}")


def by_compressing(source, output):
    return by_command(source, output, "--compression", "deflate")


def by_save_recipe(source, output):
    return by_command(source, "elsewhere.npy", "--save-recipe", str(output))


@cache
def layers_of(source):
    return reader_for(source)(source)


@cache
def viewer_and_dock():
    viewer = ViewerModel()
    return viewer, AddNoise(viewer)


def showing(source):
    viewer, dock = viewer_and_dock()
    if not viewer.layers or viewer.layers[0].metadata["source"] != source:
        viewer.layers.clear()
        for data, options, _ in layers_of(source):
            viewer.add_image(data, **options).metadata["source"] = source
    return viewer, dock


def by_napari(source, output):
    viewer, _ = showing(source)
    try:
        write(str(output), [layer.as_layer_data_tuple() for layer in viewer.layers])
    except NoRoom as error:
        return str(error)
    return None


def by_dock(source, output, button="save_result"):
    _, dock = showing(source)
    dock.seed.value = 0
    QFileDialog.getSaveFileName = lambda *_: (str(output), "")
    dock.files[button].native.click()
    while not dock.run.enabled:
        QApplication.processEvents()
        time.sleep(0.002)
    return None if dock.status.value.startswith("Saved") else dock.status.value


def by_dock_recipe(source, output):
    return by_dock(source, output, "save_recipe")


def contents():
    paths = (path for path in DISK.rglob("*") if path.name != "filler")
    return {str(path): path.is_file() and path.read_bytes() for path in paths}


def copy_of(output):
    """A file that a reader keeps open would hold its room on the disk."""
    folder = shutil.copytree(DISK, f"copy {next(COPIES)}", ignore=shutil.ignore_patterns("filler"))
    return Path(folder, output.name)


def is_same(first, second):
    def meaning_of(path):
        image = read(path)
        levels = (np.ma.filled(level.compute(), 0) for level in (image.data, *image.overviews))
        return [level.tobytes() for level in levels], image.header.geo.get("crs")

    return meaning_of(first) == meaning_of(second)


def leave(room):
    (DISK / "filler").unlink(missing_ok=True)
    with (DISK / "filler").open("wb") as filler:
        os.posix_fallocate(filler.fileno(), 0, shutil.disk_usage(DISK).free - room)


def faults_of(route, source, output, steps):
    """It also yields None for each run that failed as it should."""
    for path in DISK.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    if error := route(source, output):
        yield f"with room: {error}"
        return
    reference, size = copy_of(output), shutil.disk_usage(DISK).used
    for room in rooms(size, output, steps):
        leave(room)
        before = contents()
        error = route(source, output)
        if error is None:
            if not is_same(copy_of(output), reference) or contents().keys() != before.keys():
                yield f"with {room} bytes: success was reported for a wrong output"
            continue
        if "will resume" in error:
            shutil.rmtree(DISK / f".{output.name}.partial")
        if f"the disk is full, so the output {output} stays as it was" not in error:
            yield f"with {room} bytes: {error}"
        elif changed := contents().items() ^ before.items():
            yield f"with {room} bytes: these changed: {sorted({name for name, _ in changed})}"
        else:
            yield None


def rooms(size, output, steps):
    """A format that is made in two passes needs room for both, and GDAL's for a check as well."""
    pages = size // PAGE
    if steps == 1:
        return [PAGE * (pages // 2)]
    spread = np.linspace(0, pages - 1, steps)
    if output.suffix in (".tif", ".gz", ""):
        spread = np.append(spread, np.linspace(pages, 2 * pages + 64, steps + 1)[1:])
    return sorted({PAGE * round(one) for one in spread})


def main(steps=None):
    DISK.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", DISK], check=True)
    warnings.simplefilter("ignore")
    make_inputs()
    stream._USUAL_BOX = 1  # a box per plane, so that the disk can fill between two
    runs = [(by_command, *case) for case in CASES]
    turns = cycle([by_dock, by_napari])
    for case in CASES:
        if case[0] != "matrix":  # whose layer holds only a picture of it
            runs += [(route, *case) for route in ([by_dock, by_napari] if steps else [next(turns)])]
    runs += [(route, "stack.npy", "o.json") for route in (by_save_recipe, by_dock_recipe)]
    runs += [(by_compressing, "stack.npy", name) for name in ("o.tif", "o.ome.tif")]
    report = {}
    for route, source, name in runs:
        usual = 2 if route in (by_command, by_compressing) else 1
        faults = list(faults_of(route, source, DISK / name, int(steps or usual)))
        report[f"{source} to {name}, {route.__name__}"] = {
            "refusals": faults.count(None),
            "faults": [fault for fault in faults if fault],
        }
    print(json.dumps(report))


if __name__ == "__main__":
    application = QApplication([])
    main(*sys.argv[1:])

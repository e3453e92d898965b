"""What a release wrote opens whole. `stored/` has a folder per version, from `source.ome.tif`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray as xr

import napari_despeckle as nd
from napari_despeckle.files.header import Header
from napari_despeckle.files.reading import read
from napari_despeckle.widgets.viewer.reader import reader_for

STORED = Path(__file__).with_name("stored")


def stored(*patterns):
    return sorted(p.relative_to(STORED).as_posix() for one in patterns for p in STORED.glob(one))


def pixels_of(output):
    path = STORED / output
    return np.load(path.with_name("pixels.npz"))[path.name]


def rerun(despeckle, recipe):
    command = json.loads(recipe.read_text())["function"].replace("_", "-")
    options = "--recipe", recipe, "--save-recipe", "again.json"
    despeckle(command, STORED / "source.ome.tif", "out.npy", *options)
    return np.load("out.npy"), json.loads(Path("again.json").read_text())


def as_a_call(recipe):
    """What a recipe means, spelt out in the public API."""
    options = {k: v for k, v in recipe.items() if k not in ("format", "version", "spatial_axes")}
    function, noise = getattr(nd, options.pop("function")), options.get("noise")
    if isinstance(noise, dict):
        numbers = {name: value for name, value in noise.items() if name != "model"}
        options["noise"] = getattr(nd, noise["model"])(**numbers)
    if options.get("joint_axis") == "Z":
        options["joint_axis"] = 0
    options |= options.pop("options", {})
    source = xr.DataArray(tifffile.imread(STORED / "source.ome.tif"), dims=("z", "y", "x"))
    return function(source, **options)


@pytest.mark.parametrize("recipe", stored("*/*.json"))
def test_a_recipe_runs_and_keeps_every_setting(despeckle, recipe):
    pixels, again = rerun(despeckle, STORED / recipe)
    before = json.loads((STORED / recipe).read_text())
    if before["version"] == 1 and before.get("quality") == "best":
        before["quality"] = "patches"
    assert (before | {"version": 2}).items() <= again.items()
    holes = tifffile.imread(STORED / "source.ome.tif") == 9999
    np.testing.assert_array_equal(pixels == 9999, holes)
    if before["function"] != "add_noise":  # whose shared draw has no public model. See below.
        np.testing.assert_allclose(pixels, as_a_call(before), rtol=1e-5)


@pytest.mark.parametrize(
    ("recipe", "output"),
    [
        ("1/apply.json", "1/zarr2.zarr"),
        ("1/add_noise.json", "1/ngff.ome.zarr"),
        ("2/apply_lee.json", "2/plain.zarr"),
    ],
)
def test_a_recipe_that_leaves_nothing_to_choose_gives_its_old_pixels(despeckle, recipe, output):
    pixels, _ = rerun(despeckle, STORED / recipe)
    np.testing.assert_allclose(pixels, pixels_of(output), atol=0.01)


@pytest.mark.parametrize("output", stored("*/*.zarr", "*/*.nc", "*/*.h5"))
def test_an_output_opens_with_its_pixels_and_header(output):
    image = read(STORED / output)
    np.testing.assert_array_equal(image.data, pixels_of(output))
    assert image.data.dtype == np.float32
    scale, units = {"Z": 2, "Y": 0.5, "X": 0.5}, dict.fromkeys("ZYX", "micrometer")
    origin = {axis: at for axis, at in image.header.origin.items() if at}
    assert replace(image.header, native={}, origin=origin) == Header(
        "ZYX", scale, units, nodata=9999
    )


@pytest.mark.parametrize("output", stored("*/*.zarr", "*/*.nc", "*/*.h5"))
def test_an_output_opens_in_napari(output):
    path = str(STORED / output)
    ((data, settings, _),) = reader_for(path)(path)
    np.testing.assert_array_equal(data, pixels_of(output))
    assert list(settings["scale"]) == [2, 0.5, 0.5]

"""What a release wrote opens whole. `stored/` has a folder per version, from `source.ome.tif`."""

import json
from pathlib import Path

import numpy as np
import pytest

from napari_despeckle.files.reading import read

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


@pytest.mark.parametrize("recipe", stored("*/*.json"))
def test_a_recipe_runs_and_keeps_every_setting(despeckle, recipe):
    pixels, again = rerun(despeckle, STORED / recipe)
    before = json.loads((STORED / recipe).read_text())
    if before["version"] == 1 and before.get("quality") == "best":
        before["quality"] = "patches"
    assert (before | {"version": 2}).items() <= again.items()
    assert (pixels[:, :2, :3] == 9999).all()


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
    header = image.header
    assert (header.axes, header.nodata) == ("ZYX", 9999)
    assert header.scale == {"Z": 2, "Y": 0.5, "X": 0.5}
    assert header.units == dict.fromkeys("ZYX", "micrometer")

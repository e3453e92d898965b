"""What the first release wrote opens whole. It made `stored/` from `source.ome.tif`."""

import json
from pathlib import Path

import numpy as np
import pytest

from napari_despeckle.files.reading import read

STORED = Path(__file__).with_name("stored")


def rerun(despeckle, recipe):
    command = json.loads(recipe.read_text())["function"].replace("_", "-")
    options = "--recipe", recipe, "--save-recipe", "again.json"
    despeckle(command, STORED / "source.ome.tif", "out.npy", *options)
    return np.load("out.npy"), json.loads(Path("again.json").read_text())


@pytest.mark.parametrize("recipe", sorted(STORED.glob("*.json")), ids=lambda path: path.stem)
def test_a_recipe_runs_and_keeps_every_setting(despeckle, recipe):
    pixels, again = rerun(despeckle, recipe)
    stored = json.loads(recipe.read_text())
    renamed = {"quality": "patches"} if stored.get("quality") == "best" else {}
    assert (stored | renamed | {"version": 2}).items() <= again.items()
    assert (pixels[:, :2, :3] == 9999).all()


@pytest.mark.parametrize(
    ("recipe", "output"), [("apply.json", "zarr2.zarr"), ("add_noise.json", "ngff.ome.zarr")]
)
def test_a_recipe_that_leaves_nothing_to_choose_gives_its_old_pixels(despeckle, recipe, output):
    pixels, _ = rerun(despeckle, STORED / recipe)
    np.testing.assert_allclose(pixels, np.load(STORED / "pixels.npz")[output], atol=0.01)


@pytest.mark.parametrize("name", ["zarr2.zarr", "zarr3.zarr", "ngff.ome.zarr"])
def test_an_output_opens_with_its_pixels_and_header(name):
    image = read(STORED / name)
    np.testing.assert_array_equal(image.data, np.load(STORED / "pixels.npz")[name])
    header = image.header
    assert (header.axes, header.nodata) == ("ZYX", 9999)
    assert header.scale == {"Z": 2, "Y": 0.5, "X": 0.5}
    assert header.units == dict.fromkeys("ZYX", "micrometer")

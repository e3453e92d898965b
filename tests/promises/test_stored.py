"""What a release wrote opens whole.

All in `stored/` was made from `source.ome.tif`. The folders 1 and 2 hold the first files of each
format version. The others are named for the release that added their kinds of file.
"""

import json
from dataclasses import replace
from functools import partial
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

HOLE = 9999
REGION = np.zeros((24, 24), bool)
REGION[4:-6, 5:-3] = True
OPTICS = {
    **{"microscope": "confocal", "na": 0.8, "wavelength": 520, "refractive_index": 1.33},
    **{"excitation": 488, "pinhole": 1.2, "sample_index": 1.38, "depth": 10},
    **{"first_slice": "deepest", "spacing": (2, 0.5, 0.5)},
}
#: What each recipe means whose settings are stored in another form than the API takes.
CALLS = {
    "0.4.0/denoise_region.json": partial(
        nd.denoise,
        noise=nd.Poisson(2, offset=10, correlation=0.2, severity=1.2),
        destripe=True,
        region=REGION,
    ),
    "0.4.0/denoise_ultrasound.json": partial(nd.denoise, noise="ultrasound", joint_axis="auto"),
    "0.4.0/deblur_optics.json": partial(nd.deblur, psf=OPTICS, ndim=3, spacing=(2, 0.5, 0.5)),
    "0.4.0/deblur_auto.json": partial(nd.deblur, psf="auto", spacing=(0.5, 0.5)),
    "0.4.0/merge_repeats.json": partial(nd.merge_repeats, axis=0, repeats=5),
}


def stored(*patterns):
    return sorted(p.relative_to(STORED).as_posix() for one in patterns for p in STORED.glob(one))


OUTPUTS = stored("*/*.zarr", "*/*.nc", "*/*.h5", "*/*.tif")


def source():
    return xr.DataArray(tifffile.imread(STORED / "source.ome.tif"), dims=("z", "y", "x"))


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
    return function(source(), **options)


@pytest.mark.parametrize("recipe", stored("[12]/*.json"))
def test_a_recipe_runs_and_keeps_every_setting(despeckle, recipe):
    pixels, again = rerun(despeckle, STORED / recipe)
    before = json.loads((STORED / recipe).read_text())
    if before["version"] == 1 and before.get("quality") == "best":
        before["quality"] = "patches"
    assert (before | {"version": 2}).items() <= again.items()
    np.testing.assert_array_equal(pixels == HOLE, source() == HOLE)
    if before["function"] != "add_noise":  # whose shared draw has no public model. See below.
        np.testing.assert_allclose(pixels, as_a_call(before), rtol=1e-5)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("recipe", CALLS)
def test_a_recipe_keeps_its_meaning(despeckle, recipe):
    pixels, again = rerun(despeckle, STORED / recipe)
    assert json.loads((STORED / recipe).read_text()).items() <= again.items()
    np.testing.assert_allclose(pixels, CALLS[recipe](source(), nodata=HOLE), rtol=1e-5)


def test_a_recipe_for_a_phase_keeps_its_meaning(despeckle):
    phase = np.angle(np.exp(0.02j * source().values[0])).astype(np.float32)
    np.save("phase.npy", phase)
    despeckle("denoise", "phase.npy", "out.npy", "--recipe", STORED / "0.4.0/denoise_phase.json")
    np.testing.assert_allclose(np.load("out.npy"), nd.denoise_phase(phase), atol=1e-5)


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


@pytest.mark.parametrize("output", OUTPUTS)
def test_an_output_opens_with_its_pixels_and_header(output):
    image = read(STORED / output)
    np.testing.assert_array_equal(image.data, pixels_of(output))
    assert image.data.dtype == np.float32
    scale, units = {"Z": 2, "Y": 0.5, "X": 0.5}, dict.fromkeys("ZYX", "micrometer")
    origin = {axis: at for axis, at in image.header.origin.items() if at}
    assert replace(image.header, native={}, origin=origin) == Header(
        "ZYX", scale, units, nodata=HOLE
    )


@pytest.mark.parametrize("output", OUTPUTS)
def test_an_output_opens_in_napari(output):
    path = str(STORED / output)
    ((data, settings, _),) = reader_for(path)(path)
    np.testing.assert_array_equal(data, pixels_of(output))
    assert list(settings["scale"]) == [2, 0.5, 0.5]


@pytest.mark.parametrize("name", np.load(STORED / "0.4.0/pixels.npz").files)
def test_an_output_still_says_how_it_was_made(despeckle, name):
    paragraph = despeckle("describe", STORED / "0.4.0" / name).out
    assert "was denoised with napari-despeckle 0.4.0" in paragraph
    assert "Gaussian noise, sigma 12" in paragraph
    assert "at strength 1.2" in paragraph

"""A dataset with several variables goes through whole."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import napari_despeckle as nd
from napari_despeckle._notes import collected

KNOWN = ("--noise", "intensity", "--looks", 4)
NOISE = nd.Speckle(4)


@pytest.fixture
def dataset(clean):
    scene = np.stack([clean[:40, :48]] * 2)
    rows = np.indices(scene.shape[1:])[0]
    variables = {
        "vv": (("time", "y", "x"), nd.add_noise(scene, NOISE, seed=0), {"units": "1"}),
        "mean_vh": (("y", "x"), nd.add_noise(scene[0] / 5, NOISE, seed=1)),
        "landcover": (("y", "x"), np.uint8(rows // 10)),
        "water": (("y", "x"), rows > 30),
        "theta": (("y", "x"), np.float32(30 + rows / 10 + np.arange(48) / 7)),
        "orbit": (("time", "xyz"), np.arange(6.0).reshape(2, 3) ** 3),
        "baseline": ("time", [0.0, 70]),
    }
    times = np.array(["2024-01-01", "2024-01-13"], "M8[ns]")
    return xr.Dataset(variables, {"time": times, "x": 10.0 * np.arange(48)}, {"title": "fields"})


def check(result, source, **options):
    pictures = ["vv", "mean_vh"]
    xr.testing.assert_identical(result.drop_vars(pictures), source.drop_vars(pictures))
    assert result["landcover"].dtype == source["landcover"].dtype
    assert result["vv"].attrs["units"] == "1"
    xr.testing.assert_allclose(result["vv"], nd.denoise(source["vv"], noise=NOISE, **options))
    xr.testing.assert_allclose(result["mean_vh"], nd.denoise(source["mean_vh"], noise=NOISE))


def test_its_pictures_are_denoised_and_the_rest_is_copied(dataset):
    source, fractions = dataset.copy(deep=True), []
    with collected() as notes:
        result = nd.denoise(dataset, noise=NOISE, joint_axis="time", progress=fractions.append)
        lazy = nd.denoise(image=dataset.chunk(), noise=NOISE)
    assert {note.split()[2] for note in notes} == {"landcover", "theta", "orbit"}
    check(result, source, joint_axis="time")
    assert lazy["vv"].chunks
    check(lazy.compute(), source)
    assert fractions == sorted(fractions)
    xr.testing.assert_identical(dataset, source)


def test_what_cannot_be_denoised_alone_is_not(dataset, rng):
    parts = {name: (("y", "x"), rng.normal(size=(40, 48))) for name in ("i_VV", "q_VV")}
    with pytest.raises(ValueError, match="i_VV is only one part of a complex image"):
        nd.denoise(xr.Dataset(parts))
    with pytest.raises(ValueError, match="holds no image"):
        nd.denoise(dataset[["baseline"]])
    with pytest.raises(TypeError, match=r"one of its variables \(vv, "):
        nd.estimate_noise(dataset)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize(
    ("engine", "output"), [("h5netcdf", "out.nc"), ("scipy", "out.zarr"), ("zarr", "out.nc")]
)
def test_a_file_goes_through_whole(despeckle, dataset, engine, output):
    dataset["theta"].encoding = {"dtype": "i2", "scale_factor": 0.01, "_FillValue": -1}
    dataset["theta"][0] = np.nan
    name = "in.zarr" if engine == "zarr" else "in.nc"
    dataset.to_zarr(name) if engine == "zarr" else dataset.to_netcdf(name, engine=engine)
    words = "denoise", name, output, *KNOWN, "--joint-axis", "time"
    assert "theta has no noise" in despeckle(*words).err
    result = xr.load_dataset(output, engine="zarr" if "zarr" in output else "h5netcdf")
    check(result, xr.load_dataset(name, engine=engine), joint_axis="time")
    assert result["theta"].encoding["dtype"] == "i2"


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_its_output_is_resumed_and_replaced_as_one(despeckle, dataset):
    dataset[["vv", "mean_vh"]].to_netcdf("in.nc", engine="h5netcdf")
    words = "denoise", "in.nc", "out.zarr", *KNOWN
    despeckle(*words)
    assert "done earlier" in despeckle(*words, "--resume").out
    despeckle(*words, "--bands", "mean_vh", "--overwrite")
    xr.testing.assert_equal(xr.load_dataset("out.zarr", engine="zarr")["vv"], dataset["vv"])


def test_a_variable_that_fails_leaves_no_output(despeckle, dataset):
    dataset.to_netcdf("in.nc", engine="h5netcdf")
    assert "third spatial axis" in despeckle("denoise", "in.nc", "o.nc", "--ndim", 3, code=1).err
    assert list(Path().iterdir()) == [Path("in.nc")]


def test_a_file_for_each_variable_is_only_for_the_pictures(despeckle, dataset):
    dataset.to_netcdf("in.nc", engine="h5netcdf")
    assert "landcover" in despeckle("denoise", "in.nc", "out", "--series", "all", *KNOWN).err
    assert sorted(one.name for one in Path("out").iterdir()) == ["in_mean_vh.nc", "in_vv.nc"]

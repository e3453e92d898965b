"""xarray's arrays, NetCDF, its Zarr, and plain HDF5."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import rioxarray
import xarray as xr
from helpers import CRS, read_raster, write_raster

import napari_despeckle as nd

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")


@pytest.fixture
def cube(power, valid):
    """Decibels, as (y, x, time), packed into integers."""
    values = np.stack([np.round(10 * np.log10(np.roll(power, k, 1)), 2) for k in range(5)], -1)
    coords = {
        "y": 4_599_995.0 - 10 * np.arange(80),
        "x": 500_005.0 + 10 * np.arange(112),
        "time": np.datetime64("2024-01-01", "ns") + np.array([0, 12, 24, 48, 60], "m8[D]"),
    }
    array = xr.DataArray(
        np.where(valid[..., None], values, np.nan), coords, name="vv", attrs={"units": "dB"}
    ).rio.write_crs(CRS)
    array.encoding.update(dtype="int16", scale_factor=0.01, _FillValue=-32768)
    return array


def written(dataset, name):
    if name.endswith(".zarr"):
        return dataset.to_zarr(name, zarr_format=int(name[0]))
    return dataset.to_netcdf(name, engine="scipy" if "classic" in name else "h5netcdf")


@pytest.mark.parametrize("source", ["a.nc", "classic.nc", "2.zarr", "3.zarr"])
@pytest.mark.parametrize(
    ("output", "dtype"),
    [("out.nc", "float32"), ("out.zarr", "float32"), ("out.nc", "same"), ("out.zarr", "same")],
)
def test_the_output_opens_in_xarray(despeckle, cube, source, output, dtype):
    written(cube.to_dataset().assign_attrs(title="fields"), source)
    assert not despeckle("denoise", source, output, "--dtype", dtype).err
    engine = "zarr" if "zarr" in output else "h5netcdf"
    with xr.open_dataset(output, engine=engine, decode_coords="all") as result:
        assert (result.title, result.vv.units, result.vv.rio.crs) == ("fields", "dB", CRS)
        assert result.vv.encoding["dtype"] == ("i2" if dtype == "same" else "f4")
        xr.testing.assert_allclose(result.vv, nd.denoise(cube), atol=0.02)


def test_a_cube_becomes_a_geotiff_and_says_what_it_loses(despeckle, cube):
    written(cube.to_dataset(), "in.nc")
    assert (
        "cannot hold the coordinates"
        in despeckle("denoise", "in.nc", "out.tif", "--joint-axis", "time").err
    )
    np.testing.assert_allclose(
        read_raster("out.tif"),
        nd.denoise(cube, joint_axis="time").transpose("time", ...),
        atol=0.02,
    )


def test_a_geotiff_becomes_netcdf(despeckle, power):
    write_raster("in.tif", power)
    despeckle("denoise", "in.tif", "out.nc")
    with (
        xr.open_dataarray("out.nc", decode_coords="all") as result,
        rioxarray.open_rasterio("in.tif") as source,
    ):
        assert (result.rio.crs, result.rio.transform()) == (CRS, source.rio.transform())


@pytest.mark.parametrize("name", ["a.nc", "3.zarr"])
def test_several_variables_are_named(despeckle, cube, name):
    written(xr.Dataset({"vh": cube[..., 0] - 6, "vv": cube[..., 0]}), name)
    assert "0 (vh), 1 (vv)" in despeckle("denoise", name, "out.npy", code=1).err
    despeckle("denoise", name, "out.npy", "--series", "vv")
    np.testing.assert_allclose(np.load("out.npy"), nd.denoise(cube[..., 0]), atol=0.02)


@pytest.mark.parametrize(
    "dims",
    [("y", "x", "time"), ("lon", "band", "lat"), ("azimuth", "time", "range"), ("a", "b", "time")],
)
def test_names_tell_which_axes_are_spatial(frames, dims):
    axis = next(i for i, name in enumerate(dims) if name in ("time", "band"))
    result = nd.denoise(xr.DataArray(np.moveaxis(frames, 0, axis), dims=dims))
    np.testing.assert_array_equal(np.moveaxis(result.values, axis, 0), nd.denoise(frames))


@pytest.mark.parametrize("name", ["_FillValue", "nodata", "missing_value"])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_attributes_tell_of_holes_and_packing(cube, name, is_lazy):
    plane = cube[..., 0]
    stored = (100 * (plane + 20)).round().fillna(-9999).astype("i2")
    stored.attrs = {name: -9999, "scale_factor": 0.01, "add_offset": -20}
    result = nd.denoise(stored.chunk() if is_lazy else stored)
    assert result.attrs == stored.attrs
    np.testing.assert_allclose(
        result.where(result != -9999) / 100 - 20, nd.denoise(plane), atol=0.02
    )
    assert nd.estimate_noise(stored).domain == "db"


def test_plain_hdf5(despeckle, frames):
    with h5py.File("in.h5", "w") as file:
        dataset = file.create_dataset("scan/volume", data=frames, compression="gzip")
        dataset.attrs.update(element_size_um=[2, 0.5, 0.5], stain="DAPI")
        file["scan/times"] = np.arange(5)
    despeckle("denoise", "in.h5", "out.h5", "--ndim", 3)
    with h5py.File("out.h5") as file:
        result = file["scan/volume"]
        assert (result.attrs["stain"], result.compression) == ("DAPI", "gzip")
        np.testing.assert_allclose(result.attrs["element_size_um"], [2, 0.5, 0.5])
        np.testing.assert_array_equal(result, nd.denoise(frames, ndim=3, spacing=(2, 0.5, 0.5)))


def test_zarr_2_has_no_undefined_chunks(despeckle, frames):
    frames[2] = 0
    np.save("in.npy", frames)
    despeckle("denoise", "in.npy", "out.zarr", "--zarr-format", 2)
    assert Path("out.zarr/2/0/0").exists()
    assert json.loads(Path("out.zarr/.zattrs").read_text())["despeckle"]["version"] == 2

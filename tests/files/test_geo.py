import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
import tifffile
import zarr
from helpers import CRS, GRID, read_raster, write_raster

import napari_despeckle as nd
from napari_despeckle.files.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


def same(found, expected, atol=0.0):
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=atol)


@pytest.mark.parametrize("dtype", ["float32", "same"])
def test_packed_decibels(despeckle, power, valid, dtype):
    stored = np.where(valid, np.round(1000 * np.log10(power) + 2000), -32768).astype("i2")

    def pack(file):
        file.scales, file.offsets = [0.01], [-20]

    write_raster("in.tif", stored, pack, nodata=-32768)
    despeckle("denoise", "in.tif", "out.tif", "--dtype", dtype)
    same(read_raster("out.tif"), nd.denoise(read_raster("in.tif").astype("f4")), atol=0.006)
    assert tifffile.imread("out.tif").dtype == ("i2" if dtype == "same" else "f4")


def test_each_band_has_its_own_scale(despeckle, power):
    write_raster(
        "in.tif", np.uint16([power * 1e4] * 2), lambda file: setattr(file, "scales", [1e-4, 3e-4])
    )
    despeckle("denoise", "in.tif", "out.tif")
    same(read_raster("out.tif"), nd.denoise(read_raster("in.tif").astype("f4")))


@pytest.mark.parametrize("how", ["alpha", "mask", "sidecar", "aux.xml", "sparse"])
@pytest.mark.parametrize("dtype", ["float32", "same"])
def test_holes_stay_holes_however_they_are_told(despeckle, power, valid, how, dtype):
    counts = np.uint16(3000 * power**0.5)
    if how == "alpha":
        write_raster("in.tif", np.uint16([counts, 65535 * valid]), alpha="yes")
    elif how == "aux.xml":
        write_raster("in.tif", counts * valid, profile="baseline", nodata=0)
    elif how == "sparse":
        valid = np.indices(valid.shape).max(axis=0) >= 32
        write_raster(
            "in.tif",
            np.where(valid, counts, 9),
            nodata=9,
            sparse_ok=True,
            tiled=True,
            blockxsize=32,
            blockysize=32,
        )
    else:
        with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=how == "mask"):
            write_raster("in.tif", counts, lambda file: file.write_mask(valid))
    despeckle("denoise", "in.tif", "out.tif", "--dtype", dtype)
    result = read_raster("out.tif")
    same(
        result[0] if how == "alpha" else result,
        nd.denoise(np.where(valid, counts, np.nan)),
        atol=0.51,
    )


@pytest.mark.parametrize(
    "options",
    [
        {"compress": "lzw", "predictor": 3},
        {
            "compress": "zstd",
            "tiled": True,
            "blockxsize": 32,
            "blockysize": 48,
            "interleave": "band",
        },
        {"driver": "COG", "blocksize": 128, "overview_count": 2, "compress": "deflate"},
    ],
    ids=str,
)
def test_it_is_stored_as_it_came(despeckle, power, options):
    write_raster("in.tif", np.stack([power, power[::-1]]), **options)
    despeckle("denoise", "in.tif", "out.tif")
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        assert after.tags(ns="IMAGE_STRUCTURE") == before.tags(ns="IMAGE_STRUCTURE")
        assert after.overviews(1) == before.overviews(1)
        assert not before.profile["tiled"] or after.block_shapes == before.block_shapes
    same(read_raster("out.tif"), nd.denoise(np.stack([power, power[::-1]])))
    assert sorted(os.listdir()) == ["in.tif", "out.tif"]


def test_a_raster_of_several_boxes_gets_its_whole_mask(despeckle, power, valid):
    large, holes = np.tile(power, (1, 24)), ~np.tile(valid, (1, 24))
    write_raster(
        "in.tif", np.stack([large] * 2), lambda file: file.write_mask(~holes), compress="deflate"
    )
    despeckle("denoise", "in.tif", "out.tif", "--strength", 0)
    same(read_raster("out.tif"), np.where(holes, np.nan, [large] * 2))


@pytest.mark.parametrize("name", ["in.img", "in.hdr", "in.vrt"])
def test_envi_and_vrt(despeckle, power, name):
    write_raster("in.img", power, driver="ENVI")
    rasterio.shutil.copy("in.img", "in.vrt", driver="VRT")
    despeckle("denoise", name, "out.tif")
    same(read_raster("out.tif"), nd.denoise(power))
    os.truncate("in.img", 9000)
    assert "truncated" in despeckle("denoise", name, "short.tif", code=1).err


def test_a_vrts_source_is_an_input_too(despeckle, power):
    write_raster("a.tif", power)
    rasterio.shutil.copy("a.tif", "in.vrt", driver="VRT")
    assert "would replace" in despeckle("denoise", "in.vrt", "a.tif", "--overwrite", code=1).err


def write_snap_product(bands, scales):
    """Each band's nodata is 0."""
    Path("in.data").mkdir()
    files, infos = "", ""
    for i, ((name, pixels), scale) in enumerate(zip(bands.items(), scales, strict=True)):
        write_raster(f"in.data/{name}.img", pixels, driver="ENVI")
        index = f"<BAND_INDEX>{i}</BAND_INDEX>"
        files += f'<Data_File><DATA_FILE_PATH href="in.data/{name}.hdr"/>{index}</Data_File>'
        infos += (
            f"<Spectral_Band_Info>{index}<BAND_NAME>{name}</BAND_NAME><SCALING_FACTOR>{scale}"
            "</SCALING_FACTOR><NO_DATA_VALUE_USED>true</NO_DATA_VALUE_USED></Spectral_Band_Info>"
        )
    Path("in.dim").write_text(f"<Dimap_Document>{files}{infos}</Dimap_Document>")


def test_a_complex_pixel_is_a_hole_only_if_both_parts_are(despeckle, power, valid, rng):
    i, q = np.float32(rng.normal(0, 6, (2, *power.shape)).round() * valid)
    write_snap_product({"i_VV": i, "q_VV": q, "VH": power}, scales=(1, 1, 2))
    despeckle("denoise", "in.dim", "out.tif")
    np.testing.assert_array_equal(np.isnan(read_raster("out.tif")[0]), (i == 0) & (q == 0))


def test_a_snap_product(despeckle, power, valid):
    bands = {"VV": power * valid, "VH": power[::-1] * valid}
    write_snap_product(bands, scales=(1, 2))
    despeckle("denoise", ".", "out")
    expected = nd.denoise(np.where(valid, [bands["VV"], 2 * bands["VH"]], np.nan))
    same(read_raster("out/in.tif"), expected)
    assert read("out/in.tif").header.channels == ["VV", "VH"]
    despeckle("denoise", "in.dim", "vh.tif", "--series", "VH")
    same(read_raster("vh.tif"), expected[1])


@pytest.mark.parametrize("route", ["a.ome.tif", "a.nc", "a.h5", "a.zarr", "a.ome.zarr"])
def test_the_place_survives_other_formats(despeckle, power, route):
    write_raster("in.tif", power)
    despeckle("denoise", "in.tif", route, "--strength", 0)
    despeckle("denoise", route, "out.tif", "--strength", 0)
    same(read_raster("out.tif"), power)


def test_a_zarr_of_version_1_keeps_its_place_and_its_scale(despeckle, power):
    write_raster("a.tif", power, lambda file: setattr(file, "scales", [2]))
    with tifffile.TiffFile("a.tif") as file:
        tags = [tag for tag in file.pages.first.tags if tag.code > 33000]
        tags = [
            [t.code, int(t.dtype), *((0, t.value) if t.dtype == 2 else (t.count, list(t.value)))]
            for t in tags
        ]
    ours = {"version": 1, "header": {"axes": "YX", "geotags": tags, "nodata": None}}
    zarr.create_array("old.zarr", data=power, attributes={"despeckle": ours})
    despeckle("denoise", "old.zarr", "out.tif", "--strength", 0)
    same(read_raster("out.tif"), 2 * power)


def test_a_folder_of_dates_is_one_series(despeckle, clean):
    dates = nd.add_noise(np.stack([clean[:64, :80]] * 14), nd.Speckle(2), seed=0)
    dates[3, :9], dates[4, :, :9] = np.nan, np.nan
    Path("in").mkdir()
    for i, date in enumerate(dates):
        write_raster(
            f"in/day {i}.tif",
            np.nan_to_num(date, nan=-i),
            lambda file, i=i: file.update_tags(DAY=i),
            nodata=-i,
        )
    expected = nd.denoise(dates, joint_axis=0)
    for axis in "files", "0", "time":
        despeckle("denoise", "in", f"by {axis}", "--joint-axis", axis)
        np.testing.assert_array_equal(
            [read_raster(f"by {axis}/day {i}.tif") for i in range(14)], expected
        )
    with rasterio.open("by files/day 4.tif") as file:
        assert (file.tags()["DAY"], file.nodata, file.read(1)[0, 0]) == ("4", -4, -4)


def test_dates_on_other_grids_are_named_and_nothing_is_written(despeckle, power):
    Path("in").mkdir()
    write_raster("in/a.tif", power)
    write_raster("in/b.tif", power, crs=rasterio.CRS.from_string(CRS).to_wkt(version="WKT2_2019"))
    write_raster(
        "in/c.tif", power, transform=rasterio.Affine(*GRID) * rasterio.Affine.translation(0.5, 0)
    )
    write_raster(
        "in/d.tif", power, transform=rasterio.Affine(*np.multiply(GRID, (2, 1, 1, 1, 2, 1)))
    )
    write_raster("in/e.tif", power, crs="EPSG:32634")
    error = despeckle("denoise", "in", "out", "--joint-axis", "files", code=2).err
    assert [name for name in "abcde" if f"{name}.tif has" in error] == ["c", "d", "e"]
    assert os.listdir() == ["in"]


def test_bands_are_restored_together_by_letter(despeckle, power):
    bands = nd.add_noise(np.stack([nd.denoise(power)] * 3), nd.Speckle(4), seed=1)
    write_raster("in.tif", bands)
    despeckle("denoise", "in.tif", "out.tif", "--joint-axis", "C")
    same(read_raster("out.tif"), nd.denoise(bands, joint_axis=0))
    assert "no axis 'Z'" in despeckle("denoise", "in.tif", "z.tif", "--joint-axis", "Z", code=1).err

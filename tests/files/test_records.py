"""Every output says how it was made, and is compressed on request."""

import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from helpers import write_raster

import napari_despeckle as nd
from napari_despeckle.files.reading import read
from napari_despeckle.files.records import record_in

STORED = Path(__file__).parents[1] / "promises" / "stored"
KNOWN = ("--noise", "gaussian", "--sigma", 5)
COPY = ("--strength", 0, *KNOWN)
INSIDE = ["tif", "ome.tif", "zarr", "ome.zarr", "h5", "nc", "png", "jpg"]


@pytest.fixture(autouse=True)
def plane(despeckle, rng):
    np.save("in.npy", plane := rng.normal(100, 5, (48, 56)).astype("f4"))
    return plane


@pytest.fixture
def two(clean):
    """Two channels with different noise, in a file that names them."""
    pixels = nd.add_noise(
        np.stack([clean[:96, :96]] * 2), [nd.Gaussian(6), nd.Gaussian(18)], channel_axis=0, seed=0
    )
    names = {"Name": ["DAPI", "<b>GFP & co"]}
    tifffile.imwrite("two.ome.tif", pixels, metadata={"axes": "CYX", "Channel": names})
    return pixels


@pytest.mark.parametrize("suffix", [*INSIDE, "npy", "bmp", "mrc", "nii.gz"])
def test_every_format_has_the_record_inside_or_beside(despeckle, suffix):
    despeckle("denoise", "in.npy", f"out/a.{suffix}", *KNOWN, "--strength", 1.5)
    beside = [] if suffix in INSIDE else [f"a.{suffix}.despeckle.json"]
    assert sorted(os.listdir("out")) == [f"a.{suffix}", *beside]
    os.rename("out", "moved")
    said = despeckle("describe", f"moved/a.{suffix}").out
    for words in "The image in.npy,", nd.__version__, str(nd.Gaussian(5)), "strength 1.5":
        assert words in said
    assert ("rounded and clipped" in said) == (suffix in ("png", "jpg", "bmp"))
    assert os.getcwd() not in json.dumps(record_in(Path(f"moved/a.{suffix}")))


def test_the_record_has_each_channels_own_noise(despeckle, two):
    despeckle("denoise", "two.ome.tif", "out.ome.tif")
    (row,) = json.loads(despeckle("describe", "out.ome.tif", "--json").out)
    plan = nd.describe(two, channel_axis=0).as_dict()
    assert row["record"]["noise"] == plan["noise"]
    assert f"in channel <b>GFP & co, {plan['noise_in_words'][1]}" in row["record"]["methods"]
    despeckle("denoise", "two.ome.tif", "b.npy", "--save-recipe", "r.json")
    would = despeckle("describe", "two.ome.tif", "--recipe", "r.json")
    assert would.out == despeckle("describe", "out.ome.tif").out
    assert "nothing was written" in would.err


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("deblur --psf gaussian:1.5", ["deconvolved", "standard deviation of 1.5 × 1.5 pixels"]),
        (
            "deblur --psf widefield:1.4,520,1.515 --spacing 0.1,0.1",
            ["a widefield microscope", "aperture of 1.4", "520 nm", "0.1 × 0.1 µm", "Richards"],
        ),
        ("apply --model classic --solver lee --window 5", ["window = 5", "looks = ", "Lee (1980)"]),
        ("add-noise --noise gaussian --sigma 3 --seed 7", [str(nd.Gaussian(3)), "seed = 7"]),
        ("denoise --bands 2", ["Channel DAPI was copied unchanged."]),
        ("denoise --joint-axis C", ["along axis c"]),
    ],
)
def test_each_command_says_what_it_did(despeckle, two, words, expected):
    command, *options = words.split()
    despeckle(command, "two.ome.tif", "out.tif", *options)
    said = despeckle("describe", "out.tif").out
    assert [one for one in expected if one not in said] == []
    assert ("Zhu, M." in said) == (command == "denoise")


def test_a_series_and_a_map_of_losses_say_so(despeckle, frames):
    for k in range(3):
        np.save(f"d{k}.npy", frames[k])
    despeckle("denoise", "d?.npy", "out", "--joint-axis", "files", "--format", "tif")
    assert "The image d1.npy" in (said := despeckle("describe", "out/d1.tif").out)
    assert "The 3 images of the series" in said
    despeckle("lost", "d1.npy", "lost.tif", "--result", "out/d1.tif")
    assert "where a result departs from d1.npy" in despeckle("describe", "lost.tif").out


@pytest.mark.parametrize("first", ["a.tif", "a.ome.tif", "geo.tif", "a.ome.zarr", "a.h5", "a.npy"])
def test_a_second_step_keeps_the_first_and_replaces_its_record(despeckle, plane, first):
    write_raster("in.tif", plane)
    despeckle("denoise", "in.tif" if first == "geo.tif" else "in.npy", first, *KNOWN)
    despeckle("add-noise", first, second := f"b{first}", "--looks", 9)
    earlier, later = despeckle("describe", second).out.strip().split("\n\n")
    assert earlier == despeckle("describe", first).out.strip()
    assert f"The image {first}," in later
    assert "DESPECKLE" not in str(read(second).header.geo)
    if first == "a.ome.tif":
        xml = tifffile.tiffcomment(second)
        assert xml.count("<MapAnnotation") == xml.count("<AnnotationRef") == 1


def test_a_record_never_describes_another_file(despeckle, plane):
    assert "does not say how it was made" in despeckle("describe", "in.npy", code=1).err
    despeckle("denoise", "in.npy", "a.npy", *KNOWN)
    np.save("a.npy", plane)
    assert "it has changed since" in despeckle("describe", "a.npy", code=1).err
    despeckle("denoise", "in.npy", "a.npy", *COPY, "--overwrite")
    assert "strength 0" in despeckle("describe", "a.npy").out
    Path("a.npy.despeckle.json").write_text("my notes")
    assert "damaged" in despeckle("describe", "a.npy", code=1).err
    despeckle("denoise", "in.npy", "a.npy", *COPY, "--overwrite")
    assert Path("replaced-1-a.npy.despeckle.json").read_text() == "my notes"


def test_a_folder_run_passes_over_records_in_silence(despeckle):
    despeckle("denoise", "in.npy", "first/a.npy", *COPY)
    assert "skipped" not in despeckle("denoise", "first", "second", *COPY).err


@pytest.mark.parametrize("output", ["1/zarr2.zarr", "1/ngff.ome.zarr", "2/dataset.nc"])
def test_an_output_of_an_earlier_release_gives_its_recipe(despeckle, output):
    said = despeckle("describe", STORED / output).out
    assert "early release" in said
    assert "function = " in said


def test_a_dataset_keeps_its_record_and_opens_in_xarray(despeckle, plane):
    xr.Dataset({"v": (("y", "x"), plane)}, {"x": np.arange(56)}).to_zarr("in.zarr", zarr_format=2)
    despeckle("denoise", "in.zarr", "out.zarr", *KNOWN)
    assert xr.open_zarr("out.zarr").v.attrs["despeckle"]["record"] == record_in(Path("out.zarr"))
    despeckle("denoise", "in.zarr", "out.zarr", *KNOWN, "--overwrite")


def tiff_sources(pixels):
    tifffile.imwrite("plain.tif", pixels, photometric="minisblack")
    tifffile.imwrite("imagej.tif", pixels, imagej=True, metadata={"axes": "ZCYX", "spacing": 2})
    tifffile.imwrite("ome.ome.tif", pixels, metadata={"axes": "ZCYX", "PhysicalSizeX": 2})
    tifffile.imwrite("rgb.tif", np.moveaxis(pixels[:, 0], 0, -1), photometric="rgb")
    tifffile.imwrite("planar.tif", pixels[:, 0], photometric="rgb", planarconfig="separate")
    write_raster("geo.tif", pixels[0])
    return ["plain.tif", "imagej.tif", "ome.ome.tif", "rgb.tif", "planar.tif", "geo.tif"]


@pytest.mark.parametrize(
    ("name", "code", "dtype"), [("deflate", 8, "u2"), ("lzw", 5, "f4"), ("zstd", 50000, "u1")]
)
def test_a_compressed_tiff_is_the_same_image(despeckle, rng, name, code, dtype):
    """Its planes take two strips, of which the last is short."""
    for source in tiff_sources(rng.integers(100, 104, (3, 2, 40, 2000)).astype(dtype)):
        options = "--noise", "gaussian", "--sigma", 0, "--dtype", "same", "--compression", name
        despeckle("add-noise", source, output := f"out/{source}", *options)
        before, after = read(source), read(output)
        np.testing.assert_array_equal(after.data, before.data)
        assert (after.header.axes, after.header.scale) == (before.header.axes, before.header.scale)
        with tifffile.TiffFile(output) as file:
            assert file.pages.first.compression == code
        assert os.path.getsize(output) < 0.5 * os.path.getsize(source)
        assert record_in(Path(output))["source"] == source
    assert len(os.listdir("out")) == 6


def test_other_formats_are_compressed_or_say_that_they_are_not(despeckle, plane):
    for name in "a.h5", "a.nc":
        despeckle("denoise", "in.npy", name, *COPY, "--compression", "deflate")
        despeckle("denoise", name, f"plain-{name}", *COPY, "--compression", "none")
        with h5py.File(name) as packed, h5py.File(f"plain-{name}") as plain:
            assert (packed["image"].compression, plain["image"].compression) == ("gzip", None)
    for version, name, codec in (2, "deflate", "gzip"), (3, "zstd", "zstd"), (3, "none", "()"):
        despeckle(
            "denoise", "in.npy", "a.zarr", *COPY, "--compression", name, "--zarr-format", version
        )
        assert codec in str(zarr.open("a.zarr").compressors).lower()
        np.testing.assert_array_equal(zarr.open("a.zarr")[:], plane)
        shutil.rmtree("a.zarr")
    write_raster("in.tif", plane, compress="lzw")
    despeckle("denoise", "in.tif", "a.tif", *COPY, "--compression", "none")
    with rasterio.open("a.tif") as file:
        assert file.compression is None
    said = despeckle("denoise", "in.npy", "b.h5", *COPY, "--compression", "lzw").err
    assert "the compression 'lzw' is not used, since HDF5 lacks it: it supports deflate" in said


def test_values_beyond_sixteen_bits_get_a_note(despeckle, plane):
    assert "clipped" not in despeckle("denoise", "in.npy", "a.tif", *COPY, "--dtype", "uint16").err
    plane[5, 5], plane[9, 9] = 70_000, -3
    np.save("peak.npy", plane)
    said = despeckle("denoise", "peak.npy", "b.tif", *COPY, "--dtype", "uint16").err
    assert "the brightest values lie above 65535" in said
    assert "the darkest values lie below 0" in said
    assert tifffile.imread("b.tif")[5, 5] == 65535

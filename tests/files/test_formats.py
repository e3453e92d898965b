"""Files go through the command, and are read back by other libraries than our reader."""

import shutil
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import outside_images
import pytest
import rasterio
import tifffile
import xarray as xr
import zarr
from PIL import Image
from rasterio.control import GroundControlPoint

import napari_despeckle as nd
from napari_despeckle.files.casting import Cast
from napari_despeckle.files.reading import read

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")


@pytest.fixture
def plane(noisy):
    return (20 * noisy[:90, :70]).astype(np.uint16)


@pytest.fixture
def stack(plane):
    return np.stack([[plane + z, plane[::-1] // 2 + z] for z in range(6)])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"bigtiff": True},
        {"byteorder": ">"},
        {"compression": "lzw", "predictor": True},
        {"compression": "deflate", "tile": (32, 32)},
    ],
    ids=str,
)
def test_tiff(despeckle, stack, options):
    tifffile.imwrite("scan é 1.TIF", stack, **options)
    despeckle("denoise", "scan é 1.TIF", "new dir/résultat 1.TIFF")
    np.testing.assert_array_equal(tifffile.imread("new dir/résultat 1.TIFF"), nd.denoise(stack))


def test_appended_pages_are_a_stack_and_unlike_ones_must_be_chosen(despeckle, plane):
    for name, pages in ("alike.tif", [plane, plane + 1]), ("unlike.tif", [plane, plane[:50]]):
        for page in pages:
            tifffile.imwrite(name, page, append=True)
    assert read("alike.tif").data.shape == (2, 90, 70)
    assert "--series" in despeckle("denoise", "unlike.tif", "out.npy", code=1).err
    despeckle("denoise", "unlike.tif", "out.npy", "--series", 1)
    np.testing.assert_array_equal(np.load("out.npy"), nd.denoise(plane[:50]))


def test_an_imagej_hyperstack_keeps_its_calibration_and_is_a_volume(despeckle, stack):
    meta = {"axes": "ZCYX", "spacing": 0.5, "unit": "um", "Info": "détail", "Labels": ["a"] * 12}
    tifffile.imwrite("in.tif", stack, imagej=True, resolution=(4, 4), metadata=meta)
    despeckle("denoise", "in.tif", "out.tif", "--ndim", 3)
    told = xr.DataArray(stack, dims=list("zcyx"))  # as the file does, z speaks for a detector
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert (after.series[0].axes, after.pages[0].resolution) == ("ZCYX", (4, 4))
        assert after.imagej_metadata == before.imagej_metadata
        expected = nd.denoise(told, ndim=3, spacing=(0.5, 0.25, 0.25))
        np.testing.assert_array_equal(after.asarray(), expected)


@pytest.mark.parametrize("by_way_of", [None, "a.zarr", "a.ome.zarr"])
def test_ome_tiff(despeckle, stack, by_way_of):
    sizes = {
        "PhysicalSizeX": 0.2,
        "PhysicalSizeY": 0.2,
        "PhysicalSizeZ": 900.0,
        "PhysicalSizeZUnit": "nm",
    }
    meta = {"axes": "ZCYX", "Channel": {"Name": ["α", "DAPI"], "Fluor": ["x", "y"]}, **sizes}
    tifffile.imwrite("in.ome.tif", stack, metadata=meta)
    assert read("in.ome.tif").header.spacing((0, 2, 3)) == pytest.approx([9e-7, 2e-7, 2e-7])
    if by_way_of:
        despeckle("denoise", "in.ome.tif", by_way_of)
    despeckle("denoise", by_way_of or "in.ome.tif", "out.ome.tif", "--strength", int(not by_way_of))
    with tifffile.TiffFile("out.ome.tif") as file:
        pixels = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        result = np.moveaxis(file.asarray(), file.series[0].axes.index("C"), 1)
    assert sizes.items() <= pixels.items()
    assert [channel["Name"] for channel in pixels["Channel"]] == ["α", "DAPI"]
    assert by_way_of or pixels["Channel"][1]["Fluor"] == "y"
    np.testing.assert_array_equal(result, nd.denoise(stack))


GEO = {"crs": "EPSG:32754", "transform": rasterio.Affine(30, 2, 756750, 1, -30, 9409440)}
POINTS = [GroundControlPoint(r, c, 10 + c / 99, 50 - r / 99, 7.0) for r, c in np.ndindex(20, 20)]


@pytest.mark.parametrize(
    "place", [GEO, {"crs": "EPSG:4326", "gcps": POINTS}], ids=["transform", "points"]
)
@pytest.mark.parametrize(
    ("bands", "interleave"), [(1, "band"), (2, "band"), (3, "pixel"), (6, "pixel")]
)
@pytest.mark.parametrize("route", [["out.tif"], ["a.zarr", "out.tif"]], ids=len)
def test_geotiff(despeckle, plane, place, bands, interleave, route):
    data = np.stack([plane + band for band in range(bands)]).astype(np.int16)
    data[:, 10:13, 20:23] = -9999
    profile = {"width": 70, "height": 90, "count": bands, "dtype": "int16", "nodata": -9999}
    with rasterio.open(
        "in.tif", "w", **profile, **place, interleave=interleave, compress="lzw"
    ) as file:
        file.write(data)
        file.set_band_description(1, "VV")
        file.update_tags(1, STATISTICS_MEAN=1, SITE="Évora")
        file.build_overviews([2])
    for i, name in enumerate(route):
        despeckle("denoise", ["in.tif", *route][i], name, "--strength", int(i == 0))
    with rasterio.open("in.tif") as before, rasterio.open("out.tif") as after:
        for name in "crs", "transform", "nodata", "descriptions":
            assert getattr(after, name) == getattr(before, name)
        assert repr(after.gcps) == repr(before.gcps)
        assert after.tags(1) == {"SITE": "Évora"}
        np.testing.assert_array_equal(after.read(), nd.denoise(data, nodata=-9999))
    assert "georeferencing" in despeckle("denoise", "in.tif", "out.npy").err


def test_complex_int16(despeckle, rng):
    data = (rng.normal(0, 99, (60, 70, 2)).round() @ [1, 1j]).astype(np.complex64)
    with rasterio.open("in.tif", "w", width=70, height=60, count=1, dtype="complex_int16") as file:
        file.write(data, 1)
    despeckle("denoise", "in.tif", "out.tif")
    np.testing.assert_array_equal(tifffile.imread("out.tif"), nd.denoise(data))


@pytest.mark.parametrize("version", [2, 3])
def test_zarr(despeckle, stack, version):
    zarr.create_array(
        "in.zarr", data=stack, chunks=(4, 1, 32, 32), zarr_format=version, attributes={"by": "me"}
    )
    despeckle("denoise", "in.zarr", "out.zarr")
    result = zarr.open_array("out.zarr")
    assert (result.metadata.zarr_format, result.attrs["by"]) == (version, "me")
    np.testing.assert_array_equal(result[:], nd.denoise(stack))


def test_named_zarr_axes_may_be_in_any_order(despeckle, stack):
    data = np.moveaxis(stack[:, 0], 0, -1)
    xr.Dataset({"vh": (("y", "x", "time"), data)}).to_zarr("in.zarr", consolidated=False)
    despeckle("denoise", "in.zarr/vh", "out.zarr")
    result = zarr.open_array("out.zarr")
    assert result.metadata.dimension_names == ("y", "x", "time")
    np.testing.assert_array_equal(result[:], nd.denoise(data, channel_axis=-1))


@pytest.mark.parametrize("version", [2, 3])
def test_ome_zarr(despeckle, stack, version):
    group, data = zarr.open_group("in.zarr", zarr_format=version), stack.swapaxes(0, 1)
    axes = [
        {"name": "c", "type": "channel"},
        *({"name": n, "type": "space", "unit": "micrometer"} for n in "zyx"),
    ]
    datasets = []
    for level, step in enumerate((1, 2)):
        group.create_array(str(level), data=data[..., ::step, ::step])
        moves = [
            {"type": "scale", "scale": [1, 2, 0.5 * step, 0.5 * step]},
            {"type": "translation", "translation": [0, 0, 7, 9]},
        ]
        datasets.append({"path": str(level), "coordinateTransformations": moves})
    pyramid = {"name": "cells", "axes": axes, "datasets": datasets}
    omero = {"channels": [{"label": "a", "color": "FF0000"}, {"label": "b", "color": "00FF00"}]}
    ome = {"multiscales": [pyramid | ({"version": "0.4"} if version == 2 else {})], "omero": omero}
    attributes = ome if version == 2 else {"ome": {"version": "0.5", **ome}}
    group.update_attributes(attributes)
    despeckle("denoise", "in.zarr", "out.zarr", "--ndim", 3)
    told = xr.DataArray(data, dims=list("czyx"))  # as the file does, z speaks for a detector
    result, expected = zarr.open_group("out.zarr"), nd.denoise(told, ndim=3, spacing=(4, 1, 1)).data
    assert attributes.items() <= result.attrs.asdict().items()
    np.testing.assert_array_equal(result["0"][:], expected)
    np.testing.assert_array_equal(result["1"][:], expected[..., ::2, ::2])


def test_a_zarr_header_of_version_1_opens(tmp_path):
    stored = {"axes": "ZYX", "scale": {"Z": 2.0}, "units": {"Z": "meter"}, "nodata": "-1.0"}
    attributes = {"despeckle": {"version": 1, "header": stored}}
    zarr.create_array(tmp_path, shape=(2, 8, 8), dtype="f4", attributes=attributes)
    header = read(tmp_path).header
    assert (header.axes, header.scale, header.units, header.nodata) == (
        "ZYX",
        {"Z": 2},
        {"Z": "meter"},
        -1,
    )


@pytest.mark.parametrize(
    "form", [np.asfortranarray, lambda a: a.astype(">f8"), lambda a: np.stack([a, a + 1], -1)]
)
def test_npy(despeckle, plane, form):
    np.save("in.npy", form(plane))
    despeckle("denoise", "in.npy", "out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), nd.denoise(form(plane)))


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("samples", [1, 2, 3, 4])
def test_png_keeps_its_depth_and_its_alpha(despeckle, plane, dtype, samples):
    data = np.stack([np.roll(plane, i) for i in range(samples)], -1).squeeze()
    data = (data if dtype == np.uint16 else np.minimum(data // 20, 255)).astype(dtype)
    Path("in.PNG").write_bytes(imagecodecs.png_encode(data))
    despeckle("denoise", "in.PNG", "out.png")
    result, expected = (
        imagecodecs.imread("out.png"),
        nd.denoise(data).round().clip(0, np.iinfo(dtype).max),
    )
    if samples % 2 == 0:
        expected[..., -1] = data[..., -1]
    assert result.dtype == dtype
    np.testing.assert_array_equal(result, expected)


@pytest.mark.parametrize("name", ["in.png", "in.tif"])
@pytest.mark.parametrize("is_grey", [True, False])
def test_a_palette_is_looked_up(tmp_path, rng, name, is_grey):
    indices, table = rng.integers(0, 256, (30, 40), "u1"), rng.integers(0, 256, (256, 3), "u1")
    table = table[:, [0, 0, 0]] if is_grey else table
    picture = Image.fromarray(indices)
    picture.putpalette(table.tobytes())
    picture.save(tmp_path / name)
    np.testing.assert_array_equal(
        read(tmp_path / name).data, table[indices, 0] if is_grey else table[indices]
    )


def test_jpeg_keeps_its_orientation(despeckle, plane):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray((plane // 40).astype("u1")).convert("RGB").save("in.JPG", exif=exif)
    despeckle("denoise", "in.JPG", "out.jpeg")
    with Image.open("in.JPG") as before, Image.open("out.jpeg") as after:
        assert after.getexif()[274] == 6
        assert np.abs(np.asarray(after) - nd.denoise(np.asarray(before))).mean() < 1.5


def test_what_a_picture_cannot_hold_is_refused(despeckle, stack, noisy):
    np.save("stack.npy", stack)
    np.save("faint.npy", noisy / 500)
    assert "cannot hold" in despeckle("denoise", "stack.npy", "out.png", code=1).err
    assert "would be lost" in despeckle("denoise", "faint.npy", "out.png", code=1).err
    assert sorted(path.name for path in Path().iterdir()) == ["faint.npy", "stack.npy"]


@pytest.mark.parametrize(
    ("dtype", "nodata", "expected"),
    [
        ("u1", None, [0, 0, 2, 255, 0, 0]),
        ("u1", -9999.0, [1, 1, 2, 255, 0, 0]),
        ("i2", -9999.0, [-3, 0, 2, 32767, -9999, -9999]),
        ("u4", None, [0, 0, 2, 2**32 - 1, 0, 0]),
    ],
)
def test_integers_round_and_clip_and_no_datum_becomes_a_hole(dtype, nodata, expected):
    pixels = np.float32([-3.2, 0.4, 1.6, 1e12, np.nan, -9999])
    assert Cast(np.dtype(dtype), nodata)(pixels).tolist() == expected


WRITERS = {
    "plain.tif": tifffile.imwrite,
    "packed.tif": lambda path, a: tifffile.imwrite(path, a, compression="deflate", metadata=None),
    "imagej.tif": lambda path, a: tifffile.imwrite(path, a, imagej=True),
    "a.ome.tif": tifffile.imwrite,
    "a.npy": np.save,
    "a.png": lambda path, a: Image.fromarray(a[0, 0]).save(path),
    "a.jpg": lambda path, a: Image.fromarray(a[0, 0].astype("u1")).save(path),
}


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("share", [0, 0.002, 0.5, 0.9])
def test_a_truncated_file_gets_one_line(despeckle, stack, name, share):
    WRITERS[name](name, stack)
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: int(share * len(whole))])
    error = despeckle("denoise", name, "out.tif", code=1).err
    assert error.startswith(f"despeckle: {name}: ")
    assert error.count("\n") == 1
    assert [path.name for path in Path().iterdir()] == [name]


def test_absurd_headers_are_refused(despeckle, plane):
    for name, compression in ("a.tif", None), ("b.tif", "deflate"):
        tifffile.imwrite(name, plane, compression=compression, metadata=None)
        with tifffile.TiffFile(name, mode="r+") as file:
            for tag in "ImageWidth", "ImageLength", "RowsPerStrip":
                file.pages[0].tags[tag].overwrite(10**6)
    with open("c.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f4", "fortran_order": False, "shape": (10**6,) * 3}
        )
    zarr.create_array("d.zarr", shape=(10**6, 10**6), chunks=(100, 100), dtype="u2")
    png = imagecodecs.png_encode(plane)
    chunk = b"IHDR" + struct.pack(">II", 60_000, 60_000) + png[24:29]
    Path("e.png").write_bytes(png[:12] + chunk + struct.pack(">I", zlib.crc32(chunk)) + png[33:])
    lines = despeckle("denoise", ".", "out", code=1).err.splitlines()
    assert len(lines) == 6
    assert all("its header claims" in line and "the limit is" in line for line in lines[:5])


def test_every_real_file_keeps_its_axes_and_metadata(despeckle, load):
    Path("real").mkdir()
    for name in outside_images.names("real/*"):
        shutil.copyfile(outside_images.path(name), name)
    despeckle("denoise", "real", "out")
    for path in Path("real").iterdir():
        pixels = load(path.as_posix())
        before, after = read(path), read(Path("out", path.name))
        for name in "axes", "scale", "units", "channels", "geo", "marked_nodata":
            assert getattr(after.header, name) == getattr(before.header, name), path.name
        assert after.data.shape == pixels.shape
        if path.suffix != ".jpg":
            np.testing.assert_array_equal(after.data, nd.denoise(pixels), path.name)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_xarrays_fill_value_is_nodata(despeckle, plane, version, dtype):
    data = plane.astype("f4")
    data[20:23] = np.nan
    encoding = {"vv": {"_FillValue": -9999, "dtype": dtype}}
    options = {"zarr_format": version, "consolidated": False}
    xr.Dataset({"vv": (("y", "x"), data)}).to_zarr("in.zarr", encoding=encoding, **options)
    zarr.create_group("out.zarr", zarr_format=version)
    despeckle("denoise", "in.zarr/vv", "out.zarr/vv.zarr")
    np.testing.assert_array_equal(xr.open_zarr("out.zarr", **options)["vv.zarr"], nd.denoise(data))


@pytest.mark.parametrize(
    ("shape", "axes", "name", "expected", "order"),
    [
        ((20, 30, 6), "YXT", "a.tif", "TYX", (2, 0, 1)),
        ((20, 30), "XY", "a.tif", "YX", (1, 0)),
        ((3, 20, 30), "CYX", "a.png", "YXS", (1, 2, 0)),
        ((6, 20, 30), "QYX", "a.ome.tif", "ZYX", (0, 1, 2)),
        ((2, 3, 5, 20, 30), "QQQYX", "a.ome.tif", "TCZYX", range(5)),
        ((2, 3, 5, 20, 30), "QQQYX", "a.ome.zarr", "TCZYX", range(5)),
        ((20, 30, 1), "YXS", "a.ome.tif", "YX", range(3)),
    ],
)
def test_axes_are_arranged_as_the_format_demands(
    despeckle, rng, shape, axes, name, expected, order
):
    np.save("in.npy", data := rng.integers(0, 255, shape, "u1"))
    despeckle("denoise", "in.npy", name, "--axes", axes, "--strength", 0)
    assert read(name).header.axes == expected
    np.testing.assert_array_equal(read(name).data, data.transpose(order).squeeze())


def test_a_type_that_is_asked_for_is_given_and_its_losses_are_noted(despeckle, plane):
    np.save("wide.npy", plane.astype("i8") << 30)
    despeckle("denoise", "wide.npy", "a.npy", "--dtype", "same", "--strength", 0)
    np.testing.assert_array_equal(np.load("a.npy"), np.load("wide.npy"), strict=True)
    assert "are lost in uint8" in despeckle("denoise", "wide.npy", "b.npy", "--dtype", "uint8").err

import uuid
from pathlib import Path

import numpy as np
import pytest
import tifffile
import xarray as xr
from PIL import Image

import napari_despeckle as nd
from napari_despeckle.files.reading import read

SCHEMA = "http://www.openmicroscopy.org/Schemas/OME/2016-06"


@pytest.mark.parametrize("is_opacity", [False, True])
def test_a_fourth_plane_is_opacity_only_if_it_looks_like_it(despeckle, frames, is_opacity):
    data = np.moveaxis(frames[:4], 0, -1).copy()
    if is_opacity:
        data[..., 3] = np.linspace(5, 250, 56).round()
    tifffile.imwrite("in.tif", data)
    despeckle("denoise", "in.tif", "out.npy", "--noise", "gaussian", "--sigma", 12)
    assert np.array_equal(np.load("out.npy")[..., 3], data[..., 3]) == is_opacity


def test_what_is_transparent_weighs_nothing(despeckle, frames):
    alpha = np.where(np.arange(56) < 20, 0, 255) * np.ones((40, 1), "u1")
    Image.fromarray(np.uint8(np.dstack([frames[0], alpha]))).save("in.png")
    despeckle("denoise", "in.png", "out.npy")
    expected = nd.denoise(np.ma.masked_array(frames[0], alpha == 0)).data
    np.testing.assert_array_equal(np.load("out.npy"), np.dstack([expected, alpha]))


@pytest.mark.parametrize("dtype", ["float32", "same"])
def test_imagejs_calibration(despeckle, frames, dtype):
    meta = {"cf": 0, "c0": -32768, "c1": 1, "min": 32700, "max": 32900}
    tifffile.imwrite("in.tif", frames[0].astype("u2") + 32700, imagej=True, metadata=meta)
    despeckle("denoise", "in.tif", "out.tif", "--dtype", dtype)
    with tifffile.TiffFile("out.tif") as file:
        shift = file.imagej_metadata.get("c0", 0)
        assert (shift, file.imagej_metadata["min"] + shift) == (-32768 * (dtype == "same"), -68)
        np.testing.assert_allclose(
            file.asarray().astype(float) + shift, nd.denoise(frames[0] - 68.0), atol=0.51
        )


def test_an_ome_set_of_several_files(despeckle, frames):
    names = [["a0.ome.tif", "a1.ome.tif"], ["b0.ome.tif", "b1.ome.tif"]]
    ids, images = {name: uuid.uuid4().urn for name in np.ravel(names)}, ""
    for i, files in enumerate(names):
        parts = "".join(
            f'<TiffData FirstC="{c}" PlaneCount="1">'
            f'<UUID FileName="{name}">{ids[name]}</UUID></TiffData>'
            for c, name in enumerate(files)
        )
        images += (
            f'<Image ID="Image:{i}"><Pixels DimensionOrder="XYCZT" Type="uint8" SizeX="56" '
            f'SizeY="40" SizeC="2" SizeZ="1" SizeT="1">{parts}</Pixels></Image>'
        )
    Path("in").mkdir()
    for frame, (name, own) in zip(frames, ids.items(), strict=False):
        xml = f'<OME xmlns="{SCHEMA}" UUID="{own}">{images}</OME>'
        tifffile.imwrite(f"in/{name}", frame, description=xml, metadata=None)
    np.testing.assert_array_equal(read("in/a0.ome.tif", 1).data, frames[2:4])
    despeckle("denoise", "in", "out")
    assert sorted(path.name for path in Path("out").iterdir()) == ["a0.ome.tif", "b0.ome.tif"]
    np.testing.assert_array_equal(tifffile.imread("out/b0.ome.tif"), nd.denoise(frames[2:4]))
    Path("in/a1.ome.tif").unlink()
    np.testing.assert_array_equal(read("in/b1.ome.tif").data, frames[2:4])
    assert "missing: a1.ome.tif" in despeckle("denoise", "in/a0.ome.tif", "a.tif", code=1).err


@pytest.mark.parametrize(
    "options",
    [{}, {"compression": "zlib"}, {"imagej": True}, {"ome": True}, {"metadata": None}],
    ids=str,
)
def test_a_stack_whose_end_is_zeroed_is_refused(despeckle, frames, options):
    tifffile.imwrite("in.tif", frames, **options)
    whole = Path("in.tif").read_bytes()
    Path("in.tif").write_bytes(whole[: len(whole) // 2].ljust(len(whole), b"\0"))
    assert "damaged" in despeckle("denoise", "in.tif", "out.tif", code=1).err


def test_a_damaged_strip_is_called_that(despeckle, frames):
    tifffile.imwrite("in.tif", frames, compression="zlib")
    with tifffile.TiffFile("in.tif") as file:
        start = file.pages[3].dataoffsets[0]
    with open("in.tif", "r+b") as file:
        file.seek(start)
        file.write(b"\xff" * 99)
    assert "pixels cannot be decoded" in despeckle("denoise", "in.tif", "out.tif", code=1).err


@pytest.mark.parametrize("route", [["a.tif"], ["a.zarr", "b.png"], ["a.tif", "b.jpg"]], ids=str)
def test_the_orientation_carries_over(despeckle, frames, route):
    exif = Image.Exif()
    exif[274] = 8
    Image.fromarray(frames[0]).save("in.jpg", exif=exif)
    for source, output in zip(["in.jpg", *route], route, strict=False):
        despeckle("denoise", source, output, "--dtype", "uint8")
    assert read(route[-1]).header.orientation == 8


def test_ycbcr_is_read_as_rgb(tmp_path, frames):
    picture = Image.fromarray(np.dstack(frames[:3]))
    picture.convert("YCbCr").save(tmp_path / "a.tif")
    np.testing.assert_allclose(read(tmp_path / "a.tif").data, np.asarray(picture, int), atol=3)


def test_an_electron_microscopes_pixel_size(despeckle, frames):
    text = "[Scan]\r\nPixelWidth=2e-009\r\nPixelHeight=3e-009\r\n"
    tifffile.imwrite("in.tif", frames[0], extratags=[(34682, "s", 0, text)], metadata=None)
    despeckle("denoise", "in.tif", "out.tif")
    header = read("out.tif").header
    assert (header.scale, header.units["X"]) == ({"Y": 3e-9, "X": 2e-9}, "meter")


def test_a_channels_name_may_hold_a_quote(despeckle, frames):
    names = ['5" lens', "a<b & 'c'"]
    xr.DataArray(frames[:2], {"band": names}, ("band", "y", "x"), "a").to_netcdf("in.nc")
    despeckle("denoise", "in.nc", "out.ome.tif")
    assert read("out.ome.tif").header.channels == names


def test_bmp(despeckle, frames):
    Image.fromarray(frames[0]).save("in.bmp")
    despeckle("denoise", "in.bmp", "out.bmp")
    with Image.open("out.bmp") as picture:
        np.testing.assert_array_equal(picture, nd.denoise(frames[0]).round().clip(0, 255))

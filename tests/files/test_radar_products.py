"""Radar products as their makers deliver them, and as their users hand them on."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import rasterio
from helpers import CRS, read_raster, write_raster
from rasterio.control import GroundControlPoint

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle.files.header import SeveralImages
from napari_despeckle.files.reading import read
from napari_despeckle.files.stacking import images_in

pytestmark = [
    pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning"),
    pytest.mark.usefixtures("despeckle"),
]
UNCHANGED = ("--strength", 0, "--noise", "gaussian", "--sigma", 1)
SAFE = "S1A_IW_GRDH_1SDV_20240101T000000.SAFE"


def write_dimap(bands, infos=None, more=""):
    """`infos` has further elements for some bands."""
    Path("a.data").mkdir()
    text = more
    for k, (name, pixels) in enumerate(bands.items()):
        stored = pixels.view("u1") if pixels.dtype == "i1" else pixels
        write_raster(f"a.data/{name}.img", stored, driver="ENVI", crs=None, transform=None)
        index = f"<BAND_INDEX>{k}</BAND_INDEX>"
        text += (
            f'<Data_File><DATA_FILE_PATH href="a.data/{name}.hdr"/>{index}</Data_File>'
            f"<Spectral_Band_Info>{index}<BAND_NAME>{name}</BAND_NAME><DATA_TYPE>{pixels.dtype}"
            f"</DATA_TYPE>{(infos or {}).get(name, '')}</Spectral_Band_Info>"
        )
    Path("a.dim").write_text(f"<Dimap_Document>{text}</Dimap_Document>")


def transform(step):
    return f"<IMAGE_TO_MODEL_TRANSFORM>{step},0,0,-{step},5e5,46e5</IMAGE_TO_MODEL_TRANSFORM>"


def position(step, index=None):
    wkt = rasterio.CRS.from_string(CRS).to_wkt()
    band = "" if index is None else f"<BAND_INDEX>{index}</BAND_INDEX>"
    return (
        f"<Coordinate_Reference_System><WKT>{wkt}</WKT></Coordinate_Reference_System>"
        f"<Geoposition>{band}{transform(step)}</Geoposition>"
    )


@pytest.mark.parametrize("how", ["position", "transform", "same size"])
def test_a_band_of_snap_may_have_its_own_grid(power, how):
    bands = {"fine": power, "coarse": power if how == "same size" else power[::2, ::2]}
    if how == "transform":
        size = "<Raster_Dimensions><NCOLS>112</NCOLS><NROWS>80</NROWS></Raster_Dimensions>"
        write_dimap(bands, {"coarse": transform(20)}, size + position(10))
    else:
        write_dimap(bands, more=position(10, 0) + position(20, 1))
    assert [read("a.dim", name).header.geo["transform"][0] for name in bands] == [10, 20]
    with pytest.raises(SeveralImages):
        read("a.dim")


def test_snaps_signed_bytes_keep_their_sign_beside_unsigned_ones():
    signed, unsigned = np.full((8, 8), -30, "i1"), np.full((8, 8), 226, "u1")
    write_dimap({"signed": signed, "unsigned": unsigned})
    np.testing.assert_array_equal(read("a.dim").data, [signed, unsigned])


@pytest.mark.parametrize(
    ("term", "is_valid"),
    [
        ("VV &gt; 0.02", lambda vv, _: vv > 0.02),
        ("!flags.SHADOW &amp;&amp; VV.raw != 0", lambda _, flags: flags & 2 == 0),
        ("NOT nan(VV) AND (flags == 1 || 2 * VV &lt; 0.1)", lambda v, f: (f == 1) | (v < 0.05)),
    ],
)
def test_snaps_valid_pixel_expression_marks_holes(power, rng, term, is_valid):
    flags = rng.integers(0, 4, power.shape, "u1")
    coding = (
        '<Flag_Coding name="c"><Flag><Flag_Name>SHADOW</Flag_Name><Flag_Index>2</Flag_Index>'
        "</Flag></Flag_Coding>"
    )
    infos = {
        "VV": f"<VALID_MASK_TERM>{term}</VALID_MASK_TERM>",
        "flags": "<FLAG_CODING_NAME>c</FLAG_CODING_NAME>",
    }
    write_dimap({"VV": power, "flags": flags}, infos, coding)
    expected = np.where(is_valid(power, flags), power, np.nan)
    assert 0.05 < np.isnan(expected).mean() < 0.95
    np.testing.assert_array_equal(read("a.dim").data, [expected, flags])
    np.testing.assert_array_equal(read("a.dim", "VV").data, expected)


def test_an_expression_that_is_not_understood_gets_a_note(power):
    write_dimap({"VV": power}, {"VV": "<VALID_MASK_TERM>X ? land : 0</VALID_MASK_TERM>"})
    with pytest.warns(UserWarning, match="expression of VV, 'X . land : 0', is not understood"):
        np.testing.assert_array_equal(read("a.dim").data, power)


@pytest.mark.parametrize("header", ["filt.hdr", "filt.cor.hdr"])
def test_an_envi_file_may_have_any_suffix(power, header):
    write_raster("filt.cor", power, driver="ENVI")
    Path("filt.hdr").rename(header)
    for name in "filt.txt", "filt.cor.xml":
        Path(name).write_text("<notes/>")
    assert images_in(Path()) == [Path("filt.cor")]
    np.testing.assert_array_equal(read(header).data, power)
    os.truncate("filt.cor", 30000)
    with pytest.raises(ValueError, match="truncated"):
        read("filt.cor")


def test_polsarpros_headers_name_their_bands(despeckle, power):
    Path("C2").mkdir()
    Path("C2/config.txt").write_text("Nrow\n80\n---------\nNcol\n112\n")
    planes = {"C11": power, "C12_real": 0 * power, "C12_imag": 0 * power, "C22": power}
    for name, plane in planes.items():
        plane.tofile(f"C2/{name}.bin")
    despeckle("denoise", "C2", "out", "--strength", 0)
    for name in planes:
        with rasterio.open(f"out/{name}.bin") as file:
            assert file.descriptions == (f"{name}.bin",)


def test_a_cloud_optimised_geotiff_on_request(despeckle, power, rng):
    wide = np.tile(power, (1, 10))
    classes = np.float32(rng.choice([1, 17], wide.shape))
    write_raster("a.tif", wide)
    write_raster("b.tif", np.stack([wide, classes]), lambda f: f.set_band_description(2, "mask"))
    despeckle("denoise", "a.tif", "b.tif", "out", "--format", "cog", *UNCHANGED)
    for name, pixels in ("a", wide), ("b", [wide, classes]):
        np.testing.assert_array_equal(read_raster(f"out/{name}.tif"), pixels)
        with rasterio.open(f"out/{name}.tif") as file:
            assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            assert (file.compression.name, file.overviews(1)) == ("deflate", [2, 4])
    with rasterio.open("out/b.tif", overview_level=0) as file:
        assert np.unique(file.read(2)).tolist() == [1, 17]
    assert "was denoised" in despeckle("describe", "out/a.tif").out
    assert "with these settings" in (
        despeckle("denoise", "a.tif", "out/a.tif", "--resume", *UNCHANGED, code=1).err
    )


def test_what_a_cloud_optimised_geotiff_cannot_be(despeckle, power):
    np.save("deep.npy", np.tile(power, (2, 2, 1, 1)))
    cog = "--format", "cog", *UNCHANGED
    assert "plain .tif" in despeckle("denoise", "deep.npy", "o.nc", *cog, code=2).err
    assert "one axis besides" in despeckle("denoise", "deep.npy", "o.tif", *cog, code=1).err
    assert os.listdir() == ["deep.npy"]


def write_safe(planes):
    """By swath and polarisation, such as "iw-grd-vv". Returns the name of its zip."""
    points = [GroundControlPoint(r, c, 10 + c / 1e4, 45 - r / 1e4) for r in (0, 79) for c in (0, 9)]
    Path(SAFE, "measurement").mkdir(parents=True)
    names = [f"measurement/s1a-{kind}-20240101t000000-00{k}.tiff" for k, kind in enumerate(planes)]
    for name, plane in zip(names, planes.values(), strict=True):
        write_raster(f"{SAFE}/{name}", plane, gcps=points, crs="EPSG:4326", transform=None)
    listed = "".join(f'<fileLocation href="./{name}"/>' for name in names)
    Path(SAFE, "manifest.safe").write_text(f"<XFDU>{listed}</XFDU>")
    return shutil.make_archive(SAFE[:-5], "zip", ".", SAFE)


def test_a_sentinel_1_product_is_one_image(despeckle, power, valid):
    vv = np.uint16(900 * np.sqrt(power) * valid)
    zipped = write_safe({"iw-grd-vh": vv[::-1] // 2, "iw-grd-vv": vv})
    expected = nd.denoise(np.stack([vv, vv[::-1] // 2]), nodata=0)
    for source in SAFE, zipped, f"{SAFE}/manifest.safe":
        assert "SNAP" in despeckle("denoise", source, "out.tif", "--overwrite").err
        with rasterio.open("out.tif") as file:
            assert (file.descriptions, len(file.gcps[0]), file.nodata) == (("VV", "VH"), 4, 0)
            np.testing.assert_allclose(file.read(), expected, 1e-3)
    with collected():
        travelled = pickle.loads(pickle.dumps(read(zipped).data))
    np.testing.assert_array_equal(travelled[0, 3, ::2], vv[3, ::2])
    assert "would replace" in despeckle("denoise", SAFE, f"{SAFE}/a.tif", code=1).err


def test_the_swaths_of_an_slc_product_are_separate_images(despeckle, power):
    slc = np.complex64(power * (3 + 4j))
    zipped = write_safe({"iw1-slc-vv": slc, "iw2-slc-vv": slc[:60]})
    assert "1 (IW2)" in despeckle("denoise", zipped, "o.npy", code=1).err
    despeckle("denoise", zipped, "o.npy", "--series", "iw2", "--strength", 0)
    np.testing.assert_allclose(np.load("o.npy"), 5 * power[:60], 1e-5)


def test_a_damaged_sentinel_1_product_is_refused(despeckle, power):
    zipped = Path(write_safe(dict.fromkeys(("iw-grd-vv", "iw-grd-vh"), np.uint16(9e3 * power))))
    good = zipped.read_bytes()
    at = good.index(b"-vv-") + 5000
    for bad in good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :], good[:-900]:
        zipped.write_bytes(bad)
        said = despeckle("denoise", zipped, "o.tif", code=1).err
        assert "truncated or damaged" in said
        assert "download or export it again" in said
    vh, vv = sorted(Path(SAFE).glob("measurement/*"))
    vh.unlink()
    with collected() as notes:
        assert read(SAFE).header.channels == ["VV"]
    assert vh.name in notes[0]
    os.truncate(vv, 9000)
    assert "truncated" in despeckle("denoise", SAFE, "o.tif", code=1).err
    vv.unlink()
    assert "only GRD and SLC" in despeckle("denoise", SAFE, "o.tif", code=1).err
    assert not Path("o.tif").exists()

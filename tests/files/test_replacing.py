"""--overwrite replaces the earlier output, and nothing else of the user's."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import xarray as xr
import zarr
from helpers import write_raster
from PIL import Image

from napari_despeckle.files.bands import polsarpro
from napari_despeckle.files.destination import Output
from napari_despeckle.files.header import Image as FileImage
from napari_despeckle.files.reading import read
from napari_despeckle.files.saving import copy

STORED = Path(__file__).parent.parent / "promises" / "stored"
NOISE = "--noise", "gaussian", "--sigma", "1"
PSF = np.outer([1, 2, 1], [1, 2, 1]).astype("f4") / 16


def contents():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture
def refused(despeckle):
    """Runs with --overwrite, checks that no file has changed, and returns the error."""

    def run(*arguments, code=1):
        before = contents()
        error = despeckle(*arguments, "--overwrite", code=code).err
        assert contents() == before
        return error

    return run


@pytest.fixture(autouse=True)
def source(despeckle, power):
    np.save("in.npy", power)


def write_matrix(name):
    names = ["C11", "C12_real", "C12_imag", "C22", "mask_valid_pixels"]
    image = FileImage(np.ones((5, 8, 8), "f4"), polsarpro.header_for(names))
    copy(image, Output(Path(name), overwrite=True))


@pytest.mark.parametrize(
    "mine", ["C11_db.bin", "C11 notes.docx", "C11.bin.aux.xml", "C22.tif", "T11.bin", "C33/a.txt"]
)
def test_a_matrix_with_a_file_of_the_users_stays(mine):
    write_matrix("out")
    Path("out/.DS_Store").touch()
    write_matrix("out")
    Path("out", mine).parent.mkdir(exist_ok=True)
    Path("out", mine).write_text("mine")
    before = contents()
    with pytest.raises(ValueError, match=f"did not write \\({Path(mine).parts[0]}\\)"):
        write_matrix("out")
    assert contents() == before


def test_a_folder_that_another_program_wrote_stays(refused, power):
    zarr.create_array("theirs.zarr", data=power)
    assert "not written by Despeckle" in refused("add-noise", "in.npy", "theirs.zarr", *NOISE)
    write_matrix("ours")
    shutil.copytree("ours", "theirs", ignore=shutil.ignore_patterns("*.hdr"))
    assert "not written by Despeckle" in refused("add-noise", "ours", "theirs", *NOISE)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("output", "mine"),
    [("o.zarr", "notes.txt"), ("o.ome.zarr", "labels"), ("o.ome.zarr", "0/roi.json")],
)
def test_a_zarr_with_a_file_of_the_users_stays(despeckle, refused, version, output, mine):
    arguments = "add-noise", "in.npy", output, *NOISE, "--zarr-format", version
    for _ in range(2):
        despeckle(*arguments, "--overwrite")
    Path(output, mine).write_text("mine")
    assert f"did not write ({Path(mine)})" in refused(*arguments)


def test_a_variable_that_the_user_derived_stays(despeckle, refused, power):
    variables = {"v": (("y", "x"), power), "gain": ("y", power[:, 0])}
    xr.Dataset(variables, {"x": np.arange(112)}).to_netcdf("in.nc", engine="h5netcdf")
    for _ in range(2):
        despeckle("add-noise", "in.nc", "o.zarr", *NOISE, "--overwrite")
    shutil.copytree("o.zarr/v", "o.zarr/a_mask")  # with our attribute, as xarray would leave it
    assert "(a_mask)" in refused("add-noise", "in.nc", "o.zarr", *NOISE)


@pytest.mark.parametrize("stored", sorted(STORED.glob("*/*.zarr")), ids=lambda path: path.name)
def test_a_zarr_of_an_earlier_release_is_replaced(despeckle, power, stored):
    shutil.copytree(stored, "o.zarr")
    despeckle("add-noise", "in.npy", "o.zarr", *NOISE, "--overwrite")
    assert read("o.zarr").data.shape == power.shape


def test_a_world_file_that_another_image_needs_stays(despeckle):
    Image.new("L", (8, 8)).save("map.png")
    Path("map.tif").write_text("earlier")
    Path("map.wld").write_text("1\n0\n0\n-1\n5\n5\n")
    despeckle("add-noise", "in.npy", "map.tif", *NOISE, "--overwrite")
    assert read("map.png").header.is_located


@pytest.mark.parametrize(
    "words",
    [
        "deblur --psf psf.npy",
        "deblur --psf gaussian:1 --psf psf.npy",
        "apply --model rof --solver primal_dual --psf psf.npy",
        "add-noise --noise gaussian --sigma 1 --psf psf.npy",
    ],
)
def test_the_psf_is_an_input(refused, words):
    np.save("psf.npy", PSF)
    command, *options = words.split()
    assert "replace the input psf.npy" in refused(command, "in.npy", "psf.npy", *options)
    saving = *options, "--save-recipe", "psf.npy"
    assert "replace the input psf.npy" in refused(command, "in.npy", "o.npy", *saving, code=2)


def test_beads_are_an_input(refused):
    beads = np.zeros((40, 40), "f4")
    beads[19:22, 19:22] = 1000 * PSF
    np.save("b.npy", beads)
    assert "replace the input b.npy" in refused("deblur", "in.npy", "b.npy", "--psf", "beads:b.npy")


def linked_hdf5(pixels):
    with h5py.File("part.h5", "w") as part, h5py.File("whole.h5", "w") as whole:
        part["image"], whole["image"] = pixels, h5py.ExternalLink("part.h5", "image")
    return "whole.h5", "part.h5"


def vrt(pixels):
    import rasterio.shutil

    write_raster("part.tif", pixels)
    rasterio.shutil.copy("part.tif", "whole.vrt", driver="VRT")
    return "whole.vrt", "part.tif"


def envi(pixels):
    write_raster("whole.img", pixels, driver="ENVI")
    return "whole.img", "whole.hdr"


def ome_with_companion(pixels):
    tifffile.imwrite("whole.ome.tif", pixels)
    Path("a.companion.ome").write_text(tifffile.tiffcomment("whole.ome.tif"), "utf-8")
    stub = '<?xml version="1.0"?><OME><BinaryOnly MetadataFile="a.companion.ome"/></OME>'
    tifffile.tiffcomment("whole.ome.tif", stub)
    return "whole.ome.tif", "a.companion.ome"


@pytest.mark.parametrize("write", [linked_hdf5, vrt, envi, ome_with_companion])
def test_what_an_image_or_a_psf_points_to_is_an_input(refused, write):
    whole, part = write(PSF)
    for image, psf in (whole, "gaussian:1"), ("in.npy", whole):
        said = refused("deblur", image, "o.npy", "--psf", psf, "--save-recipe", part, code=2)
        assert f"would replace the input {part}" in said


def test_what_a_later_image_of_the_batch_points_to_is_an_input(despeckle, power):
    whole, part = vrt(power)
    Path("raw").mkdir()
    tifffile.imwrite(f"raw/{part}", power)
    before = Path(part).read_bytes()
    said = despeckle("add-noise", f"raw/{part}", whole, ".", *NOISE, "--overwrite", code=1).err
    assert "would replace the input part.tif" in said
    assert Path(part).read_bytes() == before


def test_recipes_and_outputs_keep_apart(despeckle, refused):
    despeckle("add-noise", "in.npy", "o.zarr", *NOISE, "--save-recipe", "r.npy")
    run = "add-noise", "in.npy"
    assert "replace the input r.npy" in refused(*run, "r.npy", "--recipe", "r.npy")
    again = "--recipe", "r.npy", "--save-recipe", "r.npy"
    assert "replace the input r.npy" in refused(*run, "o.npy", *again, code=2)
    for output, recipe in ("new.npy", "./new.npy"), ("o.zarr", "o.zarr/zarr.json"):
        assert "each other" in refused(*run, output, *NOISE, "--save-recipe", recipe, code=2)

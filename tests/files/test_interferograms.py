from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from helpers import phase_error, read_raster, two_images, write_raster

import napari_despeckle as nd
from napari_despeckle.cli.spelling import options_for, verb_for
from napari_despeckle.jobs.recipes import Recipe

IMAGES = two_images(0.6)
PRODUCT = IMAGES[0] * IMAGES[1].conj()


def write_bands(name, **bands):
    def describe(file):
        file.descriptions = tuple(bands)

    write_raster(name, np.stack([*bands.values()]), describe)


def test_a_complex_interferogram_stays_complex(despeckle):
    source = PRODUCT.copy()
    source[:5] = 0
    write_raster("in.tif", source, nodata=0)
    despeckle(
        "denoise", "in.tif", "out.tif", "--phase", "--save-recipe", "r.json", "--format", "cog"
    )
    with rasterio.open("out.tif") as file:
        assert (file.nodata, file.dtypes) == (0, ("complex64",))
        np.testing.assert_allclose(result := file.read(1), nd.denoise_phase(source), 1e-4)
    assert "windowed Fourier filtering" in despeckle("describe", "out.tif").out
    assert "only the phase" in despeckle("denoise", "in.tif", "o.nc", "--recipe", "r.json").err
    phase = xr.load_dataarray("o.nc", decode_coords="all").values
    assert np.isnan(phase[:5]).all()
    assert phase_error(phase[5:], np.angle(result[5:])) < 1e-4
    assert "an interferogram" in despeckle("describe", "in.tif", "--recipe", "r.json").out
    recipe = Recipe.load(Path("r.json"))
    assert (verb_for(recipe), options_for(recipe)) == ("denoise", ["--phase"])


def test_snaps_real_and_imaginary_bands_stay_so(despeckle):
    power = abs(PRODUCT)
    write_bands("in.tif", i_ifg_VV=PRODUCT.real, q_ifg_VV=PRODUCT.imag, coh_VV=power)
    despeckle("denoise", "in.tif", "out.tif", "--phase")
    real, imaginary, copy = read_raster("out.tif")
    assert phase_error(real + 1j * imaginary) < 0.15
    np.testing.assert_array_equal(copy, power)


@pytest.mark.parametrize("stored", ["complex", "parts"])
def test_two_images_give_their_phase_and_coherence(despeckle, stored):
    images = IMAGES.copy()
    images[:, :, 50:] = two_images(0)[:, :, 50:]
    if stored == "complex":
        write_raster("in.tif", images)
    else:
        a, b = images
        write_bands("in.tif", i_VV_mst=a.real, q_VV_mst=a.imag, i_VV_slv=b.real, q_VV_slv=b.imag)
    despeckle("denoise", "in.tif", "out.tif", "--phase")
    phase, coherence = read_raster("out.tif")
    assert phase_error(phase[:, :40], np.angle(nd.denoise_phase(PRODUCT))[:, :40]) < 0.1
    assert coherence[:, :40].mean() == pytest.approx(0.6, abs=0.04)
    assert coherence[:, 60:].mean() < 0.2


def test_two_interferograms_are_not_taken_for_two_images(despeckle):
    write_raster("in.tif", np.stack([PRODUCT, PRODUCT[::-1]]))
    despeckle("denoise", "in.tif", "out.npy", "--phase")
    first, second = np.moveaxis(np.load("out.npy"), -1, 0)
    assert max(phase_error(first), phase_error(second[::-1])) < 0.15


def test_estimate_says_which_band_is_a_phase(despeckle):
    phase = np.angle(PRODUCT)
    write_bands("bands.tif", power=abs(PRODUCT), wrappedPhase=phase)
    write_raster("a_wrapped_phase.tif", phase)
    write_raster("plain.tif", abs(PRODUCT))
    said = despeckle("estimate", "bands.tif").err
    assert "channel 1 wrappedPhase is a wrapped phase" in said
    assert said.count("is a wrapped phase") == 1
    assert "it is a wrapped phase" in despeckle("estimate", "a_wrapped_phase.tif").err
    assert "phase" not in despeckle("estimate", "plain.tif").err


def test_what_is_named_as_a_phase_is_never_averaged_across_its_wraps(despeckle):
    phase, power = np.angle(PRODUCT), abs(PRODUCT)
    write_bands("bands.tif", power=power, wrappedPhase=phase)
    write_raster("a_wrapped_phase.tif", phase)
    assert "To denoise it, use --phase" in despeckle("denoise", "bands.tif", "copied.tif").err
    np.testing.assert_array_equal(read_raster("copied.tif")[1], phase)
    despeckle("denoise", "bands.tif", "asked.tif", "--phase")
    despeckle("denoise", "bands.tif", "chosen.tif", "--bands", 2)
    despeckle("denoise", "a_wrapped_phase.tif", "alone.tif")
    expected = nd.denoise_phase(phase)
    xr.DataArray(phase, dims=("y", "x"), name="phase").to_netcdf("a.nc", engine="h5netcdf")
    despeckle("denoise", "a.nc", "variable.npy")
    np.testing.assert_array_equal(np.load("variable.npy"), expected)
    for name in "asked.tif", "chosen.tif":
        np.testing.assert_array_equal(read_raster(name), [power, expected])
    np.testing.assert_array_equal(read_raster("alone.tif"), expected)
    lee = "--model", "classic", "--solver", "lee"
    refusal = despeckle("apply", "a_wrapped_phase.tif", "o.tif", *lee, code=1).err
    assert "blur the jumps where it wraps" in refusal
    with pytest.raises(ValueError, match="use denoise_phase"):
        nd.denoise(xr.DataArray(phase, name="wrapped_phase"))


def test_a_picture_with_phase_in_its_name_is_a_picture(despeckle, power):
    write_raster("site_phase_2.tif", power)
    despeckle("denoise", "site_phase_2.tif", "out.tif")
    np.testing.assert_allclose(read_raster("out.tif"), nd.denoise(power), 1e-3)


def test_wrong_uses_of_phase(despeckle):
    write_bands("in.tif", a=abs(PRODUCT), b=abs(PRODUCT))
    assert "--bands" in despeckle("denoise", "in.tif", "o.tif", "--phase", code=1).err
    assert (
        "radians" in despeckle("denoise", "in.tif", "o.tif", "--phase", "--bands", "a", code=1).err
    )
    assert (
        "--despike has no"
        in despeckle("denoise", "in.tif", "o.tif", "--phase", "--despike", code=2).err
    )
    assert not Path("o.tif").exists()

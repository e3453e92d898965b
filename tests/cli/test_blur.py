import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import rms, write_ome_with_brightfield, write_ome_with_optics
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.cli import main
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.numerics.blur import psf

WATER = {"na": 1.2, "refractive_index": 1.333}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def channels():
    clean = ndimage.gaussian_filter(np.stack([landscape(56), landscape(56, seed=1)]), (0, 1.5, 1.5))
    noisy = nd.add_noise(clean, nd.Gaussian(3), seed=0)
    write_ome_with_optics("in.ome.tif", noisy, "CYX")
    return noisy


@pytest.fixture
def deblurred(capsys):
    def run(*words, source="in.ome.tif", code=0):
        """The result, and what was said."""
        assert main(["deblur", source, "out.npy", "--overwrite", "-q", *map(str, words)]) == code
        return None if code else np.load("out.npy"), capsys.readouterr().err

    return run


def write_imagej(name, pixels, axes, pixel, step=0.3):
    metadata = {"axes": axes, "unit": "um", "spacing": step}
    tifffile.imwrite(
        name, np.float32(pixels), imagej=True, resolution=[1 / pixel] * 2, metadata=metadata
    )


def assert_undone_with(result, noisy, kernels):
    expected = nd.deblur(noisy, kernels, channel_axis=0)
    assert rms(result - expected) < 0.1 * rms(expected - noisy)


def test_the_file_gives_each_channel_its_optics_and_a_recipe_keeps_that_open(channels, deblurred):
    kernels = [nd.optical_psf((0.1, 0.1), wavelength=nm, **WATER) for nm in (460, 610)]
    result, _ = deblurred("--psf", "widefield", "--save-recipe", "r.json")
    assert_undone_with(result, channels, kernels)
    assert json.loads(Path("r.json").read_text())["psf"] == {"microscope": "widefield"}
    np.testing.assert_array_equal(deblurred("--recipe", "r.json")[0], result)


def test_numbers_overrule_the_file(channels, deblurred):
    optics = {"na": 0.9, "refractive_index": 1.333, "microscope": "confocal", "excitation": 450}
    kernels = [nd.optical_psf((0.05, 0.05), wavelength=nm, **optics) for nm in (460, 610)]
    result, _ = deblurred("--psf", "confocal:0.9,,,450", "--spacing", "0.05,0.05")
    assert_undone_with(result, channels, kernels)


def test_one_psf_per_channel_as_words_or_in_a_file(channels, deblurred):
    kernels = [np.pad(psf.gaussian(1), 3), psf.gaussian(2)]
    assert_undone_with(
        deblurred("--psf", "gaussian:1", "--psf", "gaussian:2")[0], channels, kernels
    )
    write_imagej("psf.tif", kernels, "CYX", 0.1)
    assert_undone_with(deblurred("--psf", "psf.tif")[0], channels, kernels)
    assert "got 3, and the image has 2" in deblurred(*["--psf", "disk:2"] * 3, code=1)[1]


def test_a_psf_on_other_pixels_is_resampled(channels, deblurred):
    write_imagej("psf.tif", psf.gaussian(3), "YX", 0.05)
    result, said = deblurred("--psf", "psf.tif")
    assert "resampled" in said
    assert_undone_with(result, channels, psf.gaussian(1.52))


@pytest.mark.parametrize("prefix", ["", "beads:"])
def test_a_raw_bead_is_mended(rng, deblurred, prefix):
    kernel = psf.gaussian(1.2, 1)
    clean = ndimage.convolve(np.stack([landscape(40)] * 3 + [landscape(40, seed=1)] * 3), kernel)
    np.save("in.npy", noisy := nd.add_noise(clean, nd.Gaussian(2), seed=0))
    bead = np.pad(4000 * kernel / kernel.max(), ((1, 5), (8, 2), (3, 7)))
    np.save("bead.npy", rng.poisson(bead) + rng.normal(100, 2, bead.shape))
    result, said = deblurred("--psf", f"{prefix}bead.npy", "--ndim", 3, source="in.npy")
    assert ("background" in said and "off its centre" in said) != bool(prefix)
    expected = nd.deblur(noisy, kernel, ndim=3)
    assert rms(result - expected) < 0.15 * rms(expected - noisy)


def test_the_api_says_so_if_a_psf_lies_on_a_background(channels):
    with pytest.warns(UserWarning, match="measured_psf"):
        nd.deblur(channels[0], np.pad(psf.gaussian(1), 3) + 0.01)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--psf widefield:1.2,520", 1, "refractive index and the voxel size"),
        ("--psf widefield:1.6,520,1.5", 2, "under the refractive_index"),
        ("--psf widefield:1,2,3,4", 2, "widefield:NA,NM,INDEX"),
        ("--psf beads:missing.tif", 2, "no file missing.tif"),
        ("--psf disk:1 --psf disk:2", 1, "no channel_axis"),
        ("--psf gaussian:60,120 --ndim 3", 2, "sigma_z is too large"),
        ("--psf disk:2 --depth 5", 2, "depth applies only"),
        ("--psf widefield:1.2,520,1.5,deep=3", 2, "no entry 'deep'"),
        ("--psf light_sheet:1,520,1.33 --spacing 0.1,0.1", 1, "thickness"),
        ("--psf auto:1.2", 1, "voxel size"),
        ("--psf auto --sample-index 0.2", 2, "sample_index"),
    ],
)
def test_what_is_missing_is_named(channels, deblurred, words, code, message):
    np.save("in.npy", channels[0])
    assert message in deblurred(*words.split(), source="in.npy", code=code)[1]


def test_a_z_stack_that_is_not_taken_as_expected_gets_a_note(deblurred, rng):
    stack, optics = rng.poisson(50, (6, 24, 24)), ("--psf", "confocal:1.2,520,1.333")
    metadata = {"axes": "ZYX", "unit": "um"}
    tifffile.imwrite("z.tif", np.uint16(stack), imagej=True, resolution=(10, 10), metadata=metadata)
    assert "--ndim 3" in deblurred(*optics, source="z.tif")[1]
    assert "no z step" in deblurred(*optics, "--ndim", 3, source="z.tif")[1]
    write_imagej("z.tif", stack, "ZYX", 0.1)
    assert "z step" not in deblurred(*optics, "--ndim", 3, source="z.tif")[1]


def test_a_two_photon_psf_never_takes_the_emission_for_the_laser(channels, deblurred):
    assert "the laser's wavelength" in deblurred("--psf", "two_photon", code=1)[1]
    kernel = nd.optical_psf((0.1, 0.1), **WATER, wavelength=920, microscope="two_photon")
    assert_undone_with(deblurred("--psf", "two_photon:,920")[0], channels, kernel)


def test_a_pinhole_in_micrometres_is_mentioned_unless_one_is_given(channels, deblurred):
    xml = tifffile.tiffcomment("in.ome.tif").replace("<Channel ", '<Channel PinholeSize="50" ')
    tifffile.tiffcomment("in.ome.tif", xml.encode())
    assert "a pinhole of 50 micrometres" in deblurred("--psf", "spinning_disk")[1]
    assert "pinhole" not in deblurred("--psf", "spinning_disk:pinhole=1.5")[1]


def test_the_specimen_reaches_the_psf_the_recipe_and_the_record(deblurred, rng, capsys):
    stack = rng.poisson(50, (2, 12, 24, 24)).astype("f4")
    write_ome_with_optics("in.ome.tif", stack, "CZYX")
    words = "--psf confocal --ndim 3 --sample-index 1.45 --depth 30 --save-recipe r.json"
    assert "first slice is assumed to be the deepest" in deblurred(*words.split())[1]
    deep = {"microscope": "confocal", "sample_index": 1.45, "depth": 30}
    assert json.loads(Path("r.json").read_text())["psf"] == deep
    result, said = deblurred("--recipe", "r.json", "--first-slice", "shallowest")
    assert "assumed to be" not in said
    optics = deep | WATER | {"wavelength": 610, "first_slice": "shallowest"}
    spacing = (0.3, 0.1, 0.1)
    expected = nd.deblur(stack[1], optics | {"spacing": spacing}, ndim=3, spacing=spacing)
    np.testing.assert_allclose(result[1], expected, atol=0.01)
    assert main(["describe", "out.npy"]) == 0
    paragraph = capsys.readouterr().out
    assert "a depth of 30 µm" in paragraph
    assert "Gibson" in paragraph


def test_auto_finds_each_channels_blur_says_it_and_stays_open_in_a_recipe(deblurred):
    kernels = psf.motion(9, 20), psf.disk(3.5)
    image = np.stack(
        [nd.add_noise(landscape(160), nd.Gaussian(0.5), seed=0, psf=k) for k in kernels]
    )
    write_imagej("in.tif", image, "CYX", 0.1)
    result, said = deblurred("--psf", "auto", "--save-recipe", "r.json", source="in.tif")
    assert "in channel 1, the blur was estimated to be that of a streak of" in said
    assert "in channel 2, the blur was estimated to be that of a disk" in said
    assert "A soft specimen can be mistaken for blur" in said
    assert_undone_with(result, image, list(kernels))
    assert json.loads(Path("r.json").read_text())["psf"] == {"auto": True}


@pytest.mark.parametrize(("pixel", "is_said"), [(0.1, False), (0.065, True)])
def test_a_recipe_that_names_another_files_pixels_gets_a_note(channels, deblurred, pixel, is_said):
    blur = {"microscope": "widefield", "spacing": [pixel, pixel]}
    Path("r.json").write_text(Recipe.of("deblur", psf=blur).text())
    assert ("but the file has (0.1, 0.1)" in deblurred("--recipe", "r.json")[1]) == is_said


def test_a_brightfield_channel_is_named_and_can_be_left_out(channels, deblurred, capsys):
    both, _ = deblurred("--psf", "widefield")
    write_ome_with_brightfield("in.ome.tif", channels)
    _, said = deblurred("--psf", "widefield", code=1)
    assert "channel 1 has no emission wavelength" in said
    result, _ = deblurred("--psf", "widefield", *said.split()[-2:])
    np.testing.assert_array_equal(result[0], channels[0])
    np.testing.assert_allclose(result[1], both[1], atol=0.01)
    assert main(["describe", "out.npy"]) == 0
    assert "an array" not in capsys.readouterr().out

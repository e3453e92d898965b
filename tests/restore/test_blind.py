"""`estimate_psf`."""

import re
from concurrent.futures import CancelledError

import dask.array as da
import numpy as np
import pytest
from helpers import rms
from scipy import ndimage, signal
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import puncta
from napari_despeckle.jobs import blind
from napari_despeckle.numerics.blur import psf
from napari_despeckle.restore.inverse.blind.whittle import Spectrum, hann, passed_power, periodogram
from napari_despeckle.stacks.run import Stack

PHOTO, CAMERA = 20.0 * data.camera()[80:336, 130:386], nd.Poisson(1, 2, 100)
VOXEL, OIL = (0.25, 0.1, 0.1), {"na": 1.25, "wavelength": 520, "refractive_index": 1.515}


def observed(scene, kernel):
    padded = np.pad(scene, [(side // 2,) * 2 for side in kernel.shape], "symmetric")
    return nd.add_noise(100 + signal.fftconvolve(padded, kernel, "valid"), CAMERA, seed=0)


def numbers_in(found):
    return [float(word) for word in re.findall(r"\d+\.?\d*", found.description)]


def beads(**optics):
    scene = 5 + 3e4 * puncta((24, 64, 64), 2.5, np.random.default_rng(0))
    return observed(scene, nd.optical_psf(VOXEL, **OIL | optics))


def test_the_expected_periodogram_is_that_of_blurred_white_noise(rng):
    kernel, tapers = rng.random((3, 9)), [hann(8), hann(12)]
    noise = ndimage.convolve(rng.normal(size=(4000, 20, 24)), kernel[None])[:, 6:14, 6:18]
    ratio = (periodogram(noise, tapers) / passed_power(kernel, tapers))[2:-1, 2:]
    np.testing.assert_allclose(ratio, ratio.mean(), rtol=0.1)


def test_the_fit_finds_the_coefficients_of_an_exact_spectrum_within_their_bounds():
    k, ones = np.linspace(0.02, 0.5, 200), np.ones(200)
    passed, features = np.sinc(5 * k) ** 2 + 1e-3, np.c_[ones, np.log(k)]
    power, free = np.exp(-3) * k**-2.5 * passed + 0.02, (-np.inf, np.inf)
    fit = Spectrum(power, ones, ones, features, [free, (-6, 0)]).fit(passed)
    assert fit.coefficients == pytest.approx([-3, -2.5, np.log(0.02)], abs=0.02)
    held = Spectrum(power, ones, ones, features, [free, (-2, 0)]).fit(passed)
    assert held.coefficients[1] == pytest.approx(-2)
    assert held.misfit > fit.misfit + 0.01


@pytest.mark.parametrize(
    ("kernel", "kind", "numbers"),
    [
        (psf.gaussian(2), "Gaussian", [2]),
        (psf.disk(4.2), "disk", [4.2]),
        (psf.motion(13, 65), "streak", [13, 65]),
    ],
)
def test_the_blur_of_a_plane_is_found(kernel, kind, numbers):
    image = observed(PHOTO, kernel)
    found = nd.estimate_psf(image)
    assert kind in found.description
    assert numbers_in(found) == pytest.approx(numbers, rel=0.12)
    ours, true = (nd.metrics.isnr(PHOTO + 100, nd.deblur(image, k), image) for k in (found, kernel))
    assert ours > 0.75 * true
    assert type(found.sum()) is np.float64


@pytest.mark.parametrize(
    ("image", "message"),
    [
        (observed(PHOTO, np.ones((1, 1))), "no blur was found"),
        (observed(20.0 * data.checkerboard(), np.ones((1, 1))), "no blur was found"),
        (observed(np.full((96, 96), 50.0), np.ones((1, 1))), "too little detail"),
        (PHOTO[:10, :12], "too little detail"),
        (np.ones((64, 64)), "too little detail"),
        (np.full((64, 64), np.nan), "too little detail"),
    ],
)
def test_where_no_blur_is_found_it_says_so_and_only_denoises(image, message):
    with pytest.warns(UserWarning, match=message):
        found = nd.estimate_psf(image)
    np.testing.assert_array_equal(nd.deblur(image, found), nd.denoise(image))


def test_a_gaussian_is_not_taken_for_a_small_disk_by_chance():
    """A large picture has so many frequencies that some shape always fits a little better."""
    found = nd.estimate_psf(observed(40.0 * data.brick(), psf.gaussian(1.6)))
    assert "Gaussian" in found.description


def test_each_channel_of_a_lazy_image_with_holes_and_padding_has_its_own_blur():
    kernels = psf.disk(3.5), np.ones((1, 1))
    image = np.stack([observed(PHOTO[:140, :150], kernel) for kernel in kernels], -1)
    image[:, :20], image[100:103, 100:110] = 0, -1
    with pytest.warns(UserWarning, match="in channel 2, no blur"):
        found = nd.estimate_psf(da.from_array(image, 100), nodata=-1)
    assert numbers_in(found[0]) == pytest.approx([3.5], rel=0.05)
    with pytest.warns(UserWarning, match="in channel"):
        result = nd.deblur(image, "auto", nodata=-1)
    np.testing.assert_array_equal(result, nd.deblur(image, found, nodata=-1))
    assert rms(result[..., 1] - nd.denoise(image[..., 1], nodata=-1)) < 1e-3


def test_the_depth_of_a_stack_and_its_direction_are_found():
    deep = {"sample_index": 1.33, "depth": 12, "first_slice": "shallowest"}
    found = nd.estimate_psf(beads(**deep), spacing=VOXEL, **OIL)
    assert (found.optics["sample_index"], found.optics["first_slice"]) == (1.33, "shallowest")
    assert found.optics["depth"] == pytest.approx(12, abs=2.5)
    np.testing.assert_array_equal(found, nd.optical_psf(**found.optics))


def test_the_aperture_and_the_kind_of_microscope_are_found():
    known = {"wavelength": 520, "refractive_index": 1.515, "depth": 0}
    found = nd.estimate_psf(beads(microscope="confocal", na=1.1), spacing=VOXEL, **known).optics
    assert (found["microscope"], found["na"]) == ("confocal", pytest.approx(1.1, rel=0.15))


def test_a_search_can_be_stopped():
    def stop(_):
        raise CancelledError

    stack = Stack.of(beads(), None, None, 3)
    with pytest.raises(CancelledError):
        blind.resolved({"auto": True, "spacing": VOXEL, "na": 1.2}, stack, stop)


def test_a_stack_without_optics_gets_a_gaussian_along_each_axis():
    scene = 5 + 3e4 * puncta((32, 64, 64), 1, np.random.default_rng(0))
    found = nd.estimate_psf(observed(scene, psf.gaussian(1.5, 2.5)), ndim=3)
    assert numbers_in(found) == pytest.approx([1.5, 2.5], rel=0.2)


def test_a_stack_of_noise_does_not_tell_its_depth(rng):
    with pytest.warns(UserWarning, match="does not show how deep"):
        found = nd.estimate_psf(rng.poisson(50, (16, 48, 48)), spacing=VOXEL, **OIL)
    np.testing.assert_array_equal(found, nd.optical_psf(VOXEL, **OIL))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"na": 1.2}, ValueError, "voxel size"),
        ({"spacing": (0.1, 0.1), "aperture": 1}, TypeError, "aperture is not one of the optics"),
        ({"spacing": (100, 100), "na": 1.2}, ValueError, "too coarse"),
        ({"spacing": (0.1, 0.1), "na": 1.2, "refractive_index": 1}, ValueError, "na must be under"),
        ({"spacing": (0.1, 0.1), "na": "wide"}, TypeError, "na must be"),
        ({"spacing": (0.3, 0.1, 0.1)}, ValueError, "ndim=3"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        nd.estimate_psf(PHOTO, **options)

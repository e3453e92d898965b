"""A user's own denoiser of Gaussian noise, in place of a quality."""

import threading
import time

import dask.array as da
import numpy as np
import pytest
from helpers import rms
from scipy import ndimage
from skimage import data, restoration

import napari_despeckle as nd
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.restore.fidelity.data_test import DataTest

COINS = data.coins()[60:188, 100:228] + 10.0


def total_variation(values, sigma):
    return restoration.denoise_tv_chambolle(values, weight=0.9 * sigma)


def unchanged(values, sigma):
    return values


@pytest.mark.parametrize(
    "model",
    [
        nd.Gaussian(20),
        nd.Gaussian(20, 0.5),
        nd.Poisson(20, 3),
        nd.Mixed(10, 0.2),
        nd.Speckle(1),
        nd.Speckle(2, "amplitude", 0.3),
        nd.Ultrasound(20, 2, 0.5),
    ],
    ids=str,
)
def test_it_serves_every_family_and_keeps_the_mean(model):
    """Plain total variation is a decibel or two behind that which follows the edges."""
    noisy = nd.add_noise(COINS, model, seed=0)
    ours, fast = (nd.denoise(noisy, noise=model, prior=one) for one in (total_variation, None))
    assert nd.metrics.isnr(COINS, ours, fast) > -2.5
    assert ours.mean() == pytest.approx(COINS.mean(), rel=0.03)


@pytest.fixture
def untested(monkeypatch, no_giving_back):
    monkeypatch.setattr(DataTest, "finished", lambda test, w: test.likelihood.inverse(w))


@pytest.mark.usefixtures("untested")
def test_under_white_gaussian_noise_it_is_the_function_itself():
    noisy = nd.add_noise(COINS, nd.Gaussian(20), seed=0)
    result = nd.denoise(noisy, noise=nd.Gaussian(20), strength=1.5, prior=total_variation)
    np.testing.assert_allclose(result, total_variation(noisy, 30), atol=0.05)


@pytest.mark.parametrize("model", [nd.Poisson(8), nd.Speckle(4, "amplitude")], ids=str)
def test_it_gets_what_was_promised(model):
    noisy, calls = nd.add_noise(np.full((128, 128), 200.0), model, seed=0), []
    noisy[:20, :20] = np.nan

    def listening(values, sigma):
        calls.append((values.copy(), sigma))
        return ndimage.gaussian_filter(values, 4)

    result = nd.denoise(noisy, noise=model, prior=listening)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    values, sigma = calls[-1]
    assert (values.dtype, values.min(), values.max()) == (np.float32, 0, 1)
    assert values[24:].std() == pytest.approx(sigma, rel=0.05)


def test_bright_points_keep_their_height():
    clean = np.full((96, 96), 20.0)
    clean[10::24, 10::24] = 1e5
    clean = ndimage.gaussian_filter(clean, 0.7)
    noisy = nd.add_noise(clean, nd.Poisson(1), seed=0)
    result = nd.denoise(noisy, noise=nd.Poisson(1), prior=total_variation)
    assert np.abs((result - clean) / np.sqrt(clean)).max() < 5


def test_noise_that_varies_is_made_even(rng):
    clean = np.tile(ndimage.gaussian_filter(COINS, 2), (2, 2))
    noisy = clean + np.linspace(5, 40, 256)[:, None] * rng.normal(size=clean.shape)
    result = nd.denoise(noisy, prior=total_variation)
    for rows in np.s_[:40], np.s_[-40:]:
        assert rms((result - clean)[rows]) < 0.6 * rms((noisy - clean)[rows])
    assert rms(nd.denoise(noisy, prior=unchanged) - noisy) < 0.5


def test_two_channels_of_a_lazy_movie_and_a_volume():
    clean = np.array([[np.roll(COINS[:64, :64], 3 * k, 1), COINS[64:, 64:]] for k in range(6)])
    noisy = nd.add_noise(clean, nd.Poisson(15), seed=0)
    alone, together = (nd.denoise(noisy, joint_axis=a, prior=total_variation) for a in (None, 0))
    assert nd.metrics.isnr(clean, together, alone) > 1.5
    lazy = nd.denoise(da.from_array(noisy, 20), joint_axis=0, prior=total_variation)
    np.testing.assert_array_equal(lazy, together)
    dimensions = set()
    nd.denoise(noisy[:, 1], ndim=3, prior=lambda values, _: dimensions.add(values.ndim) or values)
    assert dimensions == {3}


@pytest.mark.usefixtures("untested")
def test_tiles_leave_no_seam_and_take_turns():
    noisy = nd.add_noise(np.tile(COINS[:48], 10), nd.Gaussian(20), seed=0)
    busy = threading.Lock()

    def unsafe(values, sigma):
        assert busy.acquire(blocking=False)
        time.sleep(0.02)
        busy.release()
        return ndimage.gaussian_filter(values, 2)

    result = nd.denoise(noisy, noise=nd.Gaussian(20), prior=unsafe)
    np.testing.assert_allclose(result, ndimage.gaussian_filter(noisy, 2), atol=0.01)


def test_it_may_call_denoise_itself():
    stack, model = nd.add_noise(np.stack([COINS] * 5), nd.Gaussian(20), seed=0), nd.Gaussian(20)

    def best(values, sigma):
        return nd.denoise(values, noise=nd.Gaussian(sigma), quality="best")

    nested = nd.denoise(stack, noise=model, prior=best)
    assert rms(nested - nd.denoise(stack, noise=model, quality="best")) < 0.01 * 20


@pytest.mark.parametrize(
    "how", [{"prior": total_variation}, {"quality": "patches"}], ids=["supplied", "patches"]
)
def test_deblur_takes_any_prior(how):
    psf = np.ones((1, 7))
    blurred = nd.add_noise(COINS, nd.Gaussian(3), psf=psf, seed=0)
    result, fast = nd.deblur(blurred, psf, **how), nd.deblur(blurred, psf)
    assert rms(result - fast) > 0.5
    assert nd.metrics.isnr(COINS, result, fast) > -1


def test_a_volume_is_deblurred_with_it(rng):
    volume = 50 + 100.0 * (ndimage.gaussian_filter(rng.normal(size=(8, 32, 32)), 2) > 0)
    blurred = nd.add_noise(ndimage.uniform_filter(volume), nd.Gaussian(5), seed=0)
    psf = np.ones((3, 3, 3))
    ours, other = (nd.deblur(blurred, psf, ndim=3, prior=p) for p in (total_variation, unchanged))
    assert rms(ours - other) > 0.1
    assert nd.metrics.isnr(volume, ours, blurred) > 2


def test_matrices_are_denoised_with_it(rng):
    k = rng.normal(size=(48, 48, 2, 2)) @ [1, 1j]
    matrices = k[..., :, None] * k[..., None, :].conj()
    ours, other = (nd.denoise_covariance(matrices, prior=p) for p in (total_variation, unchanged))
    assert rms(abs(ours - 2 * np.eye(2))) < 0.4 * rms(abs(other - 2 * np.eye(2)))


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ("best", "must be None or a function"),
        (lambda values, sigma: None, "it returned None"),
        (lambda values, sigma: values[1:], "shape"),
        (lambda values, sigma: (255 * values).astype("u1"), "uint8"),
        (lambda values, sigma: values * np.nan, "NaN"),
    ],
)
def test_a_wrong_prior_is_named(noisy, prior, message):
    with pytest.raises((TypeError, ValueError), match=f"prior .*{message}"):
        nd.denoise(noisy, prior=prior)


def test_a_prior_is_never_swapped_for_another_that_has_the_axes(noisy):
    volume = np.stack([noisy] * 3)
    with pytest.raises(ValueError, match="'patches' works on planes only"):
        nd.deblur(volume, np.ones((3, 3, 3)), ndim=3, quality="patches")


def test_no_recipe_holds_one():
    with pytest.raises(ValueError, match="no setting 'prior'"):
        Recipe.of("denoise", prior="mine")

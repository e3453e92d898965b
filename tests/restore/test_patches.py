import dask.array as da
import numpy as np
import pytest
from helpers import rms
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.families import family_of
from napari_despeckle.restore.denoiser import Denoiser

MODELS = [
    nd.Speckle(1, "amplitude"),
    nd.Speckle(4, correlation=0.5),
    nd.Gaussian(25),
    nd.Poisson(8, 3),
    nd.Mixed(15, 0.2),
]


def patches(image, **options):
    return nd.denoise(image, quality="patches", **options)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_it_keeps_more_texture_than_fast_and_keeps_the_mean(model):
    clean = data.brick()[:160, :160].astype(float)
    noisy = nd.add_noise(clean, model, seed=0)
    result = patches(noisy, noise=model)
    assert nd.metrics.isnr(clean, result, nd.denoise(noisy, noise=model)) > 0.3
    assert result.mean() == pytest.approx(clean.mean(), rel=0.02)


@pytest.mark.parametrize("model", [*MODELS, nd.Speckle(1e7), nd.Speckle(0.5)], ids=str)
def test_the_residual_at_the_truth_is_unit_noise(model):
    clean, likelihood = np.full((300, 300), 80.0), family_of(model).likelihood(80.0)
    observed = likelihood.forward(nd.add_noise(clean, model, seed=0).astype(float), lambda a: a)[0]
    residual = likelihood.residual(observed, likelihood.forward(clean, lambda a: a)[1])
    assert (residual.mean(), residual.std()) == pytest.approx((0, 1), abs=0.03)


@pytest.mark.parametrize("k", [1e-6, 1e6])
def test_any_scale(noisy, k):
    assert rms(patches(k * noisy) / k - patches(noisy)) < 0.05


def test_strength(noisy):
    weak, usual, strong = (rms(patches(noisy, strength=s) - noisy) for s in (0.3, 1, 3))
    assert weak < usual < strong


@pytest.mark.parametrize("sigma", [1e-5, 0.01])
def test_faint_noise_does_not_upset_it(clean, sigma):
    noisy = nd.add_noise(clean, nd.Gaussian(sigma), seed=0)
    assert np.abs(patches(noisy, noise=nd.Gaussian(sigma)) - noisy).max() < 6 * sigma + 2e-3


@pytest.mark.parametrize("model", [nd.Gaussian(20), nd.Speckle(2, "amplitude", 0.4)], ids=str)
def test_tiles_leave_no_seams_and_come_lazily(model, monkeypatch):
    clean = landscape(400)[:, :96]
    noisy = nd.add_noise(clean, model, seed=0)
    tiled = patches(noisy)
    np.testing.assert_array_equal(patches(da.from_array(noisy, 70)), tiled)
    monkeypatch.setattr(Denoiser, "tile", (400, 400))
    assert 0 < np.abs(patches(noisy) - tiled).max() < 0.05 * rms(noisy - clean)


def test_progress_rises_and_can_stop_it(noisy):
    def progress(fraction):
        if 0 < fraction < 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        patches(np.tile(noisy, (1, 3)), progress=progress)


@pytest.mark.parametrize(
    ("k0", "k1", "hirakawa_and_parks"),
    [(10, 0, 33.44), (25, 0, 29.16), (25, 0.1, 27.28), (25, 0.2, 25.94), (50, 0, 25.82)],
)
def test_chumchobs_table_2(load, rng, k0, k1, hirakawa_and_parks):
    boat = load("classic/boat512.png").astype(float)
    noisy = boat + (k0 + k1 * boat) * rng.standard_normal(boat.shape)
    assert nd.metrics.psnr(boat, patches(noisy), peak=255) > hirakawa_and_parks

import dask.array as da
import numpy as np
import pytest
from helpers import rms
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle.restore.denoiser import Denoiser
from napari_despeckle.restore.priors.learned.volume_encoding import Draft, _mean_residual


def best(volume, **options):
    return nd.denoise(volume, quality="best", ndim=3, **options)


def tissue(shape=(12, 80, 80)):
    """Textured bodies in cubic voxels."""
    rng = np.random.default_rng(5)
    coarse, fine = (
        ndimage.gaussian_filter(rng.normal(size=shape), s, mode="wrap") for s in (4, 1.5)
    )
    return 40 + ndimage.gaussian_filter((coarse > 0) * (120 + 20 * fine / fine.std()), 0.7)


@pytest.mark.parametrize(
    ("model", "lead"),
    [
        (nd.Gaussian(25), 1),
        (nd.Poisson(12, 3), 1),
        (nd.Mixed(15, 0.2), 1),
        (nd.Speckle(3), 0.5),
        # Under heavy, coarse speckle it only ties, as docs/learned.md says.
        (nd.Speckle(1, "amplitude", 0.3), -0.2),
        (nd.Ultrasound(22, 2, (0.5, 0.7)), -0.2),
    ],
    ids=str,
)
def test_every_family_gains_over_slices_and_keeps_up_with_fast(model, lead):
    clean = tissue()
    noisy = nd.add_noise(clean, model, seed=0)
    result = best(noisy)
    assert nd.metrics.isnr(clean, result, nd.denoise(noisy, quality="best")) > 1.2
    assert nd.metrics.isnr(clean, result, nd.denoise(noisy, ndim=3)) > lead
    assert result.mean() == pytest.approx(clean.mean(), rel=0.02)


def test_decibels():
    clean = 20 * np.log10(tissue()) - 50
    noisy = nd.add_noise(clean, nd.Speckle(4, "db"), seed=0)
    assert nd.metrics.isnr(clean, best(noisy), nd.denoise(noisy, quality="best")) > 1.5


@pytest.mark.parametrize("step", [3, 8])
@pytest.mark.usefixtures("no_giving_back")
def test_slices_that_lie_far_apart_lose_little_along_any_axis(step):
    clean = tissue((8 * step, 72, 72))[::step]
    noisy = nd.add_noise(clean, nd.Gaussian(25), seed=0)
    result = best(noisy, spacing=(step, 1, 1), noise=nd.Gaussian(25))
    assert nd.metrics.isnr(clean, result, nd.denoise(noisy, quality="best")) > -0.2
    turned = best(noisy.swapaxes(0, 1), spacing=(1, step, 1), noise=nd.Gaussian(25, (0, 0, 0)))
    assert rms(turned.swapaxes(0, 1) - clean) == pytest.approx(rms(result - clean), rel=0.01)


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_a_model_may_give_the_correlation_along_all_three_axes(quality):
    clean, model = tissue((6, 64, 64)), nd.Gaussian(20, (0, 0.3, 0.3))
    noisy = nd.add_noise(clean, nd.Gaussian(20, 0.3), seed=0)
    assert (
        nd.metrics.isnr(clean, nd.denoise(noisy, noise=model, ndim=3, quality=quality), noisy) > 5
    )


def test_noise_that_runs_across_the_slices(rng):
    clean = tissue()
    noise = ndimage.gaussian_filter1d(rng.normal(size=clean.shape), 1, axis=0, mode="wrap")
    noisy = clean + 25 * noise / noise.std()
    assert nd.metrics.isnr(clean, best(noisy), nd.denoise(noisy, quality="best")) > 0


def test_holes_and_a_level_that_varies(rng):
    clean = tissue((8, 160, 160))
    noisy = clean + np.linspace(8, 45, 160) * rng.normal(size=clean.shape)
    hole = rng.random(clean.shape) < 0.02
    hole[3] = hole[4:6, 30:70, 40:90] = True
    low, high = (best(np.where(hole, fill, noisy), nodata=fill) for fill in (-500, 1e9))
    assert (low[hole] == -500).all()
    np.testing.assert_array_equal(low[~hole], high[~hole])
    alone = nd.denoise(np.where(hole, np.nan, noisy), quality="best")
    for side in np.s_[..., :50], np.s_[..., -50:]:
        errors = [rms((one - clean)[side][~hole[side]]) for one in (low, alone)]
        assert errors[0] < 0.93 * errors[1]


def test_a_spot_in_one_slice_stays_there(rng):
    noisy, spots = tissue((9, 96, 96)) + rng.normal(0, 20, (9, 96, 96)), np.zeros((9, 96, 96))
    spots[4, 16::32, 16::32] = 1
    spots = ndimage.gaussian_filter(spots, (0, 1.5, 1.5))
    spots *= 120 / spots.max()
    shown = np.sum((best(noisy + spots) - best(noisy)) * spots[4], (1, 2)) / np.sum(spots**2)
    assert shown[4] > 0.7
    assert np.delete(shown, 4).max() < 0.1


def test_tiles_leave_no_seams_and_two_channels_come_lazily(monkeypatch):
    clean = np.stack([tissue((40, 40, 48)), tissue((40, 48, 40)).swapaxes(1, 2)], -1)
    noisy = nd.add_noise(clean, nd.Gaussian(20), seed=0)
    tiled = best(noisy)
    np.testing.assert_array_equal(best(da.from_array(noisy, 17)), tiled)
    monkeypatch.setattr(Denoiser, "tile", (64, 64, 64))
    assert (best(noisy) - tiled).std((1, 2)).max() < 0.05 * 20


def test_a_series_of_volumes():
    clean = np.stack([tissue((6, 48, 48))] * 5)
    noisy = nd.add_noise(clean, nd.Gaussian(30), seed=0)
    assert nd.metrics.isnr(clean, best(noisy, joint_axis=0), best(noisy)) > 1


def test_more_strength_removes_more():
    noisy = nd.add_noise(tissue((5, 48, 48)), nd.Gaussian(20), seed=0)
    removed = [rms(best(noisy, strength=s) - noisy) for s in (0, 0.02, 0.3, 0.6, 1, 3)]
    assert removed == sorted(set(removed))
    assert removed[1] < 1


@pytest.mark.parametrize("shape", [(1, 20, 21), (2, 9, 8), (6, 3, 30)])
def test_tiny_volumes(rng, shape):
    noisy = rng.normal(50, 5, shape)
    assert rms(best(noisy, noise=nd.Gaussian(5), channel_axis=None) - 50) < 2.5


@pytest.mark.parametrize("correlation", [0, 0.6])
def test_the_mean_residual_has_the_deviation_that_it_claims(rng, correlation):
    lags = np.arange(-2, 4)
    covariance = correlation ** (np.subtract.outer(lags, lags) ** 2)
    noise = rng.multivariate_normal(0 * lags, covariance, (200, 200)).T.astype("f4")
    ones = np.ones((200, 200), "f4")
    drafts = {lag: Draft(ones, ones, one, ones) for lag, one in zip(lags, noise, strict=True)}
    mean, deviation = _mean_residual(drafts, 1.3, correlation)
    np.testing.assert_allclose(deviation, mean.std(), rtol=0.02)


@pytest.mark.parametrize("axis", [0, 2])
@pytest.mark.usefixtures("no_giving_back")
def test_tiles_side_by_side_leave_no_seams(monkeypatch, axis):
    noisy = np.moveaxis(nd.add_noise(tissue((4, 45, 203)), nd.Gaussian(20), seed=0), 0, axis)
    settings = {"noise": nd.Gaussian(20), "spacing": np.roll([2, 1, 1], axis), "channel_axis": None}
    whole = best(noisy, **settings)
    monkeypatch.setattr(Denoiser, "tile", (72, 72, 72))
    error = np.moveaxis(best(noisy, **settings) - whole, axis, 0)
    assert 0 < np.sqrt(np.mean(error**2, (0, 1))).max() < 0.03 * 20

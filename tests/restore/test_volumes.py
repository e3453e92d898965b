import dask.array as da
import numpy as np
import pytest
from helpers import Store, rms
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle.noise.estimation.shared_noise import correlation_across_slices
from napari_despeckle.noise.families import family_of
from napari_despeckle.numerics.blur import psf
from napari_despeckle.restore.denoiser import Denoiser
from napari_despeckle.stacks.sample import sample_of


def blobs(shape, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(shape), 4)
    return 50 + 100.0 * (field > 0.3 * field.std())


@pytest.fixture(scope="module")
def volume():
    return nd.add_noise(blobs((20, 48, 50)), nd.Gaussian(20), seed=0)


@pytest.mark.parametrize(
    "model",
    [nd.Gaussian(30), nd.Speckle(2, "amplitude"), nd.Poisson(10), nd.Mixed(15, 0.2)],
    ids=str,
)
def test_slices_help_each_other(model):
    clean = blobs((32, 64, 64))
    noisy = nd.add_noise(clean, model, seed=1)
    solid = nd.denoise(noisy, ndim=3)
    assert nd.metrics.isnr(clean, solid, nd.denoise(noisy)) > 1
    assert solid.mean() == pytest.approx(clean.mean(), rel=0.02)


def test_unrelated_slices_do_not_mix_however_near():
    clean = np.stack([blobs((1, 64, 64), seed)[0] for seed in range(8)])
    noisy = nd.add_noise(clean, nd.Gaussian(20), seed=0)
    near, far = (nd.denoise(noisy, ndim=3, spacing=(z, 1, 1)) for z in (1, 50))
    for result in near, far:
        assert rms(result - clean) < 1.05 * rms(nd.denoise(noisy) - clean)


@pytest.mark.usefixtures("no_giving_back")
def test_only_the_ratio_of_the_spacing_matters_and_no_axis_is_special(volume):
    options = {"noise": nd.Gaussian(20), "ndim": 3}
    result = nd.denoise(volume, spacing=(2, 1, 1), **options)
    np.testing.assert_allclose(nd.denoise(volume, spacing=(0.5, 0.25, 0.25), **options), result)
    turned = nd.denoise(volume.transpose(1, 2, 0), spacing=(1, 1, 2), **options)
    assert rms(turned.transpose(2, 0, 1) - result) < 0.02 * 20  # of the noise


@pytest.mark.parametrize("k", [1e-6, 1e6])
def test_any_scale(volume, k):
    np.testing.assert_allclose(
        nd.denoise(k * volume, ndim=3) / k, nd.denoise(volume, ndim=3), atol=0.1
    )


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 40, 40), (3, 1, 30), (30, 30, 5), (2, 9, 17)])
def test_thin_volumes(shape, rng):
    noisy = rng.normal(100, 5, shape)
    for result in (
        nd.denoise(noisy, ndim=3, channel_axis=None),
        nd.deblur(noisy, [[1]], ndim=3, channel_axis=None),
    ):
        assert result.std() <= noisy.std()
        assert result.mean() == pytest.approx(noisy.mean(), abs=1)


def test_holes_stay_and_do_not_bleed(volume):
    hole = np.s_[5:9, 10:30, 10:30]
    marked, missing = volume.copy(), volume.copy()
    marked[hole], missing[hole] = -9999, np.nan
    result = nd.denoise(marked, ndim=3, nodata=-9999)
    assert (result[hole] == -9999).all()
    result[hole] = np.nan
    np.testing.assert_array_equal(result, nd.denoise(missing, ndim=3))
    assert np.nanmin(result) > np.nanmin(missing) + 20


def test_each_volume_of_a_stack_stands_alone(volume):
    stack = np.stack([volume, 3 * volume[::-1]], axis=1)
    result = nd.denoise(stack, ndim=3, channel_axis=1)
    np.testing.assert_array_equal(result[:, 1], nd.denoise(stack[:, 1], ndim=3))


@pytest.mark.parametrize("rho", [0, 0.3, 0.7])
def test_correlation_across_slices_is_measured(rho, rng):
    noisy = family_of(nd.Gaussian(30, (rho, 0.2, 0.2))).corrupt(blobs((24, 64, 64)), rng)
    assert correlation_across_slices(sample_of(noisy, None)) == pytest.approx(rho, abs=0.08)


@pytest.mark.usefixtures("no_giving_back")
def test_tiles_leave_no_seams_and_come_lazily(monkeypatch):
    noisy = nd.add_noise(blobs((80, 24, 300)), nd.Gaussian(20), seed=0)
    tiled, store = nd.denoise(noisy, ndim=3), Store(noisy, (10, 24, 100))
    lazy = nd.denoise(store, ndim=3)
    assert (lazy.numblocks, store.reads) == ((2, 1, 2), [])
    np.testing.assert_array_equal(lazy.compute(), tiled)
    monkeypatch.setattr(Denoiser, "tile", (512,) * 3)
    assert 0 < np.abs(nd.denoise(noisy, ndim=3) - tiled).max() < 0.05 * 20


def test_deblurring_undoes_blur_along_z():
    clean, kernel = blobs((72, 32, 32)), psf.gaussian(0.8, 1.6)
    blurred = nd.add_noise(ndimage.convolve(clean, kernel), nd.Gaussian(3), seed=0)
    solid = nd.deblur(blurred, kernel, ndim=3, noise=nd.Gaussian(3))
    flat = nd.deblur(blurred, kernel.sum(axis=0), noise=nd.Gaussian(3))
    assert nd.metrics.isnr(clean, solid, blurred) > 3.5
    assert nd.metrics.isnr(clean, solid, flat) > 2
    lazy = nd.deblur(da.from_array(blurred, 20), kernel, ndim=3, noise=nd.Gaussian(3))
    np.testing.assert_array_equal(lazy.compute(), solid)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"ndim": 4}, "ndim"),
        ({"ndim": 3, "spacing": (1, 1)}, "spacing"),
        ({"ndim": 3, "channel_axis": 0}, "ndim=3"),
    ],
)
def test_wrong_arguments(volume, options, named):
    with pytest.raises(ValueError, match=named):
        nd.denoise(volume, **options)


def test_channels_between_z_and_the_plane_are_pointed_out(volume):
    hyperstack = np.stack([volume, volume[::-1]], 1)
    with pytest.warns(UserWarning, match="channel_axis=1"):
        nd.denoise(hyperstack, ndim=3)
    with collected() as notes:
        nd.denoise(hyperstack, ndim=3, channel_axis=1)
    assert not notes

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import polarimetric, wishart
from napari_despeckle.numerics.hermitian import elements
from napari_despeckle.restore.covariance.denoiser import CovarianceDenoiser
from napari_despeckle.restore.covariance.looks import looks_of
from napari_despeckle.restore.covariance.mulog import principal_channels

TRUTH = polarimetric(96, seed=11)
NOISY = wishart(TRUTH, 1, seed=0)


def error(truth, estimate):
    ratios = np.linalg.eigvals(np.linalg.solve(truth, estimate)).real
    return np.linalg.norm(np.log(np.maximum(ratios, 1e-3)), axis=-1).mean()


def powers(matrices):
    return np.einsum("yxii->i", matrices).real


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize(("size", "looks"), [(3, 1), (2, 1), (3, 6)])
def test_it_beats_a_tuned_blur_and_gives_positive_matrices_of_the_same_power(quality, size, looks):
    truth = TRUTH[..., :size, :size]
    noisy = wishart(truth, looks, seed=1)
    result = nd.denoise_covariance(noisy, quality=quality)
    blurs = (ndimage.gaussian_filter(noisy, (s, s, 0, 0)) for s in (0.7, 1, 1.4, 2, 2.8))
    assert error(truth, result) < 0.95 * min(error(truth, one) for one in blurs)
    assert result.dtype == np.complex64
    np.testing.assert_array_equal(result, result.conj().swapaxes(-1, -2))
    assert np.linalg.eigvalsh(result).min() > 0
    np.testing.assert_allclose(powers(result), powers(noisy), rtol=0.02)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("cause", ["floor", "resampling"])
def test_negative_eigenvalues_are_named_and_do_no_harm(quality, cause):
    noisy = wishart(TRUTH, 3, seed=2)
    if cause == "floor":
        noisy = noisy - 0.3 * np.quantile(TRUTH[..., 1, 1].real, 0.1) * np.eye(3)
    else:
        noisy = ndimage.shift(noisy, (0.4, 0.3, 0, 0), mode="mirror")
    with pytest.warns(UserWarning, match="negative eigenvalue"):
        result = nd.denoise_covariance(noisy, quality=quality)
    assert np.linalg.eigvalsh(result).min() > 0
    np.testing.assert_allclose(powers(result), powers(noisy), rtol=0.03)


def test_elements_that_were_set_to_zero_do_not_raise_the_looks():
    told, blind = (nd.denoise_covariance(NOISY * np.eye(3), looks=looks) for looks in (1, None))
    assert error(TRUTH * np.eye(3), blind) < 1.1 * error(TRUTH * np.eye(3), told)


@pytest.mark.parametrize("looks", [1, 2, 7])
def test_texture_does_not_lower_the_looks(rng, looks):
    truth = TRUTH[:1, :1] * rng.lognormal(0, 1, (96, 96, 1, 1))
    data = elements.of_matrices(wishart(truth, looks, seed=0))
    assert looks_of(data, np.ones((96, 96), bool)) == pytest.approx(looks, rel=0.1)


def test_a_point_target_stays_and_casts_no_halo():
    noisy = NOISY.copy()
    noisy[40, 50] = 300 * np.outer([1, 1j, 0], [1, -1j, 0])
    result, plain = nd.denoise_covariance(noisy), nd.denoise_covariance(NOISY)
    np.testing.assert_allclose(result[40, 50], noisy[40, 50], atol=1)
    assert np.abs(np.log(result[36:38, :, 0, 0].real / plain[36:38, :, 0, 0].real)).max() < 0.2


@pytest.mark.parametrize("fill", [np.nan, 0, -9999, "mask"])
def test_holes_stay_and_nothing_crosses_them(fill):
    hole = np.zeros(NOISY.shape, bool)
    hole[20:50, 30:60] = True
    noisy = np.ma.masked_array(NOISY, hole) if fill == "mask" else np.where(hole, fill, NOISY)
    result = nd.denoise_covariance(noisy, nodata=-9999)
    np.testing.assert_array_equal(np.ma.getdata(result)[hole], np.ma.getdata(noisy)[hole])
    outside = ~hole[..., 0, 0]
    assert error(TRUTH[outside], np.ma.getdata(result)[outside]) < 1.05 * error(
        TRUTH[outside], nd.denoise_covariance(NOISY)[outside]
    )


def test_lazy_stacks_and_tiles(monkeypatch):
    dates = np.stack([wishart(polarimetric(200, 1)[:, :48, :2, :2], 2, seed) for seed in (0, 1)])
    whole = nd.denoise_covariance(dates)
    np.testing.assert_array_equal(whole[1], nd.denoise_covariance(dates[1]))
    monkeypatch.setattr(CovarianceDenoiser, "tile", (64, 64))
    tiled = nd.denoise_covariance(dates)
    assert error(whole.astype(complex), tiled) < 0.02
    lazy = nd.denoise_covariance(xr.DataArray(da.from_array(dates, (1, 70, 30, 1, 2))))
    assert isinstance(lazy.data, da.Array)
    np.testing.assert_array_equal(lazy, tiled)


def test_scale_and_strength():
    result = nd.denoise_covariance(NOISY)
    assert error(result.astype(complex), 1e9 * nd.denoise_covariance(1e-9 * NOISY)) < 0.01
    np.testing.assert_allclose(nd.denoise_covariance(NOISY, strength=0), NOISY, atol=1e-6)
    results = (nd.denoise_covariance(NOISY, strength=s)[..., 0, 0].real for s in (0.3, 0.7, 1, 2))
    variations = [np.abs(np.diff(np.log(one))).mean() for one in results]
    assert variations == sorted(variations, reverse=True)


@pytest.mark.parametrize("shape", [(1, 1), (3, 40), (9, 9)])
def test_tiny_and_constant_fields(shape):
    assert np.isfinite(nd.denoise_covariance(NOISY[: shape[0], : shape[1]], looks=1)).all()
    constant = np.broadcast_to(TRUTH[0, 0], (*shape, 3, 3))
    np.testing.assert_allclose(
        nd.denoise_covariance(constant, looks=4), constant, rtol=1e-3, atol=1e-6
    )


@pytest.mark.parametrize(
    ("matrices", "options", "words"),
    [
        (NOISY[..., 0], {}, "D of 2 or 3"),
        (np.triu(NOISY), {}, "Hermitian"),
        (-NOISY, {}, "negative powers"),
        (NOISY, {"looks": 0}, "looks"),
        (NOISY, {"quality": "good"}, "quality"),
    ],
)
def test_what_is_wrong_is_named(matrices, options, words):
    with pytest.raises(ValueError, match=words):
        nd.denoise_covariance(matrices, **options)


@pytest.mark.parametrize("size", [2, 3])
def test_the_channels_are_orthogonal_and_texture_lies_in_the_first_alone(size):
    data = elements.of_matrices(wishart(TRUTH[..., :size, :size], 6, seed=0))
    channels = principal_channels(data, np.ones((96, 96), bool))
    np.testing.assert_allclose(channels @ channels.T, np.eye(size**2), atol=1e-5)
    # The logarithm of t C is that of C plus log(t) times the identity.
    identity = elements.of_matrices(np.eye(size)[None, None])[:, 0, 0]
    np.testing.assert_allclose(channels @ identity, np.sqrt(size) * np.eye(size**2)[0], atol=1e-5)

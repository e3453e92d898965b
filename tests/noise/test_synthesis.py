import dask.array as da
import numpy as np
import pytest
from scipy import stats

import napari_despeckle as nd

FLAT = np.full((400, 400), 50.0)


def neighbour_correlation(a):
    pairs = (a[1:], a[:-1]), (a[:, 1:], a[:, :-1])
    return [np.corrcoef(one.ravel(), other.ravel())[0, 1] for one, other in pairs]


@pytest.mark.parametrize("correlation", [0, (0.2, 0.6)])
@pytest.mark.parametrize(
    ("kind", "arguments", "variance"),
    [
        (nd.Gaussian, (5,), 25),
        (nd.Mixed, (3, 0.2), 109),
        (nd.Poisson, (4, 3, 10), 169),
        (nd.Speckle, (1, "intensity"), 2500),
        (nd.Speckle, (4.4, "intensity"), 2500 / 4.4),
        (nd.Speckle, (60, "intensity"), 2500 / 60),
    ],
)
def test_moments_and_correlation(kind, arguments, variance, correlation):
    noisy = nd.add_noise(FLAT, kind(*arguments, correlation), seed=1).astype(float)
    assert noisy.mean() == pytest.approx(50, rel=0.015)
    assert noisy.var() == pytest.approx(variance, rel=0.04)
    np.testing.assert_allclose(neighbour_correlation(noisy), correlation, atol=0.015)


def test_correlated_speckle_is_gamma_for_fractional_looks():
    noisy = nd.add_noise(FLAT / 50, nd.Speckle(2.3, correlation=0.5), seed=2)[::5, ::5]
    assert stats.kstest(noisy.ravel(), stats.gamma(2.3, scale=1 / 2.3).cdf).pvalue > 0.01


def test_domains_hold_the_same_draw():
    intensity = nd.add_noise(FLAT, nd.Speckle(3), seed=3)
    amplitude = nd.add_noise(np.sqrt(FLAT), nd.Speckle(3, "amplitude"), seed=3)
    db = nd.add_noise(10 * np.log10(FLAT), nd.Speckle(3, "db"), seed=3)
    np.testing.assert_allclose([amplitude**2, 10 ** (db / 10)], [intensity] * 2, rtol=1e-5)


def test_a_seed_fixes_the_pixels_whatever_the_chunks_and_planes_differ():
    stack, model = np.full((3, 40, 50), 9.0), nd.Speckle(2, correlation=0.3)
    stack[:, 3, 4] = np.nan
    eager = nd.add_noise(stack, model, seed=4)
    lazy = nd.add_noise(da.from_array(stack, chunks=(2, 17, 23)), model, seed=4)
    np.testing.assert_array_equal(lazy.compute(), eager)
    np.testing.assert_array_equal(np.isnan(eager), np.isnan(stack))
    assert eager[0, 0, 0] != eager[1, 0, 0] != nd.add_noise(stack, model)[1, 0, 0]


def test_a_family_name_is_not_enough():
    with pytest.raises(TypeError, match="noise must be a noise model"):
        nd.add_noise(FLAT, "speckle")

"""The estimator network's features and compiled layers, beside plain statements of them."""

import numpy as np
import pytest
from scipy import fft, ndimage, stats

from napari_despeckle.noise import statistics
from napari_despeckle.noise.estimation import blur_weights, layers, network
from napari_despeckle.noise.estimation.features import COUNT, FEATURES, PatchGrid
from training.plain import Plain


def both(which, usable):
    weights = layers.weights_of(which)

    def dense(name, x, _):
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    return layers.Layers(which, usable), Plain(np, dense, usable[..., None])


@pytest.mark.parametrize("shape", [(1, 32, 32), (5, 9, 9), (3, 2, 7), (2, 11, 3)])
def test_the_kernel_computes_the_networks(rng, shape):
    usable = rng.random(shape) < 0.8
    x = rng.normal(size=(*shape, COUNT)) * usable[..., None]
    ours, plain = both("estimator", usable)
    each, *whole = network.predict(ours, ours.given(x))
    found = np.moveaxis(ours.result(each), 0, -1), *whole
    for a, b in zip(found, network.predict(plain, x), strict=True):
        np.testing.assert_allclose(a, b, atol=1e-4 * np.abs(b).max())

    x, (ours, plain) = x[..., : blur_weights.COUNT], both("blur_weights", usable)
    found = blur_weights.logits(ours, ours.given(x))
    np.testing.assert_allclose(found, blur_weights.logits(plain, x), atol=1e-4)


def test_a_patchs_spectrum_and_moments(rng):
    windows = 1e6 + rng.gamma(2, size=(2, 600, 512))
    grid, patch = PatchGrid(windows), windows[1, -8:, 8:16] - windows[1, -8:, 8:16].mean()
    power = grid.patches.spectrum * grid.patches.variance
    expected = fft.dctn(patch, norm="ortho").ravel() ** 2
    np.testing.assert_allclose(power.reshape(64, *grid.shape)[:, 1, -1, 1], expected, atol=1e-4)
    fine = -ndimage.laplace(patch)[1:-1, 1:-1]
    skewnesses = stats.skew(patch, None), np.mean(fine**3) / np.mean(fine**2) ** 1.5
    named = [FEATURES.index(name) for name in ("skewness", "skewness of the Laplacian")]
    found = np.sinh(grid.own_features[1, -1, 1, named]) / 2
    np.testing.assert_allclose(found, skewnesses, atol=1e-4)


@pytest.mark.parametrize("size", [1, 2, 7, 100])
def test_quantiles_are_numpys(rng, size):
    values, shares = rng.normal(size=size), (0, 0.02, 0.5, 0.99, 1)
    np.testing.assert_allclose(statistics.quantiles(values, *shares), np.quantile(values, shares))

"""The estimate's compiled sums and its shortcuts, beside plain statements of them."""

import numpy as np
import pytest
from scipy import fft, ndimage

from napari_despeckle.noise.estimation import patch_kernels, periodograms
from napari_despeckle.noise.estimation.constants import VERIFICATION
from napari_despeckle.noise.patch_noise import SIDE


@pytest.fixture(params=[4, 16, 37])
def pixels(rng, request):
    """Counts about 0, with holes."""
    values = rng.poisson(2, (SIDE * SIDE, request.param)) - 1.0
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


def test_centring(pixels):
    count, mean, variance, standard = patch_kernels.centred(pixels)
    np.testing.assert_array_equal(count, np.isfinite(pixels).sum(0))
    np.testing.assert_allclose(mean, np.nanmean(pixels, 0))
    np.testing.assert_allclose(variance, np.nanvar(pixels, 0, ddof=1))
    np.testing.assert_allclose(standard, np.nan_to_num((pixels - mean) / variance**0.5), atol=1e-6)


def test_empty_and_level_patches_are_centred_to_nothing():
    pixels = np.full((SIDE * SIDE, 2), [np.nan, 3.0])
    count, mean, variance, standard = patch_kernels.centred(pixels)
    assert (count.tolist(), mean.tolist()) == ([0, SIDE * SIDE], [0, 3])
    assert not variance.any()
    assert not standard.any()


def test_tallies(pixels):
    pixels[:, 0] = -1
    masks = pixels == -1, pixels == 4, pixels < 0, pixels == 0, pixels[1:] == pixels[:-1]
    expected = [mask.sum(0) for mask in masks]
    np.testing.assert_array_equal(patch_kernels.tallies(pixels, -1.0, 4.0), expected)


def test_shapes(pixels):
    z = patch_kernels.centred(pixels)[3]
    patches = z.T.reshape(-1, SIDE, SIDE)
    fine = np.stack([-ndimage.laplace(patch)[1:-1, 1:-1].ravel() for patch in patches], axis=1)
    expected = [
        np.mean(x**power, 0) / np.mean(x**2, 0) ** (power / 2) + floor
        for power, floor in ((3, 0), (4, 0.01))
        for x in (z, fine)
    ]
    np.testing.assert_allclose(patch_kernels.shapes(z), [*expected, z.max(0), z.min(0)], atol=1e-4)


def test_tapered_squares(rng, pixels):
    patches, means = rng.integers(pixels.shape[1], size=(3, 4)), rng.normal(size=3)
    taper = rng.random((2 * SIDE, 2 * SIDE), "f4")
    found = patch_kernels.tapered_squares(pixels, patches, means, 0.5, taper)
    for square, indices, mean in zip(found, patches, means, strict=True):
        a, b, c, d = pixels.T[indices].reshape(4, SIDE, SIDE)
        expected = np.nan_to_num(taper * (np.block([[a, b], [c, d]]) - mean) / 0.5)
        np.testing.assert_allclose(square, expected, atol=1e-5)


def test_a_peak_is_compared_with_its_neighbours_in_the_whole_spectrum(rng):
    side, reach = 32, VERIFICATION.peak_reach
    power = np.abs(fft.fft2(rng.normal(size=(side, side)))) ** 2
    half = np.s_[..., : side // 2 + 1]
    directions = np.array([(1, 0), (0, 1), (1, 1), (1, -1)])
    expected = [
        [np.roll(power, -sign * reach * one, (0, 1))[half] for one in directions]
        for sign in (1, -1)
    ]
    np.testing.assert_allclose(power[half].take(periodograms._bins_around(side)), expected)

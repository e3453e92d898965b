"""The kernels that compare and weigh an aligned neighbour, against NumPy."""

import numpy as np
import pytest

from napari_despeckle.numerics.cells import doubled
from napari_despeckle.numerics.smoothing import gaussian_blur
from napari_despeckle.restore.averaging import constants, kernels
from napari_despeckle.restore.averaging.alignment import per_cell
from napari_despeckle.restore.averaging.comparison import Comparison
from napari_despeckle.restore.averaging.constants import FITTED


def means(planes, side):
    *deep, height, width = planes.shape
    return planes.reshape(*deep, height // side, side, width // side, side).mean((-3, -1))


@pytest.fixture(params=[(8, 8), (48, 24), (40, 136)], ids=str)
def planes(request, rng):
    """A neighbour, its presence, the target and its scale. Both have holes."""
    other, own = rng.normal(size=(2, *request.param))
    presence, scale = rng.random((2, *own.shape)) < 0.9
    other[:, 64:] = own[:, 64:] + 0.3 * other[:, 64:]
    other[32:] += 3
    return np.float32([other + 0.5, presence, own, 1.1 * scale])


@pytest.mark.parametrize("outlier", [0, 1e20])
def test_the_offset_the_excess_and_the_shared_noise(planes, rng, outlier):
    (other, presence, own, scale), area = planes, 1.7
    other[3, 4] += outlier
    p, d = presence * (scale > 0), (scale * (other - own)).clip(-1e4, 1e4)
    terms = np.array([p, p * d, p * d * d], float)
    cells, blocks = means(terms, 2), means(terms, 8)
    deviation, kept = (rng.uniform(0.7, 1, one.shape[1:]).astype("f4") for one in (cells, blocks))
    comparison = Comparison(own, scale, deviation, area, 0.2, FITTED)
    offset, excess, shared = comparison.of(other, presence, kept)

    def mean_and_variance(values, weights, sigma):
        total = np.maximum(gaussian_blur(weights, sigma), 1e-6)
        return gaussian_blur(values, sigma) / total, 2 * area / (
            total * 4 * np.pi * (8 * sigma) ** 2
        )

    p, d, square = blocks
    weight = 1 / np.maximum((square / p - (d / p) ** 2) / 2, 1)
    mean, variance = mean_and_variance(weight * d, weight * p, FITTED.offset_block_sigma)
    expected = per_cell(np.float32(mean**3 / (mean**2 + FITTED.offset_deviations**2 * variance)))
    np.testing.assert_allclose(offset, expected * deviation, rtol=1e-5, atol=1e-5)

    fine = gaussian_blur(cells[1] - expected * cells[0], FITTED.difference_sigma)
    energy, support = (gaussian_blur(one, FITTED.energy_sigma) for one in (fine**2, cells[0]))
    expected = np.maximum(energy / support / 0.2 - FITTED.noise_allowance, 0)
    np.testing.assert_allclose(excess, expected, rtol=1e-5, atol=1e-4)

    fresh, variance = mean_and_variance(square / (1 + kept), p, constants.SHARED_BLOCK_SIGMA)
    least = 1 - constants.SHARED_ALLOWANCE - constants.SHARED_ERRORS * np.sqrt(variance)
    np.testing.assert_allclose(shared, np.maximum(1 - fresh / least, 0), atol=1e-5)


@pytest.mark.parametrize("shape", [(1, 1), (2, 7), (5, 3)])
def test_blocks_are_spread_as_if_doubled_twice(rng, shape):
    expected = blocks = rng.random(shape, "f4")
    for factor in 2, 4:
        expected = doubled(expected, (factor * shape[0], factor * shape[1]))
    np.testing.assert_allclose(per_cell(blocks), expected, atol=1e-6)


def test_a_neighbour_is_weighed_and_added(rng):
    (other, presence, own), (offset, excess) = (
        rng.random((3, 16, 40), "f4"),
        rng.random((2, 8, 20), "f4"),
    )
    shared, room = rng.random((2, 5), "f4"), (np.empty_like(excess), np.empty((2, 40), "f4"))
    block_sums, sums = np.ones((2, 2, 5), "f4"), np.ones((3, 16, 40), "f4")
    kernels.add(
        (other, presence, offset, excess, shared), own, (0.8, 3.0, 0.5), room, block_sums, sums
    )

    weight = 0.8 / (1.5 + 3 * excess * (1 + excess))
    np.testing.assert_allclose(
        block_sums - 1, means(weight, 4) * [1 + 0 * shared, shared], atol=1e-6
    )
    w, moved = presence * np.kron(weight, np.ones((2, 2))), other - np.kron(offset, np.ones((2, 2)))
    np.testing.assert_allclose(sums - 1, [w, w * w, w * (moved - own)], atol=1e-6)

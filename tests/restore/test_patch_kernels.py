"""Block matching and the estimates of a group, against plain statements."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from napari_despeckle.restore.priors.patches.collaboration_kernels import collaborate
from napari_despeckle.restore.priors.patches.groups import ESTIMATORS, covariances, filter_groups
from napari_despeckle.restore.priors.patches.matching_kernels import match, penalties
from napari_despeckle.restore.priors.patches.ridge_kernels import regress

CORNER = 18
WINDOW = np.ones((8, 16), np.float32)


@pytest.fixture
def images(clean, rng):
    pilot = (clean[60:110, 40:94] / 20 + rng.normal(0, 0.3, (50, 54))).astype(np.float32)
    return pilot + rng.standard_normal(pilot.shape, np.float32), pilot


def groups_of(guide, members):
    shifts = np.empty((1, 2, members, 2), np.int8)
    match(guide, CORNER, CORNER, penalties(0.02), shifts)
    return shifts, [shifts[0, j] + np.array([CORNER, CORNER + 4 * j]) for j in range(2)]


def patches(image, places):
    return sliding_window_view(image.astype(float), (8, 8))[tuple(places.T)]


def test_matching_finds_the_nearest_patches_in_order(images):
    guide = images[0]
    for places in groups_of(guide, 16)[1]:
        y, x = places[0]
        around = sliding_window_view(guide, (8, 8))[y - 16 : y + 17, x - 16 : x + 16]
        costs = np.sum((around - around[16, 16]) ** 2, axis=(2, 3)) + penalties(0.02)
        found = costs[tuple((places - places[0] + 16).T)]
        np.testing.assert_allclose(found, np.sort(costs, axis=None)[:16], rtol=1e-3)


def check(kernel, settings, noisy, pilot, shifts, estimates):
    found, expected = np.zeros((2, 2, *noisy.shape), np.float32)
    kernel(noisy, pilot, CORNER, CORNER, shifts, *settings, WINDOW, *found)
    for (y, x), patch, weight in estimates:
        expected[0, y : y + 8, x : x + 8] += weight * patch
        expected[1, y, x] += weight
    np.testing.assert_allclose(found, expected, rtol=3e-3, atol=1e-4)


@pytest.mark.parametrize("estimator", ["wavelet threshold", "wiener"])
def test_collaborative_shrinkage_uses_each_coefficients_true_variance(images, estimator):
    (noisy, pilot), (members, matrix, is_wiener) = images, ESTIMATORS[estimator]
    shifts, groups = groups_of(pilot, members)
    haar = np.ones((1, 1))
    while len(haar) < members:
        haar = np.vstack([np.kron(haar, [1, 1]), np.kron(np.eye(len(haar)), [1, -1])]) / 2**0.5
    estimates, inverse = [], np.linalg.inv(matrix)
    for places in groups:
        spectrum, guide = (
            np.einsum("gm,ky,lx,myx->gkl", haar, matrix, matrix, patches(a, places), optimize=True)
            for a in images
        )
        along = []
        for start, rho in zip(places.T, (0.5, 0.2), strict=True):
            at = start[:, None] + np.arange(8)
            pixels = rho ** (at[:, None, :, None] - at[:, None]) ** 2.0
            along.append(np.einsum("ki,mnij,kj->mnk", matrix, pixels, matrix))
        variance = np.einsum("gm,gn,mnk,mnl->gkl", haar, haar, *along)
        ratio = (guide**2 / (2 * variance)) if is_wiener else (spectrum**2 / (2 * variance)) ** 4
        gain = ratio / (1 + ratio)
        weight = 1 / (1 + np.sum(gain**2 * variance))
        gain[0, 0, 0] = 1
        group = np.einsum(
            "gm,yk,xl,gkl->myx", haar, inverse, inverse, gain * spectrum, optimize=True
        )
        estimates += [(*pair, weight) for pair in zip(places, group, strict=True)]
    settings = (
        np.float32([matrix, inverse]),
        covariances(matrix, (0.5, 0.2)),
        np.full((1, 16), 2, "f4"),
    )
    check(
        collaborate,
        settings,
        noisy,
        pilot if is_wiener else pilot[:0, :0].copy(),
        shifts,
        estimates,
    )


def test_ridge_regression(images):
    (noisy, pilot), centre = images, np.eye(32) - 1 / 32
    shifts, groups = groups_of(pilot, 32)
    estimates = []
    for places in groups:
        x = centre @ patches(pilot, places).reshape(32, 64)
        mix = np.eye(32) - 40 * np.linalg.solve(x @ x.T + 40 * np.eye(32), centre)
        group = np.tensordot(mix, patches(noisy, places), 1)
        estimates += zip(places, group, 1 / np.sum(mix**2, axis=1), strict=True)
    check(regress, (np.full((1, 2), 40 / 64, "f4"),), noisy, pilot, shifts, estimates)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("shape", [(8, 8), (9, 23), (30, 10), (11, 12)])
def test_with_no_noise_every_pixel_comes_back(rng, estimator, shape):
    image = rng.normal(0, 1, shape).astype(np.float32)
    for phase in (0, 0), (2, 1), (1, 2):
        result = filter_groups(estimator, image, image, image, 1e-9, (0, 0), phase, lambda _: None)
        np.testing.assert_allclose(result, image, atol=2e-3)

import numpy as np
import pytest

from napari_despeckle.numerics.compiled.grid import Grid
from napari_despeckle.numerics.tv import data_term_kinds, metric, volume

SHAPE = (4, 5, 19)


def matrices(parts, symmetric=False):
    out = np.zeros((*parts.shape[1:], 3, 3))
    for part, i, j in zip(parts, *np.triu_indices(3), strict=False):
        out[..., i, j] = part
        out[..., j, i] = part if symmetric or i == j else 0
    return out


def gradient(u):
    return np.stack([np.roll(u, -1, axis) - u for axis in (2, 1, 0)], axis=-1)


def divergence(p):
    return sum(p[..., i] - np.roll(p[..., i], 1, axis) for i, axis in enumerate((2, 1, 0)))


@pytest.fixture
def tensor(rng):
    ones = np.ones((3, *SHAPE), np.float32)
    images = rng.normal(0, 0.5, (3, *SHAPE)).astype(np.float32)
    return sum(metric.gradient_products(image, ones) for image in images)


@pytest.fixture
def prior(tensor, rng):
    links = metric.links_of(SHAPE, rng.random(SHAPE) > 0.1, (2, 1, 1))
    metric.tensor_to_metric(tensor, links, 0.7, 0.1, 1.0, 0.3, 0.1)
    return tensor


def test_the_metric_prices_the_eigenvectors(tensor):
    values, vectors = np.linalg.eigh(matrices(tensor, symmetric=True))
    prices = (1 + 2 * np.maximum(values - 0.1, 0) * [0.3, 0.3, 1]) ** -0.75
    prices[..., :2] = np.maximum(prices[..., :2], 0.4)
    metric.tensor_to_metric(tensor, np.ones((3, *SHAPE), np.float32), 3.0, 0.1, 2.0, 0.3, 0.4)
    found = np.linalg.norm(matrices(tensor) @ vectors, axis=-2) * tensor[6, ..., None]
    np.testing.assert_allclose(found, 3 * prices, rtol=2e-3)
    assert np.linalg.norm(matrices(tensor), 2, axis=(-2, -1)).max() < 1.001


def dual_step(w, p, prior, sigma, huber):
    r = matrices(prior)
    p = (p + sigma * np.einsum("...ij,...j", r, gradient(w))) / (1 + sigma * huber)
    p *= np.minimum(prior[6] / (np.linalg.norm(p, axis=-1) + 1e-30), 1)[..., None]
    return p, divergence(np.einsum("...ij,...i", r, p))


def test_an_iteration_follows_its_statement(prior, rng):
    data, grid = rng.normal(size=SHAPE), Grid(SHAPE)
    w, p, state = data.copy(), np.zeros((*SHAPE, 3)), (grid.plane(data), grid.zeros(3))
    for _ in range(4):
        p, flow = dual_step(w, p, prior, 0.9, 0.1)
        w += 0.3 * (flow - (w - data)) / 1.3
        volume.iterate(
            *state,
            grid.plane(data),
            grid.plane(prior),
            data_term_kinds.GAUSSIAN,
            1.0,
            0.1,
            np.float32(0.3),
            np.float32(0.9),
        )
    np.testing.assert_allclose(grid.crop(state[0]), w, atol=1e-5)

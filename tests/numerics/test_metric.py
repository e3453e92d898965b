import numpy as np
from helpers import gradient

from napari_despeckle.numerics.tv import metric


def test_links_are_cut_at_holes_and_borders_and_follow_the_spacing():
    valid = np.array([[True, True, False], [True, True, True]])
    links = metric.links_of(valid.shape, valid, (4.0, 1.0))
    np.testing.assert_array_equal(links[0], [[1, 0, 0], [1, 1, 0]])
    np.testing.assert_array_equal(links[1], [[0.25, 0.25, 0], [0, 0, 0]])


def test_gradient_products(rng):
    image = rng.random((9, 21), np.float32)
    gx, gy = gradient(image)
    products = metric.gradient_products(image, metric.links_of(image.shape, None, (1, 1)))
    np.testing.assert_allclose(products[:3], [gx * gx, gx * gy, gy * gy], atol=1e-6)


def test_metric_prices_each_eigenvector_of_the_tensor(rng):
    root = rng.normal(size=(6, 25, 2, 2))
    tensor = root @ root.swapaxes(-1, -2)
    values, vectors = np.linalg.eigh(tensor)
    excess = 3 * np.maximum(values - 0.2, 0)
    along = np.maximum((1 + 0.4 * excess[..., 0]) ** -0.75, 0.5)
    across = (1 + excess[..., 1]) ** -0.75

    planes = np.float32([tensor[..., 0, 0], tensor[..., 0, 1], tensor[..., 1, 1], along * 0])
    metric.tensor_to_metric(planes, np.ones((2, 6, 25), np.float32), 2.0, 0.2, 3.0, 0.4, 0.5)
    a, b, c, weight = planes
    for k, price in enumerate((along, across)):
        gx, gy = vectors[..., 0, k], vectors[..., 1, k]
        np.testing.assert_allclose(weight * np.hypot(a * gx + b * gy, c * gy), 2 * price, rtol=2e-3)

"""The kernels that work on cells of pixels, against plain statements."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_despeckle.numerics.smoothing import gaussian_blur
from napari_despeckle.numerics.tv import metric, primal_dual
from napari_despeckle.restore.artefacts import point_target_kernels
from napari_despeckle.restore.priors.tv.steered_state import MetricWeights, steered_state

SHAPES = st.tuples(st.integers(1, 20), st.integers(1, 80))


def in_cells(image, side):
    padded = np.pad(image, [(0, -size % side) for size in image.shape])
    return padded.reshape(len(padded) // side, side, -1, side)


@given(SHAPES, st.booleans())
def test_sums_peaks_and_backgrounds(shape, is_squared):
    image = np.random.default_rng(0).normal(1, 1, shape).astype(np.float32)
    sums, peaks = point_target_kernels.sums_and_peaks(image, 0.5, is_squared)
    expected = in_cells(np.maximum(image / 2, 0) ** (1 + is_squared), 4)
    np.testing.assert_allclose(sums, expected.sum((1, 3)), rtol=1e-5)
    np.testing.assert_allclose(peaks, expected.max((1, 3)), rtol=1e-5)
    ring = np.zeros((5, 5), bool)
    ring[::2, ::2], ring[2, 2] = True, False
    second = ndimage.rank_filter(sums, -2, footprint=ring, mode="constant")
    np.testing.assert_array_equal(point_target_kernels.second_highest_around(sums), second)


@given(SHAPES, st.booleans())
def test_the_steered_state_has_the_metric_of_its_cells(shape, has_holes):
    rng = np.random.default_rng(1)
    data, noisy, pilot = rng.normal(size=(3, *shape)).astype(np.float32)
    valid, weights = (
        rng.random(shape) > 0.2 if has_holes else None,
        MetricWeights(2.0, 0.1, 3.0, 0.2, 0.1),
    )
    state = steered_state((data, noisy, pilot), valid, (2, 1), 2.5, weights, 0.5)

    links = metric.links_of(shape, valid, (2, 1))
    tensor, rows = (
        metric.gradient_products(pilot, links),
        in_cells(np.ones(shape), 2).sum(1)[..., 0],
    )
    cells = np.float32([in_cells(part, 2).sum((1, 3)) / (2 * rows) for part in tensor[:3]])
    spreading = cells / np.maximum((cells[0] + cells[2]) * weights[2] / 25, 1)
    for part, means, spread in zip(tensor, cells, spreading, strict=False):
        blurred = means - spread + gaussian_blur(spread, 5.75**0.5 / 2)
        part[:] = blurred.repeat(2, 0).repeat(2, 1)[: shape[0], : shape[1]]
    metric.tensor_to_metric(tensor, links, *weights)
    expected = [np.clip(pilot, noisy - 0.5, noisy + 0.5), 0 * data, 0 * data, data, *tensor]
    found = [primal_dual.read(state, field, shape[1]) for field in range(8)]
    np.testing.assert_allclose(found, expected, atol=1e-4)

import numpy as np
import pytest
from scipy import ndimage

from napari_despeckle.numerics.stray_zeros import lift_dead_pixels

RING = np.arange(9).reshape(3, 3) != 4


@pytest.mark.parametrize("shape", [(60, 70), (1, 400), (400, 2)])
@pytest.mark.parametrize("variance", [(0.1, 1, 0), (4, 0, 0), (1, 0, 0.05), (-3, 1, 0)])
def test_every_dead_pixel_is_lifted_and_no_other(rng, shape, variance):
    values = rng.poisson(np.linspace(0, 12, np.prod(shape)).reshape(shape)).astype("f4")
    values[rng.random(shape) < 0.1] = 0

    def ranked(rank):
        return ndimage.rank_filter(values.astype(float), rank, footprint=RING, mode="mirror")

    median = (ranked(3) + ranked(4)) / 2
    floor = median - 2 * np.sqrt(np.maximum(np.polyval(variance[::-1], median), 0))
    is_dead = (values == 0) & (floor > 0) & (ranked(1) > floor / 2)
    assert is_dead.any() == (shape[0] > 1)  # in one row, a pixel is its own mirror image
    expected = np.where(is_dead, floor, values)
    np.testing.assert_allclose(lift_dead_pixels(values, *variance), expected, rtol=1e-6)

import numba
import numpy as np
import pytest

from napari_despeckle.numerics import pointwise
from napari_despeckle.numerics.compiled import elementary, simd
from napari_despeckle.numerics.compiled.simd import LANES, load, store


def test_exp_and_log_match_numpy():
    @numba.njit
    def both(x, positive, out):
        for i in range(0, x.size, LANES):
            store(out, i, elementary.exp(load(x, i)))
            store(out, x.size + i, elementary.log(load(positive, i)))

    x = np.linspace(-55, 55, 100 * LANES, dtype=np.float32)
    positive = np.exp(x)
    out = np.empty((2, x.size), np.float32)
    both(x, positive, out)
    np.testing.assert_allclose(out[0], np.exp(x.astype(float)), rtol=1e-5)
    np.testing.assert_allclose(out[1], np.log(positive.astype(float)), rtol=2e-7, atol=3e-7)


def test_neighbours_cross_from_one_vector_to_the_next():
    @numba.njit
    def shifts(x, out):
        store(out, 0, simd.right_of(load(x, 0), load(x, LANES)))
        store(out, LANES, simd.left_of(load(x, 0), load(x, LANES)))
        return simd.total(2 * load(x, 0) - 1)

    x = np.arange(2 * LANES, dtype=np.float32)
    out = np.empty((2, LANES), np.float32)
    assert shifts(x, out) == (2 * x[:LANES] - 1).sum()
    np.testing.assert_array_equal(out, [x[1 : LANES + 1], x[LANES - 1 : -1]])


def test_state_starts_on_a_cache_line():
    assert all(simd.aligned_empty((n, 3)).ctypes.data % 64 == 0 for n in range(1, 9))


@pytest.mark.parametrize("shape", [(1, 1), (3, 7), (5, 16), (2, 3, 11)])
def test_scaled_logarithms_and_exponentials(shape, rng):
    x = rng.lognormal(0, 2, shape).astype(np.float32)
    np.testing.assert_allclose(pointwise.scaled_log(x, 0.5, 3), 3 * np.log(x / 2), atol=1e-5)
    np.testing.assert_allclose(pointwise.scaled_exp(x, -0.01, 3), 3 * np.exp(x / -100), rtol=1e-5)
    np.testing.assert_allclose(pointwise.bounded_power(x, 4, True), 2 * np.sqrt(x), rtol=1e-5)
    np.testing.assert_allclose(pointwise.bounded_power(-x, 4, False), pointwise.LEAST)

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import ndimage

from napari_despeckle.numerics.blur.operator import Blur

sizes = given(
    st.tuples(st.integers(1, 8), st.integers(1, 8)),
    st.tuples(st.integers(0, 70), st.integers(0, 70)),
)


def problem(taps, more):
    rng = np.random.default_rng(0)
    psf, shape = rng.normal(size=taps), tuple(np.add(taps, more))
    return psf, Blur(psf, shape), *rng.normal(size=(2, *shape))


@sizes
@example((24, 25), (0, 9))  # by FFT
def test_forward_is_scipys_reflecting_convolution(taps, more):
    psf, blur, u, _ = problem(taps, more)
    np.testing.assert_allclose(blur.forward(u), ndimage.convolve(u, psf, mode="reflect"), atol=1e-4)


@sizes
@example((24, 25), (0, 9))
def test_the_adjoint_is_exact(taps, more):
    _, blur, u, r = problem(taps, more)
    assert np.vdot(blur.forward(u), r) == pytest.approx(np.vdot(u, blur.adjoint(r)), abs=2e-3)


def test_the_majorant_lies_above_the_normal_matrix(rng):
    blur, weights = Blur(rng.random((4, 3)) ** 4, (6, 7)), rng.random((6, 7))
    k = np.stack([blur.forward(e.reshape(6, 7)).flatten() for e in np.eye(42)], axis=1)
    excess = np.diag(blur.majorant(weights).ravel()) - k.T @ np.diag(weights.ravel()) @ k
    assert np.linalg.eigvalsh(excess).min() > -1e-5

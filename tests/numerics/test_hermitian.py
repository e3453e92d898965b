"""The compiled functions of matrices, against NumPy's and SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from napari_despeckle._phantom import wishart
from napari_despeckle.numerics.hermitian import elements, kernels

sizes = pytest.mark.parametrize("size", [2, 3])


def field(size, looks, seed):
    return wishart(np.broadcast_to(np.diag([4, 1, 0.1][:size]), (3, 5, size, size)), looks, seed)


@sizes
@given(seed=st.integers(0, 99), power=st.integers(-12, 12))
def test_logarithm_and_exponential(size, seed, power):
    matrices = field(size, 6, seed) * np.float32(10.0**power)
    matrices[0, 0] = np.eye(size)
    planes = elements.of_matrices(matrices)
    np.testing.assert_array_equal(elements.of_matrices(elements.as_matrices(planes)), planes)
    values, vectors = np.linalg.eigh(matrices.astype(complex))
    expected = (vectors * np.log(values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    logs = kernels.logarithm(planes, 1e-9)
    np.testing.assert_allclose(elements.as_matrices(logs), expected, atol=1e-4)
    np.testing.assert_allclose(
        kernels.exponential(logs)[:, 1:], planes[:, 1:], atol=1e-3 * 10.0**power
    )


@sizes
def test_the_positive_part_drops_the_negative_eigenvalues(size):
    matrices = field(size, 2, 0) - np.eye(size, dtype="f4")
    values, vectors = np.linalg.eigh(matrices)
    expected = (vectors * values.clip(0)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    found = elements.as_matrices(kernels.positive_part(elements.of_matrices(matrices)))
    np.testing.assert_allclose(found, expected, atol=1e-5)


@sizes
@pytest.mark.parametrize("looks", [1, 5])
def test_newtons_steps_end_at_the_minimum(size, looks, rng):
    data, beta = elements.of_matrices(field(size, looks, 0)), 2.5
    x = centre = kernels.logarithm(elements.of_matrices(field(size, 9, 1)), 1e-9)
    for _ in range(40):
        x = kernels.newton_step(x, centre, data, beta)

    def energy(planes):
        x, a, c = (elements.as_matrices(one).astype(complex) for one in (planes, centre, data))
        likelihood = np.trace(x + c @ linalg.expm(-x), axis1=-2, axis2=-1).real
        return beta / 2 * np.linalg.norm(x - a, axis=(-2, -1)) ** 2 + likelihood

    for _ in range(5):
        step = 0.01 * rng.normal(size=x.shape)
        assert (np.minimum(energy(x + step), energy(x - step)) > energy(x)).all()

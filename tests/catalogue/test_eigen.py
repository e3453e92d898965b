import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from napari_despeckle.catalogue.logarithmic.eigen_kernels import shrink_in_eigenbasis


@given(st.sampled_from([9, 25, 49]), st.integers(0, 80), st.floats(0.01, 2))
def test_shrinkage_matches_a_full_eigendecomposition_at_any_rank(n, samples, variance):
    rng = np.random.default_rng(samples)
    data = rng.normal(size=(samples, n)) * rng.uniform(0.1, 3, n)
    covariance, x = data.T @ data / max(samples, 1), rng.normal(size=n)
    values, vectors = np.linalg.eigh(covariance)
    gains = np.maximum(values - variance, 0) / np.maximum(values, 1e-300)
    padded = np.pad(x, (0, -n % 16)).astype(np.float32)
    shrink_in_eigenbasis(
        np.pad(covariance, ((0, 0), (0, -n % 16))).astype(np.float32), padded, variance
    )
    np.testing.assert_allclose(padded[:n], vectors @ (gains * (vectors.T @ x)), atol=1e-3)

import numpy as np
import pytest

from napari_despeckle.noise.families import poisson_kernels


@pytest.mark.parametrize("k", [0.3, 2.0])
def test_the_maps_follow_the_root_and_its_tangent(rng, k):
    counts, observed = rng.uniform(-3, 20, (2, 9, 14))[..., ::2]
    is_curved = counts > k**2
    deviation = np.sqrt(np.maximum(counts, k**2))
    w = np.where(is_curved, 2 * deviation, k + counts / k)
    for found, expected in (
        (poisson_kernels.stabilised(counts, k), w),
        (poisson_kernels.counts_of(w, k), counts),
        (poisson_kernels.deviation_slope(w, k), is_curved / w),
        (poisson_kernels.residual(observed, w, k), (observed - counts) / deviation),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-4)

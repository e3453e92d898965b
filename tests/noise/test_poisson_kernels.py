import numpy as np
import pytest

from napari_despeckle.noise.families import poisson_kernels


def stabilised(counts, k):
    return np.where(counts > k**2, 2 * np.sqrt(abs(counts)), k + counts / k)


@pytest.mark.parametrize("k", [0.3, 2.0])
def test_the_maps_follow_the_root_and_its_tangent(rng, k):
    counts, observed = rng.uniform(-3, 20, (2, 9, 14))[..., ::2]
    is_curved = counts > k**2
    deviation = np.sqrt(np.maximum(counts, k**2))
    w = stabilised(counts, k)
    for found, expected in (
        (poisson_kernels.stabilised(counts, k), w),
        (poisson_kernels.counts_of(w, k), counts),
        (poisson_kernels.deviation_slope(w, k), is_curved / w),
        (poisson_kernels.residual(observed, w, k), (observed - counts) / deviation),
        (poisson_kernels.log_deviation(w, k), np.log(deviation)),
        (poisson_kernels.stepped(w, (observed - counts) / deviation, k), stabilised(observed, k)),
    ):
        np.testing.assert_allclose(found, expected, atol=1e-4)

import numpy as np
import pytest

from napari_despeckle.numerics.blur import psf


def moments(kernel):
    """The centroid, relative to the index shape // 2, and the covariance."""
    offsets = (np.indices(kernel.shape).T - np.array(kernel.shape) // 2).T.reshape(2, -1)
    return offsets @ kernel.ravel(), np.cov(offsets, aweights=kernel.ravel(), bias=True)


@pytest.mark.parametrize(
    ("kernel", "covariance"),
    [
        (psf.gaussian(2), [[4, 0], [0, 4]]),
        (psf.disk(6), [[9, 0], [0, 9]]),
        (psf.motion(9, 0), [[0, 0], [0, 80 / 12]]),
        (psf.motion(12, 45), [[6, -6], [-6, 6]]),
        (psf.shrunk(psf.gaussian(6), (3, 3)), [[4, 0], [0, 4]]),
    ],
)
def test_shapes_are_centred_normalised_and_of_their_size(kernel, covariance):
    centroid, found = moments(kernel)
    assert kernel.sum() == pytest.approx(1)
    np.testing.assert_allclose(centroid, 0, atol=1e-9)
    np.testing.assert_allclose(found, covariance, atol=0.25)

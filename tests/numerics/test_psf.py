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


@pytest.mark.parametrize(
    ("make", "numbers", "name"),
    [
        (psf.gaussian, (60, 120), "sigma_z"),
        (psf.gaussian, (120, 60), "sigma"),
        (psf.gaussian, (1e308,), "sigma"),
        (psf.disk, (5000,), "radius"),
        (psf.motion, (1e9, 0), "length"),
    ],
)
def test_a_shape_of_too_many_voxels_is_refused_by_name(make, numbers, name):
    with pytest.raises(ValueError, match=f"{name} is too large"):
        make(*numbers)


def test_it_is_the_voxels_that_are_limited_and_not_the_sides():
    assert psf.gaussian(1, 200).shape == (1401, 9, 9)
    with pytest.raises(ValueError, match="psf is too large"):
        psf.check_psf(np.broadcast_to(1.0, (1000,) * 3), (1000,) * 3)

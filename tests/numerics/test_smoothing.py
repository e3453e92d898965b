import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_despeckle.numerics.smoothing import gaussian_taps, masked_blur, smooth


@given(st.integers(1, 40), st.integers(1, 40), st.floats(0.3, 4))
def test_smooth_is_a_mirrored_gaussian(height, width, sigma):
    image = np.random.default_rng(0).random((height, width), np.float32)
    taps = gaussian_taps(sigma)
    expected = ndimage.gaussian_filter(image, sigma, mode="reflect", radius=taps.size - 1)
    np.testing.assert_allclose(smooth(image, taps, taps), expected, atol=1e-6)


def test_holes_weigh_nothing_in_a_blur(rng):
    valid = rng.random((30, 30)) > 0.3
    image = np.where(valid, 5, 1000).astype(np.float32)
    np.testing.assert_allclose(masked_blur(1.5, valid)(image), 5, rtol=1e-5)

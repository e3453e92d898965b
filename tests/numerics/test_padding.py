import numpy as np
import pytest

from napari_despeckle.numerics.padding import constant_regions


def test_finds_exactly_the_blocks_slanted_edges_and_thin_frames(rng):
    image = rng.random((60, 70))
    y, x = np.mgrid[:60, :70]
    padding = (x + 2 * y < 30) | (x >= 67) | ((abs(y - 40) <= 2) & (abs(x - 30) <= 2))
    image[padding] = 0
    image[20:24, 40:44] = 0  # too small
    found = constant_regions(image, 5)
    assert not (found & ~padding).any()
    assert found[padding & (y > 2) & (x > 2)].all()


def test_noise_has_none(rng):
    assert constant_regions(rng.integers(0, 4, (200, 200)), 5) is None


@pytest.mark.parametrize("side", [3, 5, 9])
def test_the_first_glance_misses_no_block_wherever_it_lies(rng, side):
    for top, left in np.ndindex(20 - side + 1, 12 - side + 1):
        image = rng.random((20, 12))
        block = np.s_[top : top + side, left : left + side]
        image[block] = 7
        assert constant_regions(image, side)[block].all()

import numpy as np
import pytest

import napari_despeckle as nd


@pytest.fixture
def power(clean):
    return nd.add_noise((clean[:80, :112] / 500) ** 2, nd.Speckle(4), seed=0)


@pytest.fixture
def valid():
    rows, columns = np.indices((80, 112))
    return (columns > rows // 4) & ((5 * rows + columns) % 89 > 0)


@pytest.fixture
def frames(clean):
    noisy = nd.add_noise(
        np.stack([clean[k : k + 40, :56] for k in range(5)]), nd.Gaussian(12), seed=0
    )
    return noisy.round().clip(0, 255).astype("u1")

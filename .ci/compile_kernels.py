"""Fills numba's cache with the kernels that most tests need, or each worker would compile them."""

import napari_despeckle as nd
from napari_despeckle._phantom import landscape

for quality in "fast", "best":
    nd.denoise(nd.add_noise(landscape(160), nd.Speckle(4, "amplitude"), seed=0), quality=quality)

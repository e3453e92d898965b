"""How sharp a PSF makes a stack. The true one gathers each point's light, and others scatter it.

Unlike the spectrum, this tells an aberrated PSF from its mirror image.
"""

import numpy as np

from ...._threads import THREADS
from ...._types import Array
from ....numerics.blur.operator import OpenBlur
from ....numerics.blur.scaled_gradient_kernels import extrapolate
from ....numerics.smoothing import gaussian_blur

#: Light counts from this quantile of the stack, once that is blurred by so many voxels.
_DARKEST, _DARK_SIGMA = 0.001, 1.5
#: As shares of the mean light: the least of any voxel, and what is added to the background.
_FAINTEST, _PEDESTAL = 1e-5, 0.1
#: No voxel counts as seen less than this share of how well one amid the data is.
_LEAST_SEEN = 0.1
#: So many voxels at each end of each axis hold light from outside, and are not judged.
_BORDER = 2


class Sharpness:
    def __init__(self, volume: Array) -> None:
        values = np.asarray((volume - volume.mean()) / (volume.std() or 1), np.float32)
        light = np.maximum(values - np.quantile(gaussian_blur(values, _DARK_SIGMA), _DARKEST), 0)
        self._light = np.asarray(light / (light.mean() or 1) + _PEDESTAL, np.float32)

    def under(self, psf: Array, steps: int) -> float:
        """The variance over the squared mean, after steps of Richardson-Lucy with momentum."""
        light = self._light
        blur = OpenBlur(psf, light.shape, THREADS)
        seen = np.maximum(blur.adjoint(np.ones_like(light)), _LEAST_SEEN)
        u, ahead = np.ones((2, *blur.shape), np.float32)
        for step in range(steps):
            ratio = light / np.maximum(blur.forward(ahead), _FAINTEST)
            stepped = np.maximum(ahead * (1 + blur.adjoint(ratio - 1) / seen), _FAINTEST)
            extrapolate(stepped.ravel(), u.ravel(), step / (step + 3), ahead.ravel())
            u = stepped
        inner = tuple(slice(_BORDER, side - _BORDER) for side in light.shape)
        scene = u[inner]
        return float(scene.var() / scene.mean() ** 2)

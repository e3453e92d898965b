"""What the network sees of a tile, and what its answer means.

It sees only differences of w, in deviations of the local noise, so one network serves every family,
unit and noise level. Its answer is an offset from a blurred pilot and a share of the detail to
keep, which lets an edge of any height pass through.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._types import Array, Mask
from ....noise.likelihood import Likelihood
from ....numerics.cells import halved, on_whole_blocks
from ....numerics.convnet.workspace import Workspace, borrowed
from ....numerics.smoothing import gaussian_blur, masked_blur
from .architecture import INPUT_CHANNELS, NETWORKS
from .channels import Channels
from .inference import infer
from .packing import Difference, Named, compressed, pack, shape_of_cells, unpacked

# In pixels: the blurs of the pilot and of its background. In cells: that of the noise's map.
_PILOT_SIGMA, _BACKGROUND_SIGMA, _MAP_SIGMA = 1.5, 8.0, 2.0
# In nepers. Speckle has pits of any depth, which say no more than one of this depth does.
_DEEPEST_DETAIL = 7.0


@dataclass(frozen=True)
class Encoded:
    channels: Named
    pilot: Array
    detail: Array
    sigma: Array | float
    further: Channels

    @property
    def inputs(self) -> Array:
        """(channels, height / 2, width / 2), for training."""
        count = NETWORKS[self.further.network].inputs
        return np.moveaxis(self._cells(Workspace())[..., :count], -1, 0)

    def _cells(self, workspace: Workspace) -> Array:
        layout = NETWORKS[self.further.network]
        cells = workspace.array("input", shape_of_cells(layout.inputs, self.pilot.shape))
        pack({**self.channels, **self.further.named}, INPUT_CHANNELS | layout.context, cells)
        return cells

    def restored(self) -> Array:
        """w, as the network answers."""
        name, sigmas = self.further.network, (self.sigma, self.further.sigma)
        with borrowed() as workspace:
            cells = self._cells(workspace)
            outputs, count = infer(name, cells, workspace), NETWORKS[name].alternatives
            return unpacked(outputs, cells, count, self.pilot, self.detail, sigmas)


def _halved(x: Array | float) -> Array | float:
    """The mean of each cell."""
    return halved(x) if isinstance(x, np.ndarray) else x


def _unevenness(sigma: Array | float) -> Array | float:
    """Per cell, the logarithm of the noise's deviation over that around it."""
    if not isinstance(sigma, np.ndarray):
        return 0.0
    log = np.log(sigma[::2, ::2], dtype=np.float32)
    return np.asarray(log - gaussian_blur(log, _MAP_SIGMA))


def encode(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    sigma: Array | float,
    correlation: tuple[float, ...],
    further: Channels | None = None,
) -> Encoded:
    """The network's input for a tile of even sides. `sigma` is the noise's deviation in w.

    The factors on the channels only bring them to like sizes, and are part of what was trained.
    """
    data, noisy, pilot = likelihood.forward(values, masked_blur(_PILOT_SIGMA, valid))
    detail, residual = noisy - pilot, likelihood.residual(data, pilot)
    if likelihood.is_logarithmic:
        detail = np.maximum(detail, -_DEEPEST_DETAIL / likelihood.k)
    contrast = pilot - masked_blur(_BACKGROUND_SIGMA, valid)(pilot)
    if valid is not None:
        detail, residual, contrast = detail * valid, residual * valid, contrast * valid
    curvature = _halved(likelihood.curvature(pilot) * sigma)
    down, across = (-math.log(1 - min(value, 0.99)) for value in correlation)
    scale = 1 / sigma
    channels: Named = {
        "detail": Difference(detail, scale=scale),
        "residual": Difference(residual, scale=scale),
        "contrast": compressed(halved(contrast * scale)),
        "skew": 2 * np.clip(likelihood.skew(_halved(sigma), curvature), -1.5, 1.5),
        "curvature": 4 * np.clip(curvature, -1, 1),
        "correlation down": down,
        "correlation across": across,
        "holes": 0 if valid is None else 2 * halved(~valid),
        "unevenness": 4 * _unevenness(sigma),
        "inside": 1,
    }
    return Encoded(channels, pilot, detail, sigma, further or Channels("prior", {}, 0.0))


def encode_on_grid(
    likelihood: Likelihood,
    values: Array,
    valid: Mask | None,
    sigma: Array | float,
    correlation: tuple[float, ...],
    further: Channels | None = None,
) -> Encoded:
    """As `encode`, for a tile of any size, which is mirrored down and across to fill the grid."""

    def padded(plane: Any) -> Any:
        return on_whole_blocks(plane) if isinstance(plane, np.ndarray) else plane

    return encode(likelihood, padded(values), padded(valid), padded(sigma), correlation, further)

"""The network, stated once for inference and for training: a U-Net of residual blocks."""

from typing import NamedTuple, Protocol, TypeVar

Tensor = TypeVar("Tensor")

#: The input's channels in order, and how many each has. They lie on cells of 2 x 2 pixels, and
#: heights count in deviations of the noise. `encoding` makes them.
INPUT_CHANNELS = {
    "detail": 4,  # each pixel's w, less the blurred pilot
    "residual": 4,  # the likelihood's residual at the pilot, which is less skewed
    "contrast": 1,  # the pilot, less its wide blur
    "skew": 1,  # of the noise
    "curvature": 1,  # of the way from w back to the image
    "correlation down": 1,  # as -log(1 - rho)
    "correlation across": 1,
    "holes": 1,  # their share of the cell
    "unevenness": 1,  # the noise's deviation, beside that around the cell
    "inside": 1,  # ones, by which it finds the zeros beyond the border
}
INPUTS = sum(INPUT_CHANNELS.values())
#: For each of a cell's four pixels an offset from the pilot, and then a share of the detail.
OUTPUTS = 8
#: The neighbours that the networks for stacks see one by one.
NEAREST_LAGS = (-1, 1, -2, 2)


class Layout(NamedTuple):
    """A network's channels besides those above: its `context`."""

    #: By name, how many each has. The first are the four channels of each alternative.
    context: dict[str, int]
    #: It gives, per cell, a share of each.
    alternatives: int

    @property
    def inputs(self) -> int:
        return INPUTS + sum(self.context.values())

    @property
    def outputs(self) -> int:
        return OUTPUTS + self.alternatives


#: By the name of their files. `movie_encoding` and `volume_encoding` make the contexts.
NETWORKS = {
    "prior": Layout({}, 0),
    "movie_prior": Layout(
        {
            "own": 4,  # the plane's own pixels
            "lenient": 4,  # a mean that also takes neighbours which differ
            "nearest": 4 * len(NEAREST_LAGS),
            "presence": len(NEAREST_LAGS),  # of those
            "averaged": 1,  # how far the mean has lowered the noise
            "averaged leniently": 1,
            "shared": 1,  # the correlation of the noise between all planes
            "shared with the next": 1,
        },
        alternatives=2 + len(NEAREST_LAGS),
    ),
    "volume_prior": Layout(
        {
            "own": 4,
            "first": 4,  # the estimate of the first pass
            "changes": 4 * len(NEAREST_LAGS),  # from that to those of the nearest slices
            "next residuals": 8,
            "wide residual": 4,
            "presence": len(NEAREST_LAGS),
            "shared with the next": 1,
        },
        alternatives=5 + len(NEAREST_LAGS),
    ),
}
#: For each scale: its channels, and its blocks besides the first and the last.
WIDTHS, _MIDDLE_BLOCKS = (48, 64, 96), (0, 1, 2)
#: The sides of its input, in cells of 2 x 2 pixels, are multiples of this.
STRIDE: int = 2 ** (len(WIDTHS) - 1)
#: In pixels. Tiles that start at multiples of it lay the network's grids alike.
GRID = 2 * STRIDE


class Layers(Protocol[Tensor]):
    """Each has the weights of its name, and may overwrite the tensor that it adds to."""

    def convolve(self, name: str, x: Tensor, width: int) -> Tensor:
        """3 x 3, to `width` channels, with zeros beyond the border."""

    def block(self, name: str, x: Tensor) -> Tensor:
        """x + convolve("{name}_out", max(convolve("{name}_in", x), 0))"""

    def descend(self, name: str, x: Tensor, width: int) -> Tensor:
        """2 x 2 with a stride of 2, to `width` channels."""

    def ascend(self, name: str, x: Tensor, below: Tensor) -> Tensor:
        """x (1 + tanh(up("{name}_gate", below))) + up(name, below)

        `up` is a convolution of 1 x 1, of whose outputs each four fill 2 x 2 pixels. So the coarser
        scale shrinks the features of this one, as a Wiener filter would.
        """


def network(do: Layers[Tensor], x: Tensor, outputs: int) -> Tensor:
    def stage(i: int, x: Tensor) -> Tensor:
        x = do.block(f"encode{i}", x)
        if i + 1 < len(WIDTHS):
            x = do.ascend(f"up{i}", x, stage(i + 1, do.descend(f"down{i}", x, WIDTHS[i + 1])))
        for k in range(_MIDDLE_BLOCKS[i]):
            x = do.block(f"middle{i}{k}", x)
        return do.block(f"decode{i}", x)

    return do.convolve("tail", stage(0, do.convolve("head", x, WIDTHS[0])), outputs)

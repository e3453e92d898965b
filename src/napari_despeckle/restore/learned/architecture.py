"""The network, stated once for NumPy, for ONNX and for training: a U-Net of residual blocks."""

from typing import Protocol, TypeVar

Tensor = TypeVar("Tensor")

INPUTS, OUTPUTS = 16, 8
_WIDTHS = (48, 64, 96)
#: The sides of its input, in cells of 2 x 2 pixels, are multiples of this.
STRIDE: int = 2 ** (len(_WIDTHS) - 1)


class Operations(Protocol[Tensor]):
    def convolve(self, name: str, x: Tensor, width: int, side: int) -> Tensor:
        """To `width` channels. A side of 3 pads with zeros, and a side of 2 has a stride of 2."""

    def relu(self, x: Tensor) -> Tensor: ...

    def add(self, a: Tensor, b: Tensor) -> Tensor: ...

    def unfold(self, x: Tensor) -> Tensor:
        """Each four neighbouring channels become one of twice the height and width."""


def network(do: Operations[Tensor], x: Tensor) -> Tensor:
    def block(name: str, x: Tensor, width: int) -> Tensor:
        hidden = do.relu(do.convolve(f"{name}_in", x, width, 3))
        return do.add(x, do.convolve(f"{name}_out", hidden, width, 3))

    def level(i: int, x: Tensor) -> Tensor:
        x = block(f"encode{i}", x, _WIDTHS[i])
        if i + 1 < len(_WIDTHS):
            below = level(i + 1, do.convolve(f"down{i}", x, _WIDTHS[i + 1], 2))
            x = do.add(x, do.unfold(do.convolve(f"up{i}", below, 4 * _WIDTHS[i], 1)))
        return block(f"decode{i}", x, _WIDTHS[i])

    return do.convolve("tail", level(0, do.convolve("head", x, _WIDTHS[0], 3)), OUTPUTS, 3)

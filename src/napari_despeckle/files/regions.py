"""The parts of a scanner's screen that its file declares."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._types import Mask


class Box(NamedTuple):
    """The bottom row and the right column are the first that lie outside it."""

    top: int
    left: int
    bottom: int
    right: int
    #: Whether it shows a 2-D picture, and not a trace or a scale.
    is_picture: bool


@dataclass(frozen=True)
class Regions:
    #: The screen's rows and columns.
    shape: tuple[int, int]
    #: Each covers those before it.
    boxes: tuple[Box, ...]

    def pictures(self) -> Mask:
        mask = np.zeros(self.shape, bool)
        for box in self.boxes:
            mask[box.top : box.bottom, box.left : box.right] = box.is_picture
        return mask

    def in_image(self, axes: str, shape: tuple[int, ...]) -> Mask | None:
        """The `pictures`, with all axes of an image. None if it is no longer that screen."""
        sides = [size if letter in "YX" else 1 for letter, size in zip(axes, shape, strict=True)]
        plane = tuple(size for letter, size in zip(axes, shape, strict=True) if letter in "YX")
        return self.pictures().reshape(sides) if plane == self.shape else None

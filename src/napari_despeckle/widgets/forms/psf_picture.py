"""A PSF as it looks from the top and from the side."""

from collections.abc import Sequence

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QLabel

from ..._types import Array
from .controls import row

#: In screen pixels: the longer side of a view.
_SIDE = 72
#: Brightness is shown to this power, which brings out the faint rings and cones.
_GAMMA = 0.4


class PsfPicture:
    def __init__(self) -> None:
        self.control = row("psf_picture")
        self._captions, self._views = [QLabel("Top"), QLabel("Side")], [QLabel(), QLabel()]
        for caption, view in zip(self._captions, self._views, strict=True):
            view.setFixedSize(_SIDE, _SIDE)
            view.setAlignment(Qt.AlignmentFlag.AlignCenter)
            self.control.native.layout().addWidget(caption, 1, Qt.AlignmentFlag.AlignRight)
            self.control.native.layout().addWidget(view)
        self.control.visible = False

    def show(self, psf: Array | None, spacing: Sequence[float]) -> None:
        """Its brightest value along each line of sight, in true proportions."""
        self.control.visible = psf is not None
        if psf is None:
            return
        sizes = np.multiply(psf.shape, spacing)
        views = (
            [(psf, sizes)] if psf.ndim == 2 else [(psf.max(k), np.delete(sizes, k)) for k in (0, 1)]
        )
        self.control.tooltip = (
            f"The point spread function (PSF). Its size is {' × '.join(map(str, psf.shape))} "
            "pixels."
        )
        for side in self._captions[1], self._views[1]:
            side.setVisible(psf.ndim == 3)
        for label, (view, size) in zip(self._views, views, strict=False):
            label.setPixmap(_pixmap(view, np.maximum(size * _SIDE / sizes.max(), 1)))


def _pixmap(view: Array, size: Array) -> QPixmap:
    grey = np.ascontiguousarray(255 * (view / view.max()).clip(0) ** _GAMMA, np.uint8)
    height, width = grey.shape
    image = QImage(grey.tobytes(), width, height, width, QImage.Format.Format_Grayscale8).copy()
    stretch = Qt.AspectRatioMode.IgnoreAspectRatio
    return QPixmap.fromImage(image.scaled(round(size[1]), round(size[0]), stretch))

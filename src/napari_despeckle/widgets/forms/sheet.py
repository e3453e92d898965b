"""A sheet of captioned pictures for a report, as PNG or PDF."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QBuffer, QIODevice, QMarginsF, QRect, QSizeF, Qt
from qtpy.QtGui import QFont, QFontMetrics, QImage, QPageSize, QPainter, QPdfWriter

from ..._types import Array
from .exporting import Writer, write_png

#: In pixels, of which an inch has `_RESOLUTION`.
_CELL, _GAP, _LETTERS, _RESOLUTION = 512, 28, 27, 300
_MOST_COLUMNS = 4
_WRAPPED = Qt.AlignmentFlag.AlignHCenter.value | Qt.TextFlag.TextWordWrap.value


@dataclass(frozen=True)
class Look:
    """How a layer shows its values."""

    limits: tuple[float, float]
    gamma: float
    colormap: Any

    @classmethod
    def of(cls, layer: Any) -> "Look":
        low, high = layer.contrast_limits
        return cls((low, high), layer.gamma, layer.colormap)

    def picture(self, planes: Sequence[Array]) -> Any:
        low, high = self.limits
        values: Any = np.ma.stack(planes, axis=-1)
        values = np.ma.filled(abs(values) if values.dtype.kind == "c" else values.astype("f4"), low)
        levels = np.clip(np.nan_to_num((values - low) / (high - low)), 0, 1) ** self.gamma
        rgb = np.round(255 * levels).astype(np.uint8)
        if len(planes) == 1:
            colours = self.colormap.map(np.linspace(0, 1, 256))[:, :3]
            rgb = np.round(255 * colours).astype(np.uint8)[rgb[..., 0]]
        height, width, _ = rgb.shape
        return QImage(rgb.tobytes(), width, height, 3 * width, QImage.Format.Format_RGB888).copy()


@dataclass(frozen=True)
class Panel:
    planes: Sequence[Array]
    look: Look
    caption: str


class Sheet:
    def __init__(self, heading: str, panels: Sequence[Panel]) -> None:
        self._heading, self._panels = heading, panels
        self._font = QFont()
        self._font.setPixelSize(_LETTERS)
        rows = math.ceil(len(panels) / _MOST_COLUMNS)
        self._columns = math.ceil(len(panels) / rows)
        self._width = self._columns * (_CELL + _GAP) + _GAP
        self._top = _GAP + self._height_of(heading, self._width - 2 * _GAP) + _GAP
        shapes = (panel.planes[0].shape for panel in panels)
        self._tallest = max(math.ceil(_CELL * shape[0] / max(shape)) for shape in shapes)
        self.captions = [f"({_letter(i)}) {panel.caption}" for i, panel in enumerate(panels)]
        self._text = max(self._height_of(text, _CELL) for text in self.captions)
        self._pitch = self._tallest + _GAP // 3 + self._text + _GAP
        self._height = self._top + rows * self._pitch

    @property
    def writers(self) -> dict[str, Writer]:
        return {".png": self._write_png, ".pdf": self._write_pdf}

    def _height_of(self, text: str, width: int) -> int:
        box = QFontMetrics(self._font).boundingRect(QRect(0, 0, width, 0), _WRAPPED, text)
        return int(box.height())

    def _write_png(self, path: Path) -> None:
        image = QImage(self._width, self._height, QImage.Format.Format_RGB32)
        image.fill(Qt.GlobalColor.white)
        self._paint(image)
        image.setDotsPerMeterX(round(_RESOLUTION / 0.0254))
        image.setDotsPerMeterY(image.dotsPerMeterX())
        write_png(image, path)

    def _write_pdf(self, path: Path) -> None:
        buffer = QBuffer()  # the writer does not report a failed write
        buffer.open(QIODevice.OpenModeFlag.WriteOnly)
        pdf = QPdfWriter(buffer)
        pdf.setResolution(_RESOLUTION)
        inches = QSizeF(self._width, self._height) / _RESOLUTION
        pdf.setPageSize(
            QPageSize(inches, QPageSize.Unit.Inch, "", QPageSize.SizeMatchPolicy.ExactMatch)
        )
        pdf.setPageMargins(QMarginsF())
        self._paint(pdf)
        path.write_bytes(bytes(buffer.data()))

    def _paint(self, device: Any) -> None:
        painter = QPainter(device)
        try:
            painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
            painter.setFont(self._font)
            painter.setPen(Qt.GlobalColor.black)
            heading = QRect(_GAP, _GAP, self._width - 2 * _GAP, self._top - _GAP)
            painter.drawText(heading, _WRAPPED, self._heading)
            for i, (panel, caption) in enumerate(zip(self._panels, self.captions, strict=True)):
                row, column = divmod(i, self._columns)
                left, top = _GAP + column * (_CELL + _GAP), self._top + row * self._pitch
                picture = _fitted(panel.look.picture(panel.planes))
                painter.drawImage(left + (_CELL - picture.width()) // 2, top, picture)
                below = QRect(left, top + self._tallest + _GAP // 3, _CELL, self._text + _GAP)
                painter.drawText(below, _WRAPPED, caption)
        finally:
            painter.end()


def _fitted(picture: Any) -> Any:
    """A small picture keeps its pixels, since smoothing them would hide its noise."""
    modes = Qt.TransformationMode
    is_large = max(picture.width(), picture.height()) > _CELL
    mode = modes.SmoothTransformation if is_large else modes.FastTransformation
    return picture.scaled(_CELL, _CELL, Qt.AspectRatioMode.KeepAspectRatio, mode)


def _letter(index: int) -> str:
    """After z come aa, ab and so on."""
    rest, last = divmod(index, 26)
    return (_letter(rest - 1) if rest else "") + chr(ord("a") + last)

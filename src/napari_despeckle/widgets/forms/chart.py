"""What a plot shows, and how it is drawn on the screen and in a file."""

import html
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import QBuffer, QRectF, QSize, Qt
from qtpy.QtGui import QImage, QPainter, QPen
from qtpy.QtSvg import QSvgGenerator

from ..._types import Array
from .exporting import Cell, Writer, delimited, write_csv, write_png

# Okabe and Ito's palette, which colour-blind readers can tell apart on light and dark grounds.
_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#D55E00", "#0072B2")
#: For curves that share a colour, with the mark of each in a legend.
_STYLES = (
    (Qt.PenStyle.SolidLine, "■"),
    (Qt.PenStyle.DashLine, "╍"),
    (Qt.PenStyle.DotLine, "┉"),
    (Qt.PenStyle.DashDotLine, "╼"),
)
#: A curve with more points shows no dots.
_MOST_DOTS = 30
_WIDTH, _HEIGHT, _LEGEND_LINE, _PNG_SCALE = 720, 460, 22, 3


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str = ""
    #: The x and the y of each, by name.
    curves: dict[str, tuple[Array, Array]] = field(default_factory=dict)
    title: str = ""
    is_log_x: bool = False
    is_log_y: bool = False

    @property
    def writers(self) -> dict[str, Writer]:
        return {".svg": self._write_svg, ".png": self._write_png, ".csv": self._write_csv}

    def draw(self, plot: Any, width: float) -> list[str]:
        """Into a pyqtgraph plot. Returns the keys of a legend, as HTML."""
        plot.clear()
        plot.setRange(xRange=(0, 1), yRange=(0, 1))  # the last range would be read as exponents
        plot.setLogMode(x=self.is_log_x, y=self.is_log_y)
        for side, label in ("bottom", self.x_label), ("left", self.y_label):
            plot.getAxis(side).enableAutoSIPrefix(False)
            plot.setLabel(side, html.escape(label) or None)
        keys = []
        for i, (name, (x, y)) in enumerate(self.curves.items()):
            colour = _COLOURS[i % len(_COLOURS)]
            style, mark = _STYLES[i // len(_COLOURS) % len(_STYLES)]
            dots = {"symbol": "o", "symbolSize": 5, "symbolBrush": colour, "symbolPen": None}
            is_sparse = len(x) <= _MOST_DOTS
            pen = {"color": colour, "width": width, "style": style}
            label = html.escape(name)
            plot.plot(x, y, pen=pen, name=label, connect="finite", **(dots if is_sparse else {}))
            brief = html.escape(name if len(name) < 60 else f"{name[:32]}…{name[-26:]}")
            keys.append(f'<span style="color: {colour}">{mark}</span>&nbsp;{brief}')
        plot.enableAutoRange()
        return keys

    def _write_csv(self, path: Path) -> None:
        lines: list[list[Cell]] = [["Curve", self.x_label, self.y_label or "Value"]]
        for name, (x, y) in self.curves.items():
            lines += [[name, *point] for point in np.column_stack([x, y]).tolist()]
        write_csv(delimited(lines), path)

    def _write_png(self, path: Path) -> None:
        with self._on_white() as page:
            image = QImage(page.size() * _PNG_SCALE, QImage.Format.Format_RGB32)
            image.fill(Qt.GlobalColor.white)
            _paint(page, image, _PNG_SCALE)
        write_png(image, path)

    def _write_svg(self, path: Path) -> None:
        buffer, svg = QBuffer(), QSvgGenerator()  # a generator does not report a failed write
        with self._on_white() as page:
            svg.setOutputDevice(buffer)
            svg.setSize(page.size())
            svg.setViewBox(page.rect())
            svg.setResolution(page.logicalDpiX())
            svg.setTitle(self.y_label)
            _paint(page, svg, 1)
        path.write_bytes(bytes(buffer.data()))

    @contextmanager
    def _on_white(self) -> Iterator[Any]:
        """A page that is never shown, with the legend under the plot, where it covers no curve."""
        import pyqtgraph  # after qtpy, so that it takes the same Qt binding

        from .log_axis import axes

        page = pyqtgraph.GraphicsLayoutWidget()
        page.setBackground("w")
        title = "<br>".join(map(html.escape, textwrap.wrap(self.title, 90)))
        page.addLabel(title, row=0, col=0, color="k", size="10pt")
        plot = page.addPlot(row=1, col=0, axisItems=axes())
        plot.hideButtons()
        self.draw(plot, width=2)
        for side in "left", "bottom":
            plot.getAxis(side).setPen("k")
            plot.getAxis(side).setTextPen("k")
        columns = 2 if max(map(len, self.curves), default=0) <= 40 else 1
        legend = pyqtgraph.LegendItem(labelTextColor="k", colCount=columns, horSpacing=12)
        legend.setFlag(legend.GraphicsItemFlag.ItemIgnoresTransformations, False)
        for item in plot.listDataItems():
            legend.addItem(item, item.name())
        lines = -(-len(self.curves) // columns)
        page.addItem(legend, row=2, col=0)
        legend.setMaximumHeight(_LEGEND_LINE * lines + 10)
        page.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        page.setFixedSize(QSize(_WIDTH, _HEIGHT + _LEGEND_LINE * lines))
        page.show()
        for _ in range(2):  # an axis learns the width of its numbers when it is painted
            page.grab()
            plot.layout.activate()
        try:
            yield page
        finally:
            page.close()
            page.deleteLater()


def _paint(page: Any, device: Any, scale: int) -> None:
    """In their export mode, curves are smooth, and their dots are drawn and not copied."""
    for item in page.scene().items():
        if hasattr(item, "setExportMode"):
            item.setExportMode(True, {"antialias": True, "resolutionScale": scale})
        if scale > 1 and hasattr(item, "curve"):  # a pen's width is in the device's pixels
            pen = QPen(item.curve.opts["pen"])
            pen.setWidthF(pen.widthF() * scale)
            item.setPen(pen)
    painter = QPainter(device)
    try:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        target = QRectF(0, 0, page.width() * scale, page.height() * scale)
        painter.fillRect(target, Qt.GlobalColor.white)
        page.scene().render(painter, target, QRectF(page.rect()))
    finally:
        painter.end()

"""Walk through docs/guides/papers.md with simulated mouse clicks, and retake its pictures.

Usage: python scripts/walk_papers.py [IMAGES OUT]

With the folder of the standard images, it repeats a table of each paper on the paper's own picture,
and leaves screenshots and exports in OUT. It needs a display: on a server, run it under xvfb-run.
"""

import sys
import tempfile
from pathlib import Path
from shutil import copy
from unittest import mock

import napari
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QDialog, QFileDialog, QScrollArea
from screenshots import IMAGES, show, wait
from skimage import data, io, transform

#: The paper, the table, the rows, and the file of the paper's picture or of a stand-in.
TABLES = [
    ("Huang", "1", "All", "cameraman256.png"),
    ("Han", "1", "All", "boat512.png"),
    ("Hao", "1", "3 looks", "house256.png"),
    ("Chumchob", "2", "All", "peppers512.png"),
    ("Shi", "4", "sigma 10, kernel 1", "house256.png"),
]


def click(widget, point=None):
    area = widget.parent()
    while area is not None and not isinstance(area, QScrollArea):
        area = area.parent()
    if area is not None:
        area.ensureWidgetVisible(widget)
    assert widget.isVisible()
    assert widget.isEnabled()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton, pos=point or widget.rect().center())
    wait(seconds=0.1)


def choose(box, start):
    box = getattr(box, "native", box)
    row = box.findText(start, Qt.MatchFlag.MatchStartsWith)
    for _ in range(3):  # on a busy machine, a simulated click does not always open the list
        click(box)
        wait(seconds=0.5)  # Qt ignores a click that comes at once
        if box.view().isVisible():
            break
    index = box.model().index(row, 0)
    box.view().scrollTo(index)
    point = box.view().visualRect(index).center()
    QTest.mouseMove(box.view().viewport(), point)
    QTest.mouseClick(box.view().viewport(), Qt.MouseButton.LeftButton, pos=point)
    wait(seconds=0.2)
    assert box.currentIndex() == row, start


def click_method(widget, start, x):
    (item, *_) = widget.methods.findItems(start, Qt.MatchFlag.MatchStartsWith)
    widget.methods.scrollToItem(item)
    click(widget.methods.viewport(), QPoint(x, widget.methods.visualItemRect(item).center().y()))


def run(widget):
    click(widget.run.native)
    wait(lambda: widget.run.enabled, 600)
    print(widget.status.value)


def turn_to(widget, page):
    bar = widget.book.tabs.tabBar()
    click(bar, bar.tabRect(page).center())


def export(button, path):
    with mock.patch.object(QFileDialog, "getSaveFileName", return_value=(str(path), "")):
        click(button)
    assert path.exists()


def shoot(viewer, path):
    # Qt lays out one level of widgets per turn of its loop, and a turn that paints can be slow.
    for _ in range(10):
        wait(seconds=0.2)
    for notification in viewer.window._qt_window.findChildren(QDialog):
        notification.hide()
    viewer.screenshot(path, canvas_only=False, flash=False)


def opened(name, image):
    viewer = napari.Viewer()
    viewer.window.resize(1366, 860)
    viewer.add_image(image, name=name)
    widget = show(viewer, "Compare")
    wait()
    return viewer, widget


def repeat_table(widget, paper, table, rows):
    choose(widget.mode, "A table")
    choose(widget.paper, paper)
    choose(widget.paper_table, table)
    choose(widget.case, rows)
    run(widget)
    print(widget.table.header, *widget.table.rows, sep="\n")


def race(viewer, widget, out):
    """Three solvers of the mixed model, with the weights of its paper."""
    repeat_table(widget, "Chumchob", "1", "All")
    click(widget.book.remove)
    choose(widget.mode, "Methods")
    choose(widget.layer, "noisy")
    for ticked in "Despeckle", "ROF: primal-dual", "Shi-Osher":
        click_method(widget, ticked, x=9)
    for solver in "explicit", "semi-implicit", "multigrid":
        click_method(widget, f"Mixed noise: {solver}", x=120)
        choose(widget.preset, "Chumchob, Table 3: Peppers, side 512")
    run(widget)
    turn_to(widget, 1)
    plots = widget.book.plots
    choose(plots.y_axis, "Residual")
    click(plots.log_x, QPoint(8, plots.log_x.height() // 2))
    shoot(viewer, out / "race.png")
    for suffix in "svg", "png", "csv":
        export(plots.plot.export, out / f"convergence.{suffix}")


def walk(pictures, out):
    for (paper, table, rows, _), (name, image) in zip(TABLES, pictures, strict=False):
        viewer, widget = opened(name, image)
        repeat_table(widget, paper, table, rows)
        shoot(viewer, out / f"{paper}.png")
        export(widget.table.export, out / f"{paper}.csv")
        export(widget.book.sheet, out / f"{paper}-sheet.png")
        viewer.close()
    viewer, widget = opened(*pictures[0])
    race(viewer, widget, out)
    viewer.close()


def guide():
    camera = transform.resize(data.camera(), (256, 256), preserve_range=True)
    with tempfile.TemporaryDirectory() as name:
        walk([("camera", camera.round().astype("u1"))], out := Path(name))
        copy(out / "Huang.png", IMAGES / "paper_table.png")
        copy(out / "convergence.png", IMAGES / "convergence.png")


if __name__ == "__main__":
    if len(sys.argv) == 3:
        files = [Path(sys.argv[1], name) for *_, name in TABLES]
        walk([(file.stem, io.imread(file)) for file in files], Path(sys.argv[2]))
    else:
        guide()

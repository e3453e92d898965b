"""Retake the pictures in docs/images. Needs a display: on a server, run it under xvfb-run."""

import time
from pathlib import Path

import napari
from qtpy.QtWidgets import QApplication

IMAGES = Path(__file__).parent.parent / "docs" / "images"


def wait(until=lambda: False, seconds=1):
    deadline = time.monotonic() + seconds
    while not until() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.01)


def main():
    viewer = napari.Viewer()
    viewer.window.resize(1400, 620)
    viewer.open_sample("napari-despeckle", "speckled")
    _, widget = viewer.window.add_plugin_dock_widget("napari-despeckle", "Despeckle")
    widget.run.native.click()
    wait(lambda: len(viewer.layers) == 2, 120)
    viewer.grid.enabled = True
    viewer.grid.shape = (1, 2)
    wait()
    viewer.reset_view()
    wait()
    viewer.screenshot(IMAGES / "despeckle.png", canvas_only=False, flash=False)


if __name__ == "__main__":
    main()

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


def show(viewer, name):
    viewer.window.remove_dock_widget("all")
    return viewer.window.add_plugin_dock_widget("napari-despeckle", name)[1]


def run(widget):
    widget.run.native.click()
    wait(lambda: widget.run.enabled, 120)


def shoot(viewer, name):
    wait()
    viewer.reset_view()
    wait(seconds=2)
    viewer.screenshot(IMAGES / f"{name}.png", canvas_only=False, flash=False)


def readme():
    viewer = napari.Viewer()
    viewer.window.resize(1200, 680)
    viewer.open_sample("napari-despeckle", "speckled")
    widget = show(viewer, "Despeckle")
    run(widget)
    widget.before_after.split.value = True
    shoot(viewer, "despeckle")
    viewer.close()


def tutorial():
    viewer = napari.Viewer()
    viewer.window.resize(1200, 780)
    viewer.open_sample("napari-despeckle", "clean")
    widget = show(viewer, "Add noise")
    widget.domain.value, widget.correlation.value = "amplitude", "0.4"
    run(widget)
    run(show(viewer, "Despeckle"))
    show(viewer, "Metrics")
    shoot(viewer, "metrics")
    viewer.layers.selection.active = viewer.layers[1]
    widget = show(viewer, "Compare")
    widget.mode.value = "sweep"
    run(widget)
    shoot(viewer, "compare")
    viewer.close()


if __name__ == "__main__":
    readme()
    tutorial()

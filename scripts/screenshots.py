"""Retake the screenshots of the README and the guides, by doing what each guide says.

Usage: python scripts/screenshots.py [NAME ...]

It needs a display: on a server, run it under xvfb-run. All the images are generated.
`walk_papers.py` retakes the pictures of the guide to the papers.
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import napari
import numpy as np
import tifffile
from qtpy.QtWidgets import QApplication
from skimage import measure

import napari_despeckle as nd
from napari_despeckle._phantom import cells, landscape

IMAGES = Path(__file__).parent.parent / "docs" / "images"
#: Its name shows in the picture of Batch.
SCRATCH = Path(tempfile.gettempdir(), "my_data")
CAMERA = nd.Poisson(20, sigma=8, offset=100)


def wait(until=lambda: False, seconds=1):
    deadline = time.monotonic() + seconds
    while not until() and time.monotonic() < deadline:
        QApplication.processEvents()
        time.sleep(0.01)


def show(viewer, name):
    viewer.window.remove_dock_widget("all")
    return viewer.window.add_plugin_dock_widget("napari-despeckle", name)[1]


def run(widget):
    wait()
    widget.run.native.click()
    wait(lambda: widget.run.enabled, 600)
    print(widget.status.value)


def run_and_split(viewer, name="Despeckle"):
    widget = show(viewer, name)
    run(widget)
    widget.before_after.split.value = True


def nuclei(frames):
    """A movie of nuclei whose brightness rises and falls, each at its own time."""
    labels = measure.label(cells(0, 0) > 3)
    peaks = np.linspace(0.2, 0.8, labels.max() + 1)[labels] * frames
    gains = 1 + np.exp(-(((np.arange(frames)[:, None, None] - peaks) / 3) ** 2))
    return nd.add_noise(100 + 20 * (1 + 0.4 * (cells(0, 0) - 1) * gains), CAMERA, seed=0), labels


def despeckle(viewer):
    viewer.window.resize(1200, 700)
    viewer.open_sample("napari-despeckle", "speckled")
    run_and_split(viewer)


def z_stack(viewer):
    (layer,) = viewer.open_sample("napari-despeckle", "widefield")
    # A shorter exposure than the sample's, so that the noise shows in a small picture.
    layer.data = nd.add_noise(layer.data, nd.Poisson(8, offset=100), seed=0).round()
    run_and_split(viewer)


def movie(viewer):
    viewer.open_sample("napari-despeckle", "time_series")
    run_and_split(viewer)


def measuring(viewer):
    viewer.window.resize(1300, 1020)
    frames, labels = nuclei(30)
    viewer.add_image(frames, name="movie", axis_labels=("t", "y", "x"), contrast_limits=(80, 500))
    run(show(viewer, "Despeckle"))
    widget = show(viewer, "Metrics")
    viewer.add_labels(labels, name="nuclei").contour = 2
    wait(seconds=2)
    page = widget.objects_page
    widget.tabs.setCurrentWidget(page)
    page.measure.click()
    wait(page.traces.isVisible, 120)


def batch(viewer):
    folder = SCRATCH / "experiment"
    folder.mkdir()
    for k, name in enumerate(["control_1", "control_2", "treated_1", "treated_2"]):
        image = nd.add_noise(100 + 20 * cells(9 * k, 1), CAMERA, seed=k).clip(0).astype("u2")
        tifffile.imwrite(folder / f"{name}.tif", image)
    viewer.open(folder / "control_1.tif", plugin="napari-despeckle")
    show(viewer, "Despeckle").onward.batch.native.click()
    wait()
    (widget,) = (one for name, one in viewer.window.dock_widgets.items() if "Batch" in name)
    widget.add([folder])
    widget.output.value = SCRATCH / "denoised"
    run(widget)


def deconvolution(viewer):
    viewer.open_sample("napari-despeckle", "widefield")
    run_and_split(viewer, "Deblur")


def radar(viewer):
    viewer.open_sample("napari-despeckle", "radar_dates")
    viewer.dims.set_current_step(0, 4)
    run_and_split(viewer)


def ultrasound(viewer):
    tissue = 50 + 0.25 * landscape(256, seed=5) + 4 * cells(0, 0)
    scan = nd.add_noise(tissue, nd.Ultrasound(18, 2, (0.4, 0.75)), seed=0).clip(0, 255)
    y, x = np.indices(scan.shape)
    angle, depth = np.arctan2(x - 128, y + 40), np.hypot(x - 128, y + 40)
    fan = (abs(angle) < 0.47) & (abs(depth - 170) < 115)
    viewer.add_image((scan * fan).astype("u1"), name="scan")
    run_and_split(viewer)


def take(scene):
    viewer = napari.Viewer()
    viewer.window.resize(1200, 820)
    scene(viewer)
    wait()
    viewer.reset_view()
    wait(seconds=4)
    viewer.screenshot(IMAGES / f"{scene.__name__}.png", canvas_only=False, flash=False)
    viewer.close()


SCENES = despeckle, z_stack, movie, measuring, batch, deconvolution, radar, ultrasound

if __name__ == "__main__":
    SCRATCH.mkdir()
    try:
        for scene in SCENES:
            if scene.__name__ in sys.argv[1:] or not sys.argv[1:]:
                take(scene)
    finally:
        shutil.rmtree(SCRATCH)

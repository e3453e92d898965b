"""The longest stall of napari's event loop while a stack is restored and then viewed.

Usage: python benchmarks/stalls.py (it needs a display)

Beside each is the same for the source alone, which is napari's own share.
"""

import time

import dask.array as da
import napari
import numpy as np
from qtpy.QtWidgets import QApplication
from report import table

import napari_despeckle as nd
from napari_despeckle._phantom import landscape


def longest(action, until=lambda: True, seconds=0.6):
    start = time.perf_counter()
    action()
    worst, end = time.perf_counter() - start, time.perf_counter() + seconds
    while not until() or time.perf_counter() < end:
        start = time.perf_counter()
        QApplication.processEvents()
        time.sleep(0.002)
        worst = max(worst, time.perf_counter() - start)
    return worst


def viewing(viewer):
    dims = viewer.dims
    steps = max(
        longest(lambda: dims.set_current_step(0, dims.current_step[0] + 1)) for _ in range(4)
    )
    viewer.layers[0].visible = len(viewer.layers) == 1 and viewer.layers[0].data.size < 2**26
    solid = longest(lambda: setattr(dims, "ndisplay", 3))
    dims.ndisplay, viewer.layers[0].visible = 2, True
    return steps, solid


def rows(viewer, widget):
    plane = nd.add_noise(landscape(768), nd.Speckle(4), seed=0)
    for title, stack in (
        ("16 × 768² in memory", np.stack([plane] * 16)),
        ("2,000 × 768², lazy", da.broadcast_to(plane, (2000, 768, 768), (1, 768, 768))),
    ):
        viewer.add_image(stack, contrast_limits=(0, 255))
        viewing(viewer)  # napari's first 3-D view compiles its shaders
        alone = viewing(viewer)
        running = longest(widget.run.native.click, lambda: widget.run.enabled, 1.5)
        figures = (
            f"{1000 * ours:.0f} ({1000 * own:.0f})"
            for ours, own in zip(viewing(viewer), alone, strict=True)
        )
        yield title, f"{1000 * running:.0f}", *figures
        viewer.layers.clear()


if __name__ == "__main__":
    viewer = napari.Viewer()
    widget = viewer.window.add_plugin_dock_widget("napari-despeckle", "Despeckle")[1]
    longest(lambda: None, seconds=3)
    table("Longest stall, in ms", ["Stack", "Run", "A slider step", "To 3-D"], rows(viewer, widget))

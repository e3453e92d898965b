"""From a move of the Strength slider to the new preview layer, in a real viewer.

Usage: python benchmarks/preview_latency.py    (needs a display, or xvfb-run)
"""

import time

import napari
import numpy as np
from qtpy.QtWidgets import QApplication
from timing import best_times

import napari_despeckle as nd


def wait(until):
    while not until():
        QApplication.processEvents()
        time.sleep(0.001)


def main():
    viewer = napari.Viewer(show=False)  # drawing is left out: a server's is done in software
    (source,) = viewer.open_sample("napari-despeckle", "speckled")
    widget = viewer.window.add_plugin_dock_widget("napari-despeckle", "Despeckle")[1]
    widget.preview.value = True
    wait(lambda: len(viewer.layers) == 2)
    preview, times = viewer.layers[-1], []
    for strength in np.tile([0.8, 0.9, 1.0, 1.1], 5):
        before, start = preview.data, time.perf_counter()
        widget.strength.value = strength
        wait(lambda before=before: preview.data is not before)
        times.append(time.perf_counter() - start)
    (blind,) = best_times(lambda: nd.denoise(source.data, quality=widget.quality.value))
    print(
        f"512 x 512: median {1e3 * np.median(times):.0f} ms, {np.median(times) / blind:.2f} of a "
        "blind denoise"
    )


if __name__ == "__main__":
    main()

"""The Lee filter beside its usual SciPy form and findpeaks, which is left out if not installed.

Usage: python benchmarks/lee_speed.py
"""

from contextlib import suppress
from functools import partial

import numpy as np
from report import table
from scipy import ndimage
from timing import best_times

import napari_despeckle as nd
from napari_despeckle._phantom import landscape

LOOKS = 4


def with_scipy(image, window):
    mean = ndimage.uniform_filter(image, window)
    variance = ndimage.uniform_filter(image * image, window) - mean * mean
    gain = np.maximum(1 - mean * mean / (LOOKS * variance), 0)
    return mean + gain * (image - mean)


def row(name, peer, side, window):
    image = nd.add_noise(landscape(side) ** 2, nd.Speckle(LOOKS), seed=0)
    ours = partial(nd.apply, image, "classic", "lee", window=window, looks=LOOKS)
    times = best_times(ours, partial(peer, image, window), repeats=5 if side > 512 else 2)
    return (
        name,
        f"{side}², window {window}",
        f"{1000 * times[0]:.1f} ms",
        f"{times[1] / times[0]:.1f}",
    )


def rows():
    yield from (row("SciPy", with_scipy, 2048, window) for window in (7, 31))
    with suppress(ImportError):
        from findpeaks.filters.lee import lee_filter

        yield row("findpeaks", lambda image, window: lee_filter(image, window, LOOKS**-0.5), 256, 7)


if __name__ == "__main__":
    table("Lee", ["Peer", "Image", "Ours", "Ratio"], rows())

"""A series restored together, beside the same series plane by plane.

Usage: python benchmarks/joint_speed.py
"""

from functools import partial

from report import table
from timing import best_times

import napari_despeckle as nd
from napari_despeckle._phantom import dates


def row(quality, count, side):
    noisy = nd.add_noise(dates(count, side), nd.Speckle(1, "amplitude", 0.35), seed=0)
    runs = [partial(nd.denoise, noisy, quality=quality, joint_axis=axis) for axis in (None, 0)]
    alone, together = best_times(*runs, repeats=2)
    return quality, f"{count} × {side}²", f"{alone:.2f} s", f"{together / alone:.2f}"


if __name__ == "__main__":
    cases = [
        ("fast", 8, 256),
        ("fast", 8, 2048),
        ("fast", 36, 512),
        ("best", 8, 768),
        ("patches", 4, 512),
    ]
    table("Together over alone", ["Quality", "Series", "Alone", "Ratio"], (row(*c) for c in cases))

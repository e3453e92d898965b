"""A stack restored together or in 3-D, beside the same stack plane by plane.

Usage: python benchmarks/joint_speed.py
"""

from functools import partial

import numpy as np
from report import table
from timing import best_times

import napari_despeckle as nd
from napari_despeckle._phantom import dates, landscape


def stack_of(kind, count, side):
    if kind == "dates":
        return nd.add_noise(dates(count, side), nd.Speckle(1, "amplitude", 0.35), seed=0)
    scene, speed = landscape(side), {"still frames": 0, "slices": 1, "moving frames": 3}[kind]
    clean = np.stack([np.roll(scene, speed * k, 1) for k in range(count)])
    return nd.add_noise(clean, nd.Poisson(8, 3), seed=0)


def row(quality, kind, count, side):
    alone = partial(nd.denoise, stack_of(kind, count, side), quality=quality)
    way = {"ndim": 3} if kind == "slices" else {"joint_axis": 0}
    apart, together = best_times(alone, partial(alone, **way), repeats=2)
    return quality, f"{count} {kind} of {side}²", f"{apart:.2f} s", f"{together / apart:.2f}"


if __name__ == "__main__":
    cases = [
        ("fast", "dates", 36, 512),
        ("fast", "dates", 8, 2048),
        ("fast", "still frames", 36, 512),
        ("fast", "moving frames", 36, 512),
        ("fast", "moving frames", 24, 1024),
        ("best", "dates", 8, 768),
        ("best", "moving frames", 24, 512),
        ("best", "slices", 64, 256),
        ("patches", "dates", 4, 512),
    ]
    table("Together over alone", ["Quality", "Stack", "Alone", "Ratio"], (row(*c) for c in cases))

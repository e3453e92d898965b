"""How `denoise` scales with size, threads and laziness.

Usage: python benchmarks/scaling.py
"""

import os
import subprocess
import sys
import tracemalloc
from functools import partial

import dask.array as da
import numpy as np
from report import table
from skimage import data
from timing import best_times

import napari_despeckle as nd


def speckled(side):
    plane = nd.add_noise(np.tile(data.camera() + 1.0, (2, 2)), nd.Speckle(4, "amplitude"), seed=0)
    return np.tile(plane, (side // 1024,) * 2)


def lazily(stack):
    return nd.denoise(da.from_array(stack, (1, -1, -1), name=False)).compute()


def serve():
    """In a child with its own number of threads: run each job that is named on standard input."""
    jobs = {
        "plane": partial(nd.denoise, speckled(4096)),
        "stack": partial(lazily, np.stack([speckled(1024)] * 16)),
    }
    for line in sys.stdin:
        jobs[line.strip()]()
        print(flush=True)


def on_cores(count):
    def confine():
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:count])

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    return subprocess.Popen([sys.executable, __file__, "serve"], preexec_fn=confine, **pipes)


def ask(child, job):
    print(job, file=child.stdin)
    assert child.stdout.readline()


def rows():
    small, large = speckled(1024), speckled(8192)
    nd.denoise(small)
    many, one = best_times(
        lambda: [nd.denoise(small) for _ in range(16)], partial(nd.denoise, large)
    )
    yield "Time per pixel, 8192² over 1024²", f"{one / (4 * many):.2f}"
    tracemalloc.start()
    nd.denoise(large)
    above = tracemalloc.get_traced_memory()[1] / large.nbytes - 1
    tracemalloc.stop()
    yield "Memory above input and output at 8192², in float32 copies", f"{above:.2f}"
    with on_cores(1) as single, on_cores(2) as double:
        for job, title in ("plane", "a 4096² plane"), ("stack", "a lazy stack of 16 × 1024²"):
            slow, quick = best_times(*(partial(ask, c, job) for c in (single, double)), repeats=6)
            yield f"Two cores over one, {title}", f"{slow / quick:.2f}"
    stack = np.stack([small] * 16)
    lazy, loop = best_times(partial(lazily, stack), lambda: list(map(nd.denoise, stack)))
    yield "Time of that lazy stack over a loop", f"{lazy / loop:.2f}"


if __name__ == "__main__":
    serve() if sys.argv[1:] else table("Scaling", ["Measure", "Result"], rows())

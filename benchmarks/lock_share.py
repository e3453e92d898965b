"""The share of each path's work that holds Python's lock, and what that allows on 16 cores.

Usage: python benchmarks/lock_share.py

It needs py-spy, and the right to read another process's memory. The share s is the time for which
the main process holds the lock, over the processor's time in all processes. By Amdahl's law, n
cores are then 1 / (s + (1 - s) / n) times as fast as one, if nothing else holds them up. Where
other threads compute while one holds the lock, that rises towards 1 / s.

Each path is measured on one thread, and again as 16 threads would hand it to worker processes.
"""

import os
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import psutil
from big_data import planes_of, write_zarr
from real_stacks import photon_counts
from report import table

import napari_despeckle as nd
from napari_despeckle import cli

CORES, SAMPLES_PER_SECOND, LEAST_SECONDS = 16, 200, 10


def command(folder):
    write_zarr(folder / "in.zarr", planes_of(48, 2048))
    files = str(folder / "in.zarr"), str(folder / "out.zarr")
    return partial(cli.main, ["denoise", *files, "--overwrite", "-q"])


#: By its title: what makes a path's work in a folder, and whether worker processes take it.
PATHS = {
    "`best` in 3-D": (
        lambda _: partial(nd.denoise, photon_counts(), quality="best", ndim=3),
        False,
    ),
    "`fast`, slices of 768²": (lambda _: partial(nd.denoise, photon_counts((128, 768, 768))), True),
    "`fast`, planes of 256²": (lambda _: partial(nd.denoise, photon_counts((512, 256, 256))), True),
    "The command on Zarr planes of 2048²": (command, True),
}


def processor_seconds():
    own = psutil.Process()
    return sum(sum(one.cpu_times()[:2]) for one in [own, *own.children()])


def share_of(work, folder):
    for _ in range(2):  # which compiles, and starts the workers
        work()
    samples = folder / "samples.txt"
    options = f"--gil --nonblocking --format raw --rate {SAMPLES_PER_SECOND} --pid {os.getpid()}"
    before, start = processor_seconds(), time.monotonic()
    spy = subprocess.Popen(["py-spy", "record", *options.split(), "-o", samples], stdout=sys.stderr)
    while time.monotonic() - start < LEAST_SECONDS:
        work()
    spy.send_signal(signal.SIGINT)
    spy.wait()
    held = sum(int(line.rsplit(maxsplit=1)[-1]) for line in samples.read_text().splitlines())
    return held / SAMPLES_PER_SECOND / (processor_seconds() - before)


def measured(title, threads):
    """In a process of its own, since the number of threads is read at the start."""
    settings = os.environ | {"DESPECKLE_THREADS": str(threads), "OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, __file__, title], env=settings))


def row(title, has_workers):
    alone = measured(title, 1)
    share = measured(title, CORES) if has_workers else alone
    speed_up = f"{1 / (share + (1 - share) / CORES):.0f} to {min(1 / share, CORES):.0f}"
    return title, f"{alone:.1%}", f"{share:.1%}" if has_workers else "", speed_up


if __name__ == "__main__":
    if sys.argv[1:]:
        with tempfile.TemporaryDirectory() as name:
            print(share_of(PATHS[sys.argv[1]][0](Path(name)), Path(name)))
    else:
        header = ["Work", "In one process", "With workers", f"Speed-up on {CORES} cores"]
        table("Python's lock", header, (row(title, path[1]) for title, path in PATHS.items()))

"""Input and output for the benchmarks."""

import sys
from pathlib import Path

import imageio.v3 as iio


def read_image(folder, name):
    path = next(Path(folder).rglob(f"{name}.*"), None)
    if path is None:
        sys.exit(f"{folder} has no image named {name}")
    return iio.imread(path).astype(float)


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)

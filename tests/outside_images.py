"""The third-party images that tests may read. `outside_images.tsv` says where each comes from."""

import csv
import hashlib
import os
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile

VARIABLE = "DESPECKLE_TEST_DATA"

with Path(__file__).with_suffix(".tsv").open(encoding="utf-8", newline="") as table:
    REGISTRY = {row["file"]: row for row in csv.DictReader(table, delimiter="\t")}


def names(*patterns):
    """Those of the listed files that match."""
    return [name for one in patterns for name in REGISTRY if fnmatchcase(name, one)]


def path(name):
    """That of a listed file, whose hash is checked. If the file is missing, the test is skipped."""
    if name not in REGISTRY:
        pytest.fail(f"{name} is not listed. Add it, with its source, to tests/outside_images.tsv.")
    folder = os.environ.get(VARIABLE)
    if not folder or not (file := Path(folder, name).absolute()).is_file():
        pytest.skip(f"{name} is not in the folder that {VARIABLE} names. {_source(name)}")
    if (found := _sha256(file, bool(REGISTRY[name]["changes"]))) != REGISTRY[name]["sha256"]:
        pytest.fail(f"{file} has the hash {found}, so it is not the listed image. {_source(name)}")
    return file


def load(name):
    return _pixels(path(name))


def _pixels(file):
    readers = {".npy": np.load, ".tif": tifffile.imread, ".tiff": tifffile.imread}
    return readers.get(file.suffix, iio.imread)(file)


@cache
def _sha256(file, is_converted):
    """A converted file goes by its pixels, as its bytes depend on the program that wrote it."""
    content = _pixels(file).tobytes() if is_converted else file.read_bytes()
    return hashlib.sha256(content).hexdigest()


def _source(name):
    row = REGISTRY[name]
    changes = f" Changes: {row['changes']}." if row["changes"] else ""
    return f"It comes from {row['source']} on GitHub (path: {row['path']}).{changes}"

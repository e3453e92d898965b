import gc
import os

import numpy as np
import outside_images
import pytest
from hypothesis import settings

import napari_despeckle as nd
from napari_despeckle import cli
from napari_despeckle._phantom import landscape
from napari_despeckle.restore.fidelity.data_test import DataTest

settings.register_profile("quick", max_examples=20, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
# Worker processes would not see what a test has patched. Their own tests switch them on.
os.environ["DESPECKLE_PROCESSES"] = "0"


def pytest_configure():
    """Importing and compiling make millions of objects that last, so collect garbage less often."""
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup():
    """Hides what earlier tests have left alive from the garbage collector.

    napari collects each time that a layer is removed, and would otherwise go through every object
    of every library each time.
    """
    gc.collect()
    gc.freeze()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def clean():
    return landscape(160)


@pytest.fixture
def noisy(clean):
    return nd.add_noise(clean, nd.Speckle(4, "amplitude"), seed=0)


@pytest.fixture
def in_blocks(monkeypatch):
    """A lazy plane of a few tiles is cut into blocks, as a huge one is."""
    monkeypatch.setattr("napari_despeckle.stacks.run._LARGEST_IN_ONE_TASK", 0)


@pytest.fixture
def despeckle(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, checks its exit code, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        returned = cli.main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert returned == code, printed.err
        return printed

    return run


@pytest.fixture
def no_giving_back(monkeypatch):
    """For tests of a prior itself. A thing near its bar comes back in one tiling, not another."""
    monkeypatch.setattr(DataTest, "with_structure", lambda _, w: w)


@pytest.fixture(scope="session")
def load():
    """Reads a third-party image by its name in `outside_images.tsv`."""
    return outside_images.load

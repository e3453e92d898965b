import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from distributed import Client, LocalCluster

import napari_despeckle as nd
from napari_despeckle.files.staging import staged
from napari_despeckle.stacks import stream

not_on_windows = pytest.mark.skipif(
    sys.platform == "win32", reason="needs POSIX signals, permissions, links or file limits"
)

# One plane per part, each with a pause, so that a signal finds the run half done.
SLOWLY = """
import signal, sys, time
from napari_despeckle import cli
from napari_despeckle.files.staging import Stage
from napari_despeckle.stacks import stream
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
stream._USUAL_BOX, record = 1, Stage.record
Stage.record = lambda *arguments: (record(*arguments), time.sleep(0.3))
sys.exit(cli.main())
"""


@pytest.fixture(autouse=True)
def stack(despeckle, clean, monkeypatch, request):
    monkeypatch.setattr(stream, "_USUAL_BOX", 1)
    planes = 40 if "cluster" in request.node.name else 10
    data = nd.add_noise(np.stack([clean] * planes), nd.Speckle(4), seed=0)
    zarr.create_array("in.zarr", data=data, chunks=(1, 160, 160))
    return data


def wait_for_parts(output, count):
    journal, deadline = Path(f".{output}.partial/journal"), time.monotonic() + 120
    while not (journal.exists() and len(journal.read_text().split()) > count):
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stopped(output, how, *options):
    command = [sys.executable, "-c", SLOWLY, "denoise", "in.zarr", output, "--quiet", *options]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for_parts(output, 2)
        process.send_signal(how)
        return process.communicate()[1], process.returncode


def test_an_existing_file_needs_overwrite(despeckle):
    for name in "out.tif", "out.zarr":
        despeckle("denoise", "in.zarr", name, "--strength", 0)
        assert "--overwrite" in despeckle("denoise", "in.zarr", name, code=1).err
        despeckle("denoise", "in.zarr", name, "--strength", 0, "--dtype", "uint8", "--overwrite")
    assert tifffile.imread("out.tif").dtype == zarr.open("out.zarr").dtype == np.uint8
    assert sorted(os.listdir()) == ["in.zarr", "out.tif", "out.zarr"]


@not_on_windows
def test_a_replaced_file_keeps_its_permissions_and_its_sidecars_are_set_aside(despeckle):
    for name in "out.tif", "out.tif.ovr", "out.tif.aux.xml", "out.tfw", "other.tfw":
        Path(name).write_text("old")
    Path("out.tif").chmod(0o640)
    said = despeckle("denoise", "in.zarr", "out.tif", "--overwrite").err
    aside = [f"replaced-1-out.{end}" for end in ("tfw", "tif.aux.xml", "tif.ovr")]
    assert sorted(os.listdir()) == ["in.zarr", "other.tfw", "out.tif", *aside]
    assert all(name in said and Path(name).read_text() == "old" for name in aside)
    assert Path("out.tif").stat().st_mode & 0o777 == 0o640
    Path("out.tif").rename("out.tif.msk")
    assert "out.tif.msk exists" in despeckle("denoise", "in.zarr", "out.tif", code=1).err


def test_a_scheduler_that_is_not_there_spoils_no_later_run(despeckle, monkeypatch):
    monkeypatch.setattr("distributed.Client", lambda *a, **k: Client(*a, **k | {"timeout": 0.2}))
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        despeckle(
            "denoise",
            "in.zarr",
            "a.npy",
            "--scheduler",
            "tcp://{}:{}".format(*ours.getsockname()),
            code=2,
        )
    despeckle("denoise", "in.zarr", "a.npy", "--dtype", "uint8")


@not_on_windows
def test_the_input_is_never_the_output(despeckle, stack):
    np.save("a.npy", stack[0])
    os.link("a.npy", "hard.npy")
    os.symlink("a.npy", "soft.npy")
    pairs = [("a.npy", name) for name in ("a.npy", "hard.npy", "soft.npy", ".")]
    for pair in [*pairs, ("in.zarr", "in.zarr"), ("in.zarr", "in.zarr/c/x.zarr")]:
        assert "would replace" in despeckle("denoise", *pair, "--overwrite", code=1).err
    np.testing.assert_array_equal(np.load("a.npy"), stack[0])


def test_a_folder_of_other_things_is_not_replaced(despeckle):
    os.makedirs("thesis.zarr/chapter")
    assert "not a Zarr" in despeckle("denoise", "in.zarr", "thesis.zarr", "--overwrite", code=1).err


def test_two_runs_cannot_write_one_output(despeckle):
    with staged(Path("out.npy"), False) as stage:
        stage.path.touch()
        assert "another run" in despeckle("denoise", "in.zarr", "out.npy", code=1).err


@not_on_windows
def test_ctrl_c_keeps_the_old_file():
    Path("out.tif").write_text("old")
    assert stopped("out.tif", signal.SIGINT, "--overwrite") == ("despeckle: interrupted.\n", 130)
    assert sorted(os.listdir()) == ["in.zarr", "out.tif"]
    assert Path("out.tif").read_text() == "old"


@not_on_windows
@pytest.mark.parametrize(("how", "strength"), [("SIGKILL", 1), ("SIGTERM", 1), ("SIGKILL", 2)])
def test_a_killed_zarr_run_resumes_if_nothing_changed(despeckle, stack, how, strength):
    stopped("out.zarr", signal.Signals[how])
    assert not Path("out.zarr").exists()
    printed = despeckle("denoise", "in.zarr", "out.zarr", "--json", "--strength", strength)
    assert (json.loads(printed.out)[0]["resumed_parts"] >= 2) == (strength == 1)
    np.testing.assert_array_equal(zarr.open("out.zarr")[:], nd.denoise(stack, strength=strength))
    assert sorted(os.listdir()) == ["in.zarr", "out.zarr"]


@not_on_windows
def test_a_changed_input_starts_again(despeckle, stack):
    stopped("out.zarr", signal.SIGKILL)
    zarr.open("in.zarr")[0] = stack[0] = stack[1]
    despeckle("denoise", "in.zarr", "out.zarr")
    np.testing.assert_array_equal(zarr.open("out.zarr")[:], nd.denoise(stack))


@not_on_windows
@pytest.mark.parametrize("output", ["out.tif", "out.npy", "out.zarr"])
def test_no_room_to_write(despeckle, stack, output, monkeypatch):
    import resource

    # Under the limit, Python 3.11 would store the bytecode of a late import cut short.
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    nd.denoise(stack[0])
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        error = despeckle("denoise", "in.zarr", output, code=1).err
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    reason = f"the disk allows no file of this size, so the output {output} was not written"
    assert error == f"despeckle: in.zarr: {reason}\n"
    assert os.listdir() == ["in.zarr"]


def test_a_large_plane_goes_through_in_parts(despeckle, noisy):
    large = np.tile(noisy, (9, 10))
    tifffile.imwrite("large.tif", large, compression="deflate", compressionargs={"level": 1})
    printed = despeckle("denoise", "large.tif", "out.ome.zarr", "--json")
    assert json.loads(printed.out)[0]["parts"] > 1
    np.testing.assert_array_equal(zarr.open("out.ome.zarr/0")[:], nd.denoise(large))


@not_on_windows
def test_a_cluster_survives_the_death_of_a_worker(despeckle, stack):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        victim, killed = next(iter(client.run(os.getpid).values())), threading.Event()

        def kill():
            wait_for_parts("out.zarr", 3)
            os.kill(victim, signal.SIGKILL)
            if not Path("out.zarr").exists():
                killed.set()

        with ThreadPoolExecutor() as pool:
            pool.submit(kill)
            despeckle("denoise", "in.zarr", "out.zarr", "--scheduler", cluster.scheduler_address)
        assert killed.is_set()
        expected = nd.denoise(stack)
        np.testing.assert_array_equal(zarr.open("out.zarr")[:], expected)
        tifffile.imwrite("in.tif", stack[:5], compression="lzw")
        with client.as_current():
            before = cluster.scheduler.n_tasks
            despeckle("denoise", "in.tif", "out.npy")
            assert cluster.scheduler.n_tasks > before
        np.testing.assert_array_equal(np.load("out.npy"), expected[:5])
        lazy = nd.denoise(zarr.open(Path("in.zarr").absolute()))[:3]
        np.testing.assert_array_equal(client.compute(lazy).result(), expected[:3])

        with ThreadPoolExecutor() as pool:
            pool.submit(lambda: (wait_for_parts("b.zarr", 2), cluster.close()))
            address = cluster.scheduler_address
            error = despeckle("denoise", "in.zarr", "b.zarr", "--scheduler", address, code=1).err
        assert "will resume" in error

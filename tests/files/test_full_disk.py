"""A full disk never costs the earlier output."""

import errno
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import write_raster

from napari_despeckle.files import staging
from napari_despeckle.files.geo.checking import check_blocks


def can_mount(folder):
    trial = ["unshare", "-rm", "mount", "-t", "tmpfs", "tmpfs", folder]
    return shutil.which("unshare") and not subprocess.run(trial, capture_output=True).returncode


def test_every_writer_fails_cleanly_on_a_small_disk(tmp_path):
    if not can_mount(tmp_path):
        pytest.skip("needs mount namespaces")
    script = Path(__file__).with_name("small_disk.py")
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    done = subprocess.run(
        ["unshare", "-rm", sys.executable, script],
        cwd=tmp_path,
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "PYTHONPATH": paths},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    assert {name: run["faults"] for name, run in report.items() if run["faults"]} == {}
    assert min(run["refusals"] for run in report.values()) > 0


def test_a_drive_that_reports_late_leaves_no_false_result(despeckle, frames, monkeypatch):
    def sync_all(_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    np.save("in.npy", frames)
    Path("out.npy").write_text("earlier")
    monkeypatch.setattr(staging, "sync_all", sync_all)
    said = despeckle("denoise", "in.npy", "out.npy", "--overwrite", code=1).err
    assert "your share of the disk is full, so the output out.npy stays as it was" in said
    assert sorted(os.listdir()) == ["in.npy", "out.npy"]
    assert Path("out.npy").read_text() == "earlier"


def test_a_geotiff_that_lacks_a_block_is_noticed(tmp_path, power):
    write_raster(path := tmp_path / "a.tif", power)
    check_blocks(path)
    os.truncate(path, path.stat().st_size - 100)
    with pytest.raises(OSError, match="was not written completely"):
        check_blocks(path)

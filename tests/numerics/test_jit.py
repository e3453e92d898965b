"""Kernels keep working, and keep their cache, when numba's private interface changes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle.numerics.compiled.jit import kernel

PROGRAM = """
import numba, numba.core.caching as caching, numba.core.cpu as cpu, numpy as np, sys
{change}
from napari_despeckle.numerics import smoothing
print(smoothing.gaussian_blur(np.full((3, 40), 7, "f4"), 1.0).round(4).min())
print(sum(smoothing._smooth.stats.cache_hits.values()))
"""
CHANGES = {
    "a method is renamed": """
inner = caching.Cache._load_overload
del caching.Cache._load_overload
caching.Cache.load_overload = lambda self, sig, on: on.refresh() or inner(self, sig, on)
""",
    "a method takes other arguments": """
inner = caching.Cache._load_overload
caching.Cache._load_overload = lambda self: None
caching.Cache.load_overload = lambda self, sig, on: on.refresh() or inner(self, sig, on)
""",
    "the options are gone": """
del cpu.CPUTargetOptions
usual = numba.njit
def njit(*functions, **options):
    is_ours = "jit.py" in sys._getframe(1).f_code.co_filename
    assert not is_ours or not {"no_cpython_wrapper", "forceinline", "_nrt"} & options.keys()
    return usual(*functions, **options)
numba.njit = njit
""",
}


def exponential(folder, cache):
    code = "import numpy as n, napari_despeckle.numerics.pointwise as k\n"
    code += "print(k.scaled_exp(n.zeros(1, 'f4'), 1, 1)[0])"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    return float(
        subprocess.check_output([sys.executable, "-Bc", code], cwd=folder, env=environment)
    )


def test_a_stale_or_damaged_cache_costs_only_a_compilation(tmp_path):
    package, cache = tmp_path / "napari_despeckle", tmp_path / "cache"
    shutil.copytree(
        Path(nd.__file__).parent, package, ignore=shutil.ignore_patterns("__py*", "*.np*")
    )
    assert exponential(tmp_path, cache) == 1
    helper = package / "numerics" / "compiled" / "elementary.py"
    helper.write_text(
        helper.read_text("utf-8").replace("* _exp2_whole(", "* 2 * _exp2_whole("), "utf-8"
    )
    assert exponential(tmp_path, cache) == 2
    for pattern in "*.nbc", "*.nbi":
        assert [file.write_bytes(b"") for file in cache.rglob(pattern)]
        assert exponential(tmp_path, cache) == 2
    for file in list(cache.rglob("*.nbi")):  # which can then be neither read nor replaced
        file.unlink()
        file.mkdir()
    assert exponential(tmp_path, cache) == 2


def test_two_processes_that_save_at_once_do_not_swap_their_code(tmp_path, monkeypatch):
    def first_of(values):
        return values[0]

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernel(first_of)(np.ones(1, "f4"))
    (index,) = tmp_path.rglob("*.nbi")
    of_the_first = index.read_bytes()
    index.unlink()  # as the second process found it
    kernel(first_of)(np.ones(1, "i4"))
    index.write_bytes(of_the_first)
    later = kernel(first_of)
    assert later(np.full(1, 2.5, "f4")) == 2.5
    assert later.stats.cache_hits


@pytest.mark.parametrize("change", CHANGES)
def test_a_kernel_compiles_and_then_loads(change, tmp_path):
    command = [sys.executable, "-c", PROGRAM.format(change=CHANGES[change])]
    for hits in "01":
        done = subprocess.run(
            command,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
            capture_output=True,
            text=True,
        )
        assert done.stdout.split() == ["7.0", hits], done.stderr

"""Kernels keep working, and keep their cache, when numba's private interface changes."""

import os
import subprocess
import sys

import pytest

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

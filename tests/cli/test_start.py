import subprocess
import sys

import pytest

PROGRAM = """
import contextlib, sys
from napari_despeckle.cli import main
with contextlib.suppress(SystemExit):
    main(sys.argv[1:])
print("loaded:", *sorted({"numba", "dask", "scipy"} & sys.modules.keys()))
"""


@pytest.mark.parametrize("words", ["--help", "--version", "denoise --help", "deblur -h"])
def test_help_loads_no_heavy_library(words):
    out = subprocess.check_output([sys.executable, "-c", PROGRAM, *words.split()], text=True)
    assert len(out.splitlines()) > 1
    assert out.splitlines()[-1] == "loaded:"

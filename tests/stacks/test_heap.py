import platform
import subprocess
import sys

import pytest

#: Prints the fresh pages that 20 jobs take, each of which fills eight arrays of 256 pages.
PAGES_OF_JOBS = """
import resource
import numpy as np
from napari_despeckle.stacks.pool import run_jobs

def pages():
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt

before = pages()
run_jobs([lambda _: len([np.ones(2**20, np.uint8) for _ in range(8)])] * 20, 20)
print(pages() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_a_fresh_process_uses_the_memory_of_one_job_for_the_next(monkeypatch):
    monkeypatch.setenv("DESPECKLE_THREADS", "1")
    pages = int(subprocess.check_output([sys.executable, "-c", PAGES_OF_JOBS]))
    assert pages < 3 * 8 * 256

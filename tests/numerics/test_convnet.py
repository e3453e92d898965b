"""The compiled layers of the networks, against plain sums of shifted images."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from napari_despeckle.restore.priors.learned.architecture import NETWORKS, network
from napari_despeckle.restore.priors.learned.encoding import unfold
from napari_despeckle.restore.priors.learned.inference import infer, stored_weights


@dataclass
class Plain:
    weights: dict

    def convolve(self, name, x, width=None):
        filters = self.weights[f"{name}.weight"].astype(float)
        side, (_, rows, columns) = filters.shape[-1], x.shape
        stride, margin = 2 if side == 2 else 1, side // 3
        padded = np.pad(x, ((0, 0), (margin, margin), (margin, margin)))
        return self.weights[f"{name}.bias"][:, None, None] + sum(
            np.tensordot(
                filters[..., i, j], padded[:, i : i + rows : stride, j : j + columns : stride], 1
            )
            for i, j in np.ndindex(side, side)
        )

    descend = convolve

    def block(self, name, x):
        return x + self.convolve(f"{name}_out", np.maximum(self.convolve(f"{name}_in", x), 0))

    def ascend(self, name, x, below):
        gate, addition = (unfold(self.convolve(one, below)) for one in (f"{name}_gate", name))
        return x * (1 + np.tanh(gate)) + addition


def inputs_for(name, shape, seed=0):
    return np.random.default_rng(seed).normal(size=(NETWORKS[name].inputs, *shape)).astype("f4")


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("shape", [(4, 4), (4, 108), (44, 4), (20, 28), (56, 72)], ids=str)
def test_the_kernels_compute_the_network(name, shape):
    inputs = inputs_for(name, shape)
    expected = network(Plain(stored_weights(name)), inputs, NETWORKS[name].outputs)
    np.testing.assert_allclose(infer(name, inputs), expected, atol=1e-4 * abs(expected).max())


def test_so_do_those_for_a_processor_with_few_registers(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = "import test_convnet as t; t.test_the_kernels_compute_the_network('prior', (20, 28))"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent, check=True)


def test_a_pass_owes_nothing_to_earlier_ones_or_to_other_threads():
    jobs = [(name, inputs_for(name, (side, 24), side)) for side in (40, 8, 28) for name in NETWORKS]
    alone = [infer(*job) for job in jobs]
    infer("prior", np.full_like(inputs_for("prior", (48, 48)), np.nan))
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda job: infer(*job), 3 * jobs[::-1]))
    for result, expected in zip(together, 3 * alone[::-1], strict=True):
        np.testing.assert_array_equal(result, expected)

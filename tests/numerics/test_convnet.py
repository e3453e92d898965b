"""The compiled layers of the networks, against plain sums of shifted images."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle.numerics.convnet import panels, scales, winograd
from napari_despeckle.numerics.convnet.workspace import borrowed
from napari_despeckle.restore.priors.learned import inference
from napari_despeckle.restore.priors.learned.architecture import NETWORKS, network
from napari_despeckle.restore.priors.learned.inference import stored_weights


def infer(name, inputs):
    """From and to (channels, height, width)."""
    cells = np.ascontiguousarray(panels.padded(np.moveaxis(inputs, 0, -1), -1))
    with borrowed() as workspace:
        outputs = inference.infer(name, cells, workspace)
        return np.moveaxis(outputs[..., : NETWORKS[name].outputs].copy(), -1, 0)


def unfold(x):
    """Each four channels as one of twice the height and width."""
    _, height, width = x.shape
    parts = x.reshape(-1, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    return parts.reshape(-1, 2 * height, 2 * width)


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


def assert_computed(name, shape, share):
    inputs = inputs_for(name, shape)
    expected = network(Plain(stored_weights(name)), inputs, NETWORKS[name].outputs)
    np.testing.assert_allclose(infer(name, inputs), expected, atol=share * abs(expected).max())


@pytest.fixture
def in_float32(monkeypatch):
    return lambda: monkeypatch.setattr(inference, "fastest_type", lambda: np.float32)


@pytest.fixture
def needs_int16():
    if panels.fastest_type() is not np.int16:
        pytest.skip("This processor computes the networks in float32.")


@pytest.mark.parametrize("name", NETWORKS)
@pytest.mark.parametrize("shape", [(4, 4), (4, 108), (44, 4), (20, 28), (56, 72)], ids=str)
def test_the_kernels_compute_the_network(name, shape, in_float32):
    assert_computed(name, shape, 3e-3)
    in_float32()
    assert_computed(name, shape, 1e-4)


@pytest.mark.parametrize(
    ("features", "dtype", "share"), [("", "float32", 1e-4), ("+avx2,+fma", "int16", 3e-3)]
)
def test_so_do_those_for_a_processor_with_few_registers(
    tmp_path, monkeypatch, request, features, dtype, share
):
    if features:
        request.getfixturevalue("needs_int16")
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    monkeypatch.setenv("NUMBA_CPU_FEATURES", features)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    code = f"""import test_convnet as t
assert t.panels.fastest_type() is t.np.{dtype}
t.assert_computed("prior", (20, 28), {share})"""
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parent, check=True)


@pytest.mark.usefixtures("needs_int16")
@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
def test_no_sum_overflows_where_a_pixel_equals_a_filter(rng, size):
    """That is the worst case of the bound. Filter 0 has one weight only, and the last has none."""
    filters = rng.choice([-1.0, 1.0], (16, 16, 2, 2))
    filters[0], filters[-1], filters[0, 0, 0, 0] = 0, 0, 1
    fine = np.ascontiguousarray(size * filters.transpose(2, 0, 3, 1).reshape(2, 32, 16), "f4")
    weights, units = map(
        np.ascontiguousarray, panels.arranged(scales.for_descent(filters), np.int16)
    )
    coarse, scratch = np.empty((1, 16, 16), "f4"), np.zeros((3, winograd.scratch_size(16)), "f4")
    scales.descend(fine, weights, units, np.zeros(16, "f4"), coarse, scratch)
    expected = np.einsum("aiyx,biyx->ab", filters, filters)
    np.testing.assert_allclose(coarse[0] / size, expected, atol=0.02)


@pytest.mark.usefixtures("needs_int16", "no_giving_back")
@pytest.mark.parametrize("height", [3, 30, 1e4])
@pytest.mark.parametrize("way", [{}, {"joint_axis": 0}, {"ndim": 3}], ids=str)
def test_int16_stays_within_a_hundredth_of_the_noise_beside_edges_and_spots(
    rng, in_float32, height, way
):
    scene = np.zeros((5, 96, 96))
    scene[:, 10:40, 20:70], scene[2, 60::12, 10::12], scene[:, 50, 50] = 1, 4, 1
    scene[:, 48:] = ndimage.gaussian_filter(scene[:, 48:], (0, 0.8, 0.8))
    noisy = height * scene + rng.normal(size=scene.shape)
    rounded = nd.denoise(noisy, quality="best", noise=nd.Gaussian(1), **way)
    in_float32()
    error = rounded - nd.denoise(noisy, quality="best", noise=nd.Gaussian(1), **way)
    assert 0 < abs(error).max() < 0.01
    assert error.std() < 0.001


def test_a_pass_owes_nothing_to_earlier_ones_or_to_other_threads():
    jobs = [(name, inputs_for(name, (side, 24), side)) for side in (40, 8, 28) for name in NETWORKS]
    alone = [infer(*job) for job in jobs]
    infer("prior", np.full_like(inputs_for("prior", (48, 48)), np.nan))
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda job: infer(*job), 3 * jobs[::-1]))
    for result, expected in zip(together, 3 * alone[::-1], strict=True):
        np.testing.assert_array_equal(result, expected)

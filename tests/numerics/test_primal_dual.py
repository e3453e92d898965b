import numpy as np
import pytest
from helpers import divergence, gradient
from hypothesis import given
from hypothesis import strategies as st

from napari_despeckle.numerics.tv import data_term_kinds, duality, metric, primal_dual
from napari_despeckle.numerics.tv.steps import step_sizes

K = 0.6


def derivatives(kind, w, data):
    """(u - f) / sqrt(V(u)), and the curvature that the step uses."""
    if kind == data_term_kinds.GAMMA:
        u, f = np.exp(K * w), np.exp(K * data)
        return (u - f) / (K * u), f / u
    if kind == data_term_kinds.POISSON:
        u = np.where(w > 2 * K, w * w / 4, K * (w - K))
        variance = np.maximum(u, K * K)
        return (u - data) / np.sqrt(variance), 1 - (u - data) / (2 * variance)
    if kind == data_term_kinds.MIXED:
        u = np.sinh(K * w) / K
        variance = 1 + (K * u) ** 2
        slope = (u - data) / np.sqrt(variance)
        return slope, np.maximum(1 - (u - data) * K * K * u / variance, K * abs(slope))
    return w - data, 1


def problem(shape):
    rng = np.random.default_rng(1)
    lx, ly = metric.links_of(shape, rng.random(shape) > 0.1, (1, 1))
    a, b, c, weight = rng.uniform(0.2, 0.7, (4, *shape))
    start, data = rng.normal(1.5, 1.5, (2, *shape)).astype(np.float32)
    return start, data, np.float32([a * lx, b * ly, c * ly, weight])


def field(state, index, like):
    return primal_dual.read(state, index, like.shape[1]).astype(float)


@pytest.mark.parametrize("kind", range(4))
@given(height=st.integers(1, 30), width=st.integers(1, 50), count=st.integers(1, 27))
def test_fused_sweeps_equal_plain_iterations(kind, height, width, count):
    w, data, planes = problem((height, width))
    state = primal_dual.new_state(w, data, planes)
    steps = step_sizes(0, count, 0.3, 20)
    primal_dual.iterate(state, kind, K, 0.1, steps)

    a, b, c, weight = planes.astype(float)
    p = np.zeros((2, height, width))
    for tau, sigma in steps:
        gx, gy = gradient(w)
        p = (p + sigma * np.stack([a * gx + b * gy, c * gy])) / (1 + 0.1 * sigma)
        p /= np.maximum(np.hypot(*p) / weight, 1)
        slope, curvature = derivatives(kind, w, data)
        flow = divergence(np.stack([a * p[0], b * p[0] + c * p[1]]))
        w = w + tau * (flow - slope) / (1 + tau * np.maximum(curvature, 1))

    np.testing.assert_allclose(field(state, primal_dual.W, w), w, atol=1e-4)
    gx, gy = gradient(w)
    density = p[0] * (a * gx + b * gy) + p[1] * c * gy
    np.testing.assert_allclose(primal_dual.unpack(state, width)[1], density, atol=2e-4)


@given(st.integers(1, 12), st.integers(1, 12))
def test_the_reference_divergence_is_minus_the_adjoint(height, width):
    rng = np.random.default_rng(2)
    u, p = rng.normal(size=(height, width)), rng.normal(size=(2, height, width))
    assert np.vdot(gradient(u), p) == pytest.approx(-np.vdot(u, divergence(p)), abs=1e-9)


@pytest.mark.parametrize("kind", [data_term_kinds.GAUSSIAN, data_term_kinds.GAMMA])
def test_gap_is_the_primal_energy_less_the_dual(kind):
    start, data, _ = problem((13, 37))
    planes = metric.plain_metric(metric.links_of(data.shape, None, (1, 1)), 0.2)
    state = primal_dual.new_state(start, data, planes)
    before = primal_dual.read(state, primal_dual.W, None)
    primal_dual.iterate(state, kind, 1.0, 0.0, step_sizes(0, 3, 0.5, 10))
    w, px, py = (field(state, i, data) for i in (primal_dual.W, primal_dual.PX, primal_dual.PY))
    d = divergence(np.stack([px, py]))
    if kind == data_term_kinds.GAMMA:
        fit, dual = (
            np.exp(data - w) - 1 - (data - w),
            (1 - d) * (1 + data - np.log(1 - d)) - 1 - data,
        )
    else:
        fit, dual = (w - data) ** 2 / 2, -data * d - d * d / 2
    primal = 0.2 * np.hypot(*gradient(w)).sum() + fit.sum()
    expected = primal, primal - dual.sum(), ((w - start) ** 2).sum()
    np.testing.assert_allclose(duality.measure(state, before, kind, 10.0), expected, rtol=1e-4)

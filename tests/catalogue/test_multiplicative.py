"""Stopping rules and optimality of the multiplicative-noise solvers."""

import numpy as np
import pytest
from helpers import divergence, gradient, rms
from statements import minmod_conductance

import napari_despeckle as nd


@pytest.fixture
def speckled(clean):
    return nd.add_noise(clean[:64, :80] + 30, nd.Speckle(10), seed=0).astype(float)


@pytest.mark.parametrize("solver", ["rhpm1", "rhpm2", "time_marching"])
def test_the_iterate_before_the_rise_is_returned(speckled, solver):
    options = {"epsilon": 0.01, "dt": 0.35} if solver == "time_marching" else {}
    result = nd.solve(speckled, "aa2", solver, **options)
    rises = np.diff(result.history.change) > 0
    assert result.converged
    assert np.flatnonzero(rises).tolist() == [result.iterations - 2]
    before = nd.solve(speckled, "aa2", solver, max_iter=result.iterations - 1, tol=0, **options)
    np.testing.assert_array_equal(result.image, before.image)


@pytest.mark.parametrize("model", ["rlo", "aa"])
def test_gradient_projection_settles_on_the_constraints(speckled, model):
    def ratio(**options):
        return (
            speckled / nd.solve(speckled, model, "gradient_projection", sigma=0.3, **options).image
        )

    assert np.mean((ratio() - 1) ** 2) == pytest.approx(0.8 * 0.09, rel=0.01)
    steady = ratio(max_iter=3000, tol=0, epsilon=0.1, dt=0.1)
    assert np.mean((steady - 1) ** 2) == pytest.approx(0.09, rel=0.02)
    assert steady.mean() == pytest.approx(1, abs=0.002 if model == "rlo" else 0.02)


@pytest.mark.parametrize("model", ["rlo", "aa"])
def test_black_areas_do_not_stop_gradient_projection_early(clean, model):
    clean[:, :50] = 0.3
    noisy = nd.add_noise(clean, nd.Speckle(10), seed=0)
    assert rms(nd.solve(noisy, model, "gradient_projection").image - clean) < 0.6 * rms(
        noisy - clean
    )


def test_weberized_solves_its_euler_lagrange_equation(speckled):
    options = {"alpha1": 0.001, "alpha2": 0.1, "epsilon": 1.0, "data_range": 255, "tol": 1e-6}
    u = nd.solve(speckled, "weberized", "lagged_diffusivity", **options).image.astype(float)
    curvature = divergence(minmod_conductance(u, 1.0) * gradient(u))
    assert rms(curvature + (speckled - u) / (u * (0.001 * u + 0.1))) < 1e-3 * rms(curvature)


def test_the_hybrid_solvers_reach_one_minimiser(speckled):
    options = {"lam": 2.0, "alpha": 1.0, "beta": 5.0, "max_iter": 5000}
    exact = nd.solve(speckled, "hybrid", "primal_dual", tol=1e-5, **options)
    adm = nd.solve(speckled, "hybrid", "linearized_adm", tol=1e-6, **options)
    assert exact.converged
    assert rms(adm.image - exact.image) < 0.005 * rms(speckled - exact.image)


def test_hmw_and_sparse_tend_to_shi_osher(speckled):
    so = nd.solve(speckled, "so", "primal_dual", lam=4, tol=1e-6).image
    hmw = nd.solve(speckled, "hmw", "alternating", alpha1=100, alpha2=0.25, tol=1e-6, max_iter=9000)
    sparse = nd.solve(speckled, "sparse", "reweighted", a=1e-3, lam=4e-3, tol=1e-5, inner_steps=200)
    for result in hmw, sparse:
        assert rms(result.image - so) < 0.01 * rms(speckled - so)


def test_reweighting_lowers_the_nonconvex_energy(speckled):
    result = nd.solve(speckled, "sparse", "reweighted", a=2.0, lam=5.0, inner_steps=100)
    assert (np.diff(result.history.energy) < 0.01).all()
    s, u = np.hypot(*gradient(np.log(result.image, dtype=float))), result.image.astype(float)
    energy = np.sum(2 * s / (1 + 2 * s)) + 5 * np.sum(np.log(u) + speckled / u)
    assert result.history.energy[-1] == pytest.approx(energy, rel=1e-6)


def test_lpg_pca_keeps_the_mean_unless_told_to_follow_the_paper():
    flat = nd.add_noise(np.ones((64, 64)), nd.Speckle(4), seed=0)
    means = [nd.solve(flat, "lpg_pca", "two_stage", debias=d).image.mean() for d in (True, False)]
    np.testing.assert_allclose(means / flat.mean(), [1, 0.878], atol=0.02)


@pytest.mark.parametrize(
    ("pair", "options", "culprit"),
    [
        (("aa2", "rhpm2"), {"max_iter": 50, "tol": 0}, "epsilon"),
        (("aa2", "rhpm1"), {"dt": 30}, "dt"),
        (("aa2", "rhpm2"), {"epsilon": 2}, "epsilon"),
        (("rlo", "rhpm1"), {"epsilon": 50}, "epsilon"),
        (("aa2", "time_marching"), {"dt": 1e7, "epsilon": 1, "tol": 0}, "dt"),
        (("hybrid", "linearized_adm"), {"delta": 2}, "delta"),
    ],
)
def test_divergence_names_the_parameter(speckled, pair, options, culprit):
    with pytest.raises(ValueError, match=f"diverged.*{culprit}"):
        nd.solve(speckled, *pair, **options)

"""Following a solver step by step."""

from functools import partial

import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle.catalogue.registry import ENTRIES
from napari_despeckle.catalogue.stops import recorded
from napari_despeckle.catalogue.tracing import traced
from napari_despeckle.numerics.blur.psf import gaussian

ITERATIVE = [entry for entry in ENTRIES if not entry.is_one_pass]


def trace_of(clean, noisy, *method, **options):
    with traced(partial(nd.metrics.psnr, clean)), recorded() as stops:
        result = nd.apply(noisy, *method, **options)
    return result, stops[0].trace


@pytest.mark.parametrize("entry", ITERATIVE, ids=lambda e: f"{e.model.name}-{e.solver}")
def test_a_trace_changes_nothing_and_ends_at_the_result(entry, clean, noisy):
    clean, noisy, method = clean[:24, :24], noisy[:24, :24], (entry.model.name, entry.solver)
    limit = {"max_iter": min(entry.max_iter, 4)}
    result, trace = trace_of(clean, noisy, *method, **limit)
    np.testing.assert_array_equal(result, nd.apply(noisy, *method, **limit))
    assert trace["psnr"][-1] == pytest.approx(nd.metrics.psnr(clean, result))
    assert (np.diff(trace["seconds"][np.isfinite(trace["seconds"])]) > 0).all()


def test_each_point_is_the_iterate_of_its_step_even_if_the_solver_works_ahead(clean, noisy):
    solver = partial(nd.apply, noisy, "rof", "primal_dual", weight=20, tol=0)
    _, trace = trace_of(clean, noisy, "rof", "primal_dual", weight=20, tol=0, max_iter=45)
    steps = 1 + np.flatnonzero(np.isfinite(trace["psnr"]))
    expected = [nd.metrics.psnr(clean, solver(max_iter=int(step))) for step in steps]
    assert steps.tolist() == [20, 40, 45]
    np.testing.assert_allclose(trace["psnr"][steps - 1], expected)


@pytest.mark.parametrize(
    ("model", "solver", "blur"),
    [
        ("rof", "split_bregman", {}),
        ("rof", "split_bregman", {"psf": gaussian(0.7)}),
        ("rof_anisotropic", "bregman_cut", {}),
    ],
)
def test_the_solvers_of_a_model_reach_the_same_energy(model, solver, blur, clean, noisy):
    images = clean[:32, :32], noisy[:32, :32]
    _, ours = trace_of(*images, model, "primal_dual", weight=10, **blur)
    _, theirs = trace_of(*images, model, solver, mu=1 / 20, data_range=127.5, tol=1e-6, **blur)
    assert theirs["energy"][-1] == pytest.approx(ours["energy"][-1], rel=2e-3)


def test_under_a_domain_restarts_are_joined_and_there_is_no_psnr(clean, noisy):
    _, trace = trace_of(clean, noisy, "aa2", "rhpm2", domain="amplitude")
    assert "psnr" not in trace
    assert len(trace["change"]) > 3
    assert (np.diff(trace["seconds"]) > 0).all()

"""The solvers of the mixed-noise model."""

import numpy as np
import pytest
from helpers import rms
from statements import frozen, mixed_energy

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.catalogue.mixed.smoothing_factor import smoothing_factor

MODEL = {"alpha1": 5.0, "alpha2": 0.1, "beta": 1e-4}


def noisy_plane(shape):
    clean = landscape(max(shape))[: shape[0], : shape[1]] / 255
    return nd.add_noise(clean, nd.Mixed(0.15, 0.2), seed=0).astype(float)


def solved(z, solver, **options):
    return nd.solve(z, "mixed", solver, data_range=1, **(MODEL | options))


def test_all_solvers_reach_one_minimiser():
    z = noisy_plane((45, 52))
    exact = solved(z, "multigrid", tol=1e-10)
    u = exact.image.astype(float)
    assert rms(frozen(u, z, **MODEL)[2]) < 1e-4 * rms(frozen(z, z, **MODEL)[2])
    assert exact.history.energy[-1] == pytest.approx(mixed_energy(u, z, **MODEL), rel=1e-7)
    for solver in "explicit", "semi_implicit", "gfp", "lfp":
        result = solved(z, solver, tol=1e-6)
        assert result.converged
        assert rms(result.image - u) < 1e-5, solver
    coarse, fine = (
        rms(solved(z, "aos", dt=dt, tol=1e-8, max_iter=9000).image - u) for dt in (1e-3, 2.5e-4)
    )
    assert fine < 0.4 * coarse < 0.002


@pytest.mark.parametrize("smoother", ["lfp", "gfp"])
@pytest.mark.parametrize("cycle", ["V", "W"])
@pytest.mark.parametrize("shape", [(64, 64), (67, 129), (3, 200), (255, 9)])
def test_multigrid_converges_in_a_few_cycles_on_any_grid(smoother, cycle, shape):
    result = solved(noisy_plane(shape), "multigrid", smoother=smoother, cycle=cycle, tol=1e-8)
    assert result.converged
    assert result.iterations <= {"lfp": 12, "gfp": 18}[smoother]  # the most in the paper's Table 3


def test_cycles_do_not_grow_with_the_image():
    small, large = (
        solved(noisy_plane((n, n)), "multigrid", tol=1e-6).iterations for n in (96, 384)
    )
    assert large <= small + 1


def test_the_coarse_grids_do_the_work_in_a_smooth_problem():
    z, options = noisy_plane((96, 96)), {"alpha1": 0.5, "alpha2": 0.01, "beta": 1e-2, "tol": 1e-6}
    work = solved(z, "multigrid", omega=1.2, **options).history.work_units[-1]
    assert work < 0.5 * solved(z, "lfp", omega=1.2, **options).iterations


def test_work_units():
    history = solved(noisy_plane((64, 64)), "multigrid", max_iter=2, tol=0).history
    np.testing.assert_allclose(
        history.work_units, np.array([1, 2]) * 10 * (1 + 1 / 4 + 1 / 16 + 1 / 64)
    )


def test_the_four_stopping_rules():
    z = noisy_plane((40, 40))
    assert solved(z, "multigrid", max_iter=2, tol=1e-12).converged is False
    by_residual = solved(z, "multigrid", tol=1e-5).history.residual
    assert by_residual[-1] <= 1e-5 < by_residual[-2]
    assert solved(z, "multigrid", tol=1e-12, energy_ratio=0.9).iterations == 1
    changes = abs(np.diff(solved(z, "multigrid", tol=1e-12, energy_change=1e-6).history.energy))
    assert changes[-1] < 1e-6 <= changes[-2]


def test_too_long_an_explicit_step_is_an_error():
    with pytest.raises(ValueError, match=r"diverged.*lower dt"):
        solved(noisy_plane((40, 40)), "explicit", dt=0.3)


def test_gauss_seidel_smooths_poissons_equation_by_a_half():
    assert smoothing_factor(np.zeros((4, 4)), 0, 1, 1, angles=128) == pytest.approx(0.5, abs=0.002)

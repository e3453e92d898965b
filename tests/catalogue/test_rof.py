"""Shi and Chang's solvers, and ROF with a PSF."""

import numpy as np
import pytest
from helpers import divergence, gradient, rms, total_variation
from scipy import ndimage, optimize

import napari_despeckle as nd
from napari_despeckle.catalogue.rof.krylov import Krylov
from napari_despeckle.catalogue.rof.stabiliser import FORMS, critical, five_point
from napari_despeckle.numerics.blur.psf import shi_chang

LOPSIDED = np.array([[0.5, 0.2, 0, 0.1], [0, 0.3, 0.1, 0.1]])
PSFS = pytest.mark.parametrize(
    "psf", [None, shi_chang(2), LOPSIDED], ids=["none", "disk", "lopsided"]
)


def observed(clean, psf, shape=(40, 45)):
    scene = clean[50:, 60:][: shape[0], : shape[1]].astype(float)
    blurred = scene if psf is None else ndimage.convolve(scene, psf, mode="reflect")
    return nd.add_noise(blurred, nd.Gaussian(8), seed=0).astype(float)


@PSFS
@pytest.mark.parametrize("holes", [False, True])
def test_all_solvers_reach_one_minimiser(clean, psf, holes):
    z = observed(clean, psf)
    z[10:14, 20:26] *= np.nan if holes else 1
    shared = {"psf": psf, "data_range": 255, "max_iter": 3000}
    exact = nd.solve(z, "rof", "primal_dual", weight=5, tol=1e-5, **shared).image
    for solver, options in [
        ("split_bregman", {"mu": 0.2, "tol": 1e-7}),
        ("split_bregman_amg", {"mu": 0.2, "tol": 1e-5}),
        (
            "lagged_diffusivity_amg",
            {"alpha": 5, "beta": 1e-3, "stencil": "forward", "tol": 1e-4, "max_iter": 150},
        ),
    ]:
        image = nd.solve(z, "rof", solver, **(shared | options)).image
        assert rms(np.nan_to_num(image - exact)) < 0.1, solver


def test_primal_dual_with_a_psf_matches_a_general_optimiser(clean):
    z = observed(clean, LOPSIDED, (12, 14))
    columns = [
        ndimage.convolve(e.reshape(z.shape), LOPSIDED, mode="reflect") for e in np.eye(z.size)
    ]
    k = np.reshape(columns, (z.size, -1)).T

    def energy(u):
        g, misfit = gradient(u.reshape(z.shape)), k @ u - z.ravel()
        length = np.sqrt((g * g).sum(axis=0) + 1e-8)
        return 3 * length.sum() + misfit @ misfit / 2, k.T @ misfit - 3 * divergence(
            g / length
        ).ravel()

    best = optimize.minimize(energy, z.ravel(), jac=True, method="BFGS").fun
    result = nd.solve(z, "rof", "primal_dual", weight=3, psf=LOPSIDED)
    assert result.converged
    u = result.image.astype(float)
    assert result.history.energy[-1] == pytest.approx(
        3 * total_variation(u) + np.sum((k @ u.ravel() - z.ravel()) ** 2) / 2, rel=1e-4
    )
    assert result.history.energy[-1] == pytest.approx(best, rel=1e-4)
    assert (1 - best / result.history.energy <= result.history.residual + 1e-5).all()


@pytest.mark.parametrize(
    "solver", ["primal_dual", "split_bregman", "split_bregman_amg", "lagged_diffusivity_amg"]
)
@pytest.mark.parametrize("gain", [1.46, 0.002])
def test_solve_takes_its_psf_as_given_and_needs_no_weight(clean, solver, gain):
    psf = shi_chang(3) * gain / shi_chang(3).sum()
    scene = clean[:96, :96]
    z = nd.add_noise(ndimage.convolve(scene, psf, mode="reflect"), nd.Gaussian(2 * gain), seed=1)
    result = nd.solve(z, "rof", solver, psf=psf, max_iter=100 if "lagged" in solver else None)
    assert nd.metrics.psnr(scene, result.image) > nd.metrics.psnr(scene, z / gain) + 2.5
    np.testing.assert_allclose(
        nd.solve(np.ones((20, 20)), "rof", solver, psf=psf).image, 1 / gain, rtol=1e-6
    )


def test_the_anisotropic_solvers_reach_one_minimiser(clean):
    z = observed(clean, None)
    exact = nd.solve(z, "rof_anisotropic", "primal_dual", weight=5, tol=1e-6)
    cut = nd.solve(z, "rof_anisotropic", "bregman_cut", mu=0.2, lam=0.04, data_range=255, tol=1e-7)
    assert exact.converged
    assert rms(cut.image - exact.image) < 0.02
    with pytest.raises(ValueError, match="lower lam"):
        nd.solve(z, "rof_anisotropic", "bregman_cut", mu=0.1, lam=0.2)


@pytest.mark.parametrize(
    ("index", "expected"),
    [(1, (1.125, 1.955, 0.830)), (2, (0.743, 1.371, 0.628)), (3, (1.059, 1.989, 0.931))],
)
def test_table_1(index, expected):
    psf = shi_chang(index)
    np.testing.assert_allclose(
        [critical(psf, f) for f in ("epsilon", "delta", "gamma")], expected, atol=1e-3
    )
    a, b = five_point(psf)
    assert 2 * (a + 4 * b) >= psf.sum() ** 2 - 1e-6
    assert 2 * (a - 4 * b) >= -1e-6


def lagged(z, **options):
    return nd.solve(
        z,
        "rof",
        "lagged_diffusivity_amg",
        psf=shi_chang(3),
        alpha=8,
        beta=4,
        data_range=255,
        **options,
    )


def test_table_6s_pattern(clean):
    z = observed(clean, shi_chang(3))
    with pytest.raises(ValueError, match=r"diverged.*raise gamma"):
        lagged(z, gamma=0.4, krylov_vectors=0)
    plain, damped, fast = (
        lagged(z, gamma=g, krylov_vectors=m) for g, m in ((1.2, 0), (4, 0), (1.2, 2))
    )
    assert plain.converged
    assert fast.iterations < 0.75 * plain.iterations < 0.75 * damped.iterations


def test_every_stabiliser_leads_to_the_same_image(clean):
    z = observed(clean, shi_chang(3))
    expected = lagged(z, gamma=2, tol=1e-5).image
    for form in FORMS:
        result = lagged(z, stabilizer=form, krylov_vectors=0)
        assert result.converged, form
        assert rms(result.image - expected) < 0.1, form


def test_krylov_solves_a_linear_iteration_with_two_rates_at_once():
    rates, x = np.array([[0.9, -0.5]]), np.ones((1, 2))
    krylov = Krylov(4, 2)
    moved = []
    for _ in range(4):
        x *= rates
        moved.append(krylov.accelerate([x], (rates - 1) * x))
    assert moved == [False, False, False, True]
    np.testing.assert_allclose(x, 0, atol=1e-9)

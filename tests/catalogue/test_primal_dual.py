import numpy as np
import pytest
from helpers import divergence, gradient, total_variation
from scipy import optimize
from skimage.restoration import denoise_tv_chambolle

import napari_despeckle as nd
from napari_despeckle.catalogue.rof import bands
from napari_despeckle.catalogue.rof.primal_dual import RofPrimalDual
from napari_despeckle.numerics.loop import run


def test_rof_reaches_the_minimiser_that_scikit_image_converges_to(noisy):
    z = noisy[:48, :56].astype(float)
    result = nd.solve(z, "rof", "primal_dual", weight=20, tol=1e-6)
    peer = denoise_tv_chambolle(z, 20, eps=0, max_num_iter=8000)
    assert result.converged
    np.testing.assert_allclose(result.image, peer, atol=0.15)
    energy = 20 * total_variation(result.image) + ((result.image - z) ** 2).sum() / 2
    assert result.history["energy"][-1] == pytest.approx(energy, rel=1e-5)


def test_rof_shrinks_a_step_by_weight_over_width():
    z = np.repeat([[0.0, 10.0]], 8, axis=1).repeat(5, axis=0)
    image = nd.solve(z, "rof", "primal_dual", weight=4, tol=1e-7).image
    np.testing.assert_allclose(image, np.where(z, 9.5, 0.5), atol=2e-3)


def test_the_gap_bounds_the_distance_to_the_minimum(noisy):
    history = nd.solve(noisy, "rof", "primal_dual", tol=1e-6).history
    excess = 1 - history.energy[-1] / history.energy
    assert (excess <= history.residual + 1e-6).all()
    assert excess[3] > 0.01


def test_shi_osher_matches_a_general_optimiser(noisy):
    f = noisy[:20, :24].astype(float) ** 2

    def energy(w):
        w = w.reshape(f.shape)
        g = gradient(w)
        length = np.sqrt((g * g).sum(axis=0) + 1e-9)
        slope = 3 * (1 - f * np.exp(-w)) - divergence(g / length)
        return length.sum() + 3 * (f * np.exp(-w) + w).sum(), slope.ravel()

    options = {"ftol": 1e-14, "maxiter": 20000, "maxfun": 30000}
    best = optimize.minimize(
        energy, np.log(f).ravel(), jac=True, method="L-BFGS-B", options=options
    )
    result = nd.solve(f, "so", "primal_dual", lam=3, tol=1e-6)
    assert result.converged
    np.testing.assert_allclose(np.log(result.image).ravel(), best.x, atol=5e-3)
    assert result.history.energy[-1] == pytest.approx(best.fun, rel=1e-5)
    assert np.mean(f / result.image) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(("model", "parameters"), [("rof", {"weight": 20}), ("so", {"lam": 4})])
def test_a_line_of_holes_splits_the_problem_in_two(noisy, model, parameters):
    def solved(image):
        return nd.solve(image, model, "primal_dual", tol=1e-6, **parameters).image

    noisy[:, 70] = np.nan
    np.testing.assert_allclose(solved(noisy)[:, :70], solved(noisy[:, :70]), atol=0.2)


@pytest.mark.parametrize(
    ("shape", "count"), [((1, 40), 1), ((37, 1), 1), ((20, 33), 1), ((270, 21), 3)]
)
def test_bands_take_the_steps_of_the_general_solver(rng, monkeypatch, shape, count):
    monkeypatch.setattr(bands, "THREADS", count)
    monkeypatch.setattr(bands, "_LEAST_BAND", 1)
    z = rng.normal(50, 10, shape)
    quick, plain = (run(s, 47, 0) for s in (bands.RofBands(z, 8), RofPrimalDual(z, None, 8)))
    np.testing.assert_allclose(quick.image, plain.image, atol=2e-3)
    for name in "change", "energy", "residual":
        np.testing.assert_allclose(quick.history[name], plain.history[name], rtol=2e-3, atol=1e-6)

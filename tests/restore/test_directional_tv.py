import numpy as np
import pytest
from helpers import looks_of, rms, total_variation

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.families import family_of
from napari_despeckle.numerics.smoothing import gaussian_blur
from napari_despeckle.restore.observed import Observed
from napari_despeckle.restore.priors.tv import corrections, directional_tv

NOISES = [
    nd.Speckle(1),
    nd.Speckle(1, "amplitude", 0.35),
    nd.Speckle(4.4, "amplitude", 0.6),
    nd.Gaussian(25),
    nd.Poisson(8, 3),
    nd.Poisson(100),
    nd.Mixed(25, 0.2),
]
SCENE = landscape(320)


def intensity(image, model):
    domain = getattr(model, "domain", "")
    return image**2 if domain == "amplitude" else 10 ** (image / 10) if domain == "db" else image


@pytest.mark.parametrize("model", NOISES, ids=str)
def test_blind_beats_tuned_plain_tv(model):
    noisy = nd.add_noise(SCENE, model, seed=1)
    weights = rms(noisy - SCENE) * np.array([0.7, 1, 1.4, 2, 2.8])
    plain = [nd.solve(noisy, "rof", "primal_dual", weight=w, tol=1e-3).image for w in weights]
    assert rms(nd.denoise(noisy) - SCENE) < min(rms(image - SCENE) for image in plain)


@pytest.mark.parametrize("model", [*NOISES, nd.Speckle(1, "db")], ids=str)
@pytest.mark.parametrize("scene", [SCENE, np.full((320, 320), 80.0)], ids=["scene", "flat"])
def test_mean_intensity_is_kept(model, scene):
    is_db = getattr(model, "domain", "") == "db"
    noisy = nd.add_noise(10 * np.log10(scene) if is_db else scene, model, seed=2)
    before, after = (intensity(a, model).mean() for a in (noisy, nd.denoise(noisy, noise=model)))
    assert after == pytest.approx(before, rel=0.025)


def test_the_three_domains_give_one_intensity(noisy):
    power = nd.denoise(noisy**2, noise=nd.Speckle(4))
    amplitude = nd.denoise(noisy, noise=nd.Speckle(4, "amplitude"))
    db = nd.denoise(20 * np.log10(noisy), noise=nd.Speckle(4, "db"))
    np.testing.assert_allclose([amplitude**2, 10 ** (db / 10)], [power] * 2, rtol=1e-3)


def test_correlated_speckle_is_smoothed_harder():
    noisy = nd.add_noise(np.ones((256, 256)), nd.Speckle(4, correlation=0.6), seed=3)
    assert looks_of(nd.denoise(noisy)) > max(
        150, 3 * looks_of(nd.denoise(noisy, noise=nd.Speckle(4)))
    )


def test_more_strength_is_smoother(noisy):
    variations = [total_variation(nd.denoise(noisy, strength=s)) for s in (0, 0.1, 0.5, 1, 2, 8)]
    assert variations[0] == total_variation(noisy)
    assert variations == sorted(set(variations), reverse=True)


def test_wide_spacing_smooths_less_along_its_axis(rng):
    result = nd.denoise(rng.normal(size=(96, 96)), noise=nd.Gaussian(1), spacing=(8, 1))
    assert rms(np.diff(result, axis=0)) > 2 * rms(np.diff(result, axis=1))


@pytest.mark.parametrize("model", NOISES, ids=str)
def test_the_iterations_end_near_the_minimum(model, monkeypatch):
    noisy = nd.add_noise(SCENE[:128, :128], model, seed=4)
    usual = nd.denoise(noisy, noise=model)
    monkeypatch.setattr(directional_tv, "_iterations", lambda *_: 1500)
    assert rms(usual - nd.denoise(noisy, noise=model)) < 0.08 * rms(noisy - SCENE[:128, :128])


def test_a_strong_edge_is_not_blurred(rng):
    step = np.where(np.arange(64) < 32, 0, 5000.0) * np.ones((64, 1))
    result = nd.denoise(step + rng.normal(size=step.shape), noise=nd.Gaussian(1))
    assert np.abs(result - step).max() < 3


@pytest.mark.parametrize("model", [*NOISES, nd.Speckle(2, "db"), nd.Mixed(0, 0.1)], ids=str)
def test_the_change_of_variable_round_trips(model):
    values = np.linspace(0.5, 90, 64, dtype=np.float32).reshape(8, 8)
    likelihood = family_of(model).likelihood(20.0)
    _, w, _ = likelihood.forward(values, lambda plane: plane)
    np.testing.assert_allclose(likelihood.inverse(w), values, rtol=1e-4)


def test_steered_by_its_own_plane_it_is_the_usual_prior(rng):
    seen = Observed((SCENE + rng.normal(0, 20, SCENE.shape)).astype("f4"))
    prior = directional_tv.DirectionalTV(nd.Gaussian(20), 100.0)
    steered = prior.steered_by([seen]).estimate(seen, lambda _: None)
    np.testing.assert_allclose(steered, prior.estimate(seen, lambda _: None), atol=0.01)


def test_an_edge_in_another_channel_sharpens_a_faint_one(rng):
    disc = np.hypot(*np.ogrid[-64:64, -64:64]) < 30
    faint, plain = (Observed((h * disc + rng.normal(size=disc.shape)).astype("f4")) for h in (1, 6))
    prior = directional_tv.DirectionalTV(nd.Gaussian(1), 1.0)
    alone, helped = (
        rms(one.estimate(faint, lambda _: None) - disc)
        for one in (prior, prior.steered_by([faint, plain]))
    )
    assert helped < 0.9 * alone


def test_the_light_lost_at_edges_comes_back_within_a_bound(rng):
    likelihood = family_of(nd.Poisson(1)).likelihood(5.0)
    w = rng.uniform(0, 8, (30, 41)).astype("f4")
    density = rng.exponential(10, w.shape).astype("f4")
    slope = np.where(w > 2 * likelihood.k, 1 / w, 1e-9)
    lost = gaussian_blur(density, corrections._DENSITY_SIGMA) * slope
    most = corrections._MOST_NEPERS / slope
    assert 0.1 < np.mean(lost > most) < 0.9
    found = corrections.debiased(w.copy(), density, likelihood, Observed(w))
    np.testing.assert_allclose(found, w + np.minimum(lost, most), atol=1e-4)

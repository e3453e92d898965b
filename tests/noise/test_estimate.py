import numpy as np
import pytest
from scipy import special
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise import gamma
from napari_despeckle.noise.families import family_of
from napari_despeckle.noise.statistics import lies_on_steps

SCENES = {"landscape": landscape(384), "camera": data.camera() + 1.0, "coins": data.coins() + 0.0}
SCENE = SCENES["landscape"]
FLAT = np.full((256, 256), 100.0)


def estimated(clean, model, family="auto", seed=0):
    return nd.estimate_noise(nd.add_noise(clean, model, seed=seed), family)


@pytest.mark.parametrize("scene", [*SCENES.values(), FLAT], ids=[*SCENES, "flat"])
@pytest.mark.parametrize("domain", ["intensity", "amplitude", "db"])
@pytest.mark.parametrize(("looks", "correlation"), [(1, 0), (4.4, 0), (1, 0.35), (4.4, 0.6)])
def test_speckle(scene, domain, looks, correlation):
    clean = 20 * np.log10(scene) - 50 if domain == "db" else scene
    found = estimated(clean, nd.Speckle(looks, domain, correlation))
    assert found.domain == domain
    assert found.looks == pytest.approx(looks, rel=0.12)
    np.testing.assert_allclose(found.correlation, correlation, atol=0.07)


@pytest.mark.parametrize("scene", SCENES.values(), ids=SCENES)
@pytest.mark.parametrize(
    ("model", "tolerances"),
    [
        (nd.Gaussian(10), {"sigma": 0.7}),
        (nd.Gaussian(40), {"sigma": 1.5}),
        (nd.Poisson(8, 3), {"gain": 0.8}),
        (nd.Poisson(60), {"gain": 5}),
        (nd.Mixed(20, 0.25), {"sigma": 3, "cv": 0.03}),
    ],
    ids=str,
)
def test_other_families(scene, model, tolerances):
    found = estimated(scene, model)
    assert type(found) is type(model)
    assert found.correlation == 0
    for name, tolerance in tolerances.items():
        assert getattr(found, name) == pytest.approx(getattr(model, name), abs=tolerance)


@pytest.mark.parametrize("correlation", [0.85, 0.9, (0.6, 0.93)])
def test_oversampled_speckle(correlation):
    noisy = nd.add_noise(SCENES["camera"], nd.Speckle(1, "amplitude", correlation), seed=1)
    found = nd.estimate_noise(noisy)
    assert (found.domain, found.looks) == ("amplitude", pytest.approx(1, abs=0.3))
    np.testing.assert_allclose(found.correlation, correlation, atol=0.05)
    assert nd.metrics.psnr(SCENES["camera"], nd.denoise(noisy)) > 18


@pytest.mark.parametrize("scale", [0.1, 10, 100])
def test_negative_log_images_in_other_units_are_ultrasound(scale):
    noisy = scale * nd.add_noise(20 * np.log10(SCENE) - 60, nd.Speckle(1, "db", 0.3), seed=1)
    found = nd.estimate_noise(noisy)
    assert isinstance(found, nd.Ultrasound)
    assert found.sigma == pytest.approx(5.57 * scale, rel=0.08)


def test_camera_offset():
    found = estimated(SCENE + 500, nd.Poisson(2, offset=500))
    assert (found.gain, found.offset) == (pytest.approx(2, rel=0.1), pytest.approx(500, abs=8))


def test_correlation_per_axis():
    found = estimated(SCENE, nd.Gaussian(20, (0.1, 0.6)))
    np.testing.assert_allclose(found.correlation, (0.1, 0.6), atol=0.06)
    assert found.sigma == pytest.approx(20, rel=0.06)


@pytest.mark.parametrize("texture", [data.grass, data.gravel, data.brick])
def test_texture_is_not_taken_for_correlated_noise(texture):
    found = estimated(texture(), nd.Gaussian(20), "gaussian")
    assert found.sigma == pytest.approx(20, rel=0.15)
    assert np.max(found.correlation) < 0.15


@pytest.mark.parametrize("spoil", ["padding", "clipping", "scattered holes", "dropouts"])
def test_is_not_fooled(spoil, rng):
    noisy = nd.add_noise(SCENE, nd.Speckle(4, "amplitude", 0.4), seed=5)
    if spoil == "padding":
        noisy = np.pad(noisy, ((90, 37), (201, 3)))
    elif spoil == "clipping":
        noisy = np.minimum(noisy, 150)
    elif spoil == "scattered holes":
        noisy[rng.random(noisy.shape) < 0.2] = np.nan
    else:
        noisy[rng.random(noisy.shape) < 0.02] = 0
    found = nd.estimate_noise(noisy)
    assert (found.domain, found.looks) == ("amplitude", pytest.approx(4, rel=0.12))
    np.testing.assert_allclose(found.correlation, 0.4, atol=0.08)


def test_clipped_gaussian_noise():
    noisy = nd.add_noise(data.camera(), nd.Gaussian(25), seed=0).clip(0, 255).astype(np.uint8)
    assert nd.estimate_noise(noisy).sigma == pytest.approx(25, rel=0.05)


def test_says_what_it_assumed():
    assert "intensity assumed" in str(estimated(FLAT[:64, :64], nd.Speckle(3000), "speckle"))
    assert "too few pixels" in estimated(FLAT[:1], nd.Gaussian(3)).assumed
    assert not estimated(SCENE, nd.Speckle(4)).assumed


@pytest.mark.parametrize(
    ("family", "kind"),
    [
        ("gaussian", nd.Gaussian),
        ("poisson", nd.Poisson),
        ("mixed", nd.Mixed),
        ("speckle", nd.Speckle),
    ],
)
@pytest.mark.parametrize("rows", [3, 384])
def test_a_named_family_is_obeyed(family, kind, rows):
    assert type(estimated(SCENE[:rows], nd.Speckle(8), family)) is kind


@pytest.mark.parametrize("image", [FLAT, FLAT * np.nan, np.add.outer(*[np.arange(99.0)] * 2)])
def test_no_noise(image):
    assert getattr(nd.estimate_noise(image), "sigma", None) == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize("looks", [0.5, 1, 4.4, 100])
def test_log_cumulants(looks):
    expected = special.polygamma([1, 2], looks)
    np.testing.assert_allclose(gamma.log_cumulants(looks), expected, rtol=1e-3)
    assert gamma.looks_from_log_variance(expected[0]) == pytest.approx(looks, rel=0.01)


@pytest.mark.parametrize(
    "model", [nd.Poisson(8, 3), nd.Poisson(100), nd.Poisson(3, offset=80)], ids=str
)
def test_the_gain_of_a_flat_field_comes_from_its_skewness(model):
    noisy = nd.add_noise(np.full((256, 256), 100.0), model, seed=3)
    assert nd.estimate_noise(noisy, "poisson").gain == pytest.approx(model.gain, rel=0.25)


def test_whole_numbers_lie_on_steps_even_if_no_two_are_neighbours(rng):
    values = np.cumsum(rng.integers(2, 12, 300)).astype(float)
    assert lies_on_steps(0.37 * values)
    assert not lies_on_steps(values + rng.random(300))


@pytest.mark.parametrize("offset", [-300, -20_000])
def test_photon_noise_under_zero_is_weaker_where_it_is_darker(offset):
    clean = offset + SCENES["camera"]
    found = family_of(estimated(clean, nd.Poisson(4, 3, offset)))
    true = np.sqrt(4 * SCENES["camera"] + 3**2)
    assert np.mean(np.abs(np.log(found.deviation(clean) / true))) < 0.1

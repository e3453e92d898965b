import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle.noise import domains
from napari_despeckle.restore.artefacts.point_targets import without_targets
from napari_despeckle.restore.observed import Observed

DOMAINS = {"intensity": lambda i: i, "amplitude": np.sqrt, "db": lambda i: 10 * np.log10(i)}
BACK = {"intensity": lambda v: v, "amplitude": np.square, "db": lambda v: 10 ** (v / 10)}


@pytest.mark.parametrize("quality", ["fast", "best", "patches"])
@pytest.mark.parametrize(
    ("looks", "domain", "correlation", "side"),
    [
        (1, "amplitude", 0, 1),
        (1, "intensity", 0.35, 1),
        (1, "amplitude", 0.35, 3),
        (4.4, "db", 0.5, 2),
        (20, "intensity", 0, 1),
    ],
)
def test_a_target_20_db_up_comes_back_without_a_halo(quality, looks, domain, correlation, side):
    scene = nd.add_noise(np.ones((160, 160)), nd.Speckle(looks, correlation=correlation), seed=0)
    targets = np.zeros(scene.shape, bool)
    for y, x in np.ndindex(side, side):
        targets[y::31, x::31] = True
    scene[targets] = 100
    result = BACK[domain](nd.denoise(DOMAINS[domain](scene), quality=quality))
    np.testing.assert_allclose(10 * np.log10(result[targets]), 20, atol=1)
    beside = np.roll(targets, 1, axis=1) & ~targets
    assert np.median(result[beside]) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "model", [nd.Speckle(1), nd.Speckle(1, correlation=0.5), nd.Speckle(4)], ids=str
)
def test_flat_speckle_and_edges_have_no_targets(model):
    scene = np.ones((1000, 1000))
    scene[300:600, 300:600] = 1000
    seen = Observed(nd.add_noise(scene, model, seed=0))
    _, found = without_targets(seen, model.looks, domains.DOMAINS[model.domain], 1.0)
    assert found is None


@pytest.mark.parametrize("quality", ["fast", "best", "patches"])
def test_the_brightest_scatterers_of_a_real_scene_stay(load, quality):
    image = load("real/s1_1look_amp_lely.npy")
    brightest = image >= np.sort(image, axis=None)[-10]
    np.testing.assert_allclose(
        nd.denoise(image, quality=quality)[brightest], image[brightest], rtol=0.12
    )


def test_patches_keep_fainter_points_that_speckle_cannot_explain_and_makes_none():
    scene = nd.add_noise(np.ones((160, 160)), nd.Speckle(4), seed=0)
    scene[20::40, 20::40] = 9
    result = nd.denoise(scene, quality="patches")
    np.testing.assert_allclose(result[20::40, 20::40], 9, rtol=0.2)
    assert np.count_nonzero(result > 1.5) == 16

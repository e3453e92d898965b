import dask.array as da
import numpy as np
import pytest
from helpers import total_variation
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle.catalogue.request import Request
from napari_despeckle.catalogue.stops import in_words, recorded

every_pair = pytest.mark.parametrize(
    "pair", [(m.model, m.solver) for m in nd.methods()], ids="/".join
)
DOMAINS = {
    "intensity": (lambda i: i, lambda v: v),
    "amplitude": (np.sqrt, np.square),
    "db": (lambda i: 10 * np.log10(i), lambda v: 10 ** (v / 10)),
}


@every_pair
@pytest.mark.parametrize(("domain", "looks"), [("amplitude", 1), ("db", 4.4)])
def test_the_mean_and_a_target_stay_and_speckle_goes(pair, domain, looks, clean):
    there, back = DOMAINS[domain]
    scene = (clean[:72, :72] / 400) ** 2
    noisy = nd.add_noise(scene, nd.Speckle(looks, correlation=0.35), seed=0)
    noisy[30, 40], others = 500, np.arange(scene.size) != 30 * 72 + 40
    result = back(nd.apply(there(noisy), *pair, domain=domain))
    assert result[30, 40] == pytest.approx(500, rel=1e-4)
    assert result.ravel()[others].mean() == pytest.approx(noisy.ravel()[others].mean(), rel=0.05)
    before, after = (np.median(np.abs(np.log(one / scene))) for one in (noisy, result))
    assert after < 0.75 * before


@pytest.mark.parametrize(
    "pair", [("classic", "lee"), ("rof", "primal_dual"), ("aa2", "rhpm1")], ids="/".join
)
def test_auto_finds_each_domain_and_all_give_one_intensity(noisy, pair):
    first, *others = (
        back(nd.apply(there((noisy / 400) ** 2), *pair, domain="auto"))
        for there, back in DOMAINS.values()
    )
    assert max(np.median(np.abs(one / first - 1)) for one in others) < 0.01


def test_without_speckle_auto_changes_nothing(clean):
    noisy = nd.add_noise(clean, nd.Gaussian(15), seed=0)
    np.testing.assert_array_equal(
        *(nd.apply(noisy, "rof", "primal_dual", domain=d) for d in ("auto", None))
    )


@pytest.mark.parametrize(
    "pair",
    [("classic", "refined_lee"), ("so", "primal_dual"), ("aa2", "split_bregman")],
    ids="/".join,
)
def test_tiles_holes_and_padding(noisy, monkeypatch, pair):
    image = np.tile(noisy, (3, 1))
    image[:30], image[200:210, 50:90] = 0, np.nan
    whole = nd.apply(image, *pair, domain="auto")
    np.testing.assert_array_equal(np.where(image > 0, image, whole), image)
    monkeypatch.setattr(Request, "tile", (160, 160))
    np.testing.assert_allclose(
        nd.apply(da.from_array(image), *pair, domain="auto"), whole, rtol=0.03
    )


def test_a_wrong_domain_is_named(noisy):
    with pytest.raises(ValueError, match="domain must be one of"):
        nd.apply(noisy, "classic", "lee", domain="power")
    with pytest.raises(ValueError, match="needs positive values"):
        nd.apply(-noisy, "classic", "lee", domain="intensity")


@every_pair
def test_real_files(load, pair):
    amplitude, decibels = (
        load("real/s1_1look_amp_lely.npy")[:96, :96],
        load("real/s1_grd_db_vvvh_spain.tif")[0, :96, :96],
    )
    for image, domain in (amplitude, "amplitude"), (decibels, "db"):
        before, after = (
            DOMAINS[domain][1](one) for one in (image, nd.apply(image, *pair, domain=domain))
        )
        assert after.mean() == pytest.approx(before.mean(), rel=0.1)
        assert np.diff(np.log(after)).std() < 0.8 * np.diff(np.log(before + 1e-9)).std()


@pytest.mark.parametrize(
    "pair",
    [(m.model, m.solver) for m in nd.methods() if m.model not in ("classic", "poisson")],
    ids="/".join,
)
@pytest.mark.parametrize("looks", [4, 10, 30])
def test_a_papers_method_beats_a_mean_and_keeps_up_with_itself(pair, looks):
    clean = data.camera()[60:380:2, 120:440:2] + 1.0
    noisy = nd.add_noise(clean, nd.Speckle(looks), seed=looks)
    result = nd.apply(noisy, *pair, domain="auto")
    assert nd.metrics.isnr(clean, result, ndimage.uniform_filter(noisy, 3)) > 0
    assert nd.metrics.isnr(clean, result, nd.apply(noisy, *pair)) > -0.3


def stops_of(*arguments, **options):
    with recorded() as stops:
        nd.apply(*arguments, **options)
    return stops


def test_restarts_leave_the_caller_in_charge(noisy):
    usual, weaker = (
        nd.apply(noisy, "aa2", "rhpm2", domain="auto", epsilon=e) for e in (None, 1e-4)
    )
    assert total_variation(weaker) > 1.1 * total_variation(usual)
    (stop,) = stops_of(noisy, "aa2", "rhpm1", domain="auto", max_iter=7)
    assert (stop.iterations, stop.reason) == (7, "it reached max_iter before it converged")


def test_a_run_says_why_it_stopped(noisy):
    (plain,), (restarted,) = (stops_of(noisy, "aa2", "rhpm1", domain=d) for d in (None, "auto"))
    count = nd.solve(noisy, "aa2", "rhpm1").iterations
    assert in_words([plain]) == f"Stopped after {count} iterations: the change began to rise."
    assert "restarts" in restarted.reason
    assert len(restarted.history) == restarted.iterations > count
    assert stops_of(noisy, "classic", "lee") == []


def test_holes_are_no_sign_of_divergence(clean):
    noisy = nd.add_noise(200 + clean / 10, nd.Speckle(400), seed=0)
    noisy[20:30, 20:30] = np.nan
    for solver in "rhpm1", "split_bregman":
        assert np.nanmean(nd.apply(noisy, "rlo", solver)) == pytest.approx(np.nanmean(noisy), 0.01)

import dask.array as da
import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle.catalogue.request import Request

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


@pytest.mark.parametrize("pair", [("classic", "refined_lee"), ("so", "primal_dual")], ids="/".join)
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

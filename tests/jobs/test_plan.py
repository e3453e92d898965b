"""`describe` says what `denoise` does."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hard_scenes import granular
from helpers import Store
from skimage import data

import napari_despeckle as nd
from napari_despeckle.jobs.paragraph import LITERATURE
from napari_despeckle.jobs.settings import Denoise
from napari_despeckle.noise.models import decode_noise
from napari_despeckle.restore.priors.registry import PRIORS

COINS = data.coins()[60:188, 100:228] + 10.0


def record_of(image, **settings):
    return json.loads(json.dumps(nd.describe(image, **settings).as_dict(), allow_nan=False))


def test_the_record_repeats_the_run(noisy):
    record = record_of(noisy, quality="best", strength=1.2, nodata=np.nan)
    assert record["release"] == nd.__version__
    settings = {name: record[name] for name in (*Denoise.declared(), "channel_axis", "nodata")}
    assert "auto" not in settings.values()
    again = nd.denoise(noisy, noise=decode_noise(record["noise"][0]), **settings)
    np.testing.assert_array_equal(again, nd.denoise(noisy, quality="best", strength=1.2))


def test_each_channel_has_its_noise_and_axes_have_their_names():
    models = [nd.Gaussian(12), nd.Speckle(4)]
    noisy = nd.add_noise(np.broadcast_to(COINS, (6, 2, 128, 128)), models, channel_axis=1, seed=0)
    movie = xr.DataArray(noisy, dims=("time", "band", "y", "x"))
    record = record_of(movie, joint_axis="auto")
    assert (record["channel_axis"], record["joint_axis"]) == (1, 0)
    assert record["noise"][0]["sigma"] == pytest.approx(12, rel=0.1)
    assert record["noise"][1]["looks"] == pytest.approx(4, rel=0.1)
    text = str(nd.describe(movie, joint_axis="auto"))
    for words in "along axis time", "axes y and x", "channel 1, intensity speckle", nd.__version__:
        assert words in text


@pytest.mark.parametrize(
    ("step", "way", "author"), [(3, "aligned mean", "Lucas"), (0, "ratio", "Zhao")]
)
def test_it_names_and_cites_the_way_in_which_planes_help(step, way, author):
    clean = np.stack([np.roll(COINS, step * k, 1) for k in range(6)])
    plan = nd.describe(nd.add_noise(clean, nd.Gaussian(20), seed=0), joint_axis=0)
    assert plan.as_dict()["helped_by"] == [way]
    assert author in str(plan)
    assert "Rudin" in str(plan)


def test_given_noise_a_prior_and_requests(noisy):
    def my_filter(values, sigma):
        raise AssertionError("describing runs no prior")

    plan = nd.describe(noisy, noise=nd.Gaussian(7), prior=my_filter, despike=True, destripe=True)
    assert plan.as_dict()["noise"] == [{"model": "Gaussian", "sigma": 7, "correlation": 0}]
    assert (plan.as_dict()["quality"], plan.as_dict()["prior"]) == (None, "my_filter")
    for words in "was given", "my_filter", "Hot and dead pixels", "rows and columns":
        assert words in str(plan)


def test_a_doubt_is_data_and_no_warning(rng):
    frames = 500 + 40 * granular(128, 0.6, rng) + rng.normal(0, 12, (5, 128, 128))
    with warnings.catch_warnings(action="error"):
        alone, together = (nd.describe(frames, joint_axis=axis) for axis in (None, 0))
    assert "noise_repeats" in [one["kind"] for one in alone.as_dict()["notes"]]
    assert "repeats in the next plane" in str(alone)
    assert "noise_repeats" not in [one["kind"] for one in together.as_dict()["notes"]]


def test_a_long_lazy_movie_is_hardly_read():
    frames = nd.add_noise(np.stack([COINS[:64, :64]] * 20), nd.Gaussian(20), seed=0)
    store = Store(np.tile(frames, (50, 1, 1)), (1, 64, 64))
    assert record_of(store, joint_axis="auto")["joint_axis"] == 0
    assert len(store.planes_read) <= 39


@pytest.mark.parametrize("image", [np.ones((9, 9)), np.full((40, 40), np.nan), np.ones((3, 1, 5))])
def test_an_image_without_noise_says_so(image):
    assert "no noise" in str(nd.describe(image))


def test_wrong_settings_are_refused_as_denoise_refuses_them(noisy):
    with pytest.raises(TypeError, match="qualty"):
        nd.describe(noisy, qualty="best")
    with pytest.raises(ValueError, match="quality"):
        nd.describe(noisy, quality="bets")


def test_all_that_it_cites_is_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "literature.md").read_text(encoding="utf-8")
    assert [key for key, text in LITERATURE.items() if text not in page.replace("*", "")] == []
    assert {key for kind in PRIORS.values() for key in kind.references} <= set(LITERATURE)

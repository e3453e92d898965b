"""Rates over random acquisitions of scenes that no network has seen. No case is named."""

import warnings

import numpy as np
import pytest
from scipy import ndimage
from skimage import color, data

import napari_despeckle as nd
from training.acquisitions import acquire
from training.measuring import error_of

COUNT = 60


@pytest.fixture(scope="module")
def acquisitions():
    """Each image, the error of any restoration of it, and the least error of a Gaussian blur."""
    colours = data.immunohistochemistry(), data.coffee(), data.chelsea()
    pictures = [data.coins() / 255, data.brick() / 255, *map(color.rgb2gray, colours)]
    made = []
    for seed in range(COUNT):
        rng = np.random.default_rng([5, seed])
        scene = ndimage.gaussian_filter(pictures[seed % len(pictures)], 0.6)[-256:, -256:]
        one = acquire(rng, scene - scene.min() + 0.03, 6)
        image, *others = one.draws.values
        error = error_of(np.array(others), one.noise_free)
        blurs = (ndimage.gaussian_filter(image, width) for width in (0, *np.geomspace(0.4, 8, 9)))
        made.append((image, error, min(map(error, blurs))))
    return made


@pytest.mark.parametrize(
    ("quality", "most_weak", "least_lead"), [("fast", 6, 0.35), ("best", 4, 1.4)]
)
def test_few_are_harmed_or_weak_and_most_beat_a_tuned_blur(
    acquisitions, quality, most_weak, least_lead
):
    with warnings.catch_warnings(action="ignore"):
        errors = [
            (error(image), of_blur, error(nd.denoise(image, quality=quality)))
            for image, error, of_blur in acquisitions
        ]
    of_input, of_blur, of_result = 10 * np.log10(np.transpose(errors))
    assert np.count_nonzero(of_result > of_input + 0.5) <= 1
    assert np.count_nonzero(of_result > of_blur + 2) <= most_weak
    assert np.mean(of_blur - of_result) > least_lead


def test_weak_results_are_often_warned_of_and_good_ones_seldom(acquisitions):
    leads, is_warned = [], []
    for image, error, of_blur in acquisitions:
        with warnings.catch_warnings(record=True, action="always") as heard:
            leads.append(10 * np.log10(of_blur / error(nd.denoise(image))))
        is_warned.append(bool(heard))
    leads, is_warned = np.array(leads), np.array(is_warned)
    assert is_warned[leads < -2].mean() >= 0.5
    assert is_warned[leads > 0].mean() <= 0.1

"""People measure on these results, so above all the network must invent nothing."""

from functools import partial
from itertools import product

import dask.array as da
import numpy as np
import pytest
from helpers import rms, total_variation
from scipy import ndimage
from skimage import color, data

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.models import name_of
from napari_despeckle.restore.denoiser import Denoiser

MODELS = [
    nd.Speckle(1),
    nd.Speckle(1, "amplitude", 0.35),
    nd.Speckle(4.4, "amplitude", 0.6),
    nd.Speckle(4, "db"),
    nd.Gaussian(25),
    nd.Poisson(8, 3),
    nd.Poisson(100),
    nd.Mixed(15, 0.2),
    nd.Ultrasound(20, 2, (0.6, 0.85)),
]
FLAT = np.full((320, 320), 100.0)
best = partial(nd.denoise, quality="best")


def intensity(image, model):
    domain = getattr(model, "domain", "")
    return image**2 if domain == "amplitude" else 10 ** (image / 10) if domain == "db" else image


def missed(*values, why):
    """A goal that is not met. docs/learned.md tells of each, and this fails once it is met."""
    return pytest.param(*values, marks=pytest.mark.xfail(reason=why, strict=True))


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.usefixtures("no_giving_back")
def test_pure_noise_comes_back_flat(model):
    clean = FLAT - 115 if getattr(model, "domain", "") == "db" else FLAT
    noisy = nd.add_noise(np.stack([clean] * 5), model, seed=1)
    ours, fast = best(noisy, noise=name_of(model)), nd.denoise(noisy, noise=name_of(model))
    marks = [np.abs(r - ndimage.gaussian_filter(r, (0, 4, 4)))[:, 4:-4, 4:-4] for r in (ours, fast)]
    for height in np.quantile(marks[1], [0.99, 0.999, 0.9999]):
        counts = [ndimage.label(one > height)[1] for one in marks]
        assert counts[0] <= counts[1]
    assert ours.std() <= fast.std()
    before, after = (intensity(image, model).mean() for image in (noisy, ours))
    assert after == pytest.approx(before, rel=0.02 if getattr(model, "looks", 0) == 1 else 0.01)


@pytest.mark.parametrize(
    ("model", "height"),
    [
        *product([nd.Gaussian(20), nd.Poisson(4)], [40, 70]),
        (nd.Speckle(4, "amplitude", 0.4), 70),
        pytest.param(
            nd.Speckle(4, "amplitude", 0.4),
            40,
            marks=pytest.mark.xfail(
                strict=True, reason="told the true looks, best keeps 3.1 of 40, and patches 4.7"
            ),
        ),
        (nd.Speckle(1, "amplitude"), 70),
    ],
    ids=str,
)
@pytest.mark.usefixtures("no_giving_back")
def test_a_faint_spot_keeps_as_much_contrast_as_under_patches(model, height):
    spots = np.zeros((256, 256))
    spots[14::29, 14::29] = 1
    shape = ndimage.gaussian_filter(spots, 1.5)
    noisy = nd.add_noise(100 + height * shape / shape.max(), model, seed=2)
    ours, patches = (nd.denoise(noisy, quality=quality) for quality in ("best", "patches"))
    assert ours[spots > 0].mean() - np.median(ours) >= patches[spots > 0].mean() - np.median(
        patches
    )


@pytest.mark.parametrize(
    "picture",
    [
        data.coins(),
        missed(255 * color.rgb2gray(data.coffee())[:300, 150:450], why="long rims suit patches"),
    ],
    ids=["coins", "coffee"],
)
def test_it_beats_patches_on_photographs_that_it_never_saw(picture):
    noisy = nd.add_noise(picture, nd.Gaussian(25), seed=0)
    assert nd.metrics.isnr(picture, best(noisy), nd.denoise(noisy, quality="patches")) > 0.3


@pytest.mark.parametrize("k", [1e-6, 1e6])
def test_any_scale(noisy, k):
    np.testing.assert_allclose(best(k * noisy) / k, best(noisy), rtol=2e-3)


def test_more_strength_is_smoother(noisy):
    strengths = 0, 0.01, 0.1, 0.3, 0.6, 1, 1.5, 2.5, 4, 10
    variations = [total_variation(best(noisy, strength=s)) for s in strengths]
    assert variations == sorted(set(variations), reverse=True)


@pytest.mark.parametrize("sigma", [1e-5, 0.01, 1])
def test_faint_noise_does_not_upset_it(clean, sigma):
    noisy = nd.add_noise(clean, nd.Gaussian(sigma), seed=0)
    assert np.abs(best(noisy, noise=nd.Gaussian(sigma)) - noisy).max() < 6 * sigma + 2e-3


def test_nothing_bleeds_from_a_hole(noisy, clean):
    hole = np.zeros(noisy.shape, bool)
    hole[40:90, 50:120] = True
    results = [best(np.where(hole, fill, noisy), nodata=fill) for fill in (-1, 1e9)]
    np.testing.assert_array_equal(results[0][~hole], results[1][~hole])
    rim = ndimage.binary_dilation(hole, iterations=2) & ~hole
    assert results[0][rim].mean() == pytest.approx(clean[rim].mean(), rel=0.04)


@pytest.mark.parametrize("model", [nd.Gaussian(20), nd.Speckle(1, "amplitude", 0.4)], ids=str)
def test_tiles_leave_no_seams_and_come_lazily(model, monkeypatch):
    clean = landscape(600)[:, :99]
    noisy = nd.add_noise(clean, model, seed=0)
    tiled = best(noisy)
    np.testing.assert_array_equal(best(da.from_array(noisy, 70)), tiled)
    monkeypatch.setattr(Denoiser, "tile", (600, 600))
    assert np.abs(best(noisy) - tiled).max() < 0.05 * rms(noisy - clean)


@pytest.mark.parametrize("sigma", [2, 10])
def test_deblurring_gains_from_it(sigma):
    clean, psf = data.coins()[:200, :200].astype(float), np.outer(*[[1, 4, 6, 4, 1]] * 2)
    noisy = nd.add_noise(clean, nd.Gaussian(sigma), seed=0, psf=psf)
    assert (
        nd.metrics.isnr(clean, nd.deblur(noisy, psf, quality="best"), nd.deblur(noisy, psf)) > 0.3
    )

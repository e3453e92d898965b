"""Images as cameras and other programs leave them, restored with no word about their noise."""

import io
import warnings

import numpy as np
import pytest
from helpers import rms
from PIL import Image
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle.noise.estimation.mosaic import is_mosaic
from napari_despeckle.numerics.padding import zero_lines

QUALITIES = pytest.mark.parametrize("quality", ["fast", "best"])


def bodies(shape=(160, 160), seed=0, width=6):
    """From 0 to 1, with edges as soft as a lens leaves them."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), width)
    return ndimage.gaussian_filter((field > 0.4 * field.std()).astype(float), 1.3)


def camera(photons, rng, read=2.0):
    """Its truth is 100 + 2 * photons."""
    return np.round(100 + 2 * rng.poisson(photons) + read * rng.normal(size=photons.shape))


def lead_over_blur(result, noisy, clean, where=...):
    """In decibels, over the best Gaussian blur within each plane."""
    blurs = (ndimage.gaussian_filter(noisy, s, axes=(-2, -1)) for s in np.geomspace(0.3, 8, 12))
    return 20 * np.log10(
        min(rms((one - clean)[where]) for one in blurs) / rms((result - clean)[where])
    )


@QUALITIES
@pytest.mark.parametrize(("sigma", "looks"), [(1.5, 1), (3, 2), (6, 1)])
def test_weak_ultrasound_speckle_leaves_strong_edges_whole(quality, sigma, looks):
    clean, model = 30 + 170 * bodies(), nd.Ultrasound(sigma, looks)
    noisy = nd.add_noise(clean, model, seed=1)
    assert lead_over_blur(nd.denoise(noisy, noise=model, quality=quality), noisy, clean) > 1


@QUALITIES
@pytest.mark.parametrize("place", [np.s_[:1], np.s_[:, -2:], np.s_[70:71], np.s_[:, 80:84]])
def test_thin_padding_is_as_good_as_declared(quality, place, rng):
    photons = np.stack([10 + 40 * bodies(seed=seed) for seed in (0, 1)])
    noisy = camera(photons, rng)
    noisy[(slice(None), *np.index_exp[place])] = 0
    is_near = ndimage.binary_dilation(noisy == 0, iterations=2) & (noisy > 0)
    found, told = (nd.denoise(noisy, quality=quality, nodata=nodata) for nodata in (None, 0))
    assert not found[noisy == 0].any()
    errors = [rms((one - 100 - 2 * photons)[is_near]) for one in (found, told)]
    assert errors[0] < 1.1 * errors[1]


@QUALITIES
def test_pixels_that_were_mixed_with_padding_stay_and_spoil_nothing(quality, rng):
    def moved(image):
        return ndimage.shift(image, (3.4, -1.5), order=1, mode="grid-constant")

    photons = 200 + 40 * bodies()
    noisy, clean, cover = (
        moved(camera(photons, rng)),
        moved(100 + 2 * photons),
        moved(0 * photons + 1),
    )
    is_rim = ndimage.binary_dilation(cover < 0.99, iterations=2) & (cover > 0)
    error = nd.denoise(noisy, quality=quality) - clean
    assert rms(error[is_rim]) < 0.8 * rms((noisy - clean)[is_rim])


@pytest.mark.parametrize("photons", [0.05, 0.7, 3])
def test_zeros_that_were_counted_are_no_lines_of_padding(photons, rng):
    assert zero_lines(rng.poisson(photons, (2, 400, 400))) is None


@QUALITIES
def test_each_slice_of_a_volume_has_its_own_level(quality, rng):
    photons, gain = 10 + 200 * bodies((20, 80, 80), width=4), np.geomspace(1, 12, 20)[:, None, None]
    noisy, clean = 100 + gain * (camera(photons / gain, rng) - 100), 100 + 2 * photons
    result = nd.denoise(noisy, ndim=3, quality=quality)
    assert min(lead_over_blur(result, noisy, clean, end) for end in (np.s_[:3], np.s_[-3:])) > 0


def test_read_noise_shows_in_the_pixels_under_the_offset(rng):
    photons = 60 * np.maximum(bodies() - 0.2, 0)
    noisy = camera(photons, rng, read=3)
    model = nd.estimate_noise(noisy, "poisson")
    assert model.sigma == pytest.approx(3, rel=0.3)
    assert model.offset == pytest.approx(100, abs=2)
    is_dark = ndimage.binary_erosion(photons == 0, iterations=4)
    assert rms((nd.denoise(noisy) - 100)[is_dark]) < 0.15 * 3


@pytest.mark.parametrize("size", [(2, 2), (3, 3), (1, 6), (3, 2)])
def test_despike_takes_cosmic_rays(size, rng):
    photons, is_hit = 10 + 40 * bodies(), np.zeros((160, 160), bool)
    for y, x in np.ndindex(5, 5):
        is_hit[10 + 30 * y :, 10 + 30 * x :][: size[0], : size[1]] = True
    hits = is_hit * rng.uniform(500, 3000, is_hit.shape)
    left = nd.denoise(camera(photons, rng) + hits, despike=True) - 100 - 2 * photons
    assert abs(left[is_hit].sum()) < 0.05 * hits.sum()


@pytest.mark.parametrize("width", [0.8, 1, 1.5])
@pytest.mark.parametrize("peak", [100, 3000])
def test_despike_spares_points_of_light(width, peak, rng):
    y, x = np.indices((160, 160))
    centres = 15 + 30 * np.indices((5, 5)).reshape(2, -1).T + rng.random((25, 2))
    spots = sum(peak * np.exp(-((y - a) ** 2 + (x - b) ** 2) / (2 * width**2)) for a, b in centres)
    noisy = camera(20 + spots, rng)
    with_, without = (nd.denoise(noisy, despike=despike) for despike in (True, False))
    assert abs(with_ - without).max() < 0.2 * peak


@QUALITIES
@pytest.mark.parametrize("shape", [(160, 160), (131, 155), (2, 128, 128)])
def test_a_raw_colour_mosaic_is_restored_by_its_sites(quality, shape, rng):
    y, x = np.indices(shape)[-2:]
    colours = [ground + 90 * bodies(shape, seed) for seed, ground in enumerate((40, 120, 70))]
    clean = np.choose(y % 2 + x % 2, colours)
    noisy = rng.poisson(clean).astype("u2")
    result, site = nd.denoise(noisy, quality=quality), np.s_[..., 1::2, ::2]
    alone = nd.denoise(noisy[site], quality=quality)
    assert rms((result - clean)[site]) < 1.1 * rms(alone - clean[site])
    assert nd.estimate_noise(noisy.reshape(-1, shape[-1])[: shape[-2]]).gain == pytest.approx(
        1, rel=0.25
    )


def test_sharpened_noise_interlaced_rows_and_lone_photons_are_no_mosaic(rng):
    assert not is_mosaic(rng.poisson(0.005, (1, 256, 256)).astype(float))
    noise = rng.normal(size=(1, 128, 128))
    assert not is_mosaic(noise - ndimage.gaussian_filter(noise, 0.6))
    assert not is_mosaic(noise + 5 * (np.arange(128) % 2)[:, None])


@pytest.mark.parametrize("joint_axis", [0, "auto"])
def test_a_fixed_pattern_that_stays_is_named(joint_axis, rng):
    photons = np.repeat(20000 - 4000 * bodies((128, 128))[None], 8, 0)
    pattern = 1 + rng.normal(0, 0.02, photons.shape[1:])
    with pytest.warns(UserWarning, match="fixed pattern"):
        nd.denoise(camera(photons * pattern, rng), joint_axis=joint_axis)
    with warnings.catch_warnings(action="error"):
        nd.denoise(camera(photons, rng), joint_axis=joint_axis)


def test_severity_scales_the_noise_that_is_removed_and_is_stored(rng):
    noisy = 100 * bodies() + rng.normal(0, 10, (160, 160))
    severe = nd.Gaussian(10, severity=1.5)
    np.testing.assert_allclose(
        nd.denoise(noisy, noise=severe, quality="best"),
        nd.denoise(noisy, noise=nd.Gaussian(15), quality="best"),
        atol=1e-3,
    )
    assert "severity 1.5" in str(severe)
    with pytest.raises(ValueError, match="severity"):
        nd.Poisson(1, severity=0)


@QUALITIES
@pytest.mark.parametrize(("sigma", "saved_at"), [(2, 60), (4, 80), (10, 70)])
def test_a_jpeg_comes_out_no_worse(quality, sigma, saved_at, rng):
    clean = 30 + 150 * bodies((256, 256))
    grey = np.round(clean + rng.normal(0, sigma, clean.shape)).clip(0, 255).astype("u1")
    Image.fromarray(grey).save(file := io.BytesIO(), "JPEG", quality=saved_at)
    noisy = np.asarray(Image.open(file), float)
    assert rms(nd.denoise(noisy, quality=quality) - clean) < rms(noisy - clean)


def test_strong_mixed_noise_on_pixels_of_both_signs_stays_within_bounds(rng):
    speckled = (0.01 + bodies()) * rng.exponential(size=(160, 160))
    sharpened = 3 * speckled - 2 * ndimage.gaussian_filter(speckled, 2)
    result = nd.denoise(sharpened, noise=nd.Mixed(0.005, 1.3))
    assert abs(result).max() < 2 * abs(sharpened).max()

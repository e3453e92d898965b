"""What real files do to noise: a level that varies, clipping, hot pixels and log compression."""

import io

import dask.array as da
import numpy as np
import pytest
from helpers import Store, rms
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import cells, landscape
from napari_despeckle.noise.estimation.survey import PlaneNoise, survey
from napari_despeckle.numerics.spike_kernels import lone_pixels
from napari_despeckle.restore.artefacts import clipping
from napari_despeckle.restore.denoiser import Denoiser
from napari_despeckle.restore.observed import Observed
from napari_despeckle.restore.priors.tv.directional_tv import DirectionalTV

COINS = data.coins()[:224, :224] + 10.0
FLAT = np.full((192, 192), 100.0)
RAMP = np.linspace(6, 36, 224)[:, None] * np.ones(224)
qualities = pytest.mark.parametrize("quality", ["fast", "best", "patches"])


def lost(usual, complicated, clean=COINS):
    return nd.metrics.isnr(clean, usual, complicated)


@qualities
def test_a_mosaic_of_looks_is_restored_as_its_parts_would_be(quality):
    few, many = (nd.add_noise(COINS, nd.Speckle(looks), seed=0) for looks in (3, 16))
    left = np.arange(224) < 101
    apart = np.where(left, nd.denoise(few, quality=quality), nd.denoise(many, quality=quality))
    assert lost(apart, nd.denoise(np.where(left, few, many), quality=quality)) < 0.5


def test_the_map_follows_a_level_that_varies(rng):
    errors = np.log(nd.noise_map(COINS + RAMP * rng.normal(size=RAMP.shape)) / RAMP)
    assert np.quantile(np.abs(errors), 0.9) < 0.2


@pytest.mark.parametrize("texture", [data.grass, data.brick, data.coins])
def test_the_map_does_not_follow_texture(texture):
    found = nd.noise_map(nd.add_noise(texture(), nd.Gaussian(20), seed=0), "gaussian")
    assert np.ptp(found) == 0
    assert found[0, 0] == pytest.approx(20, rel=0.15)


def test_a_given_model_holds_everywhere(rng):
    noisy = COINS + RAMP * rng.normal(size=RAMP.shape)
    np.testing.assert_array_equal(nd.noise_map(noisy, nd.Gaussian(7)), 7)


def test_the_map_follows_the_signal_and_leaves_holes_and_padding():
    noisy = np.pad(nd.add_noise(landscape(200), nd.Speckle(9), seed=0), ((0, 30), (0, 0)))
    noisy[5, 5] = -1
    found = nd.noise_map(noisy, nodata=-1)
    assert np.median(found[:200] / landscape(200)) == pytest.approx(1 / 3, rel=0.06)
    assert (found[5, 5], found[200:].max(), found.dtype) == (-1, 0, np.float32)


@pytest.mark.usefixtures("in_blocks")
def test_tiles_agree_on_the_field_and_lazy_input_stays_lazy(rng, monkeypatch):
    sigma = np.linspace(5, 30, 1100) * np.ones((120, 1))
    noisy = (100 + sigma * rng.normal(size=sigma.shape)).astype("f4")
    store = Store(noisy, (120, 300))
    lazy, tiled = nd.noise_map(store), nd.noise_map(noisy)
    assert not store.reads
    np.testing.assert_array_equal(lazy, tiled)
    restored = nd.denoise(noisy)
    np.testing.assert_array_equal(nd.denoise(da.from_array(noisy, 77)), restored)
    monkeypatch.setattr(Denoiser, "tile", (2000, 2000))
    np.testing.assert_allclose(nd.noise_map(noisy), tiled, rtol=0.01)
    assert np.abs((nd.denoise(noisy) - restored) / sigma).max() < 0.05


@qualities
def test_clipping_costs_little(quality):
    noisy = nd.add_noise(COINS, nd.Speckle(1, "amplitude"), seed=0)
    usual, clipped = (nd.denoise(z, quality=quality) for z in (noisy, noisy.round().clip(0, 255)))
    assert lost(usual, clipped) < 0.5
    assert clipped.max() <= 255


@pytest.mark.parametrize("side", [1, -1])
def test_clipped_pixels_get_back_the_mean_that_they_took(rng, side):
    bound = 100 + 5.0 * side
    values = side * np.minimum(side * rng.normal(100, 20, FLAT.shape), side * bound)
    noise = PlaneNoise(nd.Gaussian(20), **{"ceiling" if side > 0 else "floor": bound})
    assert abs(values.mean() - 100) > 5
    assert clipping.imputed(Observed(values), values == bound, noise).mean() == pytest.approx(
        100, abs=0.6
    )


@pytest.mark.parametrize(
    ("there", "back", "floor"),
    [
        (lambda z: z, lambda z: z, 1e-7),
        (lambda z: z, lambda z: z, -np.inf),
        (np.sqrt, np.square, 1e-7),
        (lambda z: 10 * np.log10(z), lambda z: 10 ** (z / 10), 1e-7),
    ],
    ids=["floored", "signed", "amplitude", "db"],
)
def test_water_under_the_thermal_noise_is_calmed(there, back, floor):
    scene = np.where(np.arange(256) < 100, 0.001, 0.1) * np.ones((256, 1))
    noisy = np.maximum(
        nd.add_noise(scene + 0.004, nd.Speckle(4, correlation=0.3), seed=0) - 0.004, floor
    )
    assert survey(
        there(noisy)[None].astype(float), "auto"
    ).thermal_floor.intensity == pytest.approx(0.004, rel=0.2)
    result = back(nd.denoise(there(noisy)))
    assert result[:, :90].std() < 0.2 * noisy[:, :90].std()
    assert 0.0009 < np.median(result[:, :90]) < 0.0015
    assert result[:, 110:].mean() == pytest.approx(0.1, rel=0.03)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("seed", range(4))
def test_a_ragged_black_rim_does_not_darken_what_lies_beside_it(quality, seed):
    rng = np.random.default_rng(seed)
    noisy = nd.add_noise(np.full((256, 256), 0.1), nd.Speckle(4, correlation=0.25), seed=seed)
    depth = rng.integers(10, 28, (256, 1))
    noisy = np.where(np.arange(256) < depth, rng.choice([0, 5e-5, 2e-4], noisy.shape), noisy)
    beside = np.take_along_axis(nd.denoise(noisy, quality=quality), depth + np.arange(2), 1)
    assert abs(10 * np.log10(beside.mean() / 0.1)) < 0.5


def test_ringing_from_resampling_does_not_brighten():
    noisy = ndimage.rotate(nd.add_noise(COINS, nd.Speckle(3), seed=0), 20, order=5)[70:-70, 70:-70]
    assert noisy.min() < 0
    assert nd.denoise(noisy).mean() == pytest.approx(noisy.mean(), rel=0.03)


@qualities
def test_hot_pixels_stay_and_spoil_nothing_or_go_on_request(rng, quality):
    noisy = nd.add_noise(COINS, nd.Poisson(4, 3), seed=0)
    hot = rng.random(noisy.shape) < 0.002
    spoilt, usual = np.where(hot, np.float32(3000), noisy), nd.denoise(noisy, quality=quality)
    kept = nd.denoise(spoilt, quality=quality)
    assert (kept[hot] == 3000).mean() > 0.97
    assert lost(usual, np.where(hot, usual, kept)) < 0.2
    assert lost(usual, nd.denoise(spoilt, quality=quality, despike=True)) < 0.2


def test_despike_removes_dead_pixels_even_from_a_clean_image_but_not_a_bead():
    beads = np.zeros((64, 64))
    beads[20, 20] = 5000
    image = nd.add_noise(500 + ndimage.gaussian_filter(beads, 0.9), nd.Gaussian(3), seed=0)
    spoilt = image.copy()
    spoilt[40, 40], spoilt[0, 63] = 100, 900
    result = nd.denoise(spoilt, despike=True, strength=0)
    assert np.argwhere(result != spoilt).tolist() == [[0, 63], [40, 40]]
    assert np.abs(result - image).max() < 12
    with pytest.raises(TypeError, match="despike"):
        nd.denoise(image, despike="yes")


@pytest.mark.parametrize("least", [0, 20])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_search_for_lone_pixels_misses_none(rng, sign, least):
    values = rng.standard_t(1.5, (137, 141)).astype("f4")
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(sign * values, 1, "reflect"), (3, 3))
    around = np.sort(np.delete(windows.reshape(*values.shape, 9), 4, -1))
    spread = around[..., -2] - around[..., 1]
    lone = sign * values - around[..., -2] > np.maximum(2.5 * spread, least)
    found = np.zeros_like(lone)
    found[lone_pixels(values, 2.5, least, sign)] = True
    assert lone.sum() > 20
    assert found[lone].all()
    assert found.mean() < 3 * lone.mean()


@qualities
def test_no_disc_of_noise_stays_around_a_bead(rng, quality):
    spots = np.zeros((160, 160))
    spots[25::50, 25::50] = 1e5
    distance = ndimage.distance_transform_edt(spots == 0)
    clean = 100 + 3 * (30 + ndimage.gaussian_filter(spots, 1.1))
    noisy, ring = (
        nd.add_noise(clean, nd.Poisson(3, offset=100), seed=0),
        (distance > 6) & (distance < 10),
    )
    result = nd.denoise(noisy, quality=quality)
    assert result[ring].std() < 0.25 * noisy[ring].std()
    np.testing.assert_allclose(result[spots > 0], clean[spots > 0], rtol=0.05)


def test_fast_is_softened_for_a_band_limited_scene_and_not_for_a_sharp_one(rng, monkeypatch):
    spots = 3 + 600 * ndimage.gaussian_filter(rng.random((256, 256)) < 0.01, 2.5, output=float)
    scenes = [(c, nd.add_noise(c, nd.Poisson(2), seed=0)) for c in (spots, landscape(256))]
    softened = [nd.denoise(noisy) for _, noisy in scenes]
    monkeypatch.setattr(DirectionalTV, "adapted", lambda self, _: self)
    smooth, sharp = (lost(r, nd.denoise(z), c) for r, (c, z) in zip(softened, scenes, strict=True))
    assert smooth > 0.5
    assert sharp > -0.05


def test_deep_pits_of_one_look_leave_no_black_specks():
    noisy = nd.add_noise(FLAT, nd.Speckle(1, "amplitude", 0.35), seed=0)
    noisy[10::20, 10::20] = 0.01
    assert nd.denoise(noisy).min() > 60


@pytest.fixture
def scan():
    """A fan with text in it, its tissue's true grey levels, and the masks of fan and text."""
    y, x = np.mgrid[:256, :256]
    fan, tissue = (
        (np.abs(x - 128) < 20 + 0.6 * y) & (y > 8),
        50 + 5 * ndimage.gaussian_filter(cells(0, 0), 1.5),
    )
    ink = Image.new("L", (256, 256))
    ImageDraw.Draw(ink).text((90, 215), "LEFT +  +", 255)
    ink = np.asarray(ink) / 255
    noisy = nd.add_noise(tissue, nd.Ultrasound(12, 3, (0.6, 0.88)), seed=0)
    return ((noisy + ink * (255 - noisy)) * fan).round().clip(0, 255).astype("u1"), tissue, fan, ink


@qualities
def test_a_scan_keeps_its_text_and_its_black_surround(scan, quality):
    picture, tissue, fan, ink = scan
    assert isinstance(nd.estimate_noise(picture), nd.Ultrasound)
    result, plain = (
        nd.denoise(picture, quality=quality),
        fan & (ndimage.maximum_filter(ink, 7) == 0),
    )
    assert rms((result - tissue)[plain]) < 0.55 * rms((picture - tissue)[plain])
    assert not result[~fan].any()
    assert np.mean((result == picture)[ink > 0.6]) > 0.9


@pytest.mark.parametrize("side", [170, 400])
def test_named_it_works_on_resized_jpegs(scan, side):
    file = io.BytesIO()
    Image.fromarray(scan[0]).resize((side, side)).save(file, "JPEG", quality=80)
    picture, tissue = (
        np.asarray(i.resize((side, side)), float)
        for i in (Image.open(file), Image.fromarray(scan[1]))
    )
    inside = np.s_[side // 3 : 3 * side // 4, side // 3 : 2 * side // 3]
    assert rms((nd.denoise(picture, noise="ultrasound") - tissue)[inside]) < 0.7 * rms(
        (picture - tissue)[inside]
    )


@pytest.mark.parametrize("picture", [data.coins, data.brick, lambda: data.chelsea()[..., 1]])
@pytest.mark.parametrize("quality", ["fast", "best"])
def test_a_clean_photograph_comes_back_as_it_was(picture, quality):
    assert nd.metrics.psnr(picture(), nd.denoise(picture(), quality=quality), peak=255) > 38


def test_deblur_follows_the_field_and_hides_hot_pixels(rng):
    psf = np.outer(*[[1, 4, 6, 4, 1]] * 2) / 256
    noisy = ndimage.convolve(COINS, psf) + RAMP / 2 * rng.normal(size=RAMP.shape)
    usual = nd.deblur(noisy, psf)
    assert lost(usual, nd.deblur(noisy, psf, noise=nd.estimate_noise(noisy))) > 0.3
    noisy[20::30, 20::30] = 4000
    result = nd.deblur(noisy, psf)
    assert (result[20::30, 20::30] == 4000).all()
    assert lost(usual, np.where(noisy == 4000, usual, result)) < 0.2


def test_despiking_spares_beads_that_are_hardly_wider_than_a_pixel():
    beads, hot = np.zeros((2, 128, 128), bool)
    beads[8::16, 8::16] = hot[16::16, 16::16] = True
    noisy = nd.add_noise(30 + ndimage.gaussian_filter(1500.0 * beads, 0.5), nd.Poisson(1), seed=0)
    result = nd.denoise(noisy + 900 * hot, despike=True)
    assert result[beads].min() > 0.8 * noisy[beads].min()
    assert result[hot].max() < 45

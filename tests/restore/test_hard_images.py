"""One click keeps the scene, on kinds of image that look like noise or have an odd one."""

import dask.array as da
import numpy as np
import pytest
from hard_scenes import bodies, contrast, granular, lattice, lead_over_blur, mesh
from helpers import rms
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.correlation import noise_spectrum
from napari_despeckle.restore.denoiser import Denoiser
from napari_despeckle.restore.fidelity import periodic
from napari_despeckle.restore.observed import Observed

qualities = pytest.mark.parametrize("quality", ["fast", "best"])
#: For tests of the pixels, whatever is said about them.
may_doubt = pytest.mark.filterwarnings("ignore:the noise estimate is unsure")


@may_doubt
@qualities
@pytest.mark.parametrize(("period", "counts"), [(5, 400), (9, 3000), (14, 150), (7, 6), (22, 800)])
def test_a_lattice_keeps_its_contrast_and_gets_no_worse(rng, quality, period, counts):
    clean = counts * (0.4 + lattice(200, period))
    noisy = rng.poisson(clean).astype("u2")
    result = nd.denoise(noisy, quality=quality)
    assert 0.8 < contrast(result, clean) < 1.1
    assert rms(result - clean) < rms(noisy - clean)


@may_doubt
@qualities
@pytest.mark.parametrize("width", [1.4, 2.2])
def test_a_mesh_of_capillaries_keeps_its_contrast(rng, quality, width):
    clean = 30 + 100 * mesh(220, width, rng)
    noisy = nd.add_noise(clean, nd.Speckle(14), seed=0).round().clip(0, 255).astype("u1")
    assert contrast(nd.denoise(noisy, quality=quality), clean) > 0.6


@qualities
@pytest.mark.parametrize("period", [2.7, 4.4])
def test_the_fringes_of_structured_illumination_stay(rng, quality, period):
    y, x = np.indices((220, 220))
    fringes = 1 + 0.5 * np.cos(2 * np.pi * (0.6 * x + 0.8 * y) / period)
    clean = (8 + 150 * bodies(220, rng)) * fringes
    noisy = rng.poisson(clean)
    assert lead_over_blur(nd.denoise(noisy, quality=quality), noisy, clean) > 2


@may_doubt
@pytest.mark.parametrize(("side", "block"), [(96, 4), (200, 1), (256, 3), (256, 8)])
def test_a_checkerboard_is_no_noise(side, block):
    board = 100.0 * ((np.indices((side, side)) // block).sum(0) % 2)
    assert rms(nd.denoise(board) - board) < 5


@pytest.mark.parametrize("seed", range(3))
def test_the_texture_of_tissue_is_not_measured_as_coarse_noise(seed):
    noisy = nd.add_noise(data.immunohistochemistry()[:256, :256, 1], nd.Gaussian(4), seed=seed)
    found = nd.estimate_noise(noisy.round().clip(0, 255))
    assert np.max(found.correlation) < 0.5


def test_only_peaks_of_a_residual_are_given_back(rng):
    noise, pattern = rng.normal(size=(150, 203)), 2 * lattice(203, 8)[:150]
    pattern -= pattern.mean()
    alone, both = (periodic.periodic_part(r, Observed(r), (0, 0)) for r in (noise, noise + pattern))
    assert rms(alone) < 0.02
    assert rms((both - pattern)[16:-16, 16:-16]) < 0.35 * rms(pattern)


def test_the_spectrum_of_a_model_is_that_of_its_noise():
    noise = nd.add_noise(np.zeros((400, 32, 32)), nd.Gaussian(1, (0.3, 0.7)), seed=0)
    measured = np.mean(np.abs(np.fft.rfft2(noise)) ** 2, axis=0) / 32**2
    np.testing.assert_allclose(measured, noise_spectrum((0.3, 0.7), 32), rtol=0.35, atol=0.1)


@qualities
@pytest.mark.parametrize(("ground", "gain", "offset"), [(0.001, 1, 0), (0.01, 3.5, 100), (0, 1, 0)])
def test_the_gaps_between_sparse_photons_are_data(rng, quality, ground, gain, offset):
    photons = ground + 0.12 * bodies(240, rng)
    noisy = offset + gain * rng.poisson(photons)
    found = nd.estimate_noise(noisy)
    assert (found.gain, found.offset) == (pytest.approx(gain, rel=0.1), offset)
    result = nd.denoise(noisy, quality=quality)
    assert lead_over_blur(result, noisy, offset + gain * photons) > -2
    assert result.mean() - offset == pytest.approx(noisy.mean() - offset, rel=0.1)


def spots(rng, count, sigma, peak):
    points = np.zeros((200, 200))
    points[*rng.integers(8, 192, (2, count))] = 2 * np.pi * sigma**2 * peak
    return ndimage.gaussian_filter(points, sigma, truncate=6)


@pytest.mark.parametrize("has_pulses", [False, True])
@pytest.mark.parametrize(("count", "peak"), [(3, 200), (20, 20), (20, 5000)])
def test_small_spots_on_no_background_are_not_taken_for_the_noise(rng, count, peak, has_pulses):
    photons = spots(rng, count, 1, peak)
    counts = rng.poisson(photons)
    noisy = rng.gamma(3 * counts, 10) if has_pulses else 30 * counts
    assert nd.estimate_noise(noisy).gain == pytest.approx(35, rel=0.5)
    assert rms(nd.denoise(noisy) - 30 * photons) < 1.3 * rms(noisy - 30 * photons)


@pytest.mark.parametrize("sigma", [1, 2, 3])
@pytest.mark.parametrize("count", [3, 15])
def test_the_tails_of_noise_free_spots_are_no_photons(rng, count, sigma):
    clean = spots(rng, count, sigma, 200).astype("f4")
    assert rms(nd.denoise(clean) - clean) < 0.02 * rms(clean)


@pytest.mark.parametrize("gain", [1, 16, 0.137])
@pytest.mark.parametrize("peak", [4, 8])
def test_counts_from_an_evenly_bright_body_are_no_speckle(rng, peak, gain):
    relief = ndimage.gaussian_filter(rng.normal(size=(8, 128, 128)), (0, 4, 4))
    photons = peak * (0.05 + ndimage.gaussian_filter(np.clip(60 * relief, 0, 1), (0, 0.8, 0.8)))
    found = [nd.estimate_noise(gain * rng.poisson(plane)) for plane in photons]
    assert not any(isinstance(model, nd.Speckle) for model in found)


def test_a_drawing_of_lines_and_padding_are_not_sparse_photons(rng):
    drawing = np.zeros((160, 160))
    drawing[20::17], drawing[:, 30::23] = 1, 1
    np.testing.assert_allclose(nd.denoise(drawing), drawing, atol=0.05)
    padded = np.pad(rng.poisson(2 + 5 * bodies(120, rng)), 40)
    assert not nd.denoise(padded)[:38].any()


@qualities
@pytest.mark.parametrize("peak", [0.4, 2])
def test_a_photomultiplier(rng, quality, peak):
    photons = 0.08 + peak * bodies(220, rng)
    noisy = rng.gamma(3 * rng.poisson(photons), 40) + rng.normal(30, 10, photons.shape)
    result = nd.denoise(noisy.round().astype("i2"), quality=quality)
    assert lead_over_blur(result, noisy, 30 + 120 * photons) > -1.5
    assert result.mean() == pytest.approx(noisy.mean(), rel=0.03)


@qualities
def test_real_two_photon_frames_keep_their_mean(load, quality):
    frames = load("stacks/real_two_photon.tif")[::4]
    result = nd.denoise(frames, quality=quality)
    np.testing.assert_allclose(result.mean((1, 2)), frames.mean((1, 2)), rtol=0.03)
    assert result[..., 8:].min() > 0.1 * frames.mean()


@may_doubt
@qualities
def test_deconvolved_objects_stay_sharp(rng, quality):
    def deconvolved(seen):
        image = ndimage.gaussian_filter(seen, 1.3)
        for _ in range(15):
            image *= ndimage.gaussian_filter(seen / ndimage.gaussian_filter(image, 1.3), 1.3)
        return image

    photons = 30 + 90 * bodies(220, rng)
    noisy, clean = deconvolved(1.0 * rng.poisson(photons)), deconvolved(photons)
    assert lead_over_blur(nd.denoise(noisy, quality=quality), noisy, clean) > -1


@pytest.mark.parametrize("sigma", [0.3, 1])
def test_the_ramp_filtered_noise_of_a_tomogram(rng, sigma):
    clean, ramp = bodies(220, rng), np.abs(np.fft.fftfreq(220)) ** 0.25
    noise = np.fft.ifft(np.fft.fft(rng.normal(size=clean.shape)) * ramp).real
    assert np.mean(noise[:, 1:] * noise[:, :-1]) / noise.var() < -0.2
    noisy = clean + sigma * noise / noise.std()
    assert lead_over_blur(nd.denoise(noisy, quality="best"), noisy, clean) > 0


def enlarged(image, factors):
    for axis, factor in zip((-2, -1), factors, strict=True):
        image = image.take((np.arange(int(image.shape[axis] * factor)) / factor).astype(int), axis)
    return image


@pytest.mark.parametrize("factors", [(2, 2), (1.5, 1.5), (1, 3), (2.6, 5)])
@pytest.mark.parametrize(
    "model", [nd.Speckle(4), nd.Speckle(1, "amplitude", 0.3), nd.Poisson(6)], ids=str
)
def test_an_enlarged_image_comes_out_as_its_source_would(model, factors):
    source = nd.add_noise(landscape(84), model, seed=0)
    source[30:40, 20:50] = np.nan
    np.testing.assert_allclose(
        nd.denoise(enlarged(source, factors)), enlarged(nd.denoise(source), factors), rtol=1e-5
    )


@pytest.mark.usefixtures("in_blocks")
def test_a_large_enlarged_image_in_tiles_lazily_and_with_its_own_estimate():
    clean = landscape(500)[:, :200]
    source = nd.add_noise(clean, nd.Speckle(4), seed=0)
    noisy, truth = enlarged(source, (3, 3)), enlarged(clean, (3, 3))
    result, model = nd.denoise(noisy), nd.estimate_noise(noisy)
    assert (model.looks, model.correlation) == pytest.approx((4, 2 / 3), rel=0.12)
    assert rms(result - truth) < 1.05 * rms(nd.denoise(source) - clean)
    assert rms(nd.denoise(noisy, noise=model) - truth) < 1.05 * rms(result - truth)
    np.testing.assert_array_equal(nd.denoise(da.from_array(noisy, 400)), result)
    assert np.median(nd.noise_map(noisy) / truth) == pytest.approx(0.5, rel=0.1)


@pytest.mark.parametrize("how", [{"joint_axis": 0}, {"ndim": 3}], ids=str)
def test_enlarged_series_and_volumes(how):
    source = nd.add_noise(np.stack([landscape(64)] * 6), nd.Speckle(4), seed=0)
    result, expected = nd.denoise(enlarged(source, (2, 2)), **how), nd.denoise(source, **how)
    np.testing.assert_allclose(result, enlarged(expected, (2, 2)), rtol=1e-3)


@qualities
def test_the_last_frames_of_a_bleached_movie_keep_their_brightness(rng, quality):
    scene = bodies(128, rng)
    clean = (2 + 25 * scene) * np.exp(-np.arange(24) / 7)[:, None, None]
    noisy = np.round(100 + rng.poisson(clean) + rng.normal(0, 1.5, clean.shape))
    result = nd.denoise(noisy, joint_axis=0, quality=quality)
    before, after = (np.mean(one[-4:, scene > 0.5] - 100) for one in (noisy, result))
    assert after == pytest.approx(before, rel=0.07)


@may_doubt
def test_restoring_together_keeps_what_repeats_between_the_planes(rng):
    clean = 500 + 40 * granular(128, 0.6, rng)
    noisy = clean + rng.normal(0, 12, (6, *clean.shape))
    assert contrast(nd.denoise(noisy[2]), clean) < 0.5  # one plane cannot tell
    assert contrast(nd.denoise(noisy, joint_axis=0)[2], clean) > 0.9


class TestDestripe:
    @pytest.fixture
    def frame(self, rng):
        clean = 130 + 90 * bodies(240, rng)
        return clean, nd.add_noise(clean, nd.Poisson(1, 1.5, 100), seed=0)

    @qualities
    @pytest.mark.parametrize("axes", [[(240, 1)], [(1, 240)], [(240, 1), (1, 240)]], ids=str)
    def test_stripes_cost_little(self, rng, frame, quality, axes):
        clean, plain = frame
        offsets = [rng.normal(0, 5, shape) for shape in axes]
        noisy = plain + sum(one - one.mean() for one in offsets)
        usual = nd.denoise(plain, quality=quality)
        assert nd.metrics.isnr(clean, usual, nd.denoise(noisy, quality=quality, destripe=True)) < 2
        assert nd.metrics.isnr(clean, usual, nd.denoise(noisy, quality=quality)) > 4

    def test_a_scene_without_stripes_keeps_its_level_edges(self, frame):
        step = 40.0 * (np.arange(240) > 100)[:, None] + np.linspace(0, 30, 240)
        clean, noisy = frame[0] + step, frame[1] + step
        assert nd.metrics.isnr(clean, nd.denoise(noisy), nd.denoise(noisy, destripe=True)) < 0.6

    def test_holes_padding_and_a_strength_of_zero(self, rng, frame):
        noisy = np.pad(frame[1] + rng.normal(0, 5, (240, 1)), 20)
        noisy[50:90, 60:200] = np.nan
        result = nd.denoise(noisy, destripe=True, strength=0)
        np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
        assert not result[:20].any()
        assert np.nanstd(result[20:-20, 20:-20] - frame[1]) < 1

    def test_tiles_agree_and_two_channels_come_lazily(self, rng, monkeypatch):
        clean = np.tile(130 + 90 * bodies(200, rng), (1, 5))
        noisy = nd.add_noise(np.stack([clean] * 2), nd.Gaussian(6), seed=0)
        noisy += rng.normal(0, 5, (2, 200, 1)).astype("f4")
        tiled = nd.denoise(noisy, destripe=True)
        np.testing.assert_array_equal(nd.denoise(da.from_array(noisy, 90), destripe=True), tiled)
        monkeypatch.setattr(Denoiser, "tile", (2000, 2000))
        assert rms(nd.denoise(noisy, destripe=True) - tiled) < 0.1 * 6

    @pytest.mark.parametrize("how", [{}, {"joint_axis": 0}, {"ndim": 3}], ids=str)
    def test_tiles_share_their_offsets_however_they_are_run(self, rng, monkeypatch, in_blocks, how):
        stripes = rng.normal(0, 8, (20, 70, 1)) + rng.normal(0, 8, (20, 1, 90))
        noisy = (rng.normal(100, 3, stripes.shape) + stripes).astype("f4")
        whole = nd.denoise(noisy, destripe=True, strength=0, **how)
        assert (whole - whole.mean((1, 2), keepdims=True)).std() < 3.5
        monkeypatch.setattr(Denoiser, "tile", (8, 32, 48)[-how.get("ndim", 2) :])
        one_tile = {2: (1, 1), 3: (1, 1, 1)}
        monkeypatch.setattr("napari_despeckle.stacks.lazy._LARGEST_BLOCKS", one_tile)
        for one in noisy, da.from_array(noisy, 25):
            np.testing.assert_array_equal(nd.denoise(one, destripe=True, strength=0, **how), whole)

    def test_a_huge_plane_is_measured_in_bands(self, rng, monkeypatch):
        monkeypatch.setattr("napari_despeckle.stacks.destriping._MOST_PIXELS", 0)
        noisy = rng.normal(100, 3, (600, 700)) + rng.normal(0, 8, (600, 1)) + rng.normal(0, 8, 700)
        assert nd.denoise(noisy, destripe=True, strength=0).std() < 3.2

    def test_an_enlarged_frame_loses_them_too(self, rng):
        noisy = rng.normal(100, 3, (100, 100)) + rng.normal(0, 8, (100, 1))
        result = nd.denoise(noisy.repeat(2, 0).repeat(2, 1), destripe=True)
        assert result.std() < 1.5

    @pytest.mark.parametrize("shape", [(1, 1), (3, 40), (17, 17), (4, 20, 20)])
    def test_tiny_images(self, rng, shape):
        result = nd.denoise(rng.normal(size=shape), destripe=True, ndim=len(shape))
        assert np.isfinite(result).all()

    def test_it_takes_only_a_flag(self, frame):
        with pytest.raises(TypeError, match="destripe"):
            nd.denoise(frame[1], destripe="rows")

import dask.array as da
import numpy as np
import pytest
from helpers import rms, total_variation
from scipy import ndimage
from skimage import data
from skimage.restoration import wiener

import napari_despeckle as nd
from napari_despeckle._phantom import cells, landscape
from napari_despeckle.numerics.blur import psf
from napari_despeckle.restore.inverse.deblurrer import Deblurrer

PHOTO = data.camera()[60:260, 150:350].astype(float)
GAUSSIAN, STREAK = psf.gaussian(1.2), psf.motion(11, 30)


def observed(scene, kernel, model=nd.Gaussian(2)):  # noqa: B008
    return nd.add_noise(ndimage.convolve(scene, kernel, mode="reflect"), model, seed=0)


@pytest.mark.parametrize("kernel", [GAUSSIAN, STREAK], ids=["gaussian", "motion"])
@pytest.mark.parametrize("sigma", [2, 10])
def test_blind_beats_tuned_wiener(kernel, sigma):
    z = observed(PHOTO, kernel, nd.Gaussian(sigma))
    padded = np.pad(z, 32, mode="symmetric")
    peers = [
        wiener(padded, kernel, b, clip=False)[32:-32, 32:-32] for b in np.geomspace(1e-3, 1, 16)
    ]
    best = max(nd.metrics.psnr(PHOTO, image) for image in peers)
    assert nd.metrics.psnr(PHOTO, nd.deblur(z, kernel)) > best + 0.5


@pytest.mark.parametrize("shape", [(2, 2), (4, 7), (5, 6)])
def test_even_and_lopsided_psfs_follow_scipy_and_are_normalised(shape, rng):
    kernel = rng.random(shape) ** 3
    z = observed(PHOTO, kernel / kernel.sum(), nd.Gaussian(0.5))
    assert rms(nd.deblur(z, 40 * kernel) - PHOTO) < 0.3 * rms(z - PHOTO)


def test_a_crop_of_a_larger_scene_does_not_ring_at_its_border():
    scene = np.full((120, 120), 80.0)
    scene[20:30, 40:60] = scene[50:80, 90:96] = 250  # just outside the crop
    z = observed(scene, STREAK, nd.Gaussian(1))[30:90, 30:90]
    mirrored = nd.solve(z, "rof", "primal_dual", psf=STREAK, max_iter=300).image
    ours, ringing = (
        np.abs(image - 80)[6:-6, 6:-6].max() for image in (nd.deblur(z, STREAK), mirrored)
    )
    assert ours < ringing / 4


@pytest.mark.parametrize(
    "model", [nd.Speckle(30), nd.Speckle(8, "amplitude"), nd.Poisson(3), nd.Mixed(4, 0.1)], ids=str
)
def test_signal_dependent_noise(model):
    scene = 10 * cells(0, 1, 200)
    z = observed(scene, GAUSSIAN, model)
    result = nd.deblur(z, GAUSSIAN)
    assert rms(result - scene) < 0.85 * rms(nd.denoise(z) - scene)
    assert result.mean() == pytest.approx(scene.mean(), rel=0.02)


def test_decibels_come_back_as_the_mean_intensity():
    result = nd.deblur(observed(np.full((96, 96), -12.0), GAUSSIAN, nd.Speckle(2, "db")), GAUSSIAN)
    assert result.mean() == pytest.approx(-12, abs=0.15)


@pytest.mark.parametrize("model", [nd.Gaussian(0), nd.Poisson(1), nd.Speckle(20)], ids=str)
def test_a_black_background_stays_black_and_finite(model):
    scene = np.pad(PHOTO[:60, :60], 50)
    z = observed(scene, GAUSSIAN, model)
    result = nd.deblur(z, GAUSSIAN)
    assert np.abs(result[:30]).max() < 1
    assert rms(result - scene) < 0.7 * rms(z - scene)


@pytest.mark.parametrize("fill", [0, 1, 255, np.nan, -9999])
def test_padding_and_holes_stay_and_do_not_ring(fill):
    z = observed(np.full((120, 120), 100.0), STREAK)
    outside = np.zeros(z.shape, bool)
    outside[:, :30] = outside[50:70, 60:90] = True
    z[outside] = fill
    result = nd.deblur(z, STREAK, nodata=-9999)
    np.testing.assert_array_equal(result[outside], z[outside])
    assert np.abs(result[~outside] - 100).max() < 5


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_any_scale(scale):
    z = observed(PHOTO[:80, :80], GAUSSIAN)
    np.testing.assert_allclose(
        nd.deblur(scale * z, GAUSSIAN) / scale, nd.deblur(z, GAUSSIAN), atol=0.05
    )


def test_more_strength_is_smoother():
    z = observed(PHOTO[:80, :80], GAUSSIAN)
    variations = [
        total_variation(nd.deblur(z, GAUSSIAN, strength=s)) for s in (0, 0.3, 1, 4, 100, 1e4)
    ]
    assert variations == sorted(set(variations), reverse=True)


@pytest.mark.parametrize("image", [np.full((9, 9), 3.0), np.zeros((1, 5)), np.full((9, 9), np.nan)])
def test_a_constant_comes_back(image):
    np.testing.assert_array_equal(nd.deblur(image, [[1, 2, 1]]), image)


@pytest.mark.parametrize("kernel", [GAUSSIAN, STREAK], ids=["gaussian", "motion"])
def test_tiles_leave_no_seams(kernel, monkeypatch):
    z = observed(landscape(600)[:, 200:320], kernel, nd.Gaussian(5))
    whole = nd.deblur(z, kernel)
    monkeypatch.setattr(Deblurrer, "tile", (200, 200))
    assert 0 < np.abs(nd.deblur(z, kernel) - whole).max() < 0.05 * 5


def test_solve_does_not_ring_at_padding_either():
    z = observed(np.full((60, 80), 100.0), GAUSSIAN)
    z[:, :30] = 0
    result = nd.solve(z, "rof", "primal_dual", psf=GAUSSIAN, max_iter=200).image
    assert np.abs(result[:, 30:] - 100).max() < 5


def test_saturation_does_not_ring():
    z = np.minimum(observed(2 * PHOTO, GAUSSIAN), 255)
    truth = np.minimum(2 * PHOTO, 255)
    assert rms(np.minimum(nd.deblur(z, GAUSSIAN), 255) - truth) < 0.8 * rms(z - truth)


def test_runs_of_zero_counts_are_not_padding():
    result = nd.deblur(
        observed(np.pad(PHOTO[:100, :100] / 50, 30, constant_values=0.25), GAUSSIAN, nd.Poisson(1)),
        GAUSSIAN,
    )
    assert np.mean(result[:20] == 0) < 0.01
    assert result[:20].mean() == pytest.approx(0.25, rel=0.15)


def test_lazy_stacks():
    stack = np.stack([observed(PHOTO[:50, :60], GAUSSIAN, nd.Gaussian(s)) for s in (1, 9)])
    lazy = nd.deblur(da.from_array(stack, chunks=20), GAUSSIAN)
    np.testing.assert_array_equal(lazy.compute(), [nd.deblur(plane, GAUSSIAN) for plane in stack])


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        (np.zeros((3, 3)), "all zero"),
        ([[1, np.nan]], "finite"),
        (np.ones((3, 31)), "larger than the image"),
        (np.ones(3), "2-D"),
        ([[1, 2], [3]], "one length"),
        ("gaussian", "real numbers"),
    ],
)
def test_a_bad_psf_is_refused_everywhere(kernel, message):
    image = PHOTO[:30, :30]
    for call in (
        lambda: nd.deblur(da.from_array(image), kernel),
        lambda: nd.solve(image, "rof", "split_bregman", psf=kernel),
        lambda: nd.apply(da.from_array(image), "rof", "primal_dual", psf=kernel),
    ):
        with pytest.raises((TypeError, ValueError), match=f"psf.*{message}"):
            call()


def test_a_psf_that_sums_to_zero_cannot_be_normalised():
    with pytest.raises(ValueError, match="positive sum"):
        nd.deblur(PHOTO, [[1, -1]])


def spots_on_an_offset():
    scene = np.zeros((96, 96))
    scene[12::24, 12::24] = 5000
    return scene, observed(scene + 120, psf.gaussian(1.5), nd.Poisson(1, 2, 100))


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_spots_keep_their_photons_and_dig_no_rings_under_the_offset(quality):
    scene, z = spots_on_an_offset()
    result = nd.deblur(z, psf.gaussian(1.5), noise=nd.Poisson(1, 2, 100), quality=quality)
    assert result.min() > 99
    near = ndimage.maximum_filter(scene, 11) > 0
    assert np.sum(result[near] - 120) == pytest.approx(scene.sum(), rel=0.04)


def test_an_offset_that_is_too_high_does_not_lift_the_background():
    z = observed(
        np.pad(PHOTO[:60, :60] + 200, 30, constant_values=110), GAUSSIAN, nd.Poisson(1, 2, 100)
    )
    result = nd.deblur(z, GAUSSIAN, noise=nd.Poisson(1, 4, 118))
    assert result[:20].mean() == pytest.approx(110, abs=1)


@pytest.mark.parametrize(("degrees", "order"), [(1.5, 1), (8, 1), (30, 3)])
def test_pixels_that_a_rotation_mixed_with_padding_do_not_ring(degrees, order):
    scene = 120 + 20 * cells(0, 1, 160)
    z, clean, share = (
        ndimage.rotate(one, degrees, reshape=False, order=order, mode="grid-constant")
        for one in (observed(scene, GAUSSIAN, nd.Gaussian(6)), scene, np.ones(scene.shape))
    )
    z, whole = np.where(share < 0.02, 0, z), np.abs(share - 1) < 0.01
    rim = whole & ~ndimage.binary_erosion(whole, iterations=4, border_value=1)
    assert rms((nd.deblur(z, GAUSSIAN) - clean)[rim]) < 1.2 * rms((z - clean)[rim])


def test_a_psf_that_is_too_wide_is_called_that():
    with pytest.warns(UserWarning, match="wider than the finest detail in the image"):
        nd.deblur(observed(PHOTO, psf.gaussian(0.8)), psf.gaussian(2))


def test_a_list_gives_each_channel_its_psf():
    kernels = [GAUSSIAN, STREAK]
    z = np.stack([observed(PHOTO[:60, :70], kernel) for kernel in kernels], -1)
    expected = np.stack([nd.deblur(z[..., k], kernel) for k, kernel in enumerate(kernels)], -1)
    np.testing.assert_array_equal(nd.deblur(z, kernels), expected)
    np.testing.assert_array_equal(nd.deblur(da.from_array(z, 30), kernels), expected)
    with pytest.raises(ValueError, match="got 3, and the image has 2"):
        nd.deblur(z, [GAUSSIAN] * 3)


def points(rng, count, photons):
    scene = np.zeros((160, 160))
    scene[*rng.integers(6, 154, (2, count))] = photons
    return scene


@pytest.mark.parametrize(("gain", "offset"), [(1, 0), (16, 100)])
@pytest.mark.parametrize("ground", [0, 0.05])
@pytest.mark.parametrize(("count", "photons"), [(20, 200), (3, 2000), (20, 30_000)])
def test_the_gaps_between_photons_are_no_padding(rng, count, photons, ground, gain, offset):
    counts = rng.poisson(ndimage.convolve(points(rng, count, photons), GAUSSIAN) + ground)
    result = nd.deblur(offset + gain * counts, GAUSSIAN)
    assert np.sum(result - offset) == pytest.approx(gain * counts.sum(), rel=0.08)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("ground", [20, 100])
def test_bright_spots_dig_no_rings_where_the_offset_cannot_be_estimated(rng, ground, quality):
    noisy = observed(100 + ground + points(rng, 20, 30_000), GAUSSIAN, nd.Poisson(1, 2, 100))
    assert nd.deblur(noisy, GAUSSIAN, quality=quality).min() > 100


@pytest.mark.parametrize("kernel", [GAUSSIAN, STREAK], ids=["gaussian", "motion"])
def test_best_does_not_spread_bare_points_out_again(rng, kernel):
    scene = 5 + points(rng, 20, 3000)
    noisy = observed(scene, kernel, nd.Poisson(1, 1))
    fast, best = (nd.deblur(noisy, kernel, quality=quality) for quality in ("fast", "best"))
    assert rms(best - scene) < 1.1 * rms(fast - scene)


def test_best_takes_no_blurred_noise_for_texture(rng):
    scene, kernel = 5 + 30 * np.kron(rng.random((4, 4)), np.ones((32, 32))), psf.gaussian(3.5)
    noisy = observed(scene, kernel, nd.Poisson(1, 2))
    fast, best = (nd.deblur(noisy, kernel, quality=quality) for quality in ("fast", "best"))
    assert rms(best - scene) < 1.2 * rms(fast - scene)

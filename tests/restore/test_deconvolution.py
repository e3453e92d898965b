"""`deblur` on volumes."""

import dask.array as da
import numpy as np
import pytest
from helpers import rms, total_variation
from scipy import ndimage, signal

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle._phantom import filaments, puncta, vesicles
from napari_despeckle.jobs.settings import Deblur
from napari_despeckle.numerics.blur import psf
from napari_despeckle.numerics.blur.operator import open_margins
from napari_despeckle.numerics.blur.weight import local_means
from napari_despeckle.restore.inverse import volumes
from napari_despeckle.restore.inverse.deblurrer import Deblurrer
from napari_despeckle.restore.inverse.detail import is_too_wide
from napari_despeckle.restore.inverse.offset import offset_of
from napari_despeckle.stacks.run import Stack
from napari_despeckle.stacks.sample import sample_of
from napari_despeckle.stacks.tiles import everything, grown, parts, shape_of, tile_sides

SPACING, CAMERA = (0.3, 0.1, 0.1), nd.Poisson(1, 2, 100)
WIDEFIELD = nd.optical_psf(SPACING, na=1.3, wavelength=520, refractive_index=1.515)
WIDEFIELD = psf.normalised(WIDEFIELD[4:-4, 10:-10, 10:-10])


def blurred(scene, kernel=WIDEFIELD):
    padded = np.pad(scene, [(side // 2,) * 2 for side in kernel.shape], "symmetric")
    return signal.fftconvolve(padded, kernel, "valid")


def photographed(draw=vesicles, peak=500, shape=(14, 48, 48), model=CAMERA):
    scene = draw(shape, 3, np.random.default_rng(1))
    scene = 110 + scene * peak / blurred(scene).max()
    return scene, nd.add_noise(blurred(scene), model, seed=0)


def deconvolved(stack, **options):
    return nd.deblur(stack, WIDEFIELD, ndim=3, spacing=SPACING, **options)


def least_error_of_richardson_lucy(stack, scene, kernel=WIDEFIELD):
    photons, errors = np.maximum(stack - 100, 0), []
    u = np.full(stack.shape, photons.mean())
    for _ in range(100):
        u = u * blurred(photons / blurred(u, kernel), kernel)
        errors.append(rms(u + 100 - scene))
    return min(errors)


@pytest.mark.parametrize("draw", [vesicles, filaments, puncta])
def test_it_beats_richardson_lucy_at_its_best_step_and_best_beats_that(draw):
    scene, stack = photographed(draw)
    fast, best = (deconvolved(stack, quality=quality) for quality in ("fast", "best"))
    assert rms(best - scene) < rms(fast - scene) < least_error_of_richardson_lucy(stack, scene)
    assert min(fast.min(), best.min()) > 90


@pytest.mark.parametrize("seed", range(1, 5))
def test_rings_end_near_the_offset_though_the_survey_misses_it(seed):
    scene, _ = photographed()
    stack = nd.add_noise(blurred(scene), CAMERA, seed=seed)
    assert deconvolved(stack, noise=nd.Poisson(0.6, 0, 80)).min() > 90


def test_an_offset_just_over_the_darkest_part_does_not_open_the_floor():
    scene = 100 + 3000 * (np.indices((14, 48, 48))[2] > 30.0)
    stack = nd.add_noise(blurred(scene, psf.gaussian(1.2, 1.5)), CAMERA, seed=0)
    stack[5:8, 20:26, 5:11] -= 12
    result = nd.deblur(stack, psf.gaussian(1.2, 1.5), ndim=3, noise=CAMERA)
    assert result.min() > 50


@pytest.mark.parametrize("correlation", [0, 0.3])
@pytest.mark.parametrize(("gain", "offset"), [(1, 100), (4, 0), (0.5, -30)])
def test_the_finest_detail_tells_the_offset(gain, offset, correlation):
    photons = blurred(photographed(filaments, shape=(14, 72, 72))[0]) - 100
    model = nd.Poisson(gain, 0, offset, correlation)
    stack = nd.add_noise(offset + gain * photons, model, seed=0)
    stack[3, 10:30] = np.nan
    stack[:, 7::30, 9::30] = 60_000
    assert -8 < (offset_of(stack, local_means(stack)) - offset) / gain < 3


def test_it_tells_none_without_photon_noise_or_without_contrast():
    _, additive = photographed(model=nd.Gaussian(8))
    level = nd.add_noise(np.full((14, 48, 48), 200.0), CAMERA, seed=0)
    for stack in additive, level, level[:, :4], np.ones((14, 48, 48)), level * np.nan:
        assert offset_of(stack, local_means(stack)) == -np.inf


@pytest.mark.parametrize("draw", [filaments, puncta])
def test_faint_thin_things_under_a_mild_blur_keep_their_shape(draw):
    scene, kernel = draw((20, 56, 56), 1, np.random.default_rng(2)), psf.gaussian(1.2, 1.5)
    scene = 105 + scene * 100 / blurred(scene, kernel).max()
    stack = nd.add_noise(blurred(scene, kernel), CAMERA, seed=0)
    error = rms(nd.deblur(stack, kernel, ndim=3) - scene)
    assert error < least_error_of_richardson_lucy(stack, scene, kernel)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("photons", [2000, 50_000])
def test_spots_keep_their_photons(quality, photons):
    scene, kernel = np.zeros((16, 48, 48)), psf.gaussian(1.3, 1.2)
    scene[8, 12::24, 12::24] = photons
    stack = nd.add_noise(blurred(scene + 110, kernel), CAMERA, seed=0)
    result = nd.deblur(stack, kernel, ndim=3, quality=quality)
    near = ndimage.maximum_filter(scene, 9) > 0
    before, after = (np.sum(one[near] - one[~near].mean()) for one in (stack, result))
    assert after == pytest.approx(before, rel=0.04)


@pytest.mark.parametrize(
    ("model", "shift"),
    [
        (nd.Gaussian(8), 0),
        (nd.Gaussian(8), -500),
        (nd.Gaussian(8), 1e5),
        (nd.Gaussian(0), 0),
        (nd.Mixed(3, 0.04), 0),
        (nd.Speckle(100, "amplitude"), 0),
    ],
    ids=str,
)
def test_any_family_on_any_offset(model, shift):
    scene, stack = photographed(model=model)
    result = deconvolved(stack + shift, noise=model) - shift
    assert nd.metrics.isnr(scene, result, stack) > 2
    assert np.median(result) == pytest.approx(110, abs=6)


def test_dark_bodies_in_a_bright_field():
    scene, stack = photographed(model=nd.Gaussian(5))
    assert nd.metrics.isnr(3000 - scene, deconvolved(3000 - stack), 3000 - stack) > 2


def test_one_bright_side_does_not_wrap_to_the_other():
    scene = np.full((14, 48, 48), 110.0)
    scene[:, :, :12] = scene[:3] = 1500
    result = deconvolved(nd.add_noise(blurred(scene), CAMERA, seed=0), noise=CAMERA)
    assert np.abs(result[9:, :, -6:] - 110).mean() < 12
    assert result[6:, :, :6].mean() == pytest.approx(1500, rel=0.05)


def test_holes_and_the_padding_of_a_deskew_stay_and_do_not_ring():
    scene, stack = photographed()
    share = np.clip(np.arange(48) - np.abs(0.7 * np.arange(14) - 3)[:, None, None], 0, 1)
    share = np.broadcast_to(share, scene.shape)
    moved, clean = stack * share, scene * share
    moved[5, 10:20, 20:30] = np.nan
    result = deconvolved(moved, noise=CAMERA)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(moved))
    assert not result[-3:, :, :4].any()
    whole = (share > 0.999) & ~np.isnan(moved)
    rim = whole & ~ndimage.binary_erosion(share > 0.999, np.ones((1, 1, 9)), border_value=1)
    for part in whole, rim:
        assert rms((result - clean)[part]) < rms((moved - clean)[part])


@pytest.mark.parametrize("order", [1, 3])
def test_the_wedges_of_a_deskew_do_no_more_harm_than_holes(order):
    """As data, they would pull the floor down to zero and pass for contrast."""
    scene, stack = photographed(peak=1000)
    moved, clean, share = (
        np.stack(
            [
                ndimage.shift(plane, (0, 1.37 * (k - 7)), order=order, mode="grid-constant")
                for k, plane in enumerate(one)
            ]
        )
        for one in (stack, scene, np.ones(scene.shape))
    )
    whole = ndimage.binary_erosion(share > 0.999, np.ones((1, 1, 2 * order - 1)), border_value=1)
    whole &= np.abs(share - 1) < 0.01
    rim = whole & ~ndimage.binary_erosion(whole, iterations=4, border_value=1)
    ours, with_holes = (deconvolved(one) for one in (moved, np.where(whole, moved, np.nan)))
    assert rms((ours - clean)[rim]) < 1.25 * rms((with_holes - clean)[rim])


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_tiles_leave_no_seams(monkeypatch, quality):
    scene, stack = photographed(shape=(10, 40, 160))
    monkeypatch.setattr(Deblurrer, "tile", stack.shape)
    whole = deconvolved(stack, quality=quality)
    monkeypatch.setattr(Deblurrer, "tile", (16, 64, 80))
    tiled = deconvolved(stack, quality=quality)
    assert 0 < rms((tiled - whole)[..., 76:84]) < 0.1 * rms((whole - scene)[..., 76:84])
    np.testing.assert_array_equal(deconvolved(da.from_array(stack, 30), quality=quality), tiled)


def test_scale_and_strength():
    _, stack = photographed(shape=(8, 32, 32))
    usual = deconvolved(stack)
    assert rms(deconvolved(1e-9 * stack) / 1e-9 - usual) < 0.1
    results = [deconvolved(stack, strength=s) for s in (0, 0.3, 1, 5, 100)]
    variations = [total_variation(result[4]) for result in results]
    assert variations == sorted(variations, reverse=True)


def test_a_flat_psf_in_a_thin_volume_and_a_psf_deeper_than_the_stack():
    scene, stack = photographed(shape=(3, 40, 40))
    assert nd.metrics.isnr(scene, deconvolved(stack, channel_axis=None), stack) > 0
    flat = nd.add_noise(scene, CAMERA, seed=0, psf=psf.gaussian(1.5), channel_axis=None)
    assert nd.metrics.isnr(scene, nd.deblur(flat, psf.gaussian(1.5), ndim=3), flat) > 2


@pytest.mark.parametrize("depth", [4, 8, 24])
def test_the_photons_of_a_spot_do_not_depend_on_the_depth_of_the_stack(depth):
    scene = np.zeros((depth, 40, 40))
    scene[depth // 2, 20, 20] = 50_000
    stack = nd.add_noise(signal.fftconvolve(scene, WIDEFIELD, "same") + 110, CAMERA, seed=0)
    result = deconvolved(stack, channel_axis=None)
    assert np.sum(result[:, 15:26, 15:26] - 110) == pytest.approx(50_000, rel=0.08)


@pytest.mark.parametrize("microscope", ["widefield", "confocal"])
@pytest.mark.parametrize("spacing", [(0.3, 0.16, 0.16), (0.16, 0.16)], ids=["volume", "plane"])
def test_a_point_on_coarse_pixels_is_not_taken_for_a_hot_one(microscope, spacing):
    optics = {"na": 1.4, "wavelength": 520, "refractive_index": 1.515, "microscope": microscope}
    kernel, scene = nd.optical_psf(spacing, **optics), np.zeros((12, 48, 48)[-len(spacing) :])
    scene[tuple(side // 2 for side in scene.shape)] = 10_000
    image = nd.add_noise(signal.fftconvolve(scene, kernel, "same") + 110, CAMERA, seed=0)
    result = nd.deblur(image, kernel, ndim=len(spacing), spacing=spacing)
    assert result[scene > 0] > 8500


@pytest.mark.parametrize("photons", [0.005, 0.05, 0.3])
@pytest.mark.parametrize("shape", [(12, 64, 64), (160, 160)], ids=["volume", "plane"])
def test_a_few_photons_are_neither_lost_nor_multiplied(rng, shape, photons):
    counts, kernel = rng.poisson(photons, shape), psf.gaussian(*[1.5] * (len(shape) - 1))
    result = nd.deblur(counts, kernel, ndim=len(shape))
    assert result.mean() == pytest.approx(counts.mean(), rel=0.08)


def ball():
    z, y, x = np.ogrid[-9:10, -32:32, -32:32]
    return 110 + 200.0 * (np.hypot(3 * z, np.hypot(y, x)) < 16)


def test_a_saturated_core_does_not_come_back_hollow():
    stack = nd.add_noise(blurred(ball()), CAMERA, seed=0)
    ceiling = 110 + 0.85 * (blurred(ball()).max() - 110)
    result = deconvolved(np.minimum(stack, ceiling))
    assert result[9, 28:36, 28:36].mean() == pytest.approx(310, abs=35)


@pytest.mark.parametrize("dark", [[7], [7, 8]])
def test_dark_slices_are_found_where_the_scene_changes_fast_with_depth(rng, dark):
    kernel = psf.gaussian(1.2, 1.0)
    scene = 110 + 200 * (ndimage.gaussian_filter(rng.normal(size=(16, 64, 64)), (2, 4, 4)) > 0)
    stack = nd.add_noise(blurred(scene, kernel), CAMERA, seed=0)
    spoilt, others = stack.copy(), ~np.isin(np.arange(16), dark)
    spoilt[dark] = rng.normal(100, 2, (len(dark), 64, 64))
    with collected() as notes:
        intact = nd.deblur(stack, kernel, ndim=3)
    assert not any("a slice is dark" in text for text in notes)
    with pytest.warns(UserWarning, match="a slice is dark"):
        result = nd.deblur(spoilt, kernel, ndim=3)
    assert rms((result - scene)[others]) < 1.2 * rms((intact - scene)[others])


def test_a_slice_without_light_spoils_no_other():
    stack = nd.add_noise(blurred(ball()), CAMERA, seed=0)
    spoilt, others = stack.copy(), np.arange(len(stack)) != 8
    spoilt[8] = nd.add_noise(np.full(stack.shape[1:], 100), CAMERA, seed=1)
    with collected() as notes:
        result = deconvolved(spoilt)
    assert any("a slice is dark" in text for text in notes)
    np.testing.assert_array_equal(result[8], spoilt[8])
    assert rms((result - ball())[others]) < 1.1 * rms((deconvolved(stack) - ball())[others])


def test_the_psf_follows_the_depth_through_a_thick_stack_and_through_its_tiles(monkeypatch):
    """Each point is drawn with the PSF of its own depth, from 1 to 25 micrometres."""
    optics = {"spacing": (0.4, 0.1, 0.1), "na": 1.25, "wavelength": 520, "refractive_index": 1.515}
    optics |= {"microscope": "confocal", "sample_index": 1.33, "first_slice": "shallowest"}
    stack, slices = np.zeros((80, 24, 24)), np.array([8, 24, 40, 56, 72])
    for z in slices:
        point = np.zeros(stack.shape)
        point[z, 12, 12] = 30_000
        kernel = nd.optical_psf(**optics, depth=13 + 0.31 * (z - 39.5))
        stack += signal.fftconvolve(point, kernel, "same")
    stack, middle = nd.add_noise(stack + 105, CAMERA, seed=0), optics | {"depth": 13}

    def gathered(result):
        """The share of each point's light that lies within a slice of it."""
        return (
            np.array([np.sum(result[z - 1 : z + 2, 11:14, 11:14] - 105) for z in slices]) / 30_000
        )

    following, single = (
        nd.deblur(stack, one, ndim=3) for one in (middle, nd.optical_psf(**middle))
    )
    assert gathered(following).min() > 0.8
    assert gathered(following).min() > gathered(single).min() + 0.05
    monkeypatch.setattr(Deblurrer, "tile", (24, 64, 64))
    tiled = nd.deblur(stack, middle, ndim=3)
    assert gathered(tiled) == pytest.approx(gathered(following), abs=0.02)
    np.testing.assert_array_equal(nd.deblur(da.from_array(stack, 30), middle, ndim=3), tiled)


def test_the_exact_psf_of_aberrated_beads_is_not_called_too_wide():
    deep = {"na": 1.25, "wavelength": 520, "refractive_index": 1.515, "sample_index": 1.33}
    kernel = nd.optical_psf((0.25, 0.1, 0.1), **deep, depth=25)
    scene = 105 + 2e6 * puncta((32, 96, 96), 2.5, np.random.default_rng(0))
    sample = sample_of(nd.add_noise(blurred(scene, kernel), CAMERA, seed=0), None)
    assert not is_too_wide(kernel, sample, CAMERA)
    assert is_too_wide(psf.gaussian(3, 3), sample, CAMERA)


@pytest.mark.parametrize(("shape", "most"), [((40, 512, 512), 2.8), ((100, 1024, 1024), 5)])
def test_tiles_are_not_mostly_margin_and_fit_in_memory(shape, most):
    kernel = nd.optical_psf(SPACING, na=1.25, wavelength=520, refractive_index=1.515)
    filter = Deblur(ndim=3, psf=kernel).filter(Stack.of(np.broadcast_to(1.0, shape), None, None, 3))
    cores = parts(everything(shape), tile_sides(shape, filter.tile))
    tiles = (shape_of(grown(core, volumes.overlap([kernel], 1, None), shape)) for core in cores)
    voxels = [np.prod(np.add(one, open_margins(kernel))) for one in tiles]
    assert sum(voxels) < most * np.prod(shape)
    assert max(voxels) < 11e6


def test_optics_do_not_take_the_spacing_of_the_call_for_micrometres():
    optics = {"na": 1.4, "wavelength": 520, "refractive_index": 1.515}
    with pytest.raises(ValueError, match='needs a "spacing" of its own'):
        nd.deblur(np.ones((8, 32, 32)), optics, ndim=3, spacing=(4, 1, 1))

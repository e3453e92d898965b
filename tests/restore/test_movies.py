"""Frames that move, and long series. `test_joint.py` has planes that lie on one another."""

import dask.array as da
import numpy as np
import pytest
from helpers import rms
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle.restore.averaging import kernels
from napari_despeckle.restore.averaging.window import REACH, window_around
from napari_despeckle.restore.series.denoiser import JointDenoiser

COINS = data.coins() + 10.0
FAMILIES = [
    nd.Gaussian(25),
    nd.Gaussian(20, 0.5),
    nd.Poisson(12, 3),
    nd.Mixed(15, 0.2),
    nd.Speckle(6),
    nd.Speckle(2, "amplitude", 0.3),
    nd.Ultrasound(22, 2, (0.5, 0.7)),
]
qualities = pytest.mark.parametrize("quality", ["fast", "best"])


def jumping(count=8, side=112, size=3.0, seed=0):
    path = np.cumsum(np.random.default_rng(seed).normal(0, size, (count, 2)), 0)
    part = COINS[20 : side + 100, 20 : side + 100]
    return np.array([ndimage.shift(part, at, mode="mirror")[40:-40, 40:-40] for at in path])


def gain(clean, noisy, **options):
    together, alone = (nd.denoise(noisy, joint_axis=axis, **options) for axis in (0, None))
    return nd.metrics.isnr(clean, together, alone)


@qualities
@pytest.mark.parametrize("model", FAMILIES, ids=str)
def test_frames_that_jump_help_each_other_and_keep_their_mean(model, quality):
    clean = jumping()
    noisy = nd.add_noise(clean, model, seed=0)
    together, alone = (nd.denoise(noisy, joint_axis=a, quality=quality) for a in (0, None))
    assert nd.metrics.isnr(clean, together, alone) > (1.8 if quality == "best" else 1.2)
    np.testing.assert_allclose(together.mean((1, 2)), clean.mean((1, 2)), rtol=0.025)


def test_decibels_that_jump_and_the_patch_prior():
    clean = 20 * np.log10(jumping(6, 96)) - 50
    assert gain(clean, nd.add_noise(clean, nd.Speckle(6, "db"), seed=0), quality="patches") > 1.5


@qualities
def test_each_frame_comes_back_where_it_was(quality):
    clean = jumping()
    result = nd.denoise(nd.add_noise(clean, nd.Gaussian(25), seed=0), joint_axis=0, quality=quality)
    for truth, frame in zip(clean, result, strict=True):
        slopes = np.array(np.gradient(truth)).reshape(2, -1).T
        assert np.abs(np.linalg.lstsq(slopes, (frame - truth).ravel())[0]).max() < 0.1


@qualities
@pytest.mark.parametrize("moves", [False, True])
@pytest.mark.parametrize(("height", "width"), [(80, 1.5), (160, 0.8), (45, 3)])
def test_a_flash_stays_on_its_frame(rng, quality, moves, height, width):
    ground = ndimage.gaussian_filter(jumping(9, 128, 3.0 * moves), (0, 1, 1))
    spots = np.zeros((128, 128))
    spots[16::24, 16::24] = 1
    spots = ndimage.gaussian_filter(spots, width)
    spots *= height / spots.max()
    noisy, flash = ground + rng.normal(0, 20, ground.shape), np.zeros_like(ground)
    flash[4] = spots

    def shown(axis):
        lit, dark = (
            nd.denoise(one, noise=nd.Gaussian(20), quality=quality, joint_axis=axis)
            for one in (noisy + flash, noisy)
        )
        return np.sum((lit - dark) * spots, (1, 2)) / np.sum(spots**2)

    together = shown(0)
    assert together[4] > 0.9 * shown(None)[4]
    assert np.delete(together, 4).max() < 0.07


@pytest.mark.parametrize("model", [nd.Gaussian(20), nd.Poisson(100), nd.Poisson(300)], ids=str)
@pytest.mark.parametrize("how", [{"joint_axis": 0}, {"ndim": 3}], ids=str)
@pytest.mark.usefixtures("no_giving_back")
def test_nothing_appears_in_pure_noise(model, how):
    noisy = nd.add_noise(np.full((10, 128, 128), 100.0), model, seed=1)
    together = nd.denoise(noisy, noise=model, quality="best", **how)
    alone = nd.denoise(noisy, noise=model, quality="best")
    # At a third of a photon per pixel, neither leaves a fiftieth of the noise.
    assert together.std() < max(alone.std(), 0.02 * noisy.std())
    assert np.abs(together - 100).max() < 0.35 * noisy.std()
    assert together.mean() == pytest.approx(noisy.mean(), rel=0.01)


@qualities
def test_holes_stay_and_nothing_bleeds_from_them(rng, quality):
    clean = jumping()
    noisy, hole = nd.add_noise(clean, nd.Gaussian(25), seed=0), rng.random(clean.shape) < 0.03
    hole[2, 20:70, 30:80] = hole[5] = hole[:, :, :9] = True
    low, high = (
        nd.denoise(np.where(hole, fill, noisy), nodata=fill, joint_axis=0, quality=quality)
        for fill in (-500, 1e9)
    )
    assert (low[hole] == -500).all()
    np.testing.assert_array_equal(low[~hole], high[~hole])
    alone = nd.denoise(np.where(hole, np.nan, noisy), quality=quality)
    assert rms((low - clean)[~hole]) < 0.85 * rms((alone - clean)[~hole])


@qualities
def test_a_level_that_varies(rng, quality):
    clean = jumping(6, 176)
    noisy = clean + np.linspace(8, 45, 176)[:, None] * rng.normal(size=clean.shape)
    together, alone = (nd.denoise(noisy, joint_axis=a, quality=quality) for a in (0, None))
    for rows in np.s_[:, :50], np.s_[:, -50:]:
        assert rms((together - clean)[rows]) < 0.9 * rms((alone - clean)[rows])


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_fixed_pattern_is_not_taken_to_average_out(rng, share):
    clean = jumping(size=0)
    fixed, fresh = rng.normal(size=clean.shape[1:]), rng.normal(size=clean.shape)
    noisy = clean + 25 * (share**0.5 * fixed + (1 - share) ** 0.5 * fresh)
    assert gain(clean, noisy, quality="best") > 0


def test_a_cut_keeps_two_scenes_apart():
    clean = np.array([COINS[:96, :96]] * 5 + [data.brick()[:96, :96]] * 5)
    noisy = nd.add_noise(clean, nd.Gaussian(25), seed=0)
    whole = nd.denoise(noisy, joint_axis=0, quality="best")
    apart = np.concatenate(
        [nd.denoise(one, joint_axis=0, quality="best") for one in np.split(noisy, 2)]
    )
    for k in 4, 5:
        assert rms(whole[k] - clean[k]) < 1.1 * rms(apart[k] - clean[k])


@qualities
@pytest.mark.parametrize("model", [nd.Gaussian(25), nd.Speckle(1, "amplitude")], ids=str)
@pytest.mark.usefixtures("no_giving_back")
def test_playing_shows_no_jump_between_groups(model, quality):
    noisy = nd.add_noise(np.stack([COINS[:80, :80]] * 36), model, seed=0)
    result = nd.denoise(noisy, joint_axis=0, quality=quality)
    steps = np.diff(result, axis=0).std((1, 2))
    assert steps[[11, 23]].max() < 1.2 * np.median(steps)


@qualities
@pytest.mark.parametrize("count", [13, 31])
def test_a_lazy_movie_with_two_channels_is_the_same(quality, count):
    clean = jumping(count, 48, 2)
    noisy = nd.add_noise(np.stack([clean, clean[:, ::-1]], 1), nd.Poisson(10), seed=0)
    noisy = np.ma.masked_less(noisy, 10)
    eager = nd.denoise(noisy, joint_axis=0, quality=quality)
    lazy = nd.denoise(da.from_array(noisy, (5, 1, 30, 48)), joint_axis=0, quality=quality).compute()
    np.testing.assert_array_equal(lazy.data, eager.data)
    np.testing.assert_array_equal(lazy.mask, noisy.mask)
    np.testing.assert_array_equal(
        eager[:, 1], nd.denoise(noisy[:, 1], joint_axis=0, quality=quality)
    )


@qualities
def test_tiles_of_a_moving_scene_leave_no_seams(monkeypatch, quality):
    clean = np.tile(jumping(5, 64), (1, 1, 9))
    noisy = nd.add_noise(clean, nd.Gaussian(20), seed=0)
    tiled = nd.denoise(noisy, joint_axis=0, quality=quality)
    monkeypatch.setattr(JointDenoiser, "tile", (2000, 2000))
    whole = nd.denoise(noisy, joint_axis=0, quality=quality)
    seam = np.s_[..., 280:296]
    assert rms((tiled - whole)[seam]) < 0.05 * 20
    assert rms((tiled - clean)[seam]) < 1.03 * rms((whole - clean)[seam])


@qualities
@pytest.mark.parametrize("model", [nd.Gaussian(25), nd.Speckle(2, "amplitude")], ids=str)
def test_a_frame_depends_on_the_twelve_nearest_alone(quality, model):
    still = np.stack([COINS[60:124, 100:164]] * 26)
    changed = still.copy()
    changed[:5], changed[18:] = jumping(5, 64), jumping(8, 64, seed=1)
    one, other = (
        nd.denoise(nd.add_noise(clean, model, seed=0), joint_axis=0, quality=quality)
        for clean in (still, changed)
    )
    np.testing.assert_array_equal(one[11], other[11])
    assert rms(one[10] - other[10]) > 0


@qualities
@pytest.mark.parametrize("factor", [1e-3, 2.5, 10, 1e4])
def test_one_bright_or_dark_frame_costs_the_others_little(rng, quality, factor):
    clean = jumping(9, 64, 1.0) / 10
    usual = rng.poisson(clean).astype("f4")
    spoilt = usual.copy()
    spoilt[4] = rng.poisson(factor * clean[4])
    before, after = (
        rms(np.delete(nd.denoise(one, joint_axis=0, quality=quality) - clean, 4, 0))
        for one in (usual, spoilt)
    )
    assert after < 1.1 * before


@pytest.mark.parametrize("k", [1e-33, 1e33])
@pytest.mark.parametrize("model", [nd.Poisson(8), nd.Speckle(4)], ids=str)
@pytest.mark.parametrize("how", [{"joint_axis": 0}, {"ndim": 3}], ids=str)
def test_best_takes_stacks_at_the_ends_of_float32(how, model, k):
    noisy = nd.add_noise(jumping(5, 48), model, seed=0)
    usual, scaled = (nd.denoise(one, quality="best", **how) for one in (noisy, k * noisy))
    assert rms(scaled / k - usual) < 0.05


@qualities
@pytest.mark.parametrize("k", [1e-12, 1e12])
def test_any_scale(quality, k):
    noisy = nd.add_noise(jumping(4, 64), nd.Gaussian(20), seed=0)
    usual, scaled = (nd.denoise(one, joint_axis=0, quality=quality) for one in (noisy, k * noisy))
    assert rms(scaled / k - usual) < 0.05


@qualities
def test_a_low_strength_fades_into_the_source(quality):
    noisy = nd.add_noise(jumping(5, 64), nd.Gaussian(20), seed=0)
    removed = [
        rms(nd.denoise(noisy, joint_axis=0, quality=quality, strength=s) - noisy)
        for s in (0.02, 0.3, 1, 2.5)
    ]
    assert removed == sorted(removed)
    assert removed[0] < 2


@qualities
@pytest.mark.parametrize("shape", [(3, 1, 1), (2, 1, 40), (3, 7, 9), (14, 33, 35)])
def test_tiny_frames(rng, shape, quality):
    noisy = rng.normal(50, 5, shape)
    result = nd.denoise(
        noisy, joint_axis=0, channel_axis=None, noise=nd.Gaussian(5), quality=quality
    )
    assert np.abs(result - 50).max() <= np.abs(noisy - 50).max() + 1e-3


@pytest.mark.parametrize("count", [1, 5, 13, 40])
def test_every_plane_has_a_full_window(count):
    for index in range(count):
        window = window_around(index, count)
        assert len(window) == min(2 * REACH + 1, count)
        assert {max(index - REACH, 0), min(index + REACH, count - 1)} <= set(window)


def test_the_kernels_of_the_mean_match_numpy(rng):
    sums, (scale, slope, shared, out) = rng.random((3, 6, 10), "f4"), rng.random((4, 6, 10), "f4")
    weights, squares, differences = sums.copy()
    kernels.own_excess(sums, scale, out)
    np.testing.assert_allclose(out, -scale * differences / weights, rtol=1e-5)

    kernels.noise_left(sums, shared, out)
    independent = (1 + squares) / (1 + weights) ** 2
    np.testing.assert_allclose(out**2, (1 - shared) * independent + shared, rtol=1e-5)

    height = rng.normal(0, 2, (6, 10)).astype("f4")
    anscombe = 2 * height / (1 + np.sqrt(np.maximum(1 + 2 * slope * height, 0)))
    spots = (np.abs(anscombe) / np.sqrt(0.3 * (1 + squares / weights**2)) - 0.5).clip(0, 1)
    kernels.mark_spots(height, sums, slope, 0.3, 0.5)
    np.testing.assert_allclose(height, spots, atol=1e-5)

    kernels.give_way(height, 3.0, sums)
    kept = np.maximum(1 - 3 * spots, 0) ** 2
    np.testing.assert_allclose(
        sums, [kept * weights, kept**2 * squares, kept * differences], atol=1e-5
    )

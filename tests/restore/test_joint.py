import tracemalloc

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from helpers import Store, rms
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle._phantom import dates, landscape
from napari_despeckle._threads import Pool
from napari_despeckle.numerics import cells
from napari_despeckle.restore.series.denoiser import JointDenoiser
from napari_despeckle.restore.series.ratio.changes import median_of_present

COINS = data.coins()[:160, :160] + 10.0
ONE_LOOK = nd.Speckle(1, "amplitude", 0.35)


def gain(clean, noisy, axis=0, **options):
    together, alone = (nd.denoise(noisy, joint_axis=a, **options) for a in (axis, None))
    return nd.metrics.isnr(clean, together, alone)


def repeated(model, count=6, clean=COINS):
    truth = np.stack([clean] * count)
    return truth, nd.add_noise(truth, model, seed=0)


@pytest.mark.parametrize("quality", ["fast", "best", "patches"])
def test_dates_help_each_other(quality):
    assert gain(*repeated(ONE_LOOK, 8), quality=quality) > 2.5


@pytest.mark.parametrize(
    "model",
    [
        nd.Speckle(4),
        nd.Gaussian(25),
        nd.Poisson(30),
        nd.Mixed(15, 0.2),
        nd.Ultrasound(25, 2, (0.5, 0.8)),
    ],
    ids=str,
)
def test_every_family_gains_and_keeps_its_mean(model):
    truth, noisy = repeated(model)
    assert gain(truth, noisy) > 2.3
    np.testing.assert_allclose(
        nd.denoise(noisy, joint_axis=0).mean((1, 2)), noisy.mean((1, 2)), rtol=0.015
    )


def test_decibels_of_two_polarisations():
    truth = 20 * np.log10(COINS) - np.array([50, 57])[:, None, None]
    assert gain(truth, nd.add_noise(truth, nd.Speckle(4, "db"), seed=0)) > 0.8


def test_colours_help_each_other_whatever_their_units():
    clean = data.chelsea()[60:220, 120:280].astype(float)
    noisy, units = nd.add_noise(clean, nd.Gaussian(25), seed=0), np.float32([1, 1000, 0.01])
    assert gain(clean, noisy, -1) > 1.2
    scaled = nd.denoise(noisy * units, joint_axis=-1, noise="gaussian") / units
    np.testing.assert_allclose(scaled, nd.denoise(noisy, joint_axis=-1, noise="gaussian"), atol=0.3)


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_colours_come_out_the_same_first_or_last(quality):
    noisy = nd.add_noise(data.rocket()[200:296, 280:376], nd.Gaussian(25), seed=0)
    last = nd.denoise(noisy, joint_axis=-1, quality=quality)
    first = nd.denoise(np.moveaxis(noisy, -1, 0), joint_axis=0, quality=quality)
    np.testing.assert_array_equal(np.moveaxis(first, 0, -1), last)


def test_three_frames_that_move_are_not_taken_for_colours():
    truth = np.stack([np.roll(COINS, 2 * k, 1) for k in range(3)])
    assert gain(truth, nd.add_noise(truth, nd.Gaussian(25), seed=0)) > 1.2


def test_still_frames_with_scattered_holes_help_each_other(rng):
    truth, noisy = repeated(nd.Gaussian(25))
    assert gain(truth, np.where(rng.random(noisy.shape) < 0.01, np.nan, noisy)) > 2


@pytest.mark.parametrize("count", [2, 3, 8])
@pytest.mark.parametrize("quality", ["fast", "best"])
def test_a_flood_and_a_ship_stay_on_their_date(count, quality):
    truth = np.stack([landscape(200)] * count)
    flood, ship = np.s_[20:70, 60:120], np.s_[158:161, 47:52]
    truth[1][flood], truth[1][ship] = 15, 90
    result = nd.denoise(
        nd.add_noise(truth, nd.Speckle(4, "amplitude"), seed=0), joint_axis=0, quality=quality
    )
    for date in 0, 1:
        assert result[date][flood].mean() == pytest.approx(truth[date][flood].mean(), rel=0.06)
    assert result[1][ship].mean() > 70
    assert result[0][ship].mean() == pytest.approx(truth[0][ship].mean(), rel=0.2)


def test_unrelated_planes_come_out_as_they_do_alone():
    truth = np.stack([COINS, data.brick()[:160, :160], landscape(160)])
    noisy = nd.add_noise(truth, nd.Poisson(8), seed=0)
    np.testing.assert_array_equal(nd.denoise(noisy, joint_axis=0), nd.denoise(noisy))


@pytest.mark.parametrize("speed", [0.5, 1, 2, 4])
def test_a_moving_scene_loses_nothing(speed):
    truth = np.stack(
        [ndimage.shift(COINS, (0, speed * k), order=1, mode="reflect") for k in range(5)]
    )
    assert gain(truth, nd.add_noise(truth, nd.Gaussian(25), seed=0)) > -0.2


@pytest.mark.parametrize("share", [0.6, 1])
def test_noise_that_the_planes_share_is_not_taken_to_average_out(rng, share):
    truth = np.stack([COINS] * 4)
    noise = share**0.5 * rng.normal(size=COINS.shape) + (1 - share) ** 0.5 * rng.normal(
        size=truth.shape
    )
    assert gain(truth, truth + 25 * noise) > -0.1


def test_no_line_where_a_footprint_ends():
    levels = np.array([1, 1.3, 0.5, 2, 0.8])[:, None, None]
    noisy = nd.add_noise(levels * np.ones((5, 256, 128)), nd.Speckle(4), seed=0)
    noisy[1:4, :, 63:], noisy[4, 100:140] = np.nan, np.nan
    result = nd.denoise(noisy, joint_axis=0)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert np.abs(np.diff(result[0].mean(axis=0))).max() < 0.012
    np.testing.assert_allclose(np.nanmean(result, (1, 2)), levels.ravel(), rtol=0.02)


def test_blank_and_clean_planes_are_passed_over():
    truth, noisy = repeated(nd.Gaussian(20), 7)
    noisy[1], noisy[2], noisy[3] = np.nan, 5, COINS
    result = nd.denoise(noisy, joint_axis=0)
    np.testing.assert_array_equal(result[1:3], noisy[1:3])
    assert rms(result[3] - COINS) < 2
    assert nd.metrics.isnr(truth[4:], result[4:], nd.denoise(noisy[4:])) > 1.5


def test_volumes():
    truth = np.stack([[np.roll(COINS[:64, :64], z) for z in range(6)]] * 5)
    assert gain(truth, nd.add_noise(truth, nd.Gaussian(30), seed=0), ndim=3) > 1


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.usefixtures("no_giving_back")
def test_tiles_and_chunks_do_not_show(monkeypatch, quality):
    noisy = nd.add_noise(np.tile(dates(3, 70), (1, 1, 19)), ONE_LOOK, seed=0)
    tiled = nd.denoise(noisy, joint_axis=0, quality=quality)
    lazy = nd.denoise(da.from_array(noisy, (2, 33, 400)), joint_axis=0, quality=quality)
    np.testing.assert_array_equal(lazy, tiled)
    monkeypatch.setattr(JointDenoiser, "tile", (2000, 2000))
    assert np.abs(nd.denoise(noisy, joint_axis=0, quality=quality) / tiled - 1).max() < 0.025


def test_one_frame_of_a_long_movie_reads_a_few():
    frames = repeated(nd.Gaussian(20), 25, COINS[:64, :64])[1]
    store = Store(np.tile(frames, (80, 1, 1)), (1, 64, 64))
    result = nd.denoise(store, joint_axis=0)
    assert not store.reads
    result[1000].compute()
    assert 1000 in store.planes_read
    assert len(store.planes_read) <= 24  # a group and its margins


def test_memory_does_not_grow_with_the_length(monkeypatch):
    # With two workers, the peak depends on whether their busiest moments happen to coincide, and a
    # longer run has more chances of that.
    one_worker = Pool(1)
    monkeypatch.setattr("napari_despeckle.stacks.pool.pool", lambda _: one_worker)

    def beyond_the_result(count):
        noisy = np.broadcast_to(
            repeated(nd.Gaussian(20), 12, COINS[:64, :64])[1], (count // 12, 12, 64, 64)
        ).reshape(-1, 64, 64)
        tracemalloc.start()
        result = nd.denoise(noisy, joint_axis=0, noise=nd.Gaussian(20))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - result.nbytes

    beyond_the_result(12)
    assert beyond_the_result(360) < 1.5 * beyond_the_result(36)


def test_other_axes_stay_apart_and_a_name_serves():
    noisy = nd.add_noise(np.broadcast_to(COINS[:64, :64], (5, 2, 64, 64)), nd.Gaussian(20), seed=0)
    result = nd.denoise(xr.DataArray(noisy, dims=("time", "band", "y", "x")), joint_axis="time")
    np.testing.assert_array_equal(result[:, 1], nd.denoise(noisy[:, 1], joint_axis=0))
    np.testing.assert_array_equal(nd.denoise(da.from_array(noisy), joint_axis=-4), result)


@pytest.mark.parametrize("shape", [(3, 1, 1), (3, 1, 40), (3, 7, 9), (3, 33, 35)])
def test_tiny_planes(rng, shape):
    noisy = rng.gamma(4, 1, shape)
    assert np.isfinite(
        nd.denoise(noisy, joint_axis=0, channel_axis=None, noise=nd.Speckle(4))
    ).all()


def test_an_axis_of_one_gives_the_plain_result(noisy):
    np.testing.assert_array_equal(nd.denoise(noisy[None], joint_axis=0)[0], nd.denoise(noisy))


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        (1, "spatial"),
        (-1, "spatial"),
        (3, "only 3 axes"),
        ("time", "no names"),
        (0.5, "integer"),
        (True, "integer"),
    ],
)
def test_a_wrong_axis_is_named(noisy, axis, message):
    with pytest.raises((TypeError, ValueError), match=f"joint_axis.*{message}"):
        nd.denoise(np.stack([noisy] * 5), joint_axis=axis)


@pytest.mark.parametrize("shape", [(1, 1), (6, 40), (7, 37), (2, 9, 4)])
def test_the_kernels_match_numpy(rng, shape):
    image = rng.normal(size=shape).astype("f4")
    even = np.pad(image, [(0, 0)] * (image.ndim - 2) + [(0, n % 2) for n in shape[-2:]], "edge")
    halved = cells.halved(image)
    np.testing.assert_allclose(
        halved, sum(even[..., i::2, j::2] for i in (0, 1) for j in (0, 1)) / 4, atol=1e-6
    )
    zoomed = ndimage.zoom(halved, (1, 2, 2)[-image.ndim :], order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(
        cells.doubled(halved, shape), zoomed[..., : shape[-2], : shape[-1]], atol=1e-6
    )


@pytest.mark.parametrize("count", [4, 7])
def test_the_median_leaves_out_what_is_absent(rng, count):
    levels, present = rng.normal(size=(count, 9, 9)).astype("f4"), rng.random((count, 9, 9)) < 0.7
    present[0] = True
    np.testing.assert_allclose(
        median_of_present(levels, present),
        np.nanmedian(np.where(present, levels, np.nan), 0),
        atol=1e-6,
    )


def test_real_dates_keep_their_holes_and_their_means(load):
    stack = load("real/s1_rtc_linear_vh_10dates.tif")
    result = nd.denoise(stack, joint_axis=0)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(stack))
    np.testing.assert_allclose(np.nanmean(stack / result, (1, 2)), 1, atol=0.05)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize(("model", "height"), [(nd.Speckle(4), 8), (nd.Gaussian(0.2), 2)], ids=str)
def test_a_boat_on_one_date_is_about_as_bright_as_when_restored_alone(quality, model, height):
    side = np.arange(160) % 31 // 2 == 5
    boats, clean = np.outer(side, side), np.ones((6, 160, 160))
    clean[2, boats] = height
    noisy = nd.add_noise(clean, model, seed=3)
    together, alone = (nd.denoise(noisy, quality=quality, joint_axis=a)[2] for a in (0, None))
    assert together[boats].mean() - 1 > 0.93 * (alone[boats].mean() - 1)


@pytest.mark.parametrize("count", [1, 3, 5])
def test_decibels_among_linear_dates_keep_their_values(count):
    _, noisy = repeated(nd.Speckle(4), clean=COINS / 2000)
    noisy[:count] = 10 * np.log10(noisy[:count])
    together, alone = (nd.denoise(noisy, joint_axis=a).mean((1, 2)) for a in (0, None))
    np.testing.assert_allclose(together, alone, rtol=0.04)


def test_a_signed_plane_among_amplitudes_keeps_its_sign():
    _, noisy = repeated(nd.Speckle(4, "amplitude"))
    noisy[0] = nd.add_noise(COINS - 120, nd.Gaussian(20), seed=1)
    assert rms(nd.denoise(noisy, joint_axis=0)[0] - (COINS - 120)) < 12

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pytest
import xarray as xr
import zarr
from helpers import Store

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.stacks.pyramid import decimated
from napari_despeckle.stacks.stream import stream


@pytest.fixture(scope="module")
def large():
    image = nd.add_noise(landscape(1300), nd.Speckle(2, "amplitude", 0.3), seed=0)[:1200]
    image[590:610, 100:900] = np.nan
    return image


@pytest.mark.parametrize("chunks", [-1, (100, 1300), (333, 77)])
@pytest.mark.usefixtures("in_blocks")
def test_a_large_plane_comes_in_blocks_with_the_eager_pixels(large, chunks):
    result = nd.denoise(da.from_array(large, chunks=chunks))
    assert result.numblocks == (2, 2)
    np.testing.assert_array_equal(result.compute(), nd.denoise(large))


@pytest.mark.parametrize("chunks", [-1, (1, 50, 70, 2), (2, 160, 160, 1)])
def test_stacks_with_channels_whatever_the_chunks(clean, chunks):
    stack = nd.add_noise(clean[None, ..., None] * np.ones((3, 1, 1, 2)), nd.Speckle(4), seed=1)
    for noise in "auto", [nd.Speckle(4), nd.Gaussian(30)]:
        result = nd.denoise(da.from_array(stack, chunks=chunks), noise=noise)
        assert result.dtype == np.float32
        np.testing.assert_array_equal(result.compute(), nd.denoise(stack, noise=noise))


@pytest.mark.parametrize("size", ["small", "large"])
def test_one_plane_of_two_thousand_reads_that_plane_alone(noisy, large, size):
    plane = noisy if size == "small" else large
    store = Store(np.broadcast_to(plane, (2000, *plane.shape)), (1, *plane.shape))
    result = nd.denoise(store)
    assert store.reads == []
    np.testing.assert_array_equal(result[1234].compute(), nd.denoise(plane))
    assert store.planes_read == {1234}


def test_a_corner_of_a_huge_plane_reads_the_sample_and_its_neighbours(noisy):
    store = Store(np.broadcast_to(noisy[:1, :1], (25_000, 16_000)), (1000, 1000))
    assert nd.denoise(store)[:10, :10].compute().shape == (10, 10)
    assert len(store.reads) < 80  # of 400


def test_zarr_and_xarray(noisy):
    expected = nd.denoise(noisy)
    from_zarr = nd.denoise(zarr.array(noisy, chunks=(64, 64)))
    from_xarray = nd.denoise(xr.DataArray(noisy, dims=("y", "x")).chunk(50))
    assert from_xarray.dims == ("y", "x")
    for lazy in from_zarr, from_xarray.data:
        assert isinstance(lazy, da.Array)
        np.testing.assert_array_equal(lazy.compute(), expected)


@pytest.mark.usefixtures("in_blocks")
def test_masks_survive(large):
    masked = np.ma.masked_greater(large, 300)
    result = nd.denoise(da.from_array(masked, chunks=500, asarray=False)).compute()
    np.testing.assert_array_equal(result.mask, masked.mask)
    np.testing.assert_array_equal(result.data, nd.denoise(masked).data)


def test_different_settings_do_not_share_tasks(noisy):
    lazy = da.from_array(noisy)
    weak, strong = da.compute(nd.denoise(lazy, strength=0.5), nd.denoise(lazy, strength=2))
    assert weak.std() > strong.std()


def test_the_graph_pickles(noisy):
    result = pickle.loads(pickle.dumps(nd.denoise(da.from_array(noisy))))
    np.testing.assert_array_equal(result.compute(), nd.denoise(noisy))


def test_many_threads_may_call_at_once(noisy):
    with ThreadPoolExecutor(6) as pool:
        np.testing.assert_array_equal(
            list(pool.map(nd.denoise, [noisy] * 6)), [nd.denoise(noisy)] * 6
        )


def test_pyramid_levels_halve_rows_and_columns_only():
    shapes = [level.shape for level in decimated(da.zeros((9, 5000, 3000, 3)), (1, 2))]
    assert shapes == [(9, 5000, 3000, 3), (9, 2500, 1500, 3), (9, 1250, 750, 3), (9, 625, 375, 3)]


@pytest.mark.parametrize("side", [2048, 512])
def test_a_lazy_plane_takes_few_tasks(side):
    source = da.ones((10, 2048, 2048), "f4", chunks=(1, side, side))
    assert len(nd.denoise(source).dask) <= 10 * 30


@pytest.mark.parametrize("settings", [{}, {"joint_axis": 0}], ids=["planes", "together"])
def test_a_box_reports_its_progress_from_block_to_block(settings, rng):
    """A whole stack can be one box, and the time that is left is worked out from its progress."""
    recipe, seen = Recipe.of("denoise", quality="fast", **settings), []
    stack = recipe.stack(rng.normal(100, 5, (30, 32, 32)), (1, 2))
    stack.blocks(recipe.filter(stack)).graph(tick=seen.append).compute(scheduler="sync")
    steps = np.diff(np.maximum.accumulate([0, *seen]))
    assert seen[-1] == pytest.approx(1)
    assert steps.max() < 0.3


def test_a_stream_reports_a_box_that_is_under_way(rng):
    recipe, seen, is_reported = Recipe.of("denoise", quality="fast"), [], threading.Event()
    stack = recipe.stack(rng.normal(100, 5, (2, 32, 32)), (1, 2))

    class Sink:
        is_shared = True

        def __call__(self, box, pixels):
            assert is_reported.wait(60)

    def progress(fraction):
        seen.append(fraction)
        if fraction:
            is_reported.set()

    stream(stack.blocks(recipe.filter(stack)), Sink(), progress, (), lambda _: None)
    assert any(0 < fraction < 1 for fraction in seen)
    assert seen == sorted(seen)

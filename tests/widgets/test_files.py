"""Volumes, huge planes, recipes and files, in the viewer."""

import json
import threading
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import tifffile
import zarr
from helpers import Store
from napari.layers._source import layer_source
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle.files import saving
from napari_despeckle.files.reading import read
from napari_despeckle.stacks import cache
from napari_despeckle.widgets.viewer import layers, lookahead
from napari_despeckle.widgets.viewer.writer import write


@pytest.fixture
def press(qtbot, monkeypatch, despeckle):
    """Presses a button whose dialog answers with this name."""

    def press(widget, button, name, wait=True):
        for dialog in "getSaveFileName", "getOpenFileName":
            monkeypatch.setattr(QFileDialog, dialog, lambda *_: (name, ""))
        widget.files[button].native.click()
        qtbot.waitUntil(lambda: widget.run.enabled or not wait, timeout=120_000)

    return press


@pytest.fixture
def zcyx(clean):
    stack = np.stack([[np.roll(clean, z)[:48, :56], clean[z : z + 48, :56]] for z in range(7)])
    return nd.add_noise(stack, nd.Gaussian(15), seed=0)


def test_a_volume_takes_its_spacing_from_the_layer(viewer, widget, run, qtbot, zcyx):
    viewer.add_image(zcyx, scale=(0.6, 1, 0.2, 0.2))
    widget.ndim.value, widget.preview.value = 3, True
    expected = nd.denoise(zcyx, ndim=3, channel_axis=1, spacing=(0.6, 0.2, 0.2))
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=120_000)
    np.testing.assert_array_equal(viewer.layers[1].data.squeeze(), expected[3, 0])
    np.testing.assert_array_equal(run(widget).data, expected)


def test_the_user_names_the_axes(viewer, widget, run, zcyx):
    data = np.stack([zcyx[:, 0]] * 5, axis=1)
    viewer.add_image(data)
    widget.ndim.value, widget.channel_axis.value = 3, -3
    expected = nd.denoise(data, ndim=3, channel_axis=1)
    np.testing.assert_array_equal(run(widget).data, expected)
    widget.spatial_axes.value = (-3, -2, -1)
    run(widget)
    assert "cannot also be a spatial axis" in widget.status.value
    widget.channel_axis.value = "none"
    np.testing.assert_array_equal(run(widget).data, nd.denoise(data, ndim=3))


def test_a_huge_plane_in_memory_becomes_a_lazy_pyramid(viewer, widget, run, noisy):
    viewer.add_image(np.tile(noisy.astype("u2"), (1, 60)), contrast_limits=(0, 255))
    result = run(widget)
    assert result.multiscale
    assert [level.shape[1] for level in result.data] == [9600, 4800, 2400, 1200, 600]
    before = len(cache._BLOCKS)
    corner = np.asarray(result.data[0][:, :100])
    assert len(cache._BLOCKS) == before + 1
    np.testing.assert_array_equal(corner, nd.denoise(viewer.layers[0].data)[:, :100])


def test_revisited_planes_come_from_a_bounded_cache(viewer, widget, run, noisy, monkeypatch):
    monkeypatch.setattr(layers, "MOST_AT_ONCE", 0)
    monkeypatch.setattr(lookahead, "_AHEAD", ())
    store = Store(np.broadcast_to(noisy, (50, *noisy.shape)), (1, *noisy.shape))
    lazy = da.from_array(store, store.chunks, name=False)
    viewer.add_image(lazy, contrast_limits=(0, 255), cache=False)
    store.reads.clear()
    result = run(widget).data
    for thread in threading.enumerate():  # Run also renews "Noise found", which reads two planes
        if thread.name == "despeckle-widget":
            thread.join()
    assert store.planes_read == {23, 24}
    cache._BLOCKS.clear()
    monkeypatch.setattr(cache._BLOCKS, "_Cache__maxsize", 3 * noisy.nbytes)
    store.reads.clear()
    for plane in 1, 2, 1, 2, 3, 4, 5, 1:
        result[plane].compute()
    assert [key[0].start for key in store.reads] == [1, 2, 3, 4, 5, 1]


CASES = {
    "Despeckle": {
        "ndim": 3,
        "strength": 1.35,
        "noise": "gaussian",
        "manual": True,
        "sigma": "14.123456",
    },
    "Despeckle ": {"quality": "patches", "despike": True},
    "Despeckle  ": {"joint_axis": -4},
    "Deblur": {"ndim": 3, "psf_sigma": 0.6, "psf_sigma_z": 0.5},
    "ROF: primal-dual": {"weight": "7", "max_iter": "9", "nodata": "0"},
    "Add noise": {"noise": "mixed_shared", "seed": 8},
}


@pytest.mark.parametrize("title", CASES)
def test_a_recipe_gives_the_same_pixels_everywhere(
    viewer, opened, run, press, despeckle, zcyx, title
):
    np.save("in.npy", zcyx)
    source, widget = viewer.add_image(zcyx, scale=(2, 1, 1, 1)), opened(title.strip())
    for name, value in CASES[title].items():
        widget[name].value = value
    result = run(widget)
    pixels = np.asarray(result.data)
    press(widget, "save_recipe", "r")
    recipe = json.loads(Path("r.json").read_text())
    assert recipe.pop("version") == 2
    assert recipe.pop("format")
    assert recipe.items() <= result.metadata["despeckle"].items()

    despeckle(recipe["function"].replace("_", "-"), "in.npy", "out.npy", "--recipe", "r.json")
    np.testing.assert_array_equal(np.load("out.npy"), pixels)
    press(widget, "save_result", "out.zarr")
    np.testing.assert_array_equal(zarr.open("out.zarr")[:], pixels)

    viewer.window.remove_dock_widget(widget.native)
    source.scale, fresh = (1, 1, 1, 1), opened(title.strip())
    fresh.layer.value = source
    press(fresh, "load_recipe", "r.json")
    np.testing.assert_array_equal(run(fresh).data, pixels)


def test_another_widgets_recipe_is_refused(viewer, widget, press, noisy):
    viewer.add_image(noisy)
    recipe = {"format": "napari-despeckle recipe", "version": 1, "function": "deblur", "psf": [[1]]}
    Path("r.json").write_text(json.dumps(recipe))
    press(widget, "load_recipe", "r.json")
    assert "for the Deblur widget" in widget.status.value


def test_saving_can_be_cancelled_and_leaves_nothing(
    viewer, widget, press, qtbot, zcyx, monkeypatch
):
    def endless(blocks, sink, progress, *_):
        while not threading.Event().wait(0.005):
            progress(0.3)

    monkeypatch.setattr(saving, "stream", endless)
    viewer.add_image(zcyx)
    press(widget, "save_result", "out.zarr", wait=False)
    qtbot.waitUntil(lambda: widget.progress.value == 30, timeout=60_000)
    widget.cancel.native.click()
    qtbot.waitUntil(lambda: not list(Path().iterdir()))


@pytest.mark.parametrize("reader", ["napari-despeckle", None])
def test_the_file_of_a_psf_layer_is_not_replaced(viewer, opened, press, noisy, reader):
    np.save("psf.npy", psf := np.outer([1, 2, 1], [1, 2, 1]) / 16)
    with layer_source(path="psf.npy"):
        (blur,) = viewer.open("psf.npy", plugin=reader) if reader else [viewer.add_image(psf)]
    image = viewer.add_image(noisy[:32, :32])
    widget = opened("Deblur")
    widget.psf.value, widget.psf_layer.value = "layer", blur
    press(widget, "save_result", "psf.npy")
    assert "would replace the input psf.npy" in widget.status.value
    with pytest.raises(ValueError, match="would replace the input psf"):
        write("psf.npy", [image.as_layer_data_tuple()])
    np.testing.assert_array_equal(np.load("psf.npy"), psf)


def test_a_file_keeps_its_metadata_through_the_viewer(viewer, widget, run, press, zcyx):
    meta = {"axes": "ZCYX", "spacing": 0.5, "unit": "um"}
    tifffile.imwrite("in.tif", zcyx, imagej=True, resolution=(4, 4), metadata=meta)
    layer, _ = viewer.open("in.tif", plugin="napari-despeckle")
    assert (tuple(layer.scale), layer.axis_labels) == ((0.5, 0.25, 0.25), tuple("zyx"))
    run(widget)
    press(widget, "save_result", "in.tif")
    assert "would replace the input" in widget.status.value
    press(widget, "save_result", "out.tif")
    assert read("out.tif").header.scale == read("in.tif").header.scale


def test_complex_files_open_as_amplitudes_and_nodata_is_respected(
    viewer, widget, run, despeckle, noisy
):
    data = noisy * np.complex64(1j)
    data[5:8, 5:8] = 7
    tifffile.imwrite("in.tif", data, extratags=[(42113, 2, 0, "7", True)])
    (layer,) = viewer.open("in.tif", plugin="napari-despeckle")
    np.testing.assert_array_equal(layer.data, abs(data))
    np.testing.assert_array_equal(run(widget).data, nd.denoise(abs(data), nodata=7))


def test_the_reader_clips_only_speckle(viewer, despeckle, rng):
    spots = rng.normal(100, 5, (200, 200))
    spots[50:55, 50:55] += 3000
    for name, data in ("spots.npy", spots), ("speckle.npy", spots * rng.gamma(1, 1, spots.shape)):
        np.save(name, data)
        viewer.open(name, plugin="napari-despeckle")
    assert viewer.layers[0].contrast_limits[1] == pytest.approx(spots.max())
    assert viewer.layers[1].contrast_limits[1] < 1000


def test_time_is_no_length_and_patches_is_for_planes(viewer, widget, run, zcyx):
    viewer.add_image(zcyx[:, 0], scale=(60, 0.3, 0.3), axis_labels=tuple("tyx"))
    widget.ndim.value = 3
    assert run(widget).metadata["despeckle"]["spacing"] == [0.3] * 3
    widget.ndim.value, widget.quality.value = 2, "patches"
    widget.ndim.value = 3
    assert (widget.quality.value, widget.quality.enabled) == ("best", True)
    widget.ndim.value = 2
    assert widget.quality.value == "patches"


def test_one_click_takes_a_volume_in_3d_and_a_movie_together(viewer, opened, run, zcyx, noisy):
    stack, widget = zcyx[:, 0], opened("Despeckle")
    viewer.add_image(stack, scale=(0.5, 0.2, 0.2), axis_labels=tuple("zyx"))
    expected = nd.denoise(stack, quality="best", ndim=3, spacing=(0.5, 0.2, 0.2))
    np.testing.assert_array_equal(run(widget).data, expected)
    viewer.add_image(noisy)
    assert "joint_axis" not in run(widget).metadata["despeckle"]
    viewer.add_image(stack, axis_labels=tuple("tyx"))
    assert (widget.ndim.value, widget.joint_axis.value) == (2, "auto")
    np.testing.assert_array_equal(run(widget).data, nd.denoise(stack, quality="best", joint_axis=0))


@pytest.mark.parametrize(
    ("name", "value"), [("ndim", 2), ("quality", "patches"), ("joint_axis", -3)]
)
def test_a_choice_for_planes_outlasts_the_next_volume(viewer, widget, zcyx, name, value):
    viewer.add_image(zcyx[:, 0], axis_labels=tuple("zyx"))
    assert widget.ndim.value == 3
    getattr(widget, name).value = value
    assert widget.ndim.value == 2
    viewer.add_image(zcyx[:, 1], axis_labels=tuple("zyx"))
    assert (widget.ndim.value, getattr(widget, name).value) == (2, value)

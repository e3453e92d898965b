"""The Despeckle widget, driven in a real viewer."""

import json
import threading

import dask.array as da
import numpy as np
import pytest
from hard_scenes import granular
from napari.settings import get_settings

import napari_despeckle as nd
from napari_despeckle.widgets.viewer import jobs


def test_one_click(viewer, widget, run, qtbot, noisy):
    source = viewer.add_image(
        noisy,
        name="scan",
        scale=(2, 3),
        translate=(5, -7),
        rotate=30,
        affine=[[1, 0.2, 4], [0, 1, 9], [0, 0, 1]],
        units=("um", "um"),
        axis_labels=("depth", "width"),
        colormap="magma",
        blending="additive",
        contrast_limits=(10, 200),
    )
    result = run(widget)
    assert result.name == "scan despeckled (fast)"
    np.testing.assert_array_equal(result.data, nd.denoise(noisy))
    for name in "scale", "translate", "rotate", "contrast_limits":
        np.testing.assert_allclose(getattr(result, name), getattr(source, name))
    np.testing.assert_allclose(result.data_to_world((11, 17)), source.data_to_world((11, 17)))
    for name in "units", "axis_labels", "blending":
        assert getattr(result, name) == getattr(source, name)
    assert result.colormap.name == "magma"
    settings = json.loads(json.dumps(result.metadata["despeckle"]))
    assert (settings["noise"], settings["strength"]) == ("auto", 1)
    qtbot.waitUntil(lambda: widget.found.value == f"Noise found: {nd.estimate_noise(noisy)}")


def test_the_user_corrects_the_estimate(viewer, widget, run, qtbot, noisy):
    viewer.add_image(noisy)
    qtbot.waitUntil(lambda: "amplitude speckle" in widget.found.value)
    widget.manual.value = True
    assert widget.noise.value == "amplitude"
    assert float(widget.looks.value) == pytest.approx(4, rel=0.15)
    widget.looks.value, widget.correlation.value, widget.strength.value = "2.5", "0.1 0.3", 1.5
    expected = nd.denoise(noisy, noise=nd.Speckle(2.5, "amplitude", (0.1, 0.3)), strength=1.5)
    for _ in range(2):
        np.testing.assert_array_equal(run(widget).data, expected)
    widget.manual.value, widget.noise.value = False, "gaussian"
    np.testing.assert_array_equal(
        run(widget).data, nd.denoise(noisy, noise="gaussian", strength=1.5)
    )


def test_errors_are_notifications(viewer, widget, run, notifications, noisy):
    viewer.add_points()
    run(widget)
    viewer.add_image(-noisy)
    widget.noise.value = "intensity"
    run(widget)
    widget.manual.value, widget.looks.value = True, "many"
    run(widget)
    assert len(viewer.layers) == 2
    for expected, message in zip(
        ["no image layer", "positive", "Looks"], notifications, strict=True
    ):
        assert expected in message


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_colour_with_alpha_untouched(viewer, widget, run, noisy, dtype, rng):
    rgba = np.dstack([noisy, noisy[::-1], noisy.T, rng.uniform(0, 255, noisy.shape)]).clip(0, 255)
    rgba = rgba.astype(dtype)
    viewer.add_image(rgba, rgb=True)
    result = run(widget)
    assert result.rgb
    np.testing.assert_array_equal(result.data[..., 3], rgba[..., 3])
    expected = nd.denoise(rgba[..., :3])
    expected = expected.round().clip(0, 255) if dtype == np.uint8 else expected
    np.testing.assert_array_equal(result.data[..., :3], expected)


@pytest.mark.parametrize("container", [np.asarray, da.from_array])
def test_a_stack_that_fits_in_memory_is_computed_whole(viewer, widget, run, noisy, container):
    stack = np.stack([noisy[:, :40], noisy[:, 40:80]])
    viewer.add_image(container(stack), rgb=False)
    result = run(widget)
    assert isinstance(result.data, np.ndarray)
    assert len(viewer.layers) == 2
    np.testing.assert_array_equal(result.data, nd.denoise(stack, channel_axis=None))


@pytest.mark.parametrize(("count", "order"), [(2, (0, 1, 2)), (6, (2, 0, 1))])
def test_planes_follow_the_view_and_never_run_across_channels(
    viewer, widget, run, noisy, count, order
):
    stack = np.stack([np.roll(noisy, 9 * i) for i in range(count)], axis=-1)
    viewer.add_image(stack, rgb=False)
    viewer.dims.order = order
    np.testing.assert_array_equal(run(widget).data, nd.denoise(stack, channel_axis=-1))


def test_what_was_found_follows_the_layers(viewer, widget, run, qtbot, noisy, notifications):
    viewer.add_image(noisy > 100)
    qtbot.waitUntil(lambda: "booleans" in widget.found.value)
    run(widget)
    assert "booleans" in notifications[0]
    viewer.layers.pop()
    assert widget.found.value == ""
    assert "Open an image" in widget.status.value


def test_multiscale(viewer, widget, run, noisy):
    levels = [noisy, noisy[::2, ::2]]
    viewer.add_image(levels, multiscale=True)
    result = run(widget)
    for level, source in zip(result.data, levels, strict=True):
        assert isinstance(level, da.Array)
        np.testing.assert_array_equal(level, nd.denoise(source))


def test_a_large_lazy_plane_becomes_a_pyramid(viewer, widget, run, noisy):
    viewer.add_image(da.from_array(np.tile(noisy, (1, 27))), contrast_limits=(0, 255))
    assert [level.shape[1] for level in run(widget).data] == [4320, 2160, 1080, 540]


@pytest.mark.parametrize("how", ["cancel", "remove layer", "close dock"])
def test_a_run_can_be_stopped(viewer, widget, qtbot, noisy, monkeypatch, notifications, how):
    threads, stopped = [], threading.Event()

    def endless(source, recipe, progress):
        threads.append(threading.current_thread())
        try:
            while not stopped.wait(0.005):
                progress(0.4)
        finally:
            stopped.set()

    monkeypatch.setattr(jobs, "result_of", endless)
    viewer.add_image(noisy)
    widget.run.native.click()
    try:
        qtbot.waitUntil(lambda: widget.progress.value == 40)
        if how == "cancel":
            widget.cancel.native.click()
        elif how == "remove layer":
            viewer.layers.clear()
        else:
            viewer.window.remove_dock_widget(widget.native)
        qtbot.waitUntil(stopped.is_set)
    finally:
        stopped.set()
    qtbot.wait(80)
    assert threads != [threading.main_thread()]
    assert len(viewer.layers) == (how != "remove layer")
    assert widget.status.value.startswith(
        "Open an image" if how == "remove layer" else "Cancelled."
    )
    assert (widget.run.enabled, notifications) == (True, [])


def test_background_loading_changes_only_when_asked(viewer, widget, run, noisy):
    viewer.add_image(np.stack([noisy] * 2))
    run(widget)
    assert not get_settings().experimental.async_
    widget.background.value = True
    assert get_settings().experimental.async_
    widget.background.value = False


@pytest.mark.parametrize("key", ["speckled", "colour", "time_series"])
def test_samples_open_and_get_smoother(viewer, widget, run, key, monkeypatch):
    monkeypatch.setattr("napari_despeckle.widgets.viewer.samples._FRAMES", 12)
    viewer.open_sample("napari-despeckle", key)
    source, result = widget.layer.value, run(widget)
    plane = (7,) * (source.ndim - 2)
    before, after = (
        np.abs(np.diff(np.asarray(a.data[plane], float), axis=0)).mean() for a in (source, result)
    )
    assert after < before / 3


def test_one_click_is_the_best_quality(viewer, opened, run, noisy):
    viewer.add_image(noisy)
    np.testing.assert_array_equal(run(opened("Despeckle")).data, nd.denoise(noisy, quality="best"))


def test_it_points_out_faint_noise_and_hot_pixels(viewer, widget, qtbot, clean):
    layer = viewer.add_image(nd.add_noise(clean, nd.Gaussian(0.3), seed=0))
    qtbot.waitUntil(lambda: "almost no noise" in widget.found.value, timeout=60_000)
    assert "hot or dead" not in widget.found.value
    hot = nd.add_noise(clean, nd.Gaussian(10), seed=0)
    hot[50, 60] = 3000
    layer.data = hot
    qtbot.waitUntil(lambda: "hot or dead" in widget.found.value, timeout=60_000)
    assert "almost no noise" not in widget.found.value


@pytest.mark.parametrize("planes", [(), (5,)])
def test_the_noise_map_becomes_a_layer(viewer, widget, qtbot, noisy, planes):
    source = viewer.add_image(np.broadcast_to(noisy, (*planes, *noisy.shape)).copy())
    widget.noise_map.native.click()
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=120_000)
    expected = nd.noise_map(source.data)
    np.testing.assert_array_equal(viewer.layers[1].data, expected)
    assert viewer.layers[1].contrast_limits[1] == pytest.approx(1.2 * np.quantile(expected, 0.99))


@pytest.mark.parametrize("axis", [0, -1])
def test_it_points_out_alike_planes_and_restores_them_together(
    viewer, widget, run, qtbot, clean, axis
):
    noisy = nd.add_noise(np.stack([clean] * (3 if axis else 5), axis), nd.Gaussian(20), seed=0)
    viewer.add_image(noisy, rgb=bool(axis))
    qtbot.waitUntil(lambda: "are alike" in widget.found.value, timeout=60_000)
    widget.joint_axis.value, widget.preview.value = axis or -3, True
    expected = nd.denoise(noisy, joint_axis=axis)
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=120_000)
    np.testing.assert_array_equal(
        viewer.layers[1].data.squeeze(), expected if axis else expected[2]
    )
    np.testing.assert_array_equal(run(widget).data, expected)
    qtbot.waitUntil(lambda: "are alike" not in widget.found.value, timeout=60_000)
    assert ("too faint to stand out" in widget.found.value) == (axis == 0)


def test_it_hints_at_stripes_until_their_box_is_ticked(viewer, widget, run, qtbot, clean, rng):
    noisy = nd.add_noise(clean, nd.Gaussian(10), seed=0) + rng.normal(0, 6, (len(clean), 1))
    viewer.add_image(noisy)
    qtbot.waitUntil(lambda: "Remove stripes" in widget.found.value, timeout=60_000)
    widget.destripe.value = True
    qtbot.waitUntil(lambda: "Remove stripes" not in widget.found.value, timeout=60_000)
    result = run(widget)
    np.testing.assert_array_equal(result.data, nd.denoise(noisy, destripe=True))
    assert "destriped" in result.name


def test_it_says_when_it_is_unsure_before_and_after_a_run(
    viewer, widget, run, qtbot, notifications, rng
):
    viewer.add_image(500 + 40 * granular(128, 0.6, rng) + rng.normal(0, 12, (5, 128, 128)))
    qtbot.waitUntil(lambda: "repeats in the next plane" in widget.found.value, timeout=60_000)
    run(widget)
    assert "unsure" in widget.status.value
    assert any("unsure" in message for message in notifications)

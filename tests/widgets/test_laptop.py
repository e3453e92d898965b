"""A small screen, before and after, several layers, and a window that does not freeze."""

import threading

import dask.array as da
import numpy as np
import pytest
from helpers import Store
from qtpy.QtCore import QPoint, Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle.widgets.viewer import jobs, layers, lookahead


@pytest.fixture
def shown(viewer, qtbot):
    viewer.window.resize(1366, 768)
    viewer.show()
    qtbot.waitExposed(viewer.window._qt_window)


def test_five_docks_are_tabs_in_a_small_window(viewer, opened, shown, qtbot, noisy):
    viewer.add_image(np.stack([noisy] * 5))
    shown = viewer.window._qt_window
    bare = shown.minimumSizeHint().height()
    panels = [opened(name) for name in ("Add noise", "Despeckle", "Deblur", "Metrics", "Compare")]
    panels[1].more.click()
    qtbot.waitUntil(lambda: len(shown.tabifiedDockWidgets(panels[0].native.parent())) == 4)
    assert shown.minimumSizeHint().height() <= bare


def test_what_is_rarely_used_is_folded_away(viewer, widget, shown, noisy):
    viewer.add_image(noisy)
    assert (widget.run.visible, widget.nodata.visible, widget.files.visible) == (True, False, True)
    widget.more.click()
    assert (widget.nodata.visible, widget.files.visible, widget.ndim.visible) == (True, True, False)


def test_the_divider_is_dragged_and_a_key_flips(viewer, widget, run, shown, qtbot, noisy):
    source = viewer.add_image(noisy)
    result = run(widget)
    widget.before_after.split.value = True
    cover, canvas = viewer.layers["before"], viewer.window._qt_viewer.canvas.native
    np.testing.assert_array_equal(cover.data, noisy[:, :80])
    viewer.reset_view()
    qtbot.wait(200)
    camera, middle = getattr(viewer, "scene", viewer).camera, canvas.rect().center()
    centre, target = camera.center, middle + QPoint(round(30 * camera.zoom), 0)
    QTest.mousePress(canvas, Qt.MouseButton.LeftButton, pos=middle)
    qtbot.wait(50)
    QTest.mouseMove(canvas, target)
    qtbot.waitUntil(lambda: abs(cover.data.shape[1] - 110) <= 1)
    QTest.mouseRelease(canvas, Qt.MouseButton.LeftButton, pos=target)
    assert (camera.center, camera.mouse_pan) == (centre, True)

    QTest.keyClick(canvas, Qt.Key.Key_B)
    assert [one for one in viewer.layers if one.visible] == [source]
    QTest.keyClick(canvas, Qt.Key.Key_B)
    assert result.visible


@pytest.mark.parametrize("is_preview", [False, True])
@pytest.mark.parametrize("model", [nd.Speckle(4, "amplitude"), nd.Gaussian(15)], ids=str)
def test_what_was_removed(viewer, widget, run, qtbot, clean, model, is_preview):
    noisy = nd.add_noise(np.stack([clean] * 5), model, seed=0)
    viewer.add_image(noisy)
    widget.preview.value = is_preview
    is_preview or run(widget)
    qtbot.waitUntil(lambda: widget.before_after.enabled, timeout=60_000)
    widget.before_after.removed.native.click()
    qtbot.waitUntil(lambda: len(viewer.layers) == 3, timeout=60_000)
    before, after = (one[2:3] if is_preview else one for one in (noisy, nd.denoise(noisy)))
    expected = (before / after) ** 2 if isinstance(model, nd.Speckle) else before - after
    np.testing.assert_allclose(viewer.layers[-1].data, expected, atol=1e-4)


def test_an_additive_source_is_hidden_and_results_are_named_by_their_settings(
    viewer, widget, run, noisy
):
    source = viewer.add_image(noisy, name="a", blending="additive")
    first = run(widget)
    widget.strength.value, widget.despike.value = 1.5, True
    assert (first.name, run(widget).name) == (
        "a despeckled (fast)",
        "a despeckled (fast, despiked, ×1.5)",
    )
    assert not source.visible


def test_the_box_follows_the_selection_but_not_onto_results(viewer, widget, run, noisy):
    first, second = viewer.add_image(noisy), viewer.add_image(2 * noisy)
    assert widget.layer.value == second
    run(widget)
    assert widget.layer.value == second
    viewer.layers.selection.active = first
    assert widget.layer.value == first


def test_a_choice_in_the_box_outlasts_a_preview_and_a_run(viewer, widget, run, qtbot, noisy):
    first, _ = viewer.add_image(noisy), viewer.add_image(2 * noisy)
    widget.layer.value, widget.preview.value = first, True
    qtbot.waitUntil(lambda: len(viewer.layers) == 3, timeout=60_000)
    run(widget)
    assert widget.layer.value == first


@pytest.mark.parametrize("axis", [None, 0])
def test_run_takes_all_selected_layers(
    viewer, widget, run, qtbot, clean, axis, monkeypatch, tmp_path
):
    noisy = nd.add_noise(np.stack([clean] * 3), nd.Gaussian(20), seed=0)
    viewer.add_image(noisy, channel_axis=0)
    viewer.layers.select_all()
    assert widget.run.text == "Run on 3 channels"
    widget.joint_axis.value = "none" if axis is None else "files"
    run(widget)
    expected = nd.denoise(noisy, joint_axis=axis)
    np.testing.assert_array_equal([one.data for one in viewer.layers[3:]], expected)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a.npy"), ""))
    widget.files.save_result.native.click()
    qtbot.waitUntil(lambda: widget.run.enabled, timeout=60_000)
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), expected)


def test_while_a_stack_is_computed_the_plane_in_view_is_shown(
    viewer, opened, widget, qtbot, noisy, monkeypatch
):
    bystander = opened("Metrics")
    may_end, result_of = threading.Event(), jobs.result_of
    monkeypatch.setattr(jobs, "result_of", lambda *a: may_end.wait(60) and result_of(*a))
    viewer.add_image(np.stack([noisy] * 5))
    widget.run.native.click()
    try:
        qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=60_000)
        np.testing.assert_array_equal(viewer.layers[1].data, nd.denoise(noisy)[None])
    finally:
        may_end.set()
    qtbot.waitUntil(lambda: widget.run.enabled, timeout=60_000)
    assert [one.data.shape[0] for one in viewer.layers] == [5, 5]
    result = viewer.layers[1]
    assert (result.metadata["despeckle"]["function"], result.translate[0]) == ("denoise", 0)
    assert result in widget.layer.choices
    assert result in bystander.layer.choices


def test_a_lazy_result_looks_ahead_and_is_not_computed_whole_unasked(
    viewer, widget, run, qtbot, noisy, monkeypatch, notifications
):
    monkeypatch.setattr(layers, "MOST_AT_ONCE", 0)
    store = Store(np.broadcast_to(noisy, (50, *noisy.shape)), (1, *noisy.shape))
    source = viewer.add_image(da.from_array(store, store.chunks), contrast_limits=(0, 255))
    result = run(widget)
    viewer.dims.set_current_step(0, 10)
    qtbot.waitUntil(lambda: {7, 8, 9} <= store.planes_read, timeout=60_000)
    assert result.get_value((10, 20, 20)) == nd.denoise(noisy)[20, 20]
    source.visible, viewer.dims.ndisplay = False, 3
    assert not result.visible
    assert "click its eye" in notifications[-1]
    viewer.dims.ndisplay = 2
    assert result.visible
    assert len(store.planes_read) < 15


@pytest.mark.parametrize("room", [10, 9])
def test_the_next_group_of_planes_is_begun_early_if_it_fits(viewer, monkeypatch, room):
    monkeypatch.setattr(lookahead, "_LARGEST_EARLY_GROUP", room * 8 * 8 * 4)
    store = Store(np.ones((50, 8, 8), np.float32), (10, 8, 8))
    layer = viewer.add_image(da.from_array(store, store.chunks), contrast_limits=(0, 1))
    viewer.dims.set_current_step(0, 21)
    store.reads.clear()
    lookahead.watch(viewer, layer, (1, 2))
    lookahead._WATCHERS[layer]._thread.join()
    assert any(plane >= 30 for plane in store.planes_read) == (room == 10)


def test_settings_that_cannot_work_are_called_that_before_run(viewer, widget, qtbot, noisy):
    viewer.add_image(np.stack([noisy] * 2))
    widget.ndim.value = 3
    qtbot.waitUntil(lambda: "no third spatial axis" in widget.problem.value)
    widget.ndim.value = 2
    qtbot.waitUntil(lambda: not widget.problem.value)


def test_a_float_colour_result_has_a_thumbnail(viewer, widget, run, noisy):
    viewer.add_image(np.uint8(np.dstack([noisy / 2] * 3)))
    assert run(widget).thumbnail[..., :3].mean() < 100


def test_compare_shows_every_column_and_exports_with_a_suffix(
    viewer, opened, run, shown, qtbot, clean, noisy, monkeypatch, tmp_path
):
    reference, _ = viewer.add_image(clean), viewer.add_image(noisy)
    opened("Add noise")
    widget = opened("Compare")
    widget.reference.value = reference
    run(widget)
    qtbot.wait(100)
    view = widget.table.view
    assert view.columnCount() >= 8
    assert view.horizontalHeader().length() <= view.viewport().width()
    assert view.columnWidth(0) > 70
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "figures"), ""))
    widget.table.export.click()
    assert [path.name for path in tmp_path.glob("fig*")] == ["figures.csv"]

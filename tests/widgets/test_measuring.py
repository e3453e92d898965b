"""Marking what a result has lost, and measuring objects in its source, in a real viewer."""

import csv

import numpy as np
import pytest
import tifffile
from napari.layers._source import layer_source
from napari.settings import get_settings

import napari_despeckle as nd
from napari_despeckle.widgets.forms import table

SCENE = np.full((96, 96), 100.0)
SCENE[40:50, 60:70] = 130
MOVIE = nd.add_noise(SCENE + 5.0 * np.arange(6)[:, None, None], nd.Gaussian(10), seed=0)


@pytest.fixture
def press(qtbot):
    def click(dock, button):
        button.click()
        qtbot.waitUntil(lambda: dock.run.enabled, timeout=120_000)
        return dock.status.value

    return click


@pytest.fixture
def measure(press):
    def rows(panel):
        assert press(panel, panel.objects_page.measure).startswith("Measured")
        return list(csv.DictReader(panel.objects_page.table.text(",").splitlines()))

    return rows


@pytest.mark.parametrize("colours", [(), (3,)])
def test_the_button_marks_what_a_result_lost(viewer, widget, run, press, colours):
    movie = np.stack([MOVIE] * 3, -1) if colours else MOVIE
    viewer.add_image(movie, rgb=bool(colours), scale=(1, 2, 2))
    result = run(widget)
    result.data = np.where(movie > 0, result.data[:, :1, :1], 0)
    assert "Orange" in press(widget, widget.before_after.lost.native)
    marks = viewer.layers[-1]
    assert (marks.visible, marks.data.shape, tuple(marks.scale)) == (True, MOVIE.shape, (1, 2, 2))
    assert np.asarray(marks.data[2])[45, 65] > 10
    assert marks.colormap.map([0.3, 0.5, 0.7, 1])[:, 3].tolist() == [0, 0, 0, 1]


def test_metrics_judges_another_plugin_s_result(viewer, opened, press, qtbot):
    before, after = viewer.add_image(MOVIE[0]), viewer.add_image(np.full((96, 96), 100.0))
    panel = opened("Metrics")
    panel.layer.value, panel.noisy.value = after, before
    qtbot.waitUntil(panel.add_lost.isEnabled)
    press(panel, panel.add_lost)
    np.testing.assert_array_equal(viewer.layers[-1].data, nd.lost(before.data, after.data))


def test_labels_on_one_frame_of_a_result_give_traces_of_its_source(
    viewer, widget, opened, run, measure, monkeypatch
):
    viewer.add_image(MOVIE, name="movie", axis_labels=[*"tyx"])
    run(widget)
    panel, labels = opened("Metrics"), np.zeros(MOVIE.shape, "u1")
    labels[2, 40:50, 60:70], labels[2, :5, :5] = 7, 2
    viewer.add_labels(labels)
    monkeypatch.setattr(table, "MOST_SHOWN", 5)
    rows, expected = measure(panel), nd.metrics.regions(MOVIE, labels[2])
    assert [rows[-1][name] for name in ("Layer", "t", "label")] == ["movie", "5", "7"]
    for name in "mean", "error":
        assert [float(row[name]) for row in rows] == pytest.approx(expected[name])
    panel.objects_page.table.view.selectRow(1)
    (curve,) = panel.objects_page.traces.canvas.listDataItems()
    np.testing.assert_allclose(curve.yData, expected["mean"][1::2])


def test_points_and_overlapping_shapes_on_two_channels(viewer, opened, measure):
    viewer.add_image(np.stack([MOVIE[0], 2 * MOVIE[0]]), channel_axis=0, scale=(2, 2))
    panel = opened("Metrics")
    viewer.add_points([[90, 130], [500, 500]], size=12)
    first, second = measure(panel)
    assert (first["area"], float(second["sum"])) == ("25", pytest.approx(2 * float(first["sum"])))
    assert float(first["mean"]) == pytest.approx(130, abs=6)
    get_settings().experimental.triangulation_backend = "Pure python"
    boxes = [[[79, 119], [99, 139]], [[79, 119], [89, 139]]]
    panel.objects.value = viewer.add_shapes(boxes, shape_type="rectangle")
    assert [row["area"] for row in measure(panel)] == ["100", "50"] * 2


def test_labels_that_lie_elsewhere_are_refused(viewer, opened, press):
    viewer.add_image(MOVIE[0], scale=(2, 2))
    panel = opened("Metrics")
    viewer.add_labels(np.ones((96, 96), "u1"))
    assert "pixel for pixel" in press(panel, panel.objects_page.measure)


def test_stains_that_another_reader_opened_stay_apart(viewer, opened, run, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", MOVIE, imagej=True, metadata={"axes": "CYX"})
    with layer_source(path=str(tmp_path / "a.tif"), reader_plugin="another"):
        viewer.add_image(MOVIE)
    dock = opened("Despeckle")
    dock.quality.value = "fast"
    assert dock.joint_axis.value == "auto"
    np.testing.assert_allclose(run(dock).data, nd.denoise(MOVIE), atol=1e-3)


def test_the_traces_name_their_axis_and_stay_clear_of_their_legend(viewer, opened, measure, qtbot):
    viewer.window.resize(1366, 768)
    viewer.show()
    viewer.add_image(100 * MOVIE, name="movie", axis_labels=[*"tyx"])
    panel = opened("Metrics")
    viewer.add_labels(np.tile(np.arange(1, 7).repeat(16), (96, 1)))
    page = panel.objects_page
    panel.tabs.setCurrentWidget(page)
    rows = measure(panel)
    assert page.traces.chart.x_label == "t"
    assert page.table.view.item(0, 4).text() == f"{float(rows[0]['sum']):.0f}"
    qtbot.wait(300)
    qtbot.waitUntil(lambda: page.traces.canvas.geometry().bottom() < page.traces.legend.y())


@pytest.mark.parametrize("noise", ["additive", "intensity"])
def test_each_figure_says_what_it_means(viewer, opened, qtbot, noise):
    layers = [viewer.add_image(one) for one in (SCENE, MOVIE[0], MOVIE.mean(0))]
    panel = opened("Metrics")
    panel.layer.value, panel.domain.value = layers[2], noise
    panel.reference.value, panel.noisy.value = layers[:2]
    view = panel.table.view
    qtbot.waitUntil(lambda: view.rowCount() == 18, timeout=60_000)
    assert all(view.item(row, 0).toolTip().endswith(".") for row in range(18))

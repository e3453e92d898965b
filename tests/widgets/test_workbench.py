"""Add noise, Metrics and Compare, in a real viewer."""

import csv

import dask.array as da
import numpy as np
import pytest
from helpers import Store
from napari.settings import get_settings
from npe2 import PluginManifest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QFileDialog
from scipy import ndimage, stats

import napari_despeckle as nd
from napari_despeckle.catalogue.stops import recorded
from napari_despeckle.numerics.blur import psf
from napari_despeckle.widgets.viewer import layers


def figures(widget, qtbot, until="Equivalent looks", column=1):
    qtbot.waitUntil(lambda: until in [row[0] for row in widget.table.rows], timeout=20_000)
    return {row[0]: row[column] for row in widget.table.rows}


def test_from_a_sample_through_noise_and_denoising_to_a_csv(
    viewer, opened, run, qtbot, tmp_path, monkeypatch
):
    (clean,) = viewer.open_sample("napari-despeckle", "clean")
    clean.name = "=1+1, é"
    noisy = run(opened("Add noise")).data
    result = run(opened("Despeckle")).data
    panel = opened("Metrics")
    figures(panel, qtbot, "ISNR (dB)")
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "a.csv"), ""))
    panel.table.export.click()
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert rows[0]["Reference"] == "'=1+1, é"
    m, truth = nd.metrics, clean.data
    ratio = m.residual_statistics(m.ratio_image(noisy, result))
    expected = {
        "PSNR (dB)": m.psnr(truth, result),
        "ISNR (dB)": m.isnr(truth, result, noisy),
        "SSIM": m.ssim(truth, result),
        "Peak": 255,
        "ReErr": m.reerr(truth, result),
        "MAE": m.mae(truth, result),
        "RMS difference": m.rms_difference(truth, result),
        "Largest difference": m.max_difference(truth, result),
        "SNR (Shi-Chang)": m.snr(truth, noisy),
        "SBR (Shi-Chang)": 0,
        "Equivalent looks": m.enl(result, region=m.homogeneous_region(noisy)),
        "Looks before": m.enl(noisy),
        "Mean preservation": m.mean_preservation(noisy, result),
        "Ratio of the means": result.mean() / noisy.mean(),
        "Edge preservation": m.edge_preservation(noisy, result),
        **{f"Ratio {name}": value for name, value in ratio._asdict().items()},
    }
    assert {row["Figure"]: float(row["Value"]) for row in rows} == pytest.approx(expected)
    assert expected["ISNR (dB)"] > 10
    panel.table.copy.click()
    assert "\t'=1+1, é\t" in QApplication.clipboard().text()


def test_every_widget_opens_in_any_viewer_and_fits_a_small_dock(viewer, opened, run, notifications):
    names = [
        w.display_name
        for w in PluginManifest.from_distribution("napari-despeckle").contributions.widgets
    ]
    for expected in "no image layer", "booleans":
        for name in names:
            widget = opened(name)
            run(widget)
            cause = "Add some files" if name == "Batch" else expected  # it takes no layer
            assert cause in notifications.pop(), name
            size = widget.native.minimumSizeHint()
            assert size.width() <= 400, name
            assert size.height() <= 760, name
            viewer.window.remove_dock_widget(widget.native)
        viewer.add_points()
        viewer.add_labels(np.zeros((9, 9), int))
        viewer.add_image(np.ones((9, 9), bool))


def test_moments_of_each_kind_of_noise(viewer, opened, run):
    viewer.add_image(np.full((400, 400), 100, np.uint8))
    widget = opened("Add noise")
    for kind, mean, variance, skewness in [
        ("speckle", 100, 2500, 1),
        ("speckle_variance", 100, 300, 2 * 0.03**0.5),
        ("rayleigh", 88.62, 2146, 0.631),
        ("gaussian", 100, 100, 0),
        ("multiplicative", 100, 400, 0),
        ("poisson", 100, 400, 0.2),
        ("mixed_shared", 100, 900, 0),
        ("mixed", 100, 500, 0),
    ]:
        widget.noise.value = kind
        values = run(widget).data.ravel().astype(float)
        assert (values.mean(), values.var()) == pytest.approx((mean, variance), rel=0.02), kind
        assert stats.skew(values) == pytest.approx(skewness, abs=0.03), kind


def test_noise_on_a_large_stack_is_lazy_seeded_and_follows_the_blur(
    viewer, opened, run, clean, monkeypatch
):
    monkeypatch.setattr(layers, "MOST_AT_ONCE", 0)
    stack = np.stack([clean] * 5)
    viewer.add_image(da.from_array(stack, chunks=(2, 50, 70)), contrast_limits=(0, 255))
    widget = opened("Add noise")
    widget.noise.value, widget.sigma.value, widget.seed.value, widget.psf.value = (
        "gaussian",
        "2",
        7,
        "disk",
    )
    result = run(widget).data
    assert isinstance(result, da.Array)
    blurred = ndimage.convolve(stack, psf.disk(3)[None])
    np.testing.assert_allclose(result, nd.add_noise(blurred, nd.Gaussian(2), seed=7), atol=1e-3)


def test_metrics_follow_the_view_and_stream_the_stack_per_channel(
    viewer, opened, run, qtbot, clean
):
    truth = clean[:48, :48] * np.ones((6, 2, 1, 1), np.float32)
    image = truth + np.arange(1, 13, dtype=np.float32).reshape(6, 2, 1, 1)
    image[:, :, :4] = -9
    store = Store(image, (1, 1, 48, 48))
    reference = viewer.add_image(truth)
    viewer.add_image(da.from_array(store, store.chunks), contrast_limits=(0, 255), cache=False)
    panel = opened("Metrics")
    panel.reference.value, panel.nodata.value, panel.peak.value = reference, "-9", "100"
    viewer.dims.current_step = (4, 1, 0, 0)
    qtbot.waitUntil(lambda: ["MAE", pytest.approx(10)] in panel.table.rows)
    assert figures(panel, qtbot)["PSNR (dB)"] == pytest.approx(20)
    assert store.planes_read <= {0, 2, 4}
    run(panel)
    assert panel.table.header == ["Figure", "Channel 0", "Channel 1"]
    assert ["MAE", pytest.approx(6), pytest.approx(7)] in panel.table.rows


def test_a_drawn_region_and_line_in_other_coordinates(viewer, opened, qtbot, noisy):
    viewer.add_image(noisy, scale=(2, 2), translate=(10, 0))
    panel = opened("Metrics")
    panel.domain.value = "amplitude"
    # napari would compile its own kernels for half a minute.
    get_settings().experimental.triangulation_backend = "Pure python"
    shapes = viewer.add_shapes()
    shapes.add([[[29, 39], [69, 99]], [[20, 0], [20, 60]]], shape_type=["rectangle", "line"])
    qtbot.waitUntil(lambda: bool(panel.profile.canvas.listDataItems()))
    np.testing.assert_array_equal(panel.profile.canvas.listDataItems()[0].yData, noisy[5, :31])
    expected = nd.metrics.enl(noisy[10:30, 20:50], region=np.s_[:, :], domain="amplitude")
    assert figures(panel, qtbot)["Equivalent looks"] == pytest.approx(expected)


def test_the_ratio_layer_and_the_convergence_plot(viewer, opened, run, qtbot, noisy):
    viewer.add_image(noisy)
    result = run(opened("Shi-Osher: primal-dual")).data
    panel = opened("Metrics")
    figures(panel, qtbot, "Ratio mean")
    panel.add_leftover.click()
    qtbot.waitUntil(lambda: len(viewer.layers) == 3)
    np.testing.assert_allclose(viewer.layers[-1].data, (noisy / result) ** 2, rtol=1e-5)
    panel.plot_convergence.click()
    qtbot.waitUntil(lambda: bool(panel.convergence.canvas.listDataItems()))
    with recorded() as stops:
        nd.apply(noisy, "so", "primal_dual", domain="auto")
    history = stops[0].history
    np.testing.assert_allclose(panel.convergence.canvas.listDataItems()[1].yData, history.residual)


def test_layers_that_do_not_match_get_a_message(viewer, opened, qtbot, noisy):
    other = viewer.add_image(noisy[:50], name="small")
    viewer.add_image(noisy, name="large")
    panel = opened("Metrics")
    panel.reference.value = other
    qtbot.waitUntil(lambda: "do not match" in panel.note.value)
    assert "'small' has (50, 160)" in panel.note.value
    assert panel.table.rows == []


def test_compare_methods_on_the_plane_in_view_and_sort(viewer, opened, run, clean, noisy):
    reference = viewer.add_image(np.stack([clean] * 5))
    viewer.add_image(np.stack([noisy[::-1]] * 4 + [noisy]), scale=(3, 1, 1))
    viewer.dims.point = (12, 0, 0)
    widget = opened("Compare")
    widget.reference.value, widget.domain.value = reference, "none"
    layer = run(widget)
    solved = nd.solve(noisy, "so", "primal_dual")
    np.testing.assert_array_equal(layer.data[0], solved.image)
    assert layer.data_to_world((0, 0, 0)) == (12, 0, 0)
    row = dict(zip(widget.table.header, widget.table.rows[-1], strict=True))
    assert (row["Method"], row["Iterations"]) == (layer.name, solved.iterations)
    assert row["PSNR (dB)"] == pytest.approx(nd.metrics.psnr(clean, solved.image))
    widget.table.view.sortByColumn(1, Qt.SortOrder.AscendingOrder)
    scores = [row[1] for row in widget.table.rows]
    assert scores == sorted(scores)
    assert widget.table.rows[-1][0] == "Despeckle"
    best = nd.denoise(noisy, quality=opened("Despeckle").quality.value)
    np.testing.assert_array_equal(viewer.layers["Despeckle"].data[0], best)


def test_a_sweep_goes_on_past_a_value_that_diverges(viewer, opened, run, noisy):
    viewer.add_image(noisy)
    widget = opened("Compare")
    widget.mode.value, widget.method.value = "sweep", "Hybrid TV: linearized ADM"
    widget.parameter.value, widget.values.value = "delta", "0.02 9 0.05"
    widget.domain.value = "none"
    layer = run(widget)
    assert len(viewer.layers) == 3
    assert "diverged" in widget.table.rows[1][-1]
    np.testing.assert_array_equal(
        layer.data, nd.solve(noisy, "hybrid", "linearized_adm", delta=0.05).image
    )


def test_metrics_keep_up_with_renamed_replaced_and_unrelated_layers(
    viewer, opened, run, qtbot, clean
):
    other = viewer.add_image(clean.T, name="other")
    reference = viewer.add_image(clean)
    noisy = run(opened("Add noise"))
    result = run(opened("Despeckle"))
    noisy.name = "renamed before"
    panel = opened("Metrics")
    result.name, reference.name = "renamed result", "renamed reference"
    assert (panel.layer.value, panel.noisy.value, panel.reference.value) == (
        result,
        noisy,
        reference,
    )
    figures(panel, qtbot, "ISNR (dB)")
    result.data = 2 * result.data
    qtbot.waitUntil(lambda: ["Mean preservation", pytest.approx(2, abs=0.05)] in panel.table.rows)
    panel.layer.value = other
    assert (panel.noisy.value, panel.reference.value) == ("", "")


def test_metrics_match_a_compared_plane_with_its_place_in_the_stack(
    viewer, opened, run, qtbot, noisy
):
    stack = np.stack([noisy * k for k in range(1, 7)])
    viewer.add_image(stack)
    viewer.dims.set_current_step(0, 4)
    plane = run(opened("Compare")).data[0]
    expected = nd.metrics.mean_preservation(stack[4], plane, domain="amplitude")
    assert figures(opened("Metrics"), qtbot, "Ratio mean")["Mean preservation"] == pytest.approx(
        expected
    )

"""The channels of one image are one thing, to every dock."""

import dask.array as da
import numpy as np
import pytest
import tifffile
from distributed import Client
from helpers import Store, read_raster, write_raster
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle._phantom import polarimetric, wishart
from napari_despeckle.files.reading import read
from napari_despeckle.numerics.hermitian import elements
from napari_despeckle.widgets.viewer import layers, lookahead
from napari_despeckle.widgets.viewer.showing import grid_of

OURS = {"plugin": "napari-despeckle"}
pytestmark = pytest.mark.usefixtures("despeckle")


@pytest.fixture
def tcyx(clean):
    scene = np.stack([[clean[t : t + 64, :80], clean[-64:, t : t + 80]] for t in range(5)])
    return nd.add_noise(scene, nd.Gaussian(10), seed=0) * np.float32([[[1]], [[3]]])


@pytest.fixture
def sources(viewer, widget, tcyx):
    meta = {"axes": "TCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite("in.ome.tif", tcyx, metadata=meta | {"PhysicalSizeX": 2, "PhysicalSizeY": 2})
    return viewer.open("in.ome.tif", **OURS)


@pytest.fixture
def save(widget, qtbot, monkeypatch):
    def press(name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (name, ""))
        widget.files.save_result.native.click()
        qtbot.waitUntil(lambda: widget.run.enabled, timeout=120_000)
        assert "Saved 2 channels" in widget.status.value
        return read(name)

    return press


def visible(viewer):
    return [one for one in viewer.layers if one.visible]


def test_found_and_run_take_all_channels(viewer, widget, run, qtbot, sources, tcyx):
    qtbot.waitUntil(lambda: "GFP: " in widget.found.value, timeout=60_000)
    assert widget.found.value.splitlines()[1:3] == [
        f"{name}: {nd.estimate_noise(tcyx[2, c])}" for c, name in enumerate(["DAPI", "GFP"])
    ]
    assert widget.run.text == "Run on 2 channels"
    run(widget)
    results = np.stack([one.data for one in visible(viewer)], 1)
    np.testing.assert_array_equal(results, nd.denoise(tcyx))
    widget.all_channels.value = False
    assert widget.run.text == "Run"


def test_a_second_run_hides_the_first_and_a_channel_that_is_off_stays_off(
    viewer, widget, run, sources
):
    run(widget)
    viewer.layers[2].visible = False
    widget.strength.value = 2
    newest = run(widget)
    assert (len(viewer.layers), visible(viewer)) == (6, [newest])
    widget.before_after.flip.native.click()
    assert visible(viewer) == [sources[1]]
    widget.before_after.flip.native.click()
    assert visible(viewer) == [newest]


def test_layers_that_napari_mixes_are_channels_and_others_are_not(viewer, widget, tcyx):
    viewer.add_image(tcyx, channel_axis=1)
    viewer.add_image(np.concatenate([tcyx, tcyx[:, :1]], 1), channel_axis=1)
    assert widget.run.text == "Run on 3 channels"
    viewer.add_image(tcyx[:, 0])
    assert widget.run.text == "Run"


def test_the_preview_covers_all_channels_and_becomes_the_result(
    viewer, widget, run, qtbot, sources, tcyx
):
    widget.preview.value = True
    qtbot.waitUntil(lambda: len(viewer.layers) == 4, timeout=60_000)
    previews = list(viewer.layers)[2:]
    assert [one.blending for one in previews] == ["translucent_no_depth", "additive"]
    np.testing.assert_array_equal([one.data[0] for one in previews], nd.denoise(tcyx[2]))
    run(widget)
    assert list(viewer.layers)[2:] == visible(viewer) == previews
    assert {one.blending for one in previews} == {"additive"}


def test_split_covers_all_channels_follows_the_view_and_removes_no_layer(
    viewer, widget, run, qtbot, sources, tcyx
):
    run(widget)
    results, removed = visible(viewer), []
    viewer.layers.events.removed.connect(removed.append)
    for is_on in True, False, True:
        widget.before_after.split.value = is_on
    *covers, line = visible(viewer)[2:]
    np.testing.assert_array_equal(np.stack([one.data for one in covers], 1), tcyx[..., :40])
    assert [one.colormap for one in covers] == [one.colormap for one in sources]
    for source in sources:
        source.scale = 1, 5, 7
    qtbot.waitUntil(lambda: all(one.scale[2] == 7 for one in covers + results))
    assert line.data[0, 0, 1] == 39.5 * 7
    grid_of(viewer).enabled = True
    qtbot.waitUntil(lambda: visible(viewer) == sources + results)
    grid_of(viewer).enabled = False
    qtbot.waitUntil(lambda: visible(viewer) == [*results, *covers, line])
    assert (len(viewer.layers), removed) == (7, [])


@pytest.mark.parametrize("source", ["settings", "result", "lazy result"])
@pytest.mark.parametrize("name", ["out.ome.tif", "out.zarr"])
def test_save_writes_all_channels_with_the_present_scale(
    viewer, widget, run, save, sources, tcyx, monkeypatch, source, name
):
    if source == "lazy result":
        monkeypatch.setattr(layers, "MOST_AT_ONCE", 0)
    if source != "settings":
        run(widget)
    for layer in visible(viewer):
        layer.scale = 1, 0.5, 0.25
    saved = save(name)
    np.testing.assert_array_equal(saved.data, nd.denoise(tcyx))
    assert (saved.header.axes, saved.header.channels) == ("TCYX", ["DAPI", "GFP"])
    assert (saved.header.scale["Y"], saved.header.scale["X"]) == (0.5, 0.25)


def test_a_new_estimate_leaves_the_result_to_be_saved(viewer, widget, run, qtbot, sources, tcyx):
    result = run(widget)
    viewer.dims.set_current_step(0, 4)
    estimate = f"GFP: {nd.estimate_noise(tcyx[4, 1])}"
    qtbot.waitUntil(lambda: estimate in widget.found.value, timeout=60_000)
    assert widget.saved.value is result


@pytest.mark.parametrize("axis", ["none", "files"])
def test_two_bands_are_saved_in_their_place(viewer, widget, save, noisy, axis):
    bands = np.stack([noisy, noisy[::-1] / 5])
    write_raster("in.tif", bands, lambda file: setattr(file, "descriptions", ["VV", "VH"]))
    viewer.open("in.tif", **OURS)
    widget.joint_axis.value = axis
    assert save("out.tif").header.channels == ["VV", "VH"]
    assert read_raster("out.tif").shape == bands.shape
    np.testing.assert_allclose(read_raster("out.tif").mean((1, 2)), bands.mean((1, 2)), rtol=0.05)


def test_metrics_have_a_column_for_each_channel(viewer, opened, run, qtbot, clean):
    truth = np.stack([clean, clean.T / 2])
    viewer.add_image(truth, channel_axis=0, name=["a", "b"])
    adding = opened("Add noise")
    adding.noise.value = "gaussian"
    run(adding)
    noisy = np.stack([one.data for one in visible(viewer)])
    assert abs(np.corrcoef((noisy - truth).reshape(2, -1))[0, 1]) < 0.05
    run(opened("Despeckle"))
    results, panel = [one.data for one in visible(viewer)], opened("Metrics")
    gains = map(nd.metrics.isnr, truth, results, noisy)
    expected = ["ISNR (dB)", *map(pytest.approx, gains)]
    qtbot.waitUntil(lambda: expected in panel.table.rows, timeout=60_000)


def test_linear_radar_opens_in_middle_greys(viewer, rng):
    ground = np.exp(rng.normal(-3, 1.2, (20, 20))).repeat(10, 0).repeat(10, 1)
    ground[::12, ::12] *= 300
    write_raster("in.tif", np.float32(ground * rng.gamma(4, 0.25, ground.shape)))
    (layer,) = viewer.open("in.tif", **OURS)
    assert (
        0.2 < np.interp(np.median(layer.data), layer.contrast_limits, (0, 1)) ** layer.gamma < 0.6
    )


def test_the_buttons_stay_and_the_status_is_never_blank(viewer, widget, run, qtbot, tcyx):
    viewer.show()
    qtbot.waitExposed(viewer.window._qt_window)
    qtbot.wait(100)
    seen = set()

    def look():
        button = widget.before_after.flip.native
        seen.add(
            (button.mapTo(widget.native, button.rect().center()).y(), bool(widget.status.value))
        )

    look()
    viewer.add_image(tcyx, channel_axis=1)
    widget.preview.value = True
    qtbot.waitUntil(lambda: look() or len(viewer.layers) == 4, timeout=60_000)
    widget.run.native.click()
    qtbot.waitUntil(lambda: look() or widget.run.enabled, timeout=60_000)
    assert [has_status for _, has_status in seen] == [True]


def test_a_cluster_does_not_bypass_the_cache(viewer, widget, run, noisy, monkeypatch):
    monkeypatch.setattr(layers, "MOST_AT_ONCE", 0)
    monkeypatch.setattr(lookahead, "_AHEAD", ())
    # The dock samples the source after each move, and that does go to the cluster.
    monkeypatch.setattr(widget._inspector, "_prepare", lambda source: None)
    store = Store(np.broadcast_to(noisy, (9, *noisy.shape)), (1, *noisy.shape))
    viewer.add_image(da.from_array(store, store.chunks), contrast_limits=(0, 255)).visible = False
    result = run(widget)
    with Client(processes=False, n_workers=1, dashboard_address=None) as client:
        for plane in 1, 2, 1, 2:
            viewer.dims.set_current_step(0, plane)
            np.testing.assert_array_equal(result.data[plane], nd.denoise(noisy))
        assert client.cluster.scheduler.n_tasks == 0


def test_a_dock_that_opens_after_a_run_takes_the_source(viewer, widget, opened, run, noisy):
    source = viewer.add_image(noisy)
    result = run(widget)
    assert (opened("Compare").layer.value, opened("Metrics").layer.value) == (source, result)


def test_a_methods_dock_says_why_it_stopped(viewer, opened, run, noisy):
    viewer.add_image(noisy)
    widget = opened("Jin-Yang: RHPM(1)")
    widget.domain.value, widget.max_iter.value = "none", "3"
    run(widget)
    assert "Stopped after 3 iterations: it reached max_iter" in widget.status.value


def test_compare_ticks_a_paper_shows_a_grid_and_knows_when_it_is_stale(
    viewer, opened, run, qtbot, noisy
):
    source = viewer.add_image(np.stack([noisy[:64, :64]] * 5))
    widget = opened("Compare")
    for heading, state in ("One click", 0), ("Shi and Chang", 0), ("Hao", 2):
        (item,) = widget.methods.findItems(heading, Qt.MatchFlag.MatchStartsWith)
        item.setCheckState(Qt.CheckState(state))
    run(widget)
    assert [row[0].partition(":")[0] for row in widget.table.rows].count("Hybrid TV") == 2
    assert (len(visible(viewer)), visible(viewer)[0], grid_of(viewer).enabled) == (5, source, True)
    assert widget.table.view.item(0, widget.table.header.index("Iterations")).text().isdecimal()
    assert "Out of date" not in widget.caption.value
    viewer.dims.set_current_step(0, 0)
    assert "Out of date" in widget.caption.value


def test_a_matrix_is_shown_in_colour_and_saved_as_a_matrix(viewer, widget, run, qtbot, monkeypatch):
    (source,) = viewer.open_sample("napari-despeckle", "polarimetry")
    widget.preview.value = True
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=120_000)
    previewed = viewer.layers[1].data
    result = run(widget)
    np.testing.assert_array_equal(result.data, previewed)
    assert (
        np.abs(np.diff(result.data, axis=0)).mean()
        < 0.2 * np.abs(np.diff(source.data, axis=0)).mean()
    )
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("out", ""))
    widget.files.save_result.native.click()
    qtbot.waitUntil(lambda: widget.run.enabled, timeout=120_000)
    expected = nd.denoise_covariance(wishart(polarimetric(), 1, seed=6))
    np.testing.assert_array_equal(read("out").data, elements.of_matrices(expected))
    assert [(one.rgb, one.data.shape) for one in viewer.open("out", **OURS)] == [
        (True, (256, 256, 3))
    ]


@pytest.mark.parametrize("axis", ["none", "files"])
def test_a_mask_among_the_bands_is_copied(viewer, widget, run, noisy, axis):
    mask = np.float32(noisy > 150)
    write_raster("in.tif", np.stack([noisy, noisy[::-1], mask]))
    assert [one.visible for one in viewer.open("in.tif", **OURS)] == [True, True, False]
    widget.joint_axis.value = axis
    result = run(widget)
    assert (result.name.endswith("(copied)"), result.visible) == (True, False)
    np.testing.assert_array_equal(result.data, mask)

"""Limiting the work in the dock, merging repeats, and saving a scan as DICOM."""

import numpy as np
import pydicom
import pytest
import tifffile
from files.test_dicom import declared, written
from helpers import repeated_scans
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle.files.records import methods_of, record_in
from napari_despeckle.widgets.viewer.writer import write

MASK = np.zeros((48, 64), bool)
MASK[8:40, 20:60] = True


@pytest.fixture
def frames(rng):
    return rng.normal(100, 10, (2, 48, 64)).astype("u1")


def test_shapes_and_labels_limit_the_run_and_the_preview(viewer, widget, run, qtbot, frames):
    place = {"scale": (1, 2, 2), "translate": (0, 10, 0)}
    viewer.add_image(frames, **place)
    widget.region.value = shapes = viewer.add_shapes(ndim=2)
    run(widget)
    assert "Draw a rectangle" in widget.status.value
    shapes.add_rectangles([[25, 39], [89, 119]])
    result = run(widget)
    assert ((result.data != frames) == MASK).all()
    assert "in a region" in result.name
    painted = np.stack([0 * MASK, 3 * ~MASK])  # in one plane only, so it holds for both
    widget.region.value = viewer.add_labels(painted, **place)
    widget.preview.value = True
    qtbot.waitUntil(lambda: viewer.layers[-1].name.endswith("preview"), timeout=60_000)
    preview = viewer.layers[-1].data[0]
    result = run(widget)
    assert ((result.data != frames) != MASK).all()
    np.testing.assert_allclose(preview, result.data[viewer.dims.current_step[0]], atol=0.5)


def test_a_files_regions_hold_until_the_whole_image_is_chosen(
    viewer, widget, run, qtbot, frames, tmp_path, monkeypatch
):
    tags = {"SequenceOfUltrasoundRegions": [declared(1, 0, 31)], "PixelSpacing": [0.3, 0.2]}
    path = written(tmp_path / "in.dcm", frames, FrameTime=33, PatientName="Doe^Jo", **tags)
    viewer.open(path, plugin="napari-despeckle")
    assert widget.region.current_choice == "The file's 2-D regions"
    result = run(widget).data
    assert (result != frames).any(axis=(0, 2)).tolist() == [row < 32 for row in range(48)]
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / "o.dcm"), ""))
    widget.files.save_result.native.click()
    qtbot.waitUntil(lambda: widget.run.enabled, timeout=60_000)
    saved = pydicom.dcmread(tmp_path / "o.dcm")
    np.testing.assert_array_equal(saved.pixel_array, result.round())
    assert (saved.PatientName, "2-D regions" in saved.DerivationDescription) == ("Doe^Jo", True)
    widget.region.value = "all"
    assert (run(widget).data != frames).mean() > 0.99


def test_merged_repeats_can_be_denoised_and_saved_and_say_how_they_were_made(
    viewer, widget, opened, run, tmp_path
):
    scans = repeated_scans()[1].round().astype("u1")
    path = written(tmp_path / "in.dcm", scans, FrameTime=33, PixelSpacing=[0.1, 0.2])
    viewer.open(path, plugin="napari-despeckle")
    merged = run(opened("Merge repeats"))
    np.testing.assert_array_equal(merged.data, nd.merge_repeats(scans))
    assert (widget.layer.value, merged.scale.tolist()) == (merged, [0.1, 0.2])
    for layer, steps in (merged, 1), (run(widget), 2):
        write(str(tmp_path / "o.dcm"), [layer.as_layer_data_tuple()])
        saved = pydicom.dcmread(tmp_path / "o.dcm").pixel_array
        np.testing.assert_array_equal(saved, layer.data.round())
        paragraphs = methods_of(record_in(tmp_path / "o.dcm")).split("\n\n")
        assert (len(paragraphs), "merged into one" in paragraphs[0]) == (steps, True)


def test_channels_are_merged_alike_and_a_recipe_keeps_their_axis(
    viewer, opened, run, tmp_path, monkeypatch
):
    scans = repeated_scans()[1]
    tifffile.imwrite(
        tmp_path / "a.ome.tif", np.stack([scans, 2 * scans], 1), metadata={"axes": "TCYX"}
    )
    viewer.open(tmp_path / "a.ome.tif", plugin="napari-despeckle")
    widget, recipe = opened("Merge repeats"), (str(tmp_path / "r.json"), "")
    widget.axis.value, widget.repeats.value = -3, "3"
    for name in "getSaveFileName", "getOpenFileName":
        monkeypatch.setattr(QFileDialog, name, lambda *_: recipe)
    widget.files.save_recipe.native.click()
    widget.axis.value, widget.repeats.value = "", ""
    widget.files.load_recipe.native.click()
    assert (widget.axis.value, widget.repeats.value) == (-3, "3")
    second = run(widget).data
    assert second.shape == (2, *scans.shape[1:])
    np.testing.assert_allclose(second, 2 * viewer.layers[-2].data, rtol=1e-5)


def test_a_grey_scan_stored_in_colour_has_one_line_of_noise(viewer, widget, qtbot, noisy):
    viewer.add_image(np.stack([noisy] * 3, -1), rgb=True)
    qtbot.waitUntil(lambda: widget.found.value.startswith("Noise found"), timeout=60_000)
    assert widget.found.value.startswith("Noise found: ")

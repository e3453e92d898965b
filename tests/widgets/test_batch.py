"""The Batch dock, the methods paragraph, and saving several specimens."""

import csv
import os
import shlex
import threading
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import tifffile
from napari.layers import Image
from napari.layers._source import layer_source
from qtpy.QtGui import QTextDocument
from qtpy.QtWidgets import QApplication, QFileDialog

import napari_despeckle as nd
from napari_despeckle.cli import process
from napari_despeckle.files.reading import read
from napari_despeckle.files.records import methods_of, record_in
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.widgets.docks.batch import Batch
from napari_despeckle.widgets.forms.table import FigureTable
from napari_despeckle.widgets.viewer import plain_text
from napari_despeckle.widgets.viewer.writer import write

IS_WINDOWS = os.name == "nt"
OURS = {"plugin": "napari-despeckle"}


@pytest.fixture
def specimens(despeckle, clean):
    """Two files, each of five frames in two channels."""
    os.mkdir("in")
    scene = np.stack([[clean[:48, :56], clean[-48:, :56]]] * 5)
    found = {}
    for name, sigma in ("a", 6), ("b", 18):
        found[name] = nd.add_noise(scene, nd.Gaussian(sigma), seed=sigma)
        meta = {"axes": "TCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
        tifffile.imwrite(f"in/{name}.ome.tif", found[name], metadata=meta)
    return found


@pytest.fixture
def press(qtbot, monkeypatch):
    """Presses a button, whose dialog gives this answer. Returns the name that that suggested."""

    def press(widget, button, answer=""):
        suggested = []

        def ask(_parent, _title, name, *_):
            suggested.append(name)
            return answer, ""

        monkeypatch.setattr(QFileDialog, "getSaveFileName", ask)
        monkeypatch.setattr(QFileDialog, "getOpenFileName", ask)
        monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: answer)
        button.native.click()
        qtbot.waitUntil(lambda: widget.run.enabled, timeout=120_000)
        return "".join(suggested)

    return press


def words_of(command):
    """As this system's shell splits it. A backslash is no escape on Windows."""
    if IS_WINDOWS:
        return [word.strip('"') for word in shlex.split(command, posix=False)]
    return shlex.split(command)


def column(batch, index):
    return [batch.table.item(row, index).text() for row in range(batch.table.rowCount())]


def test_a_batch_runs_the_docks_settings_as_its_command_does(
    viewer, widget, press, despeckle, specimens
):
    Path("in", "!bad.tif" if IS_WINDOWS else "<b>bad.tif").write_text("no image")
    viewer.open("in/a.ome.tif", **OURS)
    widget.joint_axis.value, widget.strength.value = -3, 1.5
    widget.onward.batch.native.click()
    widget.onward.batch.native.click()
    (batch,) = (one for one in viewer.window.dock_widgets.values() if isinstance(one, Batch))
    press(batch, batch.run)
    assert batch.status.value == "Add some files or a folder first."
    press(batch, batch.inputs.add_folder, "in")
    batch.output.value = "out"
    press(batch, batch.run)
    assert column(batch, 1) == ["Failed", "Done", "Done"]
    assert "not a TIFF" in column(batch, 3)[0]
    assert column(batch, 2)[1].startswith("DAPI: Gaussian")
    expected = nd.denoise(specimens["b"], joint_axis=0, strength=1.5)
    np.testing.assert_array_equal(tifffile.imread("out/b.ome.tif"), expected)
    with open("out/despeckle-report.csv", encoding="utf-8-sig") as file:
        assert [row["noise"] for row in csv.DictReader(file)] == column(batch, 2)

    batch.table.selectRow(2)
    press(batch, batch.copying.copy_methods)
    assert QApplication.clipboard().text() == methods_of(record_in(Path("out/b.ome.tif")))
    press(batch, batch.copying.copy_command)
    os.unlink("out/b.ome.tif")
    said = despeckle(*words_of(QApplication.clipboard().text())[1:], code=1).out
    assert said.count("done earlier") == 1
    np.testing.assert_array_equal(tifffile.imread("out/b.ome.tif"), expected)


def test_a_batch_is_cancelled_and_goes_on(opened, press, qtbot, specimens, monkeypatch):
    def save(image, recipe, output, progress, *rest, usual=process.save, **more):
        while output.path.name == "b.tif" and not threading.Event().wait(0.005):
            progress(0.4)
        return usual(image, recipe, output, progress, *rest, **more)

    batch = opened("Batch")
    Path("r.json").write_text(Recipe.of("apply", model="classic", solver="lee").text())
    press(batch, batch.load_recipe, "r.json")
    batch.add([Path("in")])
    batch.output.value, batch.format.value, batch.dtype.value = "out", "tif", "uint16"
    with monkeypatch.context() as patch:
        patch.setattr(process, "save", save)
        batch.run.native.click()
        qtbot.waitUntil(lambda: column(batch, 1) == ["Done", "40%"], timeout=60_000)
        press(batch, batch.cancel)
    assert column(batch, 1) == ["Done", "Not run"]
    assert sorted(os.listdir("out")) == ["a.tif", "despeckle-report.csv"]
    press(batch, batch.run)
    assert column(batch, 1) == ["Done earlier", "Done"]
    assert tifffile.imread("out/b.tif").dtype == np.uint16
    batch.dtype.value = "uint8"
    press(batch, batch.run)
    assert "tick Replace existing files" in column(batch, 3)[0]


def test_settings_without_options_go_in_a_recipe_and_a_closed_dock_is_dropped(
    viewer, opened, press, qtbot, specimens
):
    dock, batch = opened("Add noise"), opened("Batch")
    batch.add([Path("in/a.ome.tif")])
    batch.output.value = "out"
    press(batch, batch.copying.copy_command)
    (path,) = Path("out").absolute().iterdir()
    assert ("--recipe", str(path)) in pairwise(words_of(batch.command.toPlainText()))
    assert Recipe.load(path) == dock.recipe_for_files()
    viewer.window.remove_dock_widget(dock.native)
    qtbot.waitUntil(lambda: batch.command.toPlainText().startswith("despeckle denoise"))
    assert "was closed" in batch.status.value


def test_a_recipe_names_the_axis_of_time_as_its_file_does(viewer, widget, press, specimens):
    """In a layer it is the third from the end, where the file has its channels."""
    viewer.open("in/a.ome.tif", **OURS)
    widget.joint_axis.value = -3
    press(widget, widget.files.save_recipe, "r.json")
    assert Recipe.load(Path("r.json")).settings["joint_axis"] == "T"
    widget.joint_axis.value = "none"
    press(widget, widget.files.load_recipe, "r.json")
    assert widget.joint_axis.value == -3

    volume = specimens["a"]
    tifffile.imwrite("z.ome.tif", volume, metadata={"axes": "ZCYX"})
    with layer_source(path="z.ome.tif"):
        viewer.add_image(volume)
    widget.joint_axis.value, widget.ndim.value = "none", 3
    recipe = widget.recipe_for_files()
    assert (recipe.ndim, recipe.settings.get("spatial_axes")) == (3, None)


@pytest.mark.parametrize("how", ["settings", "results", "menu"])
def test_each_specimen_gets_its_own_file(viewer, widget, run, press, specimens, how):
    viewer.open(["in/a.ome.tif", "in/b.ome.tif"], **OURS)
    viewer.layers.select_all()
    if how != "settings":
        run(widget)
    if how == "menu":
        viewer.layers.selection = set(viewer.layers[4:])
        written = viewer.layers.save("out.tif", selected=True, **OURS)
    else:
        press(widget, widget.files.save_result, "out.tif")
        written = ["out a.tif", "out b.tif"]
    assert sorted(os.listdir()) == ["in", *written]
    for name, (source, pixels) in zip(written, specimens.items(), strict=True):
        np.testing.assert_array_equal(read(name).data, nd.denoise(pixels))
        assert read(name).header.channels == ["DAPI", "GFP"]
        record = record_in(Path(name))
        assert (record["source"], record["channel_axis"]) == (f"{source}.ome.tif", 1)
        assert record["noise"] == nd.describe(pixels, channel_axis=1).as_dict()["noise"]
    if how == "results":
        press(widget, widget.files.save_result, "out.tif")
        assert "exists, so nothing was saved" in widget.status.value


def test_files_that_are_restored_together_are_saved_apart(viewer, widget, press, despeckle, noisy):
    dates = np.stack([noisy[:48, :56], noisy[:48, :56][::-1]])
    for name, date in zip("ab", dates, strict=True):
        np.save(f"{name}.npy", date)
        viewer.open(f"{name}.npy", **OURS)
    viewer.layers.select_all()
    widget.joint_axis.value = "files"
    press(widget, widget.files.save_result, "out.npy")
    saved = [np.load(f"out {name}.npy") for name in "ab"]
    np.testing.assert_array_equal(saved, nd.denoise(dates, joint_axis=0))
    assert "The 2 images of the series" in despeckle("describe", "out b.npy").out


def test_another_readers_layers_keep_their_colours_and_get_a_plain_name(
    viewer, widget, run, press, specimens
):
    for name, pixels in specimens.items():
        Path(f"{name}.xyz").touch()
        with layer_source(path=f"{name}.xyz"):
            names = [f"{name} :: A/1 :: {channel}" for channel in ("DAPI", "GFP")]
            viewer.add_image(pixels[0], channel_axis=0, name=names, colormap=["blue", "green"])
    assert len(viewer.layers.save("raw.ome.tif", **OURS)) == 2
    assert read("raw a A_1.ome.tif").header.colours == ["0000ff", "00ff00"]
    run(widget)
    widget.dtype.value, widget.compression.value = "uint16", "deflate"
    suggested = press(widget, widget.files.save_result, "out.ome.tif")
    assert suggested == "b A_1 despeckled (fast).tif"
    assert read("out.ome.tif").header.colours == ["0000ff", "00ff00"]
    with tifffile.TiffFile("out.ome.tif") as file:
        assert (file.pages.first.dtype, file.pages.first.compression) == (np.uint16, 8)


def test_a_channel_name_cannot_break_the_xml(despeckle, noisy):
    layers = [Image(noisy, name=name).as_layer_data_tuple() for name in ("a\0", "<b>&")]
    write("a.ome.tif", layers)
    assert read("a.ome.tif").header.channels == ["a", "<b>&"]
    assert "It is a copy of" in despeckle("describe", "a.ome.tif").out


def test_the_paragraph_is_of_the_result_and_of_each_step_before(
    viewer, opened, run, press, despeckle, clean
):
    viewer.add_image(clean[:64, :64], name="cells")
    run(opened("Add noise"))
    widget = opened("Despeckle")
    widget.quality.value = "fast"
    press(widget, widget.onward.copy_methods)
    assert "have not been run" in widget.status.value
    result = run(widget)
    widget.strength.value, widget.saved.value = 2, result
    press(widget, widget.onward.copy_methods)
    first, second = (copied := QApplication.clipboard().text()).split("\n\n")
    assert "The image cells, of shape 64 × 64, was given artificial noise" in first
    assert "strength 1." in second
    press(widget, widget.files.save_result, "a.tif")
    result.save("b.tif", **OURS)
    assert [methods_of(record_in(Path(name))) for name in ("a.tif", "b.tif")] == [copied] * 2


def test_names_stay_text_in_tooltips_and_notifications(qtbot, notifications):
    name = '<img src="x.png"> a  &lt; <b>b'
    qtbot.addWidget(table := FigureTable(sortable=False))
    table.fill([name], [[name]], {})
    cell, heading = table.view.item(0, 0), table.view.horizontalHeaderItem(0)
    tooltips = [cell.toolTip(), heading.toolTip()]
    table.explain(name, "<i>why")
    for tooltip, text in zip(
        [*tooltips, cell.toolTip()], [name, name, f"{name}\n<i>why"], strict=True
    ):
        (shown := QTextDocument()).setHtml(tooltip)
        assert shown.toPlainText() == text
    plain_text.show_error(name)
    assert notifications[-1].replace("\N{WORD JOINER}", "") == name
    assert not any(mark in notifications[-1] for mark in ("<img", "<b", "&lt;"))

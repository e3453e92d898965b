"""Compare as a lab book, and the papers' numbers in the widgets."""

import csv
import json
from xml.etree import ElementTree

import imageio.v3 as iio
import numpy as np
import pytest
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle.numerics.blur.psf import gaussian
from napari_despeckle.widgets.forms.options import read_options
from napari_despeckle.widgets.lab_book.captions import Facets, captions, heading, titles
from napari_despeckle.widgets.lab_book.panels import sheet_of


@pytest.fixture
def exported(monkeypatch, tmp_path):
    def export(button, name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / name), ""))
        button.click()
        if not name.endswith(".csv"):
            return tmp_path / name
        with (tmp_path / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    return export


def test_printed_numbers_mean_what_they_meant_in_the_paper(
    viewer, opened, run, notifications, noisy
):
    viewer.add_image(image := noisy[:48, :48])
    widget, method = opened("Jin-Yang: RHPM(2)"), ("aa2", "rhpm2")
    widget.sliders["epsilon"].centre_on(0.05)
    widget.sliders["epsilon"].setValue(-5)
    assert widget.domain.value == "auto"  # a slider's number is on the scale of the domain
    widget.epsilon.value = "0.039"
    assert 'now "As in the paper"' in widget.found.value
    result = run(widget)
    np.testing.assert_array_equal(
        result.data, nd.apply(image, *method, epsilon=0.039, data_range=255)
    )
    assert result.name.endswith("(as in the paper, epsilon=0.039, data_range=255)")
    widget.epsilon.value = ""
    assert (widget.domain.value, widget.data_range.value) == ("auto", "")
    widget.epsilon.value = "0.039"
    widget.domain.value = "auto"
    assert run(widget).name.endswith("(domain auto, epsilon=0.039)")
    assert any("parameters do not apply" in text for text in notifications)
    widget.preset.value = "Han, Table 1: Lake, variance 0.03"
    shown = widget.domain.value, widget.epsilon.value, widget.data_range.value
    assert shown == ("none", "0.073", "255")
    widget.dt.value = "0.3"
    assert widget.preset.value == ""


def test_rows_accumulate_with_their_own_settings(viewer, opened, run, exported, clean):
    clean, psf = clean[:48, :48], gaussian(1.5)
    blurred = nd.add_noise(clean, nd.Gaussian(2), psf=psf, seed=0)
    mine = viewer.add_image(clean + 3, name="=mine <b>")
    reference = viewer.add_image(np.stack([clean] * 2))
    viewer.add_image(np.stack([blurred] * 2))
    widget = opened("Compare")
    widget.reference.value = reference
    widget.mode.value, widget.method.value = "sweep", "ROF: primal-dual"
    widget.values.value, widget.parameters.value = "0.5 2", "max_iter=30"
    assert (run(widget).name.split()[0], widget.domain.value) == ("weight=2", "none")
    widget.psf.value = "gaussian"
    run(widget)
    plots = widget.book.plots
    curves = plots.plot.chart.curves
    assert list(curves) == ["ROF: primal-dual", "blur: Gaussian 1.5"]
    deblurred = nd.apply(blurred, "rof", "primal_dual", weight=2, psf=psf, max_iter=30)
    score = nd.metrics.psnr(clean, deblurred)
    assert curves["blur: Gaussian 1.5"][1][-1] == pytest.approx(score)
    widget.mode.value, widget.own_result.value = "layer", mine
    run(widget)
    assert widget.table.view.item(3, 1).text() == f"{score:.2f}"
    widget.table.view.sortByColumn(1, Qt.SortOrder.DescendingOrder)
    rows = exported(widget.table.export, "table.csv")
    assert rows[0]["Method"] == "'=mine <b>"
    assert float(rows[0]["PSNR (dB)"]) == pytest.approx(nd.metrics.psnr(clean, clean + 3))
    for row in rows[1:]:
        recipe = json.loads(row["Recipe"])
        again = nd.apply(blurred, recipe["model"], recipe["solver"], **recipe["options"])
        assert float(row["PSNR (dB)"]) == pytest.approx(nd.metrics.psnr(clean, again))
        assert read_options(row["Parameters"])["weight"] == recipe["options"]["weight"]
    widget.table.view.selectRow(0)
    widget.book.remove.click()
    assert [row.facets.model for row in widget.book.rows] == ["ROF"] * 4
    widget.book.remove.click()
    assert widget.table.rows == []


def test_a_table_of_a_paper_with_its_plot_and_sheet(
    viewer, opened, run, exported, notifications, clean
):
    source = viewer.add_image(clean[:48, :48], name="my lake <i>")
    widget = opened("Compare")
    widget.mode.value, widget.case.value = "paper", "variance 0.03"
    layer = run(widget)
    assert (widget.picture.value, widget.layer.value) == ("Lake", source)
    row = dict(zip(widget.table.header, widget.table.rows[-1], strict=True))
    assert (row["Published PSNR (dB)"], row["Method"]) == (26.94, layer.name)
    assert row["PSNR (dB)"] == pytest.approx(nd.metrics.psnr(source.data, layer.data))
    assert "wrong sign" in widget.book.errata.toPlainText()
    export = widget.book.plots.plot.export
    last = exported(export, "plot.csv")[-1]
    assert (last["Curve"], int(last["Iterations"])) == ("RHPM(2)", row["Iterations"])
    assert float(last["PSNR (dB)"]) == pytest.approx(row["PSNR (dB)"])
    words = "".join(ElementTree.parse(exported(export, "plot.svg")).getroot().itertext())
    assert all(text in words for text in ("RHPM(2)", "Iterations", "<i>"))
    assert (iio.imread(exported(export, "plot.png")) == (230, 159, 0)).all(-1).sum() > 1000
    texts = sheet_of(widget.book.rows).captions
    assert texts[-1] == f"(f) RHPM(2)\nPSNR {row['PSNR (dB)']:.2f} dB\nPublished for Lake: 26.94 dB"
    assert exported(widget.book.sheet, "sheet.pdf").read_bytes().startswith(b"%PDF")
    widget.layer.value = viewer.layers[2]
    run(widget)
    assert "already has noise" in notifications[-1]


def test_captions_name_only_what_differs():
    sweep = [Facets("A", "b", {"x": f"x={x}", "y": "y=1"}, image="cat") for x in (1, 2, 2)]
    assert captions(sweep) == ["x=1", "x=2", "x=2 [2]"]
    assert (titles(sweep)[0], heading(sweep)) == ("x=1 (A: b, y=1)", "cat – A: b, y=1")
    assert captions([sweep[0], Facets("C", "b", image="dog")]) == ["A: b, cat", "C: b, dog"]


def test_typed_options_are_read_or_refused():
    assert read_options("a = 1, b=1e-3;c=W d=False") == {"a": 1, "b": 1e-3, "c": "W", "d": False}
    for text in "0.5", "a=", "a=1 a=2":
        with pytest.raises(ValueError, match="Parameters"):
            read_options(text)

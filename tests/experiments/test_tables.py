"""The papers' experiments as data, and the command that repeats them."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import outside_images
import pytest
import tifffile

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle.catalogue.registry import find
from napari_despeckle.catalogue.request import Request
from napari_despeckle.experiments.pictures import on_papers_scale
from napari_despeckle.experiments.presets import presets_of
from napari_despeckle.experiments.registry import PAPERS
from napari_despeckle.experiments.repeating import repeat

TABLES = [table for paper in PAPERS.values() for table in paper.tables]


@pytest.fixture
def picture(clean):
    return clean[:48, :64].round().astype("u1")


def test_every_run_is_one_that_its_solver_takes_and_has_published_figures():
    runs = [(table, case, run) for table in TABLES for case in table.cases for run in case.runs]
    for table, case, run in runs:
        assert Request.of(run.entry, **case.options_of(run)).data_range in (None, 255)
        assert set() < set(run.published) <= set(table.figures)


def test_the_manual_has_every_table_with_its_errata():
    page = (Path(__file__).parents[2] / "docs/reproduction.md").read_text(encoding="utf-8")
    for table in TABLES:
        section = page.split(f"### Table {table.number}: {table.title}\n")[1].split("\n#")[0]
        assert [line[2:] for line in section.splitlines() if line[:2] == "- "] == [*table.errata]


@pytest.mark.parametrize(
    ("paper", "number", "file", "label", "run", "psnr"),
    [
        ("han-yun", 2, "lake512", "variance 0.03", 3, 26.93),
        ("huang", 1, "cameraman256", "13 looks", 3, 25.51),
        ("hao", 1, "nimes512", "5 looks", 2, 25.82),
        ("chumchob", 2, "peppers512", "k0 25, k1 0", 0, 30.18),
    ],
)
def test_a_row_is_near_its_published_figure(load, paper, number, file, label, run, psnr):
    table = PAPERS[paper].table(number)
    (case,) = (one for one in table.cases_of(table.picture_in(file)) if one.label == label)
    case = replace(case, runs=(case.runs[run],))
    image = load(*outside_images.names(f"classic/{file}.*"))
    with collected():
        (finding,) = repeat(table, [case], [image], lambda _: None)
    assert finding.figures["Published PSNR (dB)"] == pytest.approx(psnr, abs=0.005)
    assert finding.figures["PSNR (dB)"] == pytest.approx(psnr, abs=0.45)


def test_a_report_holds_what_repeats_each_row(despeckle, picture):
    iio.imwrite("=jet_plane.png", picture)
    despeckle("reproduce", "han-yun", 1, "=jet_plane.png", "--seed", 3, "--report", "r.csv")
    with open("r.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    row = rows[-1]
    assert (len(rows), row["Reference"], row["Picture"]) == (8, "'=jet_plane.png", "Jet Plane")
    assert (row["Published PSNR (dB)"], row["Noise"]) == ("25.58", "Gamma noise of variance 0.03")
    noisy = nd.add_noise(picture, nd.Speckle(1 / 0.03), seed=int(row["Seed"]))
    recipe = json.loads(row["Recipe"])
    assert recipe["options"]["epsilon"] == 0.078
    again = nd.apply(noisy, recipe["model"], recipe["solver"], **recipe["options"])
    assert float(row["PSNR (dB)"]) == pytest.approx(nd.metrics.psnr(picture, again))


def test_the_command_prints_ours_beside_the_published_and_the_errata(despeckle):
    assert "shi-chang 6" in despeckle("reproduce").out
    printed = despeckle("reproduce", "shi-chang", 1).out
    assert "| 1.37 (1.37) |" in printed
    assert "kernels sum to 1.5" in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("smith 1 boat.png", "'han-yun'"),
        ("hao 2 boat.png", "no Table 2"),
        ("hao 1", "needs a clean image"),
        ("hao 1 two.tif", "--picture"),
        ("hao 1 boat.png --picture lena", "no picture named 'lena'"),
        ("hao 1 boat.png --case 4", "'3 looks'"),
        ("hao 1 two.tif --picture boat", "one grey or colour picture"),
        ("huang 3 boat.png", "for colour images"),
        ("hao 1 boat.png --report boat.png --overwrite", "would replace the input"),
    ],
)
def test_wrong_usage_is_named(despeckle, picture, words, cause):
    iio.imwrite("boat.png", picture)
    tifffile.imwrite("two.tif", np.stack([picture] * 2), imagej=True, metadata={"axes": "CYX"})
    assert cause in despeckle("reproduce", *words.split(), code=2).err


def test_an_image_is_brought_to_the_papers_range_or_refused(picture):
    picture[0, 0] = 255
    for planes in [picture / 255], [picture.astype("u2") * 257]:
        with collected() as notes:
            np.testing.assert_allclose(on_papers_scale(planes, False)[0], picture)
        assert "scaled" in notes[0]
    bad = {"without data": np.nan, "negative": -1, "complex": 1j, "blank": 0}
    for cause, factor in bad.items():
        with pytest.raises(ValueError, match=cause):
            on_papers_scale([picture.astype(float) * factor], False)


def test_a_solver_in_no_table_gets_only_its_models_numbers():
    options = [preset.options for preset in presets_of(find("mixed", "explicit"))]
    assert {"alpha1": 5, "alpha2": 0.1, "beta": 1e-5, "data_range": 255} in options
    assert presets_of(find("rof", "primal_dual")) == ()

"""Many images in one run: all of a file, a plate, resuming, and the report."""

import csv
import json
import os
import shutil
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from ome_zarr_models import open_ome_zarr

import napari_despeckle as nd
from napari_despeckle.cli import plates, process

KNOWN = ("--noise", "gaussian", "--sigma", 5)
FIELDS = ["A/1/0", "A/1/1", "B/2/0"]


@pytest.fixture
def images(despeckle, rng):
    return [rng.normal(100 * k, 5, (2, 40, 48)).astype("f4") for k in (1, 2, 3)]


def expected(image):
    return nd.denoise(image, noise=nd.Gaussian(5))


def report(path="r.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def write_scenes(path, images, names):
    with tifffile.TiffWriter(path) as file:
        for image, name in zip(images, names, strict=True):
            file.write(image, metadata={"axes": "CYX", "Name": name})


@pytest.mark.parametrize(
    ("names", "files"),
    [
        (["left", "a/b: c", "../up"], ["left", "a_b_ c", "_up"]),
        (["Pos", "pos", "x"], ["0 Pos", "1 pos", "2 x"]),
    ],
)
def test_each_image_of_a_file_gets_an_output(despeckle, images, names, files):
    write_scenes("a.ome.tif", images, names)
    np.save("b.npy", images[0])
    despeckle("denoise", "a.ome.tif", "b.npy", "out", "--series", "all", *KNOWN)
    for image, name in zip(images, files, strict=True):
        np.testing.assert_array_equal(tifffile.imread(f"out/a_{name}.ome.tif"), expected(image))
    assert Path("out/b.npy").exists()
    assert f"a.ome.tif ({files[0]})" in despeckle("describe", f"out/a_{files[0]}.ome.tif").out
    assert (
        "must be a folder"
        in despeckle("denoise", "a.ome.tif", "o.tif", "--series", "all", code=2).err
    )


def test_the_commands_that_report_take_all_images_too(despeckle, images):
    write_scenes("a.ome.tif", images, "xyz")
    rows = json.loads(despeckle("estimate", "a.ome.tif", "--series", "all", "--json").out)
    assert [row["image"] for row in rows] == ["x", "y", "z"]
    words = "metrics", "a.ome.tif", "--reference", "a.ome.tif", "--series", "all", "--json"
    assert [row["metrics"][0]["PSNR (dB)"] for row in json.loads(despeckle(*words).out)] == [
        "inf"
    ] * 3


def test_an_image_that_is_named_all_is_still_chosen_by_its_name(despeckle, images):
    with h5py.File("a.h5", "w") as file:
        file["all"], file["some"] = images[:2]
    assert "only that one" in despeckle("denoise", "a.h5", "b.npy", "--series", "all", *KNOWN).err
    np.testing.assert_array_equal(np.load("b.npy"), expected(images[0]))


def test_namesakes_in_one_folder_are_told_apart(despeckle, images):
    os.mkdir("in")
    np.save("in/cell.npy", images[0])
    tifffile.imwrite("in/cell.tif", images[1])
    despeckle("denoise", "in", "out", "--format", "tif", *KNOWN)
    assert sorted(os.listdir("out")) == ["cell.tif", "cell_npy.tif"]
    np.testing.assert_array_equal(tifffile.imread("out/cell.tif"), expected(images[1]))


def test_resume_skips_only_what_is_the_same_and_the_report_tells(despeckle, images):
    os.mkdir("in")
    for name, image in zip(["=é.npy", "b.npy", "c.npy"], images, strict=True):
        np.save(f"in/{name}", image)
    Path("in/c.npy").write_bytes(b"\x93NUMPY")
    words = "denoise", "in", "out", "--format", "png", "--resume", "--report", "r.csv", *KNOWN
    despeckle(*words, "--axes", "CYX", code=1)
    words += ("--axes", "CYX")
    first = report()
    assert [row["status"] for row in first] == ["done", "done", "failed"]
    assert (first[0]["noise"], first[0]["output"]) == (str(nd.Gaussian(5)), f"out{os.sep}=é.png")
    assert "rounded" in first[0]["notes"]
    assert first[2]["error"]

    np.save("in/c.npy", images[2])
    np.save("in/b.npy", images[0])
    before = Path("out/b.png").read_bytes()
    assert "was not made from this image" in despeckle(*words, code=1).err
    assert [row["status"] for row in report()] == ["done earlier", "failed", "done"]
    assert (report()[0]["noise"], report()[0]["notes"]) == (first[0]["noise"], first[0]["notes"])
    assert Path("out/b.png").read_bytes() == before
    despeckle(*words, "--overwrite")
    assert [row["status"] for row in report()] == ["done earlier", "done", "done earlier"]
    for other in ("--strength", 2), ("--dtype", "uint16"), ("--nodata", 100):
        despeckle(*words, *other, code=1)
        assert {row["status"] for row in report()} == {"failed"}


def test_a_report_replaces_nothing_and_keeps_text_as_text(despeckle, images):
    np.save("=a.npy", images[0])
    np.save("b.npy", images[1])
    Path("mine.csv").write_text("my,table\n")
    for path, why in (
        ("mine.csv", "is not a Despeckle report"),
        ("b.npy", "the input"),
        ("o.tif", "each other"),
    ):
        assert why in despeckle("denoise", "b.npy", "o.tif", "--report", path, code=2).err
    for name in "=a", "b":
        despeckle("denoise", f"{name}.npy", f"{name}.tif", "--report", "r.csv", *KNOWN)
    assert [row["input"] for row in report()] == ["'=a.npy", "b.npy"]


def test_a_movie_among_volumes_gets_a_note(despeckle, rng):
    pixels = rng.normal(100, 5, (6, 24, 24)).astype("f4")
    for axis in "TZ":
        tifffile.imwrite(f"{axis}.ome.tif", pixels, metadata={"axes": f"{axis}YX"})
    despeckle("denoise", "?.ome.tif", "out", "--ndim", 3, "--strength", 0, "--report", "r.csv")
    assert ["treated as the slices" in row["notes"] for row in report()] == [True, False]


def test_a_series_resumes_as_a_whole(despeckle, images):
    for k, image in enumerate(images):
        np.save(f"d{k}.npy", image[0])
    words = "denoise", "d?.npy", "out", "--joint-axis", "files", "--resume", *KNOWN
    despeckle(*words)
    last = np.load("out/d2.npy")
    assert despeckle(*words).out.count("done earlier") == 3
    os.unlink("out/d2.npy")
    despeckle(*words)
    np.testing.assert_array_equal(np.load("out/d2.npy"), last)


@pytest.fixture
def plate(images):
    root = zarr.open_group("p.ome.zarr", mode="w", zarr_format=2)
    wells = [{"path": w, "rowIndex": k, "columnIndex": k} for k, w in enumerate(["A/1", "B/2"])]
    rows, columns = ([{"name": name} for name in names] for names in ("AB", "12"))
    described = {"name": "screen", "rows": rows, "columns": columns, "wells": wells}
    root.attrs["plate"] = described | {"version": "0.4"}
    for well, own in ("A/1", "01"), ("B/2", "0"):
        listed = [{"path": one} for one in own]
        root.create_group(well).attrs["well"] = {"version": "0.4", "images": listed}
    axes = [{"name": "c", "type": "channel"}, *({"name": a, "type": "space"} for a in "yx")]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": [1, 2, 2]}]}
    for field, image in zip(FIELDS, images, strict=True):
        group = root.create_group(field)
        group.create_array("0", data=image)
        group.attrs["multiscales"] = [{"version": "0.4", "axes": axes, "datasets": [level]}]
    return dict(zip(FIELDS, images, strict=True))


def check_plate(plate, fields):
    assert type(open_ome_zarr(zarr.open_group("o.ome.zarr", mode="r"))).__name__ == "HCS"
    assert [one for one in FIELDS if Path("o.ome.zarr", one).exists()] == fields
    for field in fields:
        np.testing.assert_array_equal(zarr.open(f"o.ome.zarr/{field}/0")[:], expected(plate[field]))
    assert sorted(name for name in os.listdir() if "zarr" in name) == ["o.ome.zarr", "p.ome.zarr"]


@pytest.mark.parametrize("version", [2, 3])
def test_a_plate_becomes_a_plate(despeckle, plate, version):
    words = "denoise", "p.ome.zarr", "o.ome.zarr", "--zarr-format", version, *KNOWN
    despeckle(*words, "--report", "r.csv")
    check_plate(plate, FIELDS)
    assert [row["image"] for row in report()] == [*FIELDS, ""]
    assert "This plate has 3 fields" in despeckle("describe", "o.ome.zarr").out
    assert "(B/2/0)" in despeckle("describe", "o.ome.zarr", "--series", "B/2/0").out
    assert despeckle(*words, code=1).err.count("--overwrite") == 1
    assert despeckle(*words, "--resume").out.count("done earlier") == 4
    despeckle(*words, "--overwrite")
    Path("o.ome.zarr/A/notes.txt").write_text("mine")
    assert "notes.txt" in despeckle(*words, "--overwrite", code=1).err


def test_a_plate_becomes_files_or_gives_one_field(despeckle, plate):
    despeckle("denoise", "p.ome.zarr", "out", "--format", "tif", *KNOWN)
    assert sorted(os.listdir("out")) == ["p_A_1_0.tif", "p_A_1_1.tif", "p_B_2_0.tif"]
    for series in "B/2/0", 2:
        despeckle("denoise", "p.ome.zarr", "one.zarr", "--series", series, "--overwrite", *KNOWN)
        np.testing.assert_array_equal(zarr.open("one.zarr/0")[:], expected(plate["B/2/0"]))


def test_a_damaged_field_costs_only_itself(despeckle, plate):
    words = "denoise", "p.ome.zarr", "o.ome.zarr", *KNOWN
    shutil.move("p.ome.zarr/B/2/0", "away")
    assert "lacks the fields that failed: B/2/0" in despeckle(*words, code=1).err
    check_plate(plate, FIELDS[:2])
    shutil.move("away", "p.ome.zarr/B/2/0")
    assert despeckle(*words, "--resume").out.count("done earlier") == 2
    check_plate(plate, FIELDS)
    shutil.rmtree("p.ome.zarr/A/1/0")
    for more in ["--resume"], ["--overwrite"]:
        despeckle(*words, "--strength", 2, *more, code=1)
        np.testing.assert_array_equal(zarr.open("o.ome.zarr/A/1/1/0")[:], expected(plate["A/1/1"]))
        assert Path("o.ome.zarr/A/1/0").exists()


def test_an_interrupted_plate_goes_on_from_its_next_field(despeckle, plate, monkeypatch):
    def save(image, *rest, usual=process.save, **more):
        if image.data.mean() > 250:
            raise KeyboardInterrupt
        return usual(image, *rest, **more)

    words = "denoise", "p.ome.zarr", "o.ome.zarr", "--report", "r.csv", *KNOWN
    with monkeypatch.context() as patch:
        patch.setattr(process, "save", save)
        despeckle(*words, code=130)
    assert not Path("o.ome.zarr").exists()
    assert [row["status"] for row in report()] == ["done", "done", "not run", "not run"]
    with monkeypatch.context() as patch:
        patch.setattr(plates, "deliver", mock.Mock(side_effect=KeyboardInterrupt))
        assert despeckle(*words, code=130).out.count("done earlier") == 2
    assert despeckle(*words).out.count("done earlier") == 3
    check_plate(plate, FIELDS)


def test_a_plate_cannot_point_out_of_its_folder(despeckle, plate):
    root = zarr.open_group("p.ome.zarr")
    root["A/1"].attrs["well"] = {"images": [{"path": "../../../x"}]}
    assert "not a well or a field" in despeckle("denoise", "p.ome.zarr", "o.ome.zarr", code=1).err
    assert os.listdir() == ["p.ome.zarr"]

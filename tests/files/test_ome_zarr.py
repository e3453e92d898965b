"""OME-Zarr of each version, and outputs that `ome-zarr-models` accepts."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr
from helpers import write_ome_with_optics
from ome_zarr_models import v04, v05

from napari_despeckle.files.arrays import zarr_arrays, zarr_pyramid
from napari_despeckle.files.destination import Output
from napari_despeckle.files.header import Header, Image
from napari_despeckle.files.reading import read
from napari_despeckle.files.saving import copy

UNCHANGED = "--noise", "gaussian", "--sigma", 1, "--strength", 0
CHANNELS = {"name": "c", "type": "channel"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def pixels(rng):
    return rng.normal(100, 5, (2, 3, 20, 24)).astype("f4")


def space(names):
    return [{"name": name, "type": "space", "unit": "micrometer"} for name in names]


def write(path, data, axes, version=3, scale=None, ome=(), **array):
    group = zarr.open_group(path, mode="w", zarr_format=version)
    names = [axis["name"] for axis in axes] if version == 3 else None
    group.create_array("0", data=data, dimension_names=names, **array)
    moves = [{"type": "scale", "scale": scale or [1.0] * data.ndim}]
    pyramid = {"axes": axes, "datasets": [{"path": "0", "coordinateTransformations": moves}]}
    if version == 2:
        group.update_attributes({"multiscales": [pyramid | {"version": "0.4"}], **dict(ome)})
    else:
        group.attrs["ome"] = {"version": "0.5", "multiscales": [pyramid], **dict(ome)}
    return group


def write_0_6(data, move, version="0.6", **more):
    group = zarr.open_group("a.zarr", mode="w")
    group.create_array("0", data=data)
    systems = [
        {"name": "stage", "axes": space("zyx")},
        {"name": "own", "axes": [CHANNELS, *space("yx")]},
    ]
    move = {"input": {"path": "0"}, "output": {"name": "own"}} | move
    level = {"path": "0", "coordinateTransformations": [move]}
    pyramid = {"coordinateSystems": systems, "datasets": [level], **more}
    group.attrs["ome"] = {"version": version, "multiscales": [pyramid]}


def validated(path):
    """The metadata of an output."""
    group = zarr.open_group(path, mode="r")
    (v04 if group.metadata.zarr_format == 2 else v05).Image.from_zarr(group)
    return group.attrs.get("ome", group.attrs)


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    ("axes", "shape"),
    [("YX", (1100, 8)), ("YXS", (8, 9, 3)), ("ZCYX", (3, 2, 8, 9)), ("QQQYX", (2, 3, 2, 8, 9))],
)
def test_outputs_are_valid(rng, axes, shape, version):
    header = Header(axes, {"X": 0.5, "Y": 0.5}, dict.fromkeys("XY", "micrometer"), {"X": 3.0})
    data = rng.random(shape, "f4")
    copy(Image(data, header), Output(Path("o.ome.zarr"), zarr_format=version))
    assert len(validated("o.ome.zarr")["multiscales"][0]["datasets"]) == 1 + (shape[0] > 1024)
    image = read("o.ome.zarr")
    assert (image.header.scale["X"], image.header.origin) == (0.5, {"X": 3})
    np.testing.assert_array_equal(np.sort(image.data.compute(), None), np.sort(data, None))


def test_version_0_6_has_its_axes_in_the_system_that_its_levels_name(despeckle, pixels):
    steps = [
        {"type": "scale", "scale": [1, 0.1, 0.2]},
        {"type": "translation", "translation": [0, 2, 3]},
    ]
    turn = {"type": "rotation", "input": {"name": "own"}, "output": {"name": "stage"}}
    move = {"type": "sequence", "transformations": steps}
    write_0_6(pixels[0], move, coordinateTransformations=[turn])
    assert (
        "other coordinate systems are left out"
        in despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED).err
    )
    assert validated("o.zarr")["version"] == "0.5"
    for header in read("a.zarr").header, read("o.zarr").header:
        assert (header.axes, header.scale) == ("CYX", {"Y": 0.1, "X": 0.2})
        assert (header.origin, header.units["X"]) == ({"Y": 2, "X": 3}, "micrometer")


@pytest.mark.parametrize(
    ("move", "version", "cause"),
    [
        ({"type": "identity"}, "0.7", r"version 0\.7"),
        ({"type": "identity"}, "1.0", r"version 1\.0"),
        ({"type": "affine", "affine": []}, "0.6", r"\(affine\) that cannot be read"),
        ({"type": "scale", "path": "steps"}, "0.6", "a number for each axis"),
        ({"type": "identity", "output": "lost"}, "0.6.dev2", "coordinate system 'lost'"),
    ],
)
def test_what_cannot_be_placed_is_refused(pixels, move, version, cause):
    write_0_6(pixels[0], move, version)
    with pytest.raises(ValueError, match=cause):
        read("a.zarr")


@pytest.mark.parametrize("name", ["view", "t"])
def test_a_custom_axis_stays_one(despeckle, pixels, name):
    axes = [{"name": name, "type": "angle", "unit": "degree"}, *space("zyx")]
    write("a.zarr", pixels, axes, scale=[45, 2, 1, 1])
    despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED)
    (pyramid,) = validated("o.zarr")["multiscales"]
    assert pyramid["axes"] == axes
    assert pyramid["datasets"][0]["coordinateTransformations"][0]["scale"] == [45, 2, 1, 1]
    said = despeckle("denoise", "a.zarr", "o.ome.tif", *UNCHANGED).err
    assert f"the axis {name!r}, which is stored as its T axis" in said


def test_axes_of_space_under_other_names_are_depth_rows_and_columns(pixels):
    write("a.zarr", pixels, [CHANNELS, *space(["a", "b", "d"])], scale=[1, 2, 0.5, 0.25])
    assert read("a.zarr").header.scale == {"Z": 2, "Y": 0.5, "X": 0.25}


@pytest.mark.parametrize("dtype", ["float32", "uint16"])
def test_each_channel_keeps_its_colour_and_gets_a_window_that_fits(pixels, dtype):
    pixels[1] *= 10
    pixels[:, :, 0, 0] = 60_000
    header = Header("CZYX", colours=["ff0000", "00ff80"], nodata=60_000)
    copy(Image(pixels.round(), header), Output(Path("o.ome.zarr"), dtype))
    channels = validated("o.ome.zarr")["omero"]["channels"]
    for channel, values in zip(channels, pixels.round(), strict=True):
        window = channel["window"]
        assert (window["start"], window["end"]) == (values.min(), values[values < 60_000].max())
        assert window["min"] <= window["start"] < window["end"] <= window["max"]
    again = read("o.ome.zarr").header
    assert (again.channels, again.colours) == ([], header.colours)


def write_with_labels(pixels, version):
    axes = [CHANNELS, *space("zyx")]
    labels = write("a.zarr", pixels, axes, version).create_group("labels")
    listed = {"labels": ["cells"]}
    labels.update_attributes(listed if version == 2 else {"ome": {"version": "0.5", **listed}})
    colours = {"image-label": {"colors": [{"label-value": 1, "rgba": [255, 0, 0, 255]}]}}
    cells = (pixels[0] > 100).astype("u4")
    write("a.zarr/labels/cells", cells, space("zyx"), version, [2, 1, 1], colours)
    return cells


@pytest.mark.parametrize(("old", "new"), [(2, 2), (2, 3), (3, 2), (3, 3)])
def test_label_images_are_copied(despeckle, pixels, old, new):
    cells = write_with_labels(pixels, old)
    despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED, "--zarr-format", new)
    validated("o.zarr")
    group = zarr.open_group("o.zarr/labels/cells", mode="r")
    (v04 if new == 2 else v05).ImageLabel.from_zarr(group)
    assert group.attrs.get("ome", group.attrs)["image-label"]["colors"][0]["label-value"] == 1
    np.testing.assert_array_equal(group["0"][:], cells, strict=True)
    assert read("o.zarr/labels/cells").header.scale["Z"] == 2


def test_labels_that_the_user_has_edited_are_not_overwritten(despeckle, pixels):
    write_with_labels(pixels, 3)
    arguments = "denoise", "a.zarr", "o.zarr", *UNCHANGED, "--overwrite"
    for _ in range(2):
        despeckle(*arguments)
    zarr.open_array("o.zarr/labels/cells/0", mode="r+")[0, 0, 0] = 7
    assert "did not write (labels)" in despeckle(*arguments, code=1).err


def test_what_is_not_copied_is_named(despeckle, pixels):
    write_with_labels(pixels, 2)
    assert "cannot hold the label images" in despeckle("denoise", "a.zarr", "o.tif", *UNCHANGED).err
    zarr.open_group("a.zarr", mode="r+").create_group("tables")
    zarr.open_group("a.zarr/labels", mode="r+").attrs["labels"] = ["gone", "cells"]
    said = despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED).err
    assert "not copied: tables" in said
    assert "label image gone cannot be read" in said
    assert read("o.zarr").header.labels == ["cells"]


@pytest.mark.parametrize("stop", [None, "fill", "omero_of"])
def test_shards_are_kept_even_by_a_run_that_resumes(despeckle, monkeypatch, pixels, stop):
    sides = {"chunks": (1, 1, 8, 8), "shards": (1, 3, 16, 16)}
    write("a.zarr", pixels, [CHANNELS, *space("zyx")], **sides)

    def fail(*_):
        raise OSError("The drive has gone")

    if stop:
        with monkeypatch.context() as patch:
            patch.setattr(zarr_pyramid, stop, fail)
            assert "will resume" in despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED, code=1).err
    despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED)
    validated("o.zarr")
    array = zarr.open_array("o.zarr/0", mode="r")
    assert {"chunks": array.chunks, "shards": array.shards} == sides
    np.testing.assert_array_equal(array[:], pixels)
    assert sorted(one.name for one in Path("o.zarr").iterdir()) == ["0", "zarr.json"]


def test_a_shard_that_is_too_large_for_the_memory_is_divided(despeckle, monkeypatch, pixels):
    monkeypatch.setattr(zarr_arrays, "_LARGEST_SHARD", 2 * 20 * 24 * 4)
    write("a.zarr", pixels, [CHANNELS, *space("zyx")], chunks=(1, 1, 20, 24), shards=pixels.shape)
    despeckle("denoise", "a.zarr", "o.zarr", *UNCHANGED)
    assert zarr.open_array("o.zarr/0", mode="r").shards == (1, 2, 20, 24)
    np.testing.assert_array_equal(read("o.zarr").data, pixels)


@pytest.mark.parametrize("output", ["o.ome.zarr", "o.zarr", "o.h5"])
def test_the_optics_are_kept(despeckle, pixels, output):
    write_ome_with_optics("a.ome.tif", pixels, "CZYX")
    despeckle("denoise", "a.ome.tif", output, *UNCHANGED)
    assert [one["wavelength"] for one in read(output).header.optics] == [460, 610]
    assert read(output).header.optics == read("a.ome.tif").header.optics


def test_the_optics_of_bioformats2raw_are_read(pixels):
    write_ome_with_optics("a.ome.tif", pixels, "CZYX")
    zarr.open_group("a.zarr", mode="w", zarr_format=2).create_group("OME")
    Path("a.zarr/OME/METADATA.ome.xml").write_text(tifffile.tiffcomment("a.ome.tif"), "utf-8")
    write("a.zarr/0", pixels, [CHANNELS, *space("zyx")], 2)
    assert [one["na"] for one in read("a.zarr").header.optics] == [1.2, 1.2]

import threading
from pathlib import Path

import dask.array as da
import napari
import numpy as np
import pytest
import tifffile
import xarray as xr
from helpers import read_raster, write_raster
from npe2 import PluginManifest
from PIL import Image, ImageOps
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle.files.reading import read
from napari_despeckle.widgets.viewer import overview
from napari_despeckle.widgets.viewer.reader import reader_for
from napari_despeckle.widgets.viewer.writer import write

OURS = {"plugin": "napari-despeckle"}
pytestmark = pytest.mark.usefixtures("despeckle")


def test_bands_become_named_layers_and_go_back_into_one_file(viewer, noisy):
    bands = np.stack([noisy, noisy / 5, noisy / 9])
    write_raster("in.tif", bands, lambda file: setattr(file, "descriptions", ["VV", "VH", "HH"]))
    layers = viewer.open("in.tif", **OURS)
    assert [(one.name, one.colormap.name, one.rgb) for one in layers[:2]] == [
        ("in VV", "magenta", False),
        ("in VH", "green", False),
    ]
    viewer.layers.save("out.tif", **OURS)
    np.testing.assert_array_equal(read_raster("out.tif"), bands)
    assert read("out.tif").header.channels == ["VV", "VH", "HH"]


def test_colours_are_the_files(viewer, noisy):
    meta = {"axes": "CYX", "Channel": {"Name": ["DAPI", "Cy5"], "Color": [65535, -8388353]}}
    tifffile.imwrite("a.ome.tif", np.stack([noisy] * 2), metadata=meta)
    tifffile.imwrite("b.tif", np.uint8(np.dstack([noisy / 2] * 3)), photometric="rgb")
    assert [one.colormap.name for one in viewer.open("a.ome.tif", **OURS)] == ["blue", "#ff8000"]
    assert [one.rgb for one in viewer.open("b.tif", **OURS)] == [True]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_it_opens_the_right_way_up(noisy, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(np.uint8(noisy[:40] / 2)).save("a.png", exif=exif)
    with Image.open("a.png") as picture:
        np.testing.assert_array_equal(
            reader_for("a.png")("a.png")[0][0], ImageOps.exif_transpose(picture)
        )


@pytest.fixture
def save_result(widget, qtbot, monkeypatch):
    def press(name):
        monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (name, ""))
        widget.files["save_result"].native.click()
        qtbot.waitUntil(lambda: widget.run.enabled, timeout=120_000)
        assert "Saved" in widget.status.value

    return press


def test_what_naparis_own_reader_opened_is_saved_in_place_and_in_its_units(
    viewer, widget, run, save_result, noisy, npe2pm
):
    npe2pm.register(PluginManifest.from_distribution("napari"))
    write_raster("in.tif", np.uint16(noisy * 10), lambda file: setattr(file, "scales", [0.1]))
    (layer,) = viewer.open("in.tif", plugin="napari")
    result = run(widget)
    save_result("a.tif")
    result.save("b.tif", **OURS)
    layer.save("c.tif", **OURS)
    expected = nd.denoise(read_raster("in.tif"))
    np.testing.assert_allclose(
        [read_raster("a.tif"), read_raster("b.tif")], [expected] * 2, rtol=2e-3
    )
    np.testing.assert_array_equal(read_raster("c.tif"), read_raster("in.tif"))


def test_the_layers_current_scale_is_saved(viewer, widget, save_result, noisy):
    tifffile.imwrite("in.ome.tif", noisy, metadata={"PhysicalSizeX": 2, "PhysicalSizeY": 2})
    (layer,) = viewer.open("in.ome.tif", **OURS)
    layer.scale = 0.5, 0.25
    save_result("a.tif")
    layer.save("b.zarr", **OURS)
    for name in "a.tif", "b.zarr":
        header = read(name).header
        assert (header.scale, header.units["X"]) == ({"Y": 0.5, "X": 0.25}, "micrometer")


def test_the_overview_of_a_huge_plane_is_read_off_the_gui_thread(viewer, qtbot, monkeypatch, rng):
    monkeypatch.setattr(overview, "_QUICK", 0)
    pixels, may_read, readers = rng.integers(1, 255, (40, 9000), "u1"), threading.Event(), set()

    def slowly(block):
        readers.add(threading.current_thread())
        may_read.wait(1)
        return block

    lazy = da.from_array(pixels, 512).map_blocks(slowly, meta=pixels[:0])
    layer = viewer.add_image(
        overview.levels_of(lazy, (), (0, 1)), multiscale=True, contrast_limits=(0, 255)
    )
    assert not layer._slice.image.raw.any()
    may_read.set()
    qtbot.waitUntil(lambda: bool(layer._slice.image.raw.all()), timeout=30_000)
    assert threading.main_thread() not in readers
    np.testing.assert_array_equal(layer.data[-1][:, :], pixels[::16, ::16])


@pytest.mark.parametrize("dims", ["y x time", "y time x", "y x band time", "time y x band"])
def test_the_plane_is_shown_whatever_the_order_of_a_files_axes(viewer, rng, dims):
    sizes = {"time": 6, "y": 20, "x": 30, "band": 2}
    array = xr.DataArray(rng.random([sizes[d] for d in dims.split()], "f4"), dims=dims.split())
    array.rename("vh").to_netcdf("a.nc")
    layer = viewer.open("a.nc", **OURS)[0]
    first = array.isel(band=0, missing_dims="ignore").transpose("time", "y", "x")
    assert tuple(layer.axis_labels) == ("t", "y", "x")
    np.testing.assert_array_equal(layer.data, first)


def test_time_in_view_is_not_taken_for_space(viewer, opened, run, noisy):
    dates = np.dstack([noisy[k : k + 60] for k in range(6)])
    viewer.add_image(dates, axis_labels=("y", "x", "time"))
    widget = opened("Despeckle")
    widget.quality.value = "fast"
    np.testing.assert_array_equal(
        run(widget).data, nd.denoise(dates, channel_axis=-1, joint_axis=-1)
    )


def test_folders_and_stacks_of_files_open(viewer, noisy):
    Path("frames").mkdir()
    names = [f"frames/{k}.tif" for k in (2, 9, 10)]
    for k, name in enumerate(names):
        tifffile.imwrite(name, noisy + k)
    for (layer,) in viewer.open(names, stack=True, **OURS), viewer.open("frames", **OURS):
        np.testing.assert_array_equal(layer.data, [noisy + k for k in range(3)])
    Image.fromarray(np.uint8(noisy[:9])).save("frames/other.png")
    assert len(viewer.open("frames", **OURS)) == 4


@pytest.mark.parametrize(
    ("shape", "dtype"),
    [
        *[((9, 8), dtype) for dtype in ("?", "i1", "i8", "u8", "f2", ">u2", "f8")],
        *[
            (shape, "u2")
            for shape in ((1, 1), (3, 9, 8), (9, 8, 2), (40, 50, 4), (2, 2, 2, 2, 9, 8))
        ],
    ],
)
@pytest.mark.parametrize("step", [1, 2])
def test_the_writer_saves_what_naparis_own_can(rng, shape, dtype, step):
    data = rng.integers(0, 2 if dtype == "?" else 100, shape).astype(dtype)
    layer = napari.layers.Image(data)
    layer.scale = [step] * layer.ndim
    with collected():
        assert write("a", [layer.as_layer_data_tuple()]) == ["a.tif"]
    np.testing.assert_array_equal(tifffile.imread("a.tif"), data)


def test_layers_that_are_no_channels_get_a_file_each(viewer, noisy):
    viewer.add_image(noisy, name="a/1"), viewer.add_image(noisy[:50], name="b")
    assert viewer.layers.save("all.tif", **OURS) == ["all a_1.tif", "all b.tif"]
    np.testing.assert_array_equal(tifffile.imread("all b.tif"), noisy[:50])


@pytest.mark.parametrize("how", ["translate", "affine"])
def test_a_layer_is_saved_where_it_was_moved_to(viewer, noisy, how):
    write_raster("in.tif", noisy)
    layers = viewer.open("in.tif", **OURS)[0], viewer.add_image(noisy)
    for layer, name in zip(layers, ["a.tif", "b.zarr"], strict=True):
        setattr(layer, how, (3, 5) if how == "translate" else [[1, 0, 3], [0, 1, 5], [0, 0, 1]])
        layer.save(name, **OURS)
    before, after = (read(name).header.geo["transform"] for name in ("in.tif", "a.tif"))
    assert np.subtract(after, before).tolist() == [0, 0, 50, 0, 0, -30]
    assert read("b.zarr").header.origin == {"Y": 3, "X": 5}
    layers[1].rotate = 30
    with pytest.warns(UserWarning, match="cannot hold the rotation"):
        layers[1].save("c.zarr", **OURS)


@pytest.mark.parametrize("width", [40, 32])
def test_a_radar_folder_keeps_its_dates(viewer, opened, run, noisy, width):
    Path("dates").mkdir()
    for day in "13", "01", "25":
        pixels = noisy[:40, : width if day == "25" else 40]
        write_raster(f"dates/S1A_202401{day}T053000_VV.tif", pixels)
    (layer,) = viewer.open("dates", **OURS)
    widget = opened("Despeckle")
    assert layer.axis_labels == ("date", "y", "x")
    assert widget.joint_axis.native.findText("date (3)") > 0
    run(widget)
    viewer.layers.save("out.tif", selected=True, **OURS)
    saved, first = read("out.tif").header, read("dates/S1A_20240101T053000_VV.tif").header
    assert saved.channels == ["2024-01-01", "2024-01-13", "2024-01-25"]
    assert saved.geo["transform"] == first.geo["transform"]


def test_maps_of_one_date_are_not_stacked_as_dates(viewer, noisy):
    Path("tiles").mkdir()
    for name in "a", "b":
        write_raster(f"tiles/{name}_20240101.tif", noisy[:40, :40])
    (layer,) = viewer.open("tiles", **OURS)
    assert layer.axis_labels == ("-3", "y", "x")

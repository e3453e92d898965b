"""No file makes us open a connection or run code, and none is passed over in silence."""

import json
import os
import select
import socket
import struct
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile
import zarr
from helpers import write_raster
from PIL import Image


@pytest.fixture
def url():
    """That of a server of our own, which must get no call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield "http://{}:{}/a.tif".format(*server.getsockname())
        assert not select.select([server], [], [], 0)[0]


def vrt(source, tag="SourceFilename", inside=""):
    return (
        '<VRTDataset rasterXSize="9" rasterYSize="9"><VRTRasterBand dataType="Byte" band="1">'
        f"{inside}<SimpleSource><{tag}>{source}</{tag}></SimpleSource></VRTRasterBand></VRTDataset>"
    )


@pytest.mark.parametrize("prefix", ["", "/vsicurl/", "WMS:", "/vsizip//vsicurl/"])
@pytest.mark.parametrize("how", ["direct", "lower case", "nested", "overview"])
def test_a_vrt_that_points_to_a_url(despeckle, url, power, prefix, how):
    Path("far.vrt").write_text(
        vrt(prefix + url, "sourcefilename" if how == "lower case" else "SourceFilename")
    )
    Path("near.vrt").write_text(vrt("far.vrt"))
    write_raster("a.tif", power)
    Path("a.tif.ovr").write_text(vrt(prefix + url))
    name = {"nested": "near.vrt", "overview": "a.tif"}.get(how, "far.vrt")
    assert "only local files" in despeckle("denoise", name, "out.tif", code=1).err


def test_a_vrt_that_points_to_a_service_to_itself_or_holds_a_program(despeckle, url):
    Path("service.xml").write_text(
        f"<GDAL_WMS><Service name='TMS'><ServerUrl>{url}</ServerUrl></Service></GDAL_WMS>"
    )
    Path("a.vrt").write_text(vrt("service.xml"))
    Path("b.vrt").write_text(vrt("b.vrt"))
    Path("c.vrt").write_text(vrt("b.vrt", inside="<PixelFunctionCode>pass</PixelFunctionCode>"))
    lines = despeckle("denoise", "?.vrt", "out", code=1).err.splitlines()
    for line, words in zip(
        lines, ["is not a TIFF", "points to itself", "holds program code"], strict=False
    ):
        assert words in line


def test_an_hdf5_link_to_a_url(despeckle, url, power):
    with h5py.File("in.h5", "w") as file:
        file["image"], file["more"] = power, h5py.ExternalLink(url, "/image")
    assert "only local files" in despeckle("denoise", "in.h5", "out.tif", code=1).err


@pytest.mark.parametrize("name", ["a.vrt", "a.dim", "a.ome.tif", "a.tif.aux.xml"])
def test_xml_that_declares_entities(despeckle, power, name):
    root = {"a.vrt": "VRTDataset", "a.dim": "Dimap_Document", "a.ome.tif": "OME"}.get(
        name, "PAMDataset"
    )
    xml = f'<?xml version="1.0"?><!DOCTYPE {root} [<!ENTITY a "b">]><{root}>&a;</{root}>'
    tifffile.imwrite("a.ome.tif", power, description=xml, metadata=None)
    tifffile.imwrite("a.tif", power)
    if root != "OME":
        Path(name).write_text(xml)
    assert "entities" in despeckle("denoise", name.removesuffix(".aux.xml"), "out.tif", code=1).err


def test_a_zarr_of_pickles(despeckle, power):
    zarr.create_array("in.zarr", data=power, zarr_format=2)
    described = json.loads(Path("in.zarr/.zarray").read_text())
    Path("in.zarr/.zarray").write_text(json.dumps(described | {"compressor": {"id": "pickle"}}))
    assert "pickle" in despeckle("denoise", "in.zarr", "out.tif", code=1).err


def test_headers_that_claim_too_much(despeckle, frames):
    Image.fromarray(frames[0]).save("a.jpg")
    whole = Path("a.jpg").read_bytes()
    at = whole.index(b"\xff\xc0") + 5
    Path("a.jpg").write_bytes(whole[:at] + struct.pack(">HH", 30_000, 30_000) + whole[at + 4 :])
    with h5py.File("b.h5", "w") as file:
        file.create_dataset("image", (10**6, 10**6), "u2", chunks=(64, 64))
    write_raster("source.img", frames[0], driver="ENVI")
    Path("c.vrt").write_text(vrt("source.img").replace('"9"', '"200000"'))
    lines = despeckle("denoise", "a.jpg", "b.h5", "c.vrt", "out", code=1).err.splitlines()
    assert ["its header claims" in line for line in lines] == [True, True, True, False]


def test_a_folder_run_has_a_word_for_every_file(despeckle, frames):
    Path("in/deeper").mkdir(parents=True)
    np.save("in/a.npy", frames[0])
    Path("in/b.czi").write_bytes(b"ZISRAWFILE" + bytes(99))
    Path("in/c.oib").write_bytes(bytes(99))
    Path("in/notes.txt").write_text("no image")
    error = despeckle("denoise", "in", "out", code=1).err
    assert "c.oib: its format, Olympus OIB, needs an extra reader" in error
    assert f"skipped 2 that are not images: deeper{os.sep}, notes.txt" in error
    assert "b.czi: it is truncated" in error


def test_a_pattern_that_descends_mirrors_its_folders(despeckle, frames):
    for folder in "in/a", "in/b/c":
        Path(folder).mkdir(parents=True)
        np.save(f"{folder}/scan.npy", frames[0])
    despeckle("denoise", "in/**/*.npy", "out")
    assert sorted(Path("out").rglob("*.npy")) == [Path("out/a/scan.npy"), Path("out/b/c/scan.npy")]

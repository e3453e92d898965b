"""Repeated B-scans come out as one image, which is as sharp as the first and less noisy."""

from pathlib import Path

import dask.array as da
import numpy as np
import pydicom
import pytest
import tifffile
import xarray as xr
from files.test_dicom import written
from helpers import repeated_scans

import napari_despeckle as nd
from napari_despeckle.files.reading import read

CLEAN, SCANS = repeated_scans()


def error(merged):
    return float(np.sqrt(np.mean((merged - CLEAN)[12:-12, 12:-12] ** 2)))


def test_the_error_is_that_of_a_mean_of_scans_that_never_moved():
    merged = nd.merge_repeats(SCANS)
    assert (merged.shape, merged.dtype) == (CLEAN.shape, np.float32)
    assert error(merged) < error(SCANS[0]) / np.sqrt(len(SCANS)) < error(SCANS.mean(axis=0)) / 2
    np.testing.assert_allclose(nd.merge_repeats(SCANS * 1e-6) * 1e6, merged, rtol=1e-3)
    lazy = nd.merge_repeats(da.from_array(SCANS, (2, 50, 50)))
    np.testing.assert_array_equal(lazy.compute(), merged)


@pytest.mark.parametrize("at", [0, 3])
def test_a_blink_is_left_out(rng, at):
    scans = np.insert(SCANS, at, rng.normal(40, 15, CLEAN.shape), axis=0)
    with pytest.warns(UserWarning, match="leaves out 1 of 7|lies where repeat 2 does") as notes:
        np.testing.assert_allclose(nd.merge_repeats(scans), nd.merge_repeats(SCANS), atol=1e-3)
    assert len(notes) == 1 + (at == 0)


def test_scans_of_different_places_get_a_warning_and_plain_speckle_does_not(rng):
    other = SCANS[1] + 40 * np.sin(np.arange(CLEAN.shape[1]) / 7) * (CLEAN > 80)
    with pytest.warns(UserWarning, match="differ by more than speckle"):
        nd.merge_repeats(np.stack([SCANS[0], other]))
    flat = rng.normal(100, 10, (4, 64, 64))
    np.testing.assert_allclose(nd.merge_repeats(flat), flat.mean(axis=0), rtol=1e-5)


def test_text_stays_in_place_and_holes_spoil_nothing():
    scans = SCANS.copy()
    scans[:, 20:30, 40], scans[2, 40:60, 60:90], scans[0, 70, 70] = 255, -1, -1
    merged = nd.merge_repeats(scans, nodata=-1)
    assert (merged[20:30, 40] == 255).all()
    assert np.argwhere(merged == -1).tolist() == [[70, 70]]
    merged[20:30, 40], merged[70, 70] = CLEAN[20:30, 40], CLEAN[70, 70]
    assert error(merged) < 1.05 * error(nd.merge_repeats(SCANS))
    masked = nd.merge_repeats(np.ma.masked_equal(scans, -1))
    assert np.argwhere(masked.mask).tolist() == [[70, 70]]


def test_two_channels_move_alike_and_groups_keep_their_first_coordinates(rng):
    faint = rng.normal(5, 1, SCANS.shape)
    image = xr.DataArray(np.stack([SCANS, faint], 1), {"t": range(6)}, ("t", "c", "y", "x"))
    merged = nd.merge_repeats(image, repeats=3)
    assert (merged.dims, merged.t.values.tolist()) == (image.dims, [0, 3])
    assert error(merged[0, 0]) < error(SCANS[0]) / np.sqrt(3)
    assert abs(merged[:, 1].mean() - 5) < 0.02
    twins = nd.merge_repeats(np.stack([SCANS, 2 * SCANS], -1))
    np.testing.assert_allclose(twins[..., 1], 2 * twins[..., 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("image", "options", "words"),
    [
        (SCANS[0], {}, "single scan"),
        (SCANS, {"repeats": 4}, "6 scans cannot be divided into groups of 4"),
        (SCANS, {"axis": 2}, "spatial axis"),
        (SCANS.reshape(2, 3, *CLEAN.shape), {}, "which axis"),
        (xr.DataArray(SCANS, dims=("z", "y", "x")), {}, "different places"),
    ],
)
def test_what_holds_no_repeats_is_refused(image, options, words):
    with pytest.raises(ValueError, match=words):
        nd.merge_repeats(image, **options)


def test_the_command_merges_a_loop_into_a_derived_image_and_its_recipe_does_so_again(despeckle):
    times = {"FrameTimeVector": [0, 10, 10, 10, 20, 20], "FrameIncrementPointer": 0x00181065}
    written("in.dcm", stored := SCANS.round().astype("u1"), PixelSpacing=[0.1, 0.2], **times)
    despeckle("merge-repeats", "in.dcm", "out.dcm", "--repeats", 3, "--save-recipe", "r.json")
    result = pydicom.dcmread("out.dcm")
    assert (result.NumberOfFrames, result.FrameTimeVector) == (2, [0, 30])
    np.testing.assert_array_equal(result.pixel_array, nd.merge_repeats(stored, repeats=3).round())
    assert "every 3 scans along axis t were merged" in despeckle("describe", "out.dcm").out
    despeckle("merge-repeats", "in.dcm", "out.tif", "--recipe", "r.json")
    assert read("out.tif").header.scale == pytest.approx({"T": 30, "Y": 0.1, "X": 0.2})
    despeckle("merge-repeats", "in.dcm", "one.dcm")
    assert pydicom.dcmread("one.dcm").pixel_array.shape == CLEAN.shape


def test_the_command_merges_a_folder_and_a_file_of_two_channels(despeckle):
    Path("in").mkdir()
    for k, scan in enumerate(SCANS):
        np.save(f"in/{k}.npy", scan)
    despeckle("merge-repeats", "in", "out.npy")
    np.testing.assert_array_equal(np.load("out.npy"), nd.merge_repeats(SCANS))
    tifffile.imwrite("two.ome.tif", np.stack([SCANS, SCANS], 1), metadata={"axes": "TCYX"})
    despeckle("merge-repeats", "two.ome.tif", "out.ome.tif")
    merged = read("out.ome.tif")
    assert merged.header.axes == "CYX"
    np.testing.assert_allclose(merged.data[1], np.load("out.npy"), rtol=1e-5)

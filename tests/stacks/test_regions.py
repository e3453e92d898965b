"""Work that is limited to a region, by an argument, an option, a recipe or a DICOM file."""

import json
from pathlib import Path

import dask.array as da
import numpy as np
import pydicom
import pytest
import tifffile
import xarray as xr
from files.test_dicom import declared, written

import napari_despeckle as nd
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.jobs.regions import from_mask, limited_by_recipe

NOISE, KNOWN = nd.Gaussian(10), ("--noise", "gaussian", "--sigma", 10)
MASK = np.zeros((48, 64), bool)
MASK[8:40, 20:60] = True


@pytest.fixture
def stack(rng):
    return rng.normal(100, 10, (5, 2, 48, 64)).astype("f4")


def changed(result, source):
    return np.asarray(result) != source


@pytest.mark.parametrize(
    "run",
    [
        lambda z, **more: nd.denoise(z, noise=NOISE, **more),
        lambda z, **more: nd.apply(z, "classic", "lee", **more),
    ],
)
def test_only_the_region_changes_and_nothing_outside_it_counts(stack, run):
    plane = stack[0, 0]
    result = run(plane, region=7 * MASK)
    assert type(result) is np.ndarray
    np.testing.assert_array_equal(changed(result, plane), MASK)
    other = run(np.where(MASK, plane, 50 * plane), region=MASK)
    np.testing.assert_array_equal(other[MASK], result[MASK])
    lazy = run(da.from_array(plane, 20), region=da.from_array(MASK, 30)).compute()
    assert type(lazy) is np.ndarray
    np.testing.assert_array_equal(lazy, result)


def test_a_mask_may_differ_by_plane_and_lack_the_channels(stack):
    masks = MASK & (np.arange(5) != 2)[:, None, None]
    result = nd.denoise(stack, noise=NOISE, channel_axis=1, region=masks)
    np.testing.assert_array_equal(changed(result, stack), np.stack([masks] * 2, 1))
    named = xr.DataArray(stack, dims=("t", "c", "y", "x"))
    region = xr.DataArray(masks.T, dims=("x", "y", "t"))
    np.testing.assert_array_equal(nd.denoise(named, noise=NOISE, region=region), result)


def test_a_masked_image_keeps_its_own_mask(stack):
    image = np.ma.masked_greater(stack[0, 0], 115)
    for source in image, da.ma.masked_greater(da.from_array(image.data, 20), 115):
        result = np.asanyarray(da.compute(nd.denoise(source, noise=NOISE, region=MASK))[0])
        np.testing.assert_array_equal(result.mask, image.mask)
        np.testing.assert_array_equal(changed(result.data, image.data), MASK & ~image.mask)


@pytest.mark.parametrize(
    ("region", "words"), [(MASK.T, r"\(64, 48\)"), (0 * MASK, "no pixel"), ("all", "a mask")]
)
def test_a_region_that_cannot_hold_is_refused(stack, region, words):
    with pytest.raises((TypeError, ValueError), match=words):
        nd.denoise(stack, region=region)


@pytest.mark.parametrize("region", [{"outlines": [[[0, 1]]]}, {"shape": [9, 9], "bits": "AA"}, 3])
def test_a_damaged_region_in_a_recipe_is_refused(region):
    with pytest.raises(ValueError, match="region must be"):
        Recipe.of("denoise", region=region)


@pytest.mark.parametrize("step", [1, 4])
def test_outlines_and_masks_lie_alike_in_chunks_and_on_a_pyramids_level(stack, step):
    corners = [[7.5, 19.5], [7.5, 59.5], [39.5, 59.5], [39.5, 19.5]]
    for region in {"outlines": [corners]}, from_mask(MASK):
        recipe = Recipe.of("denoise", region=region)
        level = recipe.stack(da.from_array(stack[..., ::step, ::step], 7), (2, 3))
        masked = limited_by_recipe(level, recipe.settings, None, stack.shape).array[4, 1].compute()
        np.testing.assert_array_equal(~masked.mask, MASK[::step, ::step])


def test_the_command_takes_a_mask_and_its_recipe_and_its_output_hold_it(despeckle, stack):
    tifffile.imwrite("in.tif", stack, imagej=True, metadata={"axes": "TCYX"})
    np.save("mask.npy", MASK)
    despeckle(
        "denoise", "in.tif", "a.tif", "--region", "mask.npy", "--save-recipe", "r.json", *KNOWN
    )
    despeckle("denoise", "in.tif", "b.tif", "--recipe", "r.json")
    for name in "a.tif", "b.tif":
        assert (changed(tifffile.imread(name), stack) == MASK).all()
    assert "limited to a region" in despeckle("describe", "a.tif").out
    despeckle("denoise", "in.tif", "mask.npy", "--region", "mask.npy", "--overwrite", code=1)
    np.testing.assert_array_equal(np.load("mask.npy"), MASK)
    assert "mask.npy" not in json.dumps(Path("r.json").read_text())


@pytest.mark.parametrize(
    ("regions", "rows", "words"),
    [
        ([declared(1, 4, 29), declared(3, 32, 47)], range(4, 30), ""),
        ([declared(1, 0, 47), declared(2, 32, 47)], range(32), ""),
        ([declared(1, 4, 47), declared(4, 32, 47, flags=1), declared(5, 0, 47)], range(4, 48), ""),
        ([declared(1, 0, 47), declared(1, 40, 47, kind=0x0D)], range(40), ""),
        ([declared(1, 10, 90)], range(10, 48), "reach beyond its picture"),
        ([declared(3, 0, 47)], range(0), "declares no 2-D region"),
        ([declared(0, 0, 9)], range(48), ""),
    ],
)
def test_only_the_2d_regions_of_an_ultrasound_file_change(despeckle, stack, regions, rows, words):
    pixels = stack[0, 0].astype("u1")
    written("in.dcm", pixels, Modality="US", SequenceOfUltrasoundRegions=regions)
    assert words in despeckle("denoise", "in.dcm", "out.npy", *KNOWN).err
    assert np.flatnonzero(changed(np.load("out.npy"), pixels).any(1)).tolist() == list(rows)


def test_the_regions_can_be_overruled_and_each_file_of_a_series_has_its_own(despeckle, stack):
    Path("in").mkdir()
    for k in range(2):
        regions = [declared(1, 0, 31 + 8 * k)]
        written(f"in/{k}.dcm", stack[k, 0].astype("u1"), SequenceOfUltrasoundRegions=regions)
    despeckle("denoise", "in", "out/", "--format", "dcm", "--joint-axis", "files", *KNOWN)
    for k in range(2):
        rows = changed(pydicom.dcmread(f"out/{k}.dcm").pixel_array, stack[k, 0].astype("u1")).any(1)
        assert rows.tolist() == [row < 32 + 8 * k for row in range(48)]
    assert "the 2-D regions that the file declares" in despeckle("describe", "out/0.dcm").out
    despeckle("denoise", "in/0.dcm", "all.npy", "--region", "all", *KNOWN)
    assert changed(np.load("all.npy"), stack[0, 0].astype("u1")).all()

import csv

import numpy as np
import pytest
import tifffile
import xarray as xr
from helpers import Store
from scipy import ndimage
from skimage import data

import napari_despeckle as nd
from napari_despeckle.metrics._regions import Members, variance_of_sums

SCENE = ndimage.gaussian_filter(data.camera()[::2, ::2] + 20.0, 2)
Y, X = np.indices(SCENE.shape)
CELLS = np.where(np.hypot(Y % 16 - 8, X % 16 - 8) < 5, Y // 16 * 16 + X // 16 + 1, 0)
regions = nd.metrics.regions


def test_the_variance_of_a_sum_follows_its_statement(rng):
    labels, pixels = np.repeat([3, 8], 40), np.concatenate([rng.permutation(90)[:40] for _ in "ab"])
    members, deviations = Members.of(labels, pixels), rng.uniform(1, 2, 80)
    found = variance_of_sums(members, deviations, (9, 10), (0.8, 0.4))
    for k in 0, 1:
        own = members.owners == k
        rows, columns = (np.subtract.outer(a, a) ** 2 for a in np.divmod(members.pixels[own], 10))
        expected = deviations[own] @ (0.8**rows * 0.4**columns) @ deviations[own]
        assert found[k] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "model",
    [
        *(nd.Gaussian(10), nd.Gaussian(10, 0.7), nd.Poisson(20), nd.Poisson(10, correlation=0.5)),
        *(nd.Speckle(1, "amplitude", 0.5), nd.Speckle(4), nd.Ultrasound(15, 2, 0.6)),
    ],
    ids=str,
)
def test_the_error_is_how_much_the_mean_varies_between_frames(model):
    table = regions(nd.add_noise(np.stack([SCENE] * 8), model, seed=0), CELLS)
    means, errors = (table[name].reshape(8, -1) for name in ("mean", "error"))
    assert np.sqrt(np.mean(means.var(0, ddof=1) / errors.mean(0) ** 2)) == pytest.approx(
        1, abs=0.13
    )


def test_sums_are_the_source_s_without_its_holes():
    image = nd.add_noise(SCENE, nd.Gaussian(5), seed=0).round().astype("u2")
    image[:16, :16] = image[:16, 16:24] = 0
    table = regions(image, CELLS * 10**9, nodata=0)
    names = np.arange(1, 257)
    np.testing.assert_array_equal(table["label"], names * 10**9)
    np.testing.assert_array_equal(table["sum"], ndimage.sum_labels(image, CELLS, names))
    np.testing.assert_array_equal(table["area"], ndimage.sum_labels(image > 0, CELLS, names))
    np.testing.assert_allclose(table["mean"][1:], table["sum"][1:] / table["area"][1:])
    assert np.isnan([table["mean"][0], table["error"][0]]).all()


def test_labels_for_each_plane_are_read_with_only_their_planes():
    store, labels = (
        Store(np.stack([SCENE + k for k in range(6)]), (1, 256, 256)),
        np.zeros((6, 256, 256), bool),
    )
    labels[[1, 4], :3, :3] = True
    table = regions(store, labels, noise=nd.Gaussian(3))
    assert (table["plane"].tolist(), store.planes_read) == ([1, 4], {1, 4})
    assert np.diff(table["mean"]) == pytest.approx(3)


@pytest.mark.parametrize("dims", ["yxc", "cyx"])
def test_each_channel_has_its_own_noise(dims):
    image = xr.DataArray(np.stack([SCENE, 2 * SCENE]), dims=[*"cyx"]).transpose(*dims)
    table = regions(image, CELLS == 5, noise=[nd.Gaussian(1), nd.Gaussian(4)])
    assert table["error"] * np.sqrt(table["area"]) == pytest.approx([1, 4])
    assert table["mean"][1] == pytest.approx(2 * table["mean"][0])


def test_no_labels_give_empty_columns_and_wrong_ones_an_error():
    assert {len(column) for column in regions(SCENE, 0 * CELLS).values()} == {0}
    with pytest.raises(TypeError, match="labels must be integers"):
        regions(SCENE, 1.0 * CELLS)
    for labels in CELLS[1:], CELLS[0], np.stack([CELLS] * 2):
        with pytest.raises(ValueError, match="labels must have the shape"):
            regions(SCENE, labels)


def test_the_command_prints_traces(despeckle):
    movie = nd.add_noise(np.stack([[SCENE] * 2] * 5), nd.Poisson(2), seed=0)
    tifffile.imwrite("a,b.tif", movie, imagej=True, metadata={"axes": "TCYX"})
    tifffile.imwrite("cells.tif", labels := np.where(CELLS < 4, CELLS, 0).astype("u2"))
    rows = [
        *csv.DictReader(despeckle("regions", "a,b.tif", "--labels", "cells.tif").out.splitlines())
    ]
    assert [*rows[-1].values()][:4] == ["a,b.tif", "4", "1", "3"]
    assert [*rows[0]] == ["file", "t", "c", "label", "area", "mean", "sum", "error"]
    assert [float(row["mean"]) for row in rows] == regions(movie, labels)["mean"].tolist()

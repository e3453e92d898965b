"""Folders of dates, as their makers name them and cut them."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from helpers import GRID, write_raster

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle.files.deliveries import interferograms_among, pictures_among, series_among
from napari_despeckle.files.reading import read
from napari_despeckle.widgets.viewer.reader import reader_for

pytestmark = pytest.mark.usefixtures("despeckle")
KNOWN = ("--joint-axis", "files", "--noise", "intensity", "--looks", 4)
NOISE = nd.Speckle(4)
HYP3 = "S1{}_IW_{}T053000_DVP_RTC30_G_gpuned_A1B2_{}.tif"
OPERA = "OPERA_L2_RTC-S1_T069-{}-IW1_{}T163901Z_{}T140222Z_S1A_30_v1.0_{}.tif"


def at(row, column):
    a, b, c, d, e, f = GRID
    return rasterio.Affine(a, b, c + a * column, d, e, f + e * row)


@pytest.fixture
def dates(clean):
    return nd.add_noise(np.stack([clean[:48, :64]] * 3), NOISE, seed=0)


@pytest.mark.parametrize("suffix", ["tif", "zarr"])
def test_dates_of_different_extents_each_keep_their_own(despeckle, dates, suffix):
    extents = [np.s_[4:48, 9:60], np.s_[0:40, 3:64], np.s_[7:45, 0:50]]
    union = np.full_like(dates, np.nan)
    Path("in").mkdir()
    for k, (rows, columns) in enumerate(extents):
        union[k, rows, columns] = dates[k, rows, columns]
        write_raster(
            f"in/{k}.tif", dates[k, rows, columns], transform=at(rows.start, columns.start)
        )
    despeckle("denoise", "in", "out", *KNOWN, "--format", suffix)
    expected = nd.denoise(union, noise=NOISE, joint_axis=0)
    for k, extent in enumerate(extents):
        result = read(f"out/{k}.{suffix}")
        assert result.header.geo["transform"] == read(f"in/{k}.tif").header.geo["transform"]
        np.testing.assert_allclose(result.data, expected[k][extent], 1e-3)
    ((stack, options, _),) = reader_for("in")("in")
    np.testing.assert_array_equal(stack, union)
    assert options["metadata"]["despeckle_file"]["header"].geo["transform"] == list(GRID)


def test_a_date_of_another_place_is_refused(despeckle, dates):
    for name, date, column in zip("abc", dates, (0, 40, 104), strict=True):
        write_raster(f"{name}.tif", date, transform=at(0, column))
    error = despeckle("denoise", ".", "out", *KNOWN, code=2).err
    assert "but c.tif has no pixel in common with it. Leave those files out" in error


def test_each_polarisation_is_a_series_in_the_order_of_time(despeckle, dates):
    Path("in").mkdir()
    takes = ("B", 20231226), ("A", 20240101), ("B", 20240107)
    series = {"VV": dates, "VH": dates[:, ::-1] / 5}
    for name, planes in series.items():
        for take, plane in zip(takes, planes, strict=True):
            write_raster(f"in/{HYP3.format(*take, name)}", plane)
    for layer in "ls_map", "dem":
        write_raster(f"in/{HYP3.format(*takes[0], layer)}", dates[0, :9])
    said = despeckle("denoise", "in", "out", *KNOWN).err
    assert all(words in said for words in ("is skipped", "_ls_map.tif", "_dem.tif", "VV (3)"))
    assert len(list(Path("out").iterdir())) == 6
    for name, planes in series.items():
        results = [read(f"out/{HYP3.format(*take, name)}").data for take in takes]
        np.testing.assert_allclose(results, nd.denoise(planes, noise=NOISE, joint_axis=0), 1e-3)
    Path("out", HYP3.format(*takes[0], "VV")).unlink()
    assert despeckle("denoise", "in", "out", *KNOWN, "--resume").out.count("done earlier") == 3
    with collected():
        layers = {options["name"]: data for data, options, _ in reader_for("in")("in")}
    np.testing.assert_equal(layers, {"in VV": series["VV"], "in VH": series["VH"]})


@pytest.mark.parametrize(
    ("series", "others"),
    [
        (
            [
                [
                    OPERA.format(147170, 20210205, 20230101, "VV"),
                    OPERA.format(147170, 20210217, 20220101, "VV"),
                ],
                [OPERA.format(147171, 20210205, 20230101, "VV")],
            ],
            [OPERA.format(147170, 20210205, 20230101, "mask")],
        ),
        (
            [
                ["Sigma0_VV_slv1_20Dec2023.tif", "Sigma0_VV_mst_01Jan2024.tif"],
                ["Sigma0_VV_db_mst_01Jan2024.tif"],
                ["Gamma0_VV_mst_01Jan2024.tif"],
            ],
            ["projectedLocalIncidenceAngle.tif", "layoverShadowMask.tif", "i_VV.tif", "q_VV.tif"],
        ),
        (
            [["s1b-iw-grd-vh-20231231t050000-002.tiff", "s1a-iw-grd-vh-20240106t050000-002.tiff"]],
            ["coh_IW2_VH_01Jan2024_13Jan2024.tif"],
        ),
        ([["shadow lake 2024-01-02.tif", "shadow lake 2024-01-14.tif"]], ["shadow lake dem.tif"]),
    ],
    ids=["OPERA", "SNAP", "Sentinel-1", "by hand"],
)
def test_the_names_of_other_makers(dates, series, others):
    paths = sorted(map(Path, [*others, *(name for names in series for name in names)]))
    for path in paths:
        write_raster(path, dates[0])
    with collected() as notes:
        pictures = pictures_among(paths)
    assert all(name in " ".join(notes) for name in others)
    found = [[pictures[k].name for k in indices] for indices in series_among(pictures).values()]
    assert sorted(found) == sorted(series)


def test_layers_are_told_by_their_content_too_but_not_among_micrographs(dates, rng):
    rows, columns = np.indices(dates[0].shape)
    layers = {"a_VV": dates[0], "zones": np.uint8(rows // 9), "theta": 30 + rows / 9 + columns / 7}
    layers["wrapped_phase"] = rng.uniform(-np.pi, np.pi, rows.shape)
    for name, plane in layers.items():
        write_raster(f"{name}.tif", plane)
    for name in "cell", "cell_mask", "cell_20240101_rgb":
        np.save(f"{name}.npy", dates[0])
    rasters, micrographs = ([*Path().glob(pattern)] for pattern in ("*.tif", "*.npy"))
    with collected():
        assert pictures_among(rasters) == [Path("a_VV.tif")]
        assert interferograms_among(rasters) == [Path("wrapped_phase.tif")]
    assert pictures_among(micrographs) == micrographs

"""What `denoise` does with every kind of image."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import napari_despeckle as nd
from napari_despeckle._phantom import landscape

FLAT = np.full((128, 128), 100.0)
MODELS = [
    nd.Speckle(4),
    nd.Speckle(1, "amplitude", 0.3),
    nd.Gaussian(15),
    nd.Poisson(3),
    nd.Mixed(9, 0.1),
]


@pytest.fixture(scope="module", params=["fast", "best", "patches"])
def denoise(request):
    return partial(nd.denoise, quality=request.param)


@pytest.mark.parametrize("dtype", ["u1", "i2", ">u2", "i8", "f2", ">f4", "f8", "g"])
def test_any_dtype_gives_float32_in_the_same_units(noisy, dtype):
    whole = noisy.clip(1, 255).round()
    result = nd.denoise(whole.astype(dtype))
    assert result.dtype == np.float32
    np.testing.assert_allclose(result, nd.denoise(whole), rtol=1e-3)


def test_strided_read_only_and_mapped_input(noisy, tmp_path):
    expected = nd.denoise(noisy)
    np.save(tmp_path / "a.npy", noisy)
    mapped = np.load(tmp_path / "a.npy", mmap_mode="r")
    for image in (
        mapped,
        np.asfortranarray(noisy),
        noisy[::-1].repeat(2, 1)[::-1, ::2],
        noisy.tolist(),
    ):
        np.testing.assert_allclose(nd.denoise(image), expected, rtol=1e-4)


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_input_is_not_written(denoise, noisy, model):
    noisy[::9, ::9], noisy[:20, :20], noisy[50, 50] = 0, 0, -1
    before = noisy.copy()
    assert not np.shares_memory(denoise(noisy, noise=model), noisy)
    np.testing.assert_array_equal(noisy, before)


@pytest.mark.parametrize("model", MODELS, ids=str)
@given(exponent=st.floats(-6, 6), rounded=st.booleans())
def test_any_scale(model, exponent, rounded):
    image = nd.add_noise(landscape(128), model, seed=1)
    image, k = image.round() if rounded else image, 10**exponent
    np.testing.assert_allclose(nd.denoise(k * image) / k, nd.denoise(image), rtol=1e-3, atol=0.01)


@pytest.mark.parametrize("k", [0.37, 1 / 255, 3.0, 1e4])
@pytest.mark.parametrize(
    "model", [nd.Speckle(5, "amplitude"), nd.Speckle(12), nd.Gaussian(15, 0.75)], ids=str
)
def test_whole_numbers_are_read_alike_in_any_unit(model, k):
    """The scene is so even that several families fit."""
    image = nd.add_noise(np.tile(np.linspace(120, 130, 128), (128, 1)), model, seed=0).round()
    np.testing.assert_allclose(nd.denoise(k * image) / k, nd.denoise(image), rtol=1e-3)


def test_a_large_offset_costs_no_precision(clean):
    image = nd.add_noise(clean, nd.Gaussian(10), seed=1).astype(float)
    np.testing.assert_allclose(nd.denoise(image + 1e6) - 1e6, nd.denoise(image), atol=0.1)


def test_complex_pixels_are_amplitudes(clean, rng):
    slc = clean * (rng.normal(size=(*clean.shape, 2)) @ [1, 1j]) / np.sqrt(2)
    assert nd.estimate_noise(slc).domain == "amplitude"
    np.testing.assert_array_equal(nd.denoise(slc), nd.denoise(abs(slc), noise="amplitude"))
    expected = nd.denoise(abs(slc), noise=nd.Speckle(1, "amplitude"))
    np.testing.assert_array_equal(nd.denoise(slc, noise=nd.Speckle(1)), expected)


def test_every_kind_of_hole_is_kept_and_weighs_nothing(denoise, noisy, rng):
    holes = rng.random(noisy.shape) < 0.02
    holes[30:70, 50:120] = True
    expected = denoise(np.where(holes, np.nan, noisy))
    np.testing.assert_array_equal(np.isnan(expected), holes)
    for fill, nodata in (np.inf, None), (-np.inf, None), (-9999.9, -9999.9), (0, 0):
        result = denoise(np.where(holes, np.float32(fill), noisy), nodata=nodata)
        np.testing.assert_array_equal(result, np.where(holes, np.float32(fill), expected))
    masked = denoise(np.ma.MaskedArray(np.where(holes, 1e6, noisy), holes, fill_value=-9))
    assert masked.fill_value == -9
    np.testing.assert_array_equal(masked.mask, holes)
    np.testing.assert_array_equal(masked.data, np.where(holes, 1e6, expected))


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize("fill", [0, np.nan])
def test_the_edge_of_a_fan_is_not_darkened(denoise, model, fill):
    y, x = np.mgrid[:300, :300]
    margin = y / 2 + 10 - abs(x - 150)
    image = np.where(margin > 0, nd.add_noise(np.full((300, 300), 100.0), model, seed=2), fill)
    result = denoise(image)
    assert result[(margin > 0) & (margin <= 2)].mean() == pytest.approx(100, rel=0.04)
    np.testing.assert_array_equal(result[margin < -1], fill)


@pytest.mark.parametrize("model", [*MODELS, nd.Speckle(50)], ids=str)
@pytest.mark.parametrize("blind", [True, False])
def test_isolated_zeros_leave_no_pits(denoise, model, blind):
    image = nd.add_noise(FLAT, model, seed=3)
    image[3::11, 3::11] = 0
    if isinstance(model, nd.Speckle):
        image[8::22, 8::22] = -0.5
    assert denoise(image, noise="auto" if blind else model).min() > 60


def test_sparse_photons_are_not_padding(denoise):
    counts = nd.add_noise(FLAT / 1000, nd.Poisson(1), seed=4)
    result = denoise(counts)
    assert result.mean() == pytest.approx(counts.mean(), rel=0.05)
    assert result.std() < 0.25 * counts.std()


@pytest.mark.parametrize("noise", ["auto", "speckle", "poisson", "mixed", *MODELS], ids=str)
def test_a_constant_comes_back_unchanged(noise):
    for shape in (1, 1), (1, 30), (2, 2), (40, 40), (3, 900):
        for value in 0, 3.7, -3, np.nan:
            image = np.full(shape, value, np.float32)
            np.testing.assert_array_equal(nd.denoise(image, noise=noise), image)


@pytest.mark.parametrize("noise", ["auto", "gaussian", "amplitude", "poisson", "mixed"])
@given(
    arrays.arrays(
        np.float32,
        arrays.array_shapes(min_dims=2, max_dims=2, max_side=24),
        elements=st.floats(0, 1e6, width=32) | st.just(np.nan),
    )
)
def test_any_small_image_gives_finite_pixels(denoise, noise, image):
    np.testing.assert_array_equal(np.isfinite(denoise(image, noise=noise)), np.isfinite(image))


def test_one_row_is_denoised(denoise):
    row = nd.add_noise(np.full((1, 500), 50.0), nd.Gaussian(5), seed=5)
    assert denoise(row).std() < 0.4 * row.std()


def test_each_plane_has_its_own_estimate(clean):
    stack = np.stack([nd.add_noise(clean, model, seed=6) for model in MODELS])
    expected = [nd.denoise(plane) for plane in stack]
    np.testing.assert_array_equal(nd.denoise(stack), expected)
    np.testing.assert_array_equal(nd.denoise(stack[None, :, None])[0, :, 0], expected)


def test_channels(clean):
    planes = np.stack([nd.add_noise(clean, model, seed=7) for model in MODELS[:3]])
    expected = np.stack([nd.denoise(p, noise=m) for p, m in zip(planes, MODELS, strict=False)])
    last = np.moveaxis(planes, 0, -1)
    np.testing.assert_array_equal(nd.denoise(last, noise=MODELS[:3]), np.moveaxis(expected, 0, -1))
    np.testing.assert_array_equal(
        nd.denoise(planes[None], noise=MODELS[:3], channel_axis=1)[0], expected
    )
    np.testing.assert_array_equal(
        nd.denoise(last[:2], channel_axis=None)[1], nd.denoise(last[1], channel_axis=None)
    )


def test_xarray_keeps_its_labels_but_not_its_packing(noisy):
    image = xr.DataArray(noisy, {"y": np.arange(160) * 10}, ("y", "x"), "vv", {"units": "DN"})
    image.encoding = {"dtype": "int16", "zlib": True}
    result = nd.denoise(image)
    xr.testing.assert_identical(result, image.copy(data=nd.denoise(noisy)))
    assert result.encoding == {"zlib": True}


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.zeros((0, 5)), {}, "empty"),
        (np.ones((5, 5), bool), {}, "boolean"),
        ("scan.tif", {}, "text"),
        (None, {}, "array of real or complex numbers"),
        ([[1, 2], [3]], {}, "rectangular"),
        (np.ones(9), {}, "ndim"),
        (FLAT, {"channel_axis": 0}, "channel_axis"),
        (FLAT, {"channel_axis": 2}, "channel_axis"),
        (FLAT, {"channel_axis": 0.5}, "channel_axis"),
        (FLAT, {"ndim": 3}, "ndim"),
        (FLAT, {"noise": "salt"}, "noise must be one of"),
        (FLAT, {"noise": 4}, "noise must be one of"),
        (FLAT, {"noise": MODELS[:2]}, "one model per channel"),
        (FLAT, {"noise": nd.Gaussian(1, (0.1, 0.1, 0.1))}, "correlation"),
        (FLAT + np.zeros((5, 1, 1)), {"quality": "patches", "ndim": 3}, "planes only"),
        (FLAT, {"quality": "good"}, "quality"),
        (FLAT, {"strength": -1}, "strength"),
        (FLAT, {"spacing": (1, 0)}, "spacing"),
        (FLAT, {"spacing": 2}, "spacing"),
        (FLAT, {"nodata": "none"}, "nodata"),
        (FLAT, {"progress": True}, "progress"),
        (np.eye(128) - FLAT, {"noise": "intensity"}, "negative.*'db'"),
        (np.eye(128) - FLAT, {"noise": nd.Speckle(4, "amplitude")}, "negative"),
        (np.eye(128) - FLAT, {"noise": nd.Poisson(1)}, "cannot fit"),
        (np.eye(128) + FLAT * 50, {"noise": nd.Speckle(4, "db")}, "not decibels"),
    ],
)
def test_errors_name_the_cause(image, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.denoise(image, **options)


@pytest.mark.parametrize("fill", [-999, -9999, -32768, np.finfo("f4").min, 9.96921e36])
def test_an_undeclared_fill_value_is_a_hole(noisy, fill):
    hole = np.zeros(noisy.shape, bool)
    hole[:, :3] = hole[50::17, 40::13] = True
    filled, declared = (np.where(hole, np.float32(value), noisy) for value in (fill, np.nan))
    assert nd.estimate_noise(filled) == nd.estimate_noise(declared)
    np.testing.assert_array_equal(nd.denoise(filled), np.where(hole, filled, nd.denoise(declared)))


def test_such_a_value_among_its_like_is_a_datum(rng):
    image = np.maximum(rng.normal(-900, 20, (64, 64)), -990)
    image[30, 30] = -999
    assert nd.denoise(image)[30, 30] > -950

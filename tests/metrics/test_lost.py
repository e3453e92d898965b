import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray as xr
from helpers import Store
from scipy import ndimage
from skimage import data

import napari_despeckle as nd

SCENE = ndimage.gaussian_filter(data.camera()[::2, ::2] + 20.0, 2)
Y, X = np.indices(SCENE.shape)
SPOT = np.exp(-((Y - 60) ** 2 + (X - 200) ** 2) / 8)
NOISE = nd.Gaussian(10)
NOISY = nd.add_noise(SCENE + 30 * SPOT, NOISE, seed=0)


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize(
    "model",
    [
        *(nd.Gaussian(10), nd.Gaussian(10, (0.8, 0.2)), nd.Poisson(300), nd.Mixed(5, 0.1)),
        *(nd.Speckle(1), nd.Speckle(1, "amplitude", 0.6), nd.Ultrasound(15, 2, 0.6)),
    ],
    ids=str,
)
def test_noise_alone_is_hardly_marked(model, is_told):
    noisy = nd.add_noise(clean := np.stack([SCENE] * 4), model, seed=1)
    lost = nd.lost(noisy, clean, noise=model if is_told else "auto")
    assert np.mean(abs(lost) > 4.5) < 0.002
    assert np.median(abs(lost)) > 1


def test_the_borders_are_marked_no_more_than_the_middle(rng):
    lost = abs(nd.lost(rng.normal(size=(60, 80, 80)), np.zeros((60, 80, 80)), noise=nd.Gaussian(1)))
    assert lost[:, :2, :].mean() < 1.05 * lost[:, 30:50, 30:50].mean()
    assert np.mean(lost > 4.5) < 0.002


@pytest.mark.parametrize("width", [0.8, 2, 5, 11])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_erased_blob_gets_its_significance(width, sign):
    blob = np.exp(-((Y - 120) ** 2 + (X - 130) ** 2) / (2 * width**2))
    noisy = nd.add_noise(SCENE + sign * 200 * blob / np.linalg.norm(blob), NOISE, seed=0)
    assert nd.lost(noisy, SCENE, noise=NOISE)[120, 130] == pytest.approx(20 * sign, abs=3.5)


def test_a_faint_line_is_marked_and_a_bright_spot_has_no_rays():
    line = (abs(X - 0.3 * Y - 30) < 1) * 8.0
    lost = nd.lost(nd.add_noise(SCENE + line + 80 * SPOT, NOISE, seed=0), SCENE)
    assert np.mean(lost[line > 0] > 4.5) > 0.7
    assert np.mean(lost[(X > 130) & (np.hypot(Y - 60, X - 200) > 20)] > 4.5) < 0.002


@pytest.mark.parametrize("seed", range(4))
def test_a_line_that_leaves_the_image_is_not_marked_along_the_border(seed):
    distance = abs(Y - 0.6 * X - 150)
    lost = nd.lost(nd.add_noise(SCENE + (distance < 1) * 12.0, NOISE, seed=seed), SCENE)
    is_border = (X == 0) | (Y.max() == Y)
    assert np.mean(lost[distance < 1] > 4.5) > 0.7
    assert np.sum(lost[is_border & (distance > 8)] > 4.5) == 0


def test_in_3_d_it_looks_across_slices():
    noisy = nd.add_noise(np.stack([SCENE + 9 * SPOT] * 12), NOISE, seed=0)
    flat, solid = (nd.lost(noisy, np.stack([SCENE] * 12), ndim=n)[6, 60, 200] for n in (2, 3))
    assert solid > 7 > flat


def test_it_is_lazy_if_either_input_is():
    stack, result = np.stack([NOISY] * 5), np.stack([SCENE] * 5)
    store = Store(stack, (1, 100, 100))
    lazy = nd.lost(store, result)
    assert not store.reads
    np.testing.assert_array_equal(lazy[3], nd.lost(NOISY, SCENE))
    assert store.planes_read == {3}
    np.testing.assert_array_equal(nd.lost(stack, da.from_array(result, 70)), nd.lost(stack, result))


def test_channels_names_scale_and_complex_pixels():
    expected, both = nd.lost(NOISY, SCENE, noise=NOISE), np.stack([NOISY, 3 * NOISY], -1)
    image = xr.DataArray(both, dims=("y", "x", "c"))
    result = image.copy(data=np.stack([SCENE, 3 * SCENE], -1)).transpose("c", "x", "y")
    lost = nd.lost(image, result, noise=[NOISE, nd.Gaussian(30)])
    assert (lost.dims, lost.dtype) == (image.dims, np.float32)
    np.testing.assert_allclose(lost, np.stack([expected] * 2, -1), atol=1e-3)
    amplitude = nd.add_noise(SCENE, nd.Speckle(1, "amplitude"), seed=0)
    np.testing.assert_array_equal(
        nd.lost(1j * amplitude, SCENE), nd.lost(amplitude, SCENE, noise="amplitude")
    )


def test_holes_stay_and_mark_nothing_around_them():
    image, result = np.ma.array(NOISY.copy(), mask=(Y > 200) & (X > 200)), SCENE.copy()
    image[100:120, :50], result[150:160, :50] = -5, np.nan
    lost = nd.lost(image, result, nodata=-5)
    np.testing.assert_array_equal(lost.mask, image.mask)
    assert (lost[100:120, :50] == -5).all()
    assert np.isnan(lost[150:160, :50]).all()
    assert abs(lost[120:150, :60]).max() < 4.5 < lost[60, 200]


@pytest.mark.parametrize("shape", [(1, 1), (2, 30), (20, 20)])
def test_tiny_and_constant_images(shape, rng):
    assert not nd.lost(np.ones(shape), np.ones(shape)).any()
    assert np.isfinite(nd.lost(rng.normal(size=shape), np.zeros(shape))).all()


def test_shapes_must_agree():
    with pytest.raises(ValueError, match="result must have the shape of image"):
        nd.lost(NOISY, SCENE[1:])


@pytest.mark.parametrize("ndim", [2, 3])
def test_the_command(despeckle, ndim):
    image, result = (np.stack([[one[:96, -96:]] * 2] * 6).astype("f4") for one in (NOISY, SCENE))
    for name, pixels in ("a.tif", image), ("b.tif", result):
        tifffile.imwrite(name, pixels, imagej=True, metadata={"axes": "ZCYX"})
    options = "--result", "b.tif", "--ndim", ndim, "--noise", "gaussian", "--sigma", 10
    despeckle("lost", "a.tif", "c.tif", *options)
    named = xr.DataArray(image, dims=[*"zcyx"])
    np.testing.assert_array_equal(
        tifffile.imread("c.tif"), nd.lost(named, result, noise=NOISE, ndim=ndim)
    )
    assert (
        "replace the input"
        in despeckle("lost", "a.tif", "b.tif", *options, "--overwrite", code=1).err
    )
    assert "negative" in despeckle("lost", "a.tif", "c.png", *options, code=1).err

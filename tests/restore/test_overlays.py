"""What a scanner draws on its picture comes back as it was, and a grey scan stays grey."""

import io
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle.stacks.colour_overlay import as_grey

Y, X = np.indices((128, 160))
FAN = (np.hypot(Y - 5, X - 90) < 115) & (np.abs(np.arctan2(X - 90, Y - 5)) < 0.55)
COARSE, FINE = nd.Ultrasound(22, 1, (0.6, 0.8)), nd.Ultrasound(22, 1)


def screen(noise, place, level=230, blank=0, is_antialiased=False):
    """A fan with two lines of text, and where the ink lies."""
    pen = ImageDraw.Draw(ink := Image.new("L", FAN.shape[::-1]))
    pen.fontmode = "L" if is_antialiased else "1"
    pen.text(place, "MI 0.9 L\nHR 68", 255, ImageFont.load_default(11))
    tissue = nd.add_noise(np.full(FAN.shape, 110), noise, seed=0).clip(1, 255)
    picture, ink = np.where(FAN, tissue, blank), np.asarray(ink) / 255
    return (picture + ink * (level - picture)).round().astype("u1"), ink > 0


def as_jpeg(picture):
    Image.fromarray(picture).save(file := io.BytesIO(), "JPEG", quality=90)
    return np.asarray(Image.open(file))


@pytest.mark.parametrize("noise", [COARSE, FINE])
@pytest.mark.parametrize(
    "look", [{}, {"level": 90, "blank": 16}, {"is_antialiased": True}, {"level": 0, "blank": 255}]
)
def test_text_beside_the_fan_comes_back_and_all_of_the_fan_is_restored(noise, look):
    picture, _ = screen(noise, (2, 2), **look)
    result, outside = nd.denoise(picture, noise=noise), ~ndimage.binary_dilation(FAN, iterations=2)
    np.testing.assert_array_equal(result[outside], picture[outside])
    assert np.mean((result == picture)[ndimage.binary_erosion(FAN, iterations=2)]) < 0.003


@pytest.mark.parametrize(("noise", "ndim"), [(COARSE, 2), (FINE, 2), (FINE, 3)])
def test_text_on_the_tissue_comes_back(noise, ndim):
    picture, ink = screen(noise, (68, 75))
    result = nd.denoise(np.stack([picture] * 5 * (ndim - 2) or [picture]), noise=noise, ndim=ndim)
    np.testing.assert_array_equal(result[0][ink], 230)


def test_a_thin_layer_on_black_and_saturated_speckle_are_no_text():
    layers = np.select([abs(Y - 20) < 7, abs(Y - 80) < 25], [120, 225])
    picture = (nd.add_noise(layers, FINE, seed=0) * (layers > 0)).round().clip(0, 255)
    is_kept = (nd.denoise(picture, noise=FINE) == picture) & (picture < 255)
    assert is_kept[layers > 0].mean() < 0.003


@pytest.mark.parametrize("contrast", [1, 0.2])
def test_a_grey_scan_that_was_compressed_in_colour_stays_grey(contrast):
    grey = contrast * screen(COARSE, (2, 2))[0]
    colours = np.stack([grey + 1.5 * np.sin(X / 9), grey, grey + 1.5 * np.cos(Y / 7)], -1)
    colours[110:120, 4:14] = 20, 60, 250
    picture = as_jpeg(colours.clip(0, 255).round().astype("u1"))
    noise = replace(COARSE, sigma=contrast * COARSE.sigma)
    result = nd.denoise(picture, noise=noise)
    np.testing.assert_allclose(np.diff(result), np.diff(picture.astype(int)), atol=1e-4)
    assert result[50:100, 75:105].std() < 0.6 * picture[50:100, 75:105].std()
    lazy = nd.denoise(da.from_array(picture, 50), noise=noise)
    np.testing.assert_array_equal(lazy.compute(), result)
    np.testing.assert_array_equal(nd.denoise(picture, strength=0), picture)


@pytest.mark.parametrize("sigma", [0.7, 3, 20])
def test_colours_with_noise_of_their_own_are_not_taken_for_grey(sigma, rng):
    picture = rng.normal(100, sigma, (64, 64, 3)).round().astype("u1")
    assert as_grey(picture, None) is picture

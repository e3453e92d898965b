"""Blind results on third-party images. Each test is skipped without its image."""

import numpy as np
import pytest
from helpers import looks_of

import napari_despeckle as nd


def test_homogeneous_grd(load):
    image = load("real/s1_grd_amp_homogeneous.tiff").astype(np.uint16)
    found = nd.estimate_noise(image)
    assert (found.domain, found.looks) == ("amplitude", pytest.approx(4.7, abs=0.3))
    intensity = nd.denoise(image) ** 2
    assert looks_of(intensity) > 100
    assert intensity.mean() == pytest.approx(np.mean(image**2.0), rel=0.02)


def test_single_look_ratio_image(load):
    image = load("real/s1_1look_amp_lely.npy")
    ratio = (image / nd.denoise(image)) ** 2
    assert ratio.mean() == pytest.approx(1, abs=0.07)
    assert 0.7 < ratio.var() < 1.15


@pytest.mark.usefixtures("no_giving_back")
def test_oct(load):
    result = nd.denoise(load("real/oct_duke1_noisy.tif"))
    assert nd.metrics.psnr(load("real/oct_duke1_average.tif"), result, peak=255) >= 28.0


def test_oct_keeps_its_thinnest_layer(load):
    """That costs PSNR, since the average is blurred and lies some pixels aside from the scan."""
    scan, average = (load(f"real/oct_duke1_{kind}.tif") for kind in ("noisy", "average"))
    result = nd.denoise(scan)
    assert nd.metrics.psnr(average, result, peak=255) >= 27.8
    source, kept = (one[120:130, 300:400].mean(axis=1) for one in (scan, result))
    row = source.argmax()
    assert kept[row] - kept[row - 3] > 0.6 * (source[row] - source[row - 3])


def test_decibels_are_recognised(load):
    assert [nd.estimate_noise(p).domain for p in load("real/s1_grd_db_vvvh_spain.tif")] == [
        "db"
    ] * 2


def test_rtc_dates_are_intensities_and_keep_their_masks(load):
    stack = load("real/s1_rtc_linear_vh_10dates.tif")
    assert {nd.estimate_noise(plane).domain for plane in stack} == {"intensity"}
    np.testing.assert_array_equal(np.isnan(nd.denoise(stack)), np.isnan(stack))


def test_complex_slc(load):
    found = nd.estimate_noise(load("real/s1_slc_complex.tiff"))
    assert found.looks == pytest.approx(1, abs=0.1)
    assert 0.2 < np.min(found.correlation) <= np.max(found.correlation) < 0.45


def test_a_dim_confocal_plane_has_the_gain_of_a_bright_one(load):
    dim, bright = (nd.estimate_noise(load("real/fluo_zc_conf_wf.tif")[z, 0]) for z in (1, 9))
    assert 0.5 < dim.gain / bright.gain < 2


@pytest.mark.parametrize(
    "name", ["cells3d.ome.tiff", "golgi_time.tif", "hela_3ch.tif", "zc_conf_wf.tif"]
)
def test_fluorescence_keeps_each_planes_brightness(load, name):
    stack = load(f"real/fluo_{name}")
    stack = np.moveaxis(stack, -1, 0) if stack.shape[-1] == 3 else stack
    planes = stack.reshape(-1, *stack.shape[-2:])
    np.testing.assert_allclose(nd.denoise(planes).mean((1, 2)), planes.mean((1, 2)), rtol=0.02)
    assert np.mean([isinstance(nd.estimate_noise(plane), nd.Speckle) for plane in planes]) < 0.1

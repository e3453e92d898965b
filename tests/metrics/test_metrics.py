import numpy as np
import pytest
from helpers import Store
from scipy import ndimage
from skimage.metrics import structural_similarity

import napari_despeckle as nd
from napari_despeckle import metrics
from napari_despeckle._phantom import landscape


def test_psnr_takes_the_references_maximum_and_does_not_wrap():
    reference, image = np.uint8([[100, 0]]), np.uint8([[90, 10]])
    assert metrics.psnr(reference, image) == pytest.approx(20)
    assert metrics.psnr(reference, image, peak=1000) == pytest.approx(40)
    assert metrics.psnr(reference, reference) == np.inf


def test_psnr_leaves_holes_out():
    image = np.ma.MaskedArray([90, 5, 1e9], [False, False, True])
    assert metrics.psnr([100, np.nan, 7], image) == pytest.approx(20)


@pytest.mark.parametrize(
    ("reference", "image", "message"),
    [
        ([1, 2], [1], "shape"),
        ([np.nan], [1], "valid"),
        ([-3], [1], "peak"),
        (["a"], [1], "numbers"),
    ],
)
def test_psnr_errors(reference, image, message):
    with pytest.raises((TypeError, ValueError), match=message):
        metrics.psnr(reference, image)


def test_each_measure_against_a_reference_by_hand():
    reference, image, noisy = [[3, 4]], [[3, 6]], [[3, 24]]
    assert metrics.isnr(reference, image, noisy) == pytest.approx(20)
    assert metrics.reerr(reference, image) == pytest.approx(4 / 25)
    assert metrics.mae(reference, image) == 1
    assert metrics.max_difference(reference, image) == 2
    assert metrics.rms_difference(reference, image) == pytest.approx(2**0.5)
    assert metrics.snr(reference, noisy) == pytest.approx(4)
    assert metrics.snr(reference, [[6, 9]], psf=[[2]]) == pytest.approx(0.2)
    assert metrics.sbr(reference, [[1.5]]) == pytest.approx(0.5)


def test_ssim_is_scikit_images(clean, noisy):
    expected = structural_similarity(clean, noisy, data_range=255)
    assert metrics.ssim(clean, noisy) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    "name", ["psnr", "ssim", "mae", "reerr", "rms_difference", "max_difference", "snr"]
)
def test_dtype_padding_and_laziness_change_nothing(clean, noisy, name):
    measure, pair = (
        getattr(metrics, name),
        [a.clip(0, 255).astype(np.uint8) for a in (clean, noisy)],
    )
    expected = measure(*pair)
    assert measure(*(a.astype(float) for a in pair)) == expected
    padded = [np.pad(a.astype(int), 9, constant_values=-1) for a in pair]
    assert measure(*padded, nodata=-1) == pytest.approx(expected)
    stores = [Store(np.stack([a] * 3), (1, 160, 160)) for a in pair]
    assert measure(*stores) == pytest.approx(expected)
    assert all(isinstance(key[0], int) for key in stores[0].reads)


@pytest.mark.parametrize("domain", ["intensity", "amplitude", "db"])
def test_without_a_reference_the_truth_scores_as_ideal(domain):
    intensity = landscape(400) ** 2
    clean = {"intensity": intensity, "amplitude": intensity**0.5, "db": 10 * np.log10(intensity)}[
        domain
    ]
    noisy = nd.add_noise(clean, nd.Speckle(4, domain, 0.3), seed=0)
    assert metrics.enl(noisy, domain=domain) == pytest.approx(4, rel=0.25)
    assert metrics.mean_preservation(noisy, clean, domain=domain) == pytest.approx(1, abs=0.01)
    ratio = metrics.residual_statistics(metrics.ratio_image(noisy, clean, domain=domain))
    np.testing.assert_allclose(ratio, (1, 0.25, 0.3), atol=0.01)


def test_the_automatic_region_avoids_holes_and_padding(noisy):
    noisy[:60], noisy[60:, :100] = 7, np.nan
    rows, columns = metrics.homogeneous_region(noisy)
    assert rows.start >= 60
    assert columns.start >= 100
    assert metrics.enl([[1, 3, 50]], region=np.array([[True, True, False]])) == 4


def test_edge_preservation_falls_with_blur(clean):
    noisy = nd.add_noise(clean, nd.Gaussian(15), seed=0)
    sharp, soft = (
        metrics.edge_preservation(noisy, a) for a in (clean, ndimage.gaussian_filter(clean, 3))
    )
    assert sharp == pytest.approx(1, abs=0.03)
    assert soft < 0.7


def test_residual_and_profile():
    image = np.arange(12.0).reshape(3, 4)
    np.testing.assert_array_equal(metrics.residual_image(image, image - 2), np.full((3, 4), 2))
    np.testing.assert_array_equal(metrics.profile(image, (1, 2), (1, -1)), [6, 5, 4, np.nan])


def test_correlation_stays_within_one_when_few_pixels_have_neighbours():
    residual = np.full((9, 9), np.nan)
    residual[::2, ::2], residual[0, :2] = 0, 5
    assert -1 <= metrics.residual_statistics(residual).correlation <= 1

import numpy as np
import pytest

from napari_despeckle import metrics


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

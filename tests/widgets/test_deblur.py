import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf


@pytest.fixture
def widget(viewer, opened, noisy):
    viewer.add_image(noisy[:64, :80], name="blurred")
    return opened("Deblur")


def test_each_kind_of_psf(viewer, widget, run):
    image, spot = viewer.layers[0].data, np.array([[1, 2, 0, 0], [0, 5, 1, 3]], np.uint8)
    widget.psf_layer.value = viewer.add_image(spot)
    widget.psf_sigma.value, widget.psf_radius.value, widget.psf_angle.value = 0.8, 2, 30
    for kind, kernel in {
        "gaussian": psf.gaussian(0.8),
        "disk": psf.disk(2),
        "motion": psf.motion(9, 30),
        "shi_chang_3": psf.shi_chang(3),
        "layer": spot,
    }.items():
        widget.psf.value = kind
        result = run(widget)
        np.testing.assert_array_equal(result.data, nd.deblur(image, kernel))
        np.testing.assert_allclose(result.metadata["despeckle"]["psf"], kernel)


@pytest.mark.parametrize(
    ("spot", "message"),
    [
        (np.zeros((5, 5)), "all zero"),
        (np.ones((99, 99)), "larger"),
        (np.ones((5, 5, 5)), "one grey plane"),
    ],
)
def test_a_bad_psf_layer_is_a_notification(viewer, widget, run, notifications, spot, message):
    widget.psf.value = "layer"
    widget.psf_layer.value = viewer.add_image(spot)
    run(widget)
    assert len(viewer.layers) == 2
    assert message in notifications[0]


def test_the_image_is_not_its_own_psf(viewer, widget, run, notifications):
    widget.psf.value = "layer"
    run(widget)
    assert "the image itself" in notifications[0]


def test_coarse_levels_get_a_smaller_psf(viewer, widget, run, noisy):
    widget.layer.value = viewer.add_image([noisy, noisy[::2, ::2]], multiscale=True)
    expected = nd.deblur(noisy[::2, ::2], psf.shrunk(psf.gaussian(1.5), (2, 2)))
    np.testing.assert_array_equal(run(widget).data[1], expected)

"""Microscopes' files in napari, whichever reader opens them."""

from itertools import permutations

import numpy as np
import pytest
import tifffile
from microscope_files import leica_image, write_lif, write_nd2
from napari.layers import Image
from napari.layers._source import layer_source
from npe2 import PluginManifest

import napari_despeckle as nd
from napari_despeckle.widgets.forms.microscope import acquisition_of_layer
from napari_despeckle.widgets.viewer import origin, reader

pytestmark = pytest.mark.usefixtures("despeckle")


@pytest.fixture
def wells(rng, tmp_path):
    """An ND2 file and its pixels, with the axes position, time, Z, channel, Y and X."""
    pixels = rng.integers(90, 110, (2, 2, 2, 2, 20, 20), "u2")
    write_nd2(tmp_path / "a.nd2", pixels.reshape(-1, 2, 20, 20, 1), [(a, 2) for a in "PTZ"])
    return pixels


@pytest.fixture
def from_a_plugin(tmp_path):
    def layer(data, **options):
        with layer_source(path=str(tmp_path / "a.nd2"), reader_plugin="another"):
            return Image(data, **options)

    return layer


def test_a_calibrated_stack_from_naparis_own_reader_is_a_volume(viewer, opened, run, rng, npe2pm):
    npe2pm.register(PluginManifest.from_distribution("napari"))
    stack = rng.normal(100, 5, (6, 24, 24)).astype("f4")
    calibrated = {"axes": "ZYX", "spacing": 0.4, "unit": "um"}
    tifffile.imwrite("a.tif", stack, imagej=True, resolution=(10, 10), metadata=calibrated)
    (layer,) = viewer.open("a.tif", plugin="napari")
    widget = opened("Despeckle")
    widget.quality.value, widget.noise.value = "fast", "gaussian"
    assert widget.ndim.value == 3
    expected = nd.denoise(stack, noise="gaussian", ndim=3, spacing=(0.4, 0.1, 0.1))
    np.testing.assert_allclose(run(widget).data, expected, atol=1e-3)
    assert layer.scale.tolist() == [1, 1, 1]  # other layers may lie on it


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_pixels_tell_apart_axes_of_one_length(wells, from_a_plugin, order):
    layer = from_a_plugin(wells[1].transpose(*order, 3, 4))
    assert origin.labels_of(layer) == [*("tzc"[axis] for axis in order), "y", "x"]


@pytest.mark.parametrize("scale", [(1, 1, 1, 1, 1), (1, 1, 0.3, 0.1, 0.1)])
def test_one_channel_of_one_scene_gets_its_own_optics(wells, from_a_plugin, scale):
    for channel, wavelength in enumerate((520, 600)):
        layer = from_a_plugin(wells[1, :, None, :, channel], scale=scale)
        assert origin.letters_of(layer) == "TQZYX"
        found = acquisition_of_layer(layer, (2, 3, 4))
        assert found.spacing == [0.3, 0.1, 0.1]
        assert [one["wavelength"] for one in found.optics] == [wavelength]


def test_a_layer_of_other_pixels_is_told_nothing(wells, from_a_plugin):
    layer = from_a_plugin(wells[0, :, :, 0] + 1)
    assert origin.letters_of(layer) == "QQQQ"
    assert [path.name for path in origin.origin_of(layer)["files"]] == ["a.nd2"]


def test_a_scale_that_the_user_set_goes_before_the_files(wells, from_a_plugin):
    layer = from_a_plugin(wells[0, :, :, 0])
    assert origin.spacing_in_file(layer, (1, 2, 3)) == [0.3, 0.1, 0.1]
    layer.scale = 1, 5, 1, 1
    assert origin.spacing_in_file(layer, (1, 2, 3)) is None


@pytest.mark.parametrize("is_small", [True, False])
def test_each_position_has_its_layers_and_one_is_shown(wells, monkeypatch, is_small):
    monkeypatch.setattr(reader, "_ALL_IN_MEMORY", wells.nbytes - (not is_small))
    layers = reader.reader_for("a.nd2")("a.nd2")
    shown = [(one["name"], one["colormap"], one.get("visible", True)) for _, one, _ in layers]
    assert shown == [
        ("a well 0 dye 0", "red", False),
        ("a well 0 dye 1", "green", False),
        ("a well 1 dye 0", "red", True),
        ("a well 1 dye 1", "green", True),
    ]
    assert isinstance(layers[3][0], np.ndarray) == is_small
    np.testing.assert_array_equal(layers[3][0], wells[1, :, :, 1])


def test_an_image_that_cannot_be_read_leaves_the_others(wells):
    tiles = leica_image("mosaic", wells[0, 0, :, :1].copy(), (10, 0, 2, 1))
    write_lif("a.lif", leica_image("line", wells[0, 0, 0, :, 0].copy(), (0, 1)), tiles)
    with pytest.warns(UserWarning, match="a line could not be opened: it is a single line"):
        ((_, options, _),) = reader.reader_for("a.lif")("a.lif")
    assert (options["name"], options["axis_labels"]) == ("a mosaic", ["tile", "y", "x"])

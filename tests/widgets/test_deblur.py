import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from helpers import write_ome_with_brightfield, write_ome_with_optics
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
    widget.psf.value = "gaussian"
    expected = nd.deblur(noisy[::2, ::2], psf.shrunk(psf.gaussian(1.5), (2, 2)))
    np.testing.assert_array_equal(run(widget).data[1], expected)


def test_each_channel_starts_on_the_optics_of_its_file(viewer, opened, run, qtbot, noisy):
    stack = np.stack([noisy[:48, :48], noisy[48:96, :48]]).astype("f4")
    write_ome_with_optics("cells.ome.tif", stack, "CYX")
    viewer.open("cells.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    viewer.layers.selection = set(viewer.layers)
    widget.noise.value = "gaussian"
    assert widget.psf.value == "widefield"
    qtbot.waitUntil(lambda: not widget.psf_picture.native.isHidden(), timeout=60_000)
    run(widget)
    for plane, result, wavelength in zip(stack, viewer.layers[2:], (460, 610), strict=True):
        kernel = nd.optical_psf((0.1, 0.1), na=1.2, wavelength=wavelength, refractive_index=1.333)
        np.testing.assert_allclose(
            result.data, nd.deblur(plane, kernel, noise="gaussian"), atol=0.1
        )


@pytest.mark.parametrize("is_run", [False, True])
def test_a_saved_recipe_leaves_to_each_file_what_was_not_typed(
    viewer, opened, run, monkeypatch, is_run
):
    stack = np.random.default_rng(0).poisson(50, (2, 6, 24, 24)).astype("f4")
    write_ome_with_optics("cells.ome.tif", stack, "CZYX")
    viewer.open("cells.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    widget.psf.value, widget.psf_na.value = "confocal", "1.1"
    if is_run:
        assert run(widget).metadata["despeckle"]["psf"]["wavelength"] == 610
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: ("r.json", ""))
    widget.files.save_recipe.native.click()
    recipe = json.loads(Path("r.json").read_text())
    assert recipe["psf"] == {"microscope": "confocal", "na": 1.1}
    assert (recipe["ndim"], recipe.get("spacing")) == (3, None)


def test_optics_that_are_typed_in(viewer, widget, run, qtbot):
    widget.psf.value, widget.psf_na.value = "confocal", "1.2"
    qtbot.waitUntil(lambda: "the wavelength, the refractive index" in widget.problem.value)
    assert widget.psf_picture.native.isHidden()
    widget.psf_wavelength.value, widget.psf_refractive_index.value = "520", "1.33"
    widget.psf_voxel.value, widget.psf_pinhole.value = "0.08 0.08", "2"
    kernel = nd.optical_psf(
        (0.08, 0.08),
        na=1.2,
        wavelength=520,
        refractive_index=1.33,
        microscope="confocal",
        pinhole=2,
    )
    np.testing.assert_allclose(
        run(widget).data, nd.deblur(viewer.layers[0].data, kernel), atol=0.01
    )


def test_beads_in_a_layer(viewer, widget, run):
    beads = np.pad(3000 * psf.gaussian(1.5), ((9, 14), (12, 8))) + 100
    widget.psf_layer.value, widget.psf.value = viewer.add_image(beads), "beads"
    expected = nd.deblur(viewer.layers[0].data, nd.measured_psf(beads))
    np.testing.assert_allclose(run(widget).data, expected, atol=0.01)


def test_the_widefield_sample_takes_one_click(viewer, opened, run):
    (source,) = viewer.open_sample("napari-despeckle", "widefield")
    source.data = source.data[6:18, 32:96, 32:96]
    widget = opened("Deblur")
    assert (widget.psf.value, widget.ndim.value) == ("widefield", 3)
    result = run(widget)
    assert result.data.max() > 3 * source.data.max()
    assert np.mean(result.data > result.contrast_limits[1]) < 0.002


def test_it_starts_on_a_width_that_the_image_allows_and_warns_of_others(
    viewer, opened, qtbot, clean
):
    tifffile.imwrite(
        "a.ome.tif", nd.add_noise(clean, nd.Gaussian(1), seed=0, psf=psf.gaussian(0.6))
    )
    viewer.open("a.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    qtbot.waitUntil(lambda: widget.psf_sigma.value < 1.1, timeout=60_000)
    qtbot.waitUntil(
        lambda: "Noise found" in widget.found.value and "wider" not in widget.found.value
    )
    widget.psf_sigma.value = 3
    qtbot.waitUntil(lambda: "wider than the finest detail" in widget.found.value, timeout=60_000)
    assert widget.psf_sigma.value == 3


def test_it_starts_on_auto_and_shows_what_it_found(viewer, opened, run, qtbot, clean):
    image = nd.add_noise(clean, nd.Gaussian(1), seed=0, psf=psf.motion(11, 30))
    viewer.add_image(image)
    widget = opened("Deblur")
    assert widget.psf.value == "auto"
    qtbot.waitUntil(lambda: "a streak of 11" in widget.found.value, timeout=60_000)
    qtbot.waitUntil(lambda: not widget.psf_picture.native.isHidden())
    np.testing.assert_array_equal(run(widget).data, nd.deblur(image, nd.estimate_psf(image)))


def test_each_channel_takes_its_own_typed_wavelength(viewer, opened, run, qtbot, noisy):
    stack = np.stack([noisy[:48, :48], noisy[48:96, :48]]).astype("f4")
    write_ome_with_optics("cells.ome.tif", stack, "CYX")
    viewer.open("cells.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    assert widget.psf_wavelength.native.placeholderText() == "460 610"
    widget.psf_wavelength.value = "450 520 670"
    qtbot.waitUntil(lambda: "3 channels, but the image has 2" in widget.problem.value)
    widget.psf_wavelength.value = "450 670"
    widget.psf_sample_index.value, widget.psf_depth.value = "1.4", "20"
    run(widget)
    used = [layer.metadata["despeckle"]["psf"] for layer in viewer.layers[2:]]
    assert [(one["wavelength"], one["depth"]) for one in used] == [(450, 20), (670, 20)]


@pytest.mark.parametrize("kind", ["a spot", "a name", "awaited", "before the dock"])
def test_opening_a_psf_does_not_make_it_the_image(viewer, opened, noisy, kind):
    image = viewer.add_image(noisy[:64, :80])
    name = "Beads 100 nm.tif" if kind == "a name" else "other.tif"
    tifffile.imwrite(name, psf.gaussian(2) if kind in ("a spot", "before the dock") else noisy)
    widget = None if kind == "before the dock" else opened("Deblur")
    if kind == "awaited":
        widget.psf.value = "beads"
    (spot,) = viewer.open(name, plugin="napari-despeckle")
    widget = opened("Deblur") if widget is None else widget
    assert (widget.layer.value, widget.psf_layer.value) == (image, spot)
    following = viewer.add_image(noisy)
    assert (widget.layer.value, widget.psf_layer.value) == (following, spot)


def test_a_psf_file_with_channels_gives_each_its_own(viewer, opened, run, noisy):
    kernels = np.stack([np.pad(psf.gaussian(1), 3), psf.gaussian(2)])
    write_ome_with_optics("cells.ome.tif", np.stack([noisy[:48, :48]] * 2).astype("f4"), "CYX")
    write_ome_with_optics("psf.ome.tif", kernels, "CYX")
    viewer.open("cells.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    viewer.open("psf.ome.tif", plugin="napari-despeckle")
    widget.psf.value = "layer"
    run(widget)
    np.testing.assert_allclose(
        [one.metadata["despeckle"]["psf"] for one in viewer.layers[4:]], kernels
    )


def test_a_brightfield_channel_is_named_and_can_be_left_out(viewer, opened, run, qtbot, noisy):
    write_ome_with_brightfield("cells.ome.tif", np.stack([noisy[:48, :48]] * 2).astype("f4"))
    brightfield, stain = viewer.open("cells.ome.tif", plugin="napari-despeckle")
    widget = opened("Deblur")
    widget.psf.value = "widefield"
    qtbot.waitUntil(lambda: f"{brightfield.name} has no emission" in widget.problem.value)
    viewer.layers.selection.active = stain
    widget.all_channels.value = False
    assert run(widget).metadata["despeckle"]["psf"]["wavelength"] == 610
    assert len(viewer.layers) == 3

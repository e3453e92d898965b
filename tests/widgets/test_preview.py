import numpy as np
import pytest

import napari_despeckle as nd
from napari_despeckle._phantom import landscape


def shows(viewer, expected, tolerance=1e-3):
    data = viewer.layers[-1].data
    return (
        len(viewer.layers) == 2
        and data.shape == expected.shape
        and np.abs(data - expected).max() < tolerance
    )


def test_a_slider_renews_one_layer_and_run_replaces_it(viewer, widget, run, qtbot, noisy):
    source = viewer.add_image(noisy, name="scan")
    widget.preview.value = True
    for strength in 0.3, 3, 0.6, 2:
        widget.strength.value = strength
        qtbot.wait(15)
    expected = nd.denoise(noisy, strength=2)
    qtbot.waitUntil(lambda: shows(viewer, expected))
    qtbot.wait(200)
    assert shows(viewer, expected)
    assert widget.layer.choices == (source,)
    assert viewer.layers.selection.active == source
    run(widget)
    qtbot.wait(50)
    assert [layer.name for layer in viewer.layers] == ["scan", "scan despeckled (fast, ×2)"]


@pytest.mark.usefixtures("no_giving_back")
def test_the_visible_region_matches_the_final_result_and_lies_on_it(viewer, widget, qtbot):
    stack = nd.add_noise(np.stack([landscape(700)] * 5), nd.Gaussian(20), seed=0)
    source = viewer.add_image(stack, scale=(2, 3, 0.5), translate=(1, 2, 3), rotate=20)
    viewer.dims.set_current_step(0, 3)
    source.corner_pixels = np.array([[0, 200, 320], [0, 299, 499]])
    widget.preview.value = True
    qtbot.waitUntil(lambda: shows(viewer, nd.denoise(stack[3])[None, 200:300, 320:500], 0.05 * 20))
    np.testing.assert_allclose(
        viewer.layers[-1].data_to_world((0, 5, 6)), source.data_to_world((3, 205, 326))
    )


def test_a_methods_slider_previews_its_result(viewer, opened, qtbot, noisy):
    viewer.add_image(noisy)
    widget = opened("Aubert-Aujol: gradient projection")
    widget.domain.value, widget.preview.value = "none", True
    qtbot.waitUntil(widget.sliders["sigma"].isEnabled)
    widget.sliders["sigma"].setValue(-12)
    sigma = float(widget.sigma.value)
    assert sigma == pytest.approx(
        nd.solve(noisy, "aa", "gradient_projection").parameters["sigma"] / 2, rel=0.01
    )
    expected = nd.apply(noisy, "aa", "gradient_projection", sigma=sigma)
    qtbot.waitUntil(lambda: shows(viewer, expected))
    widget.sigma.value = "-1"
    qtbot.waitUntil(lambda: len(viewer.layers) == 1)
    assert "No preview: sigma" in widget.status.value


@pytest.mark.parametrize("how", ["untick", "remove preview", "remove source", "close dock"])
def test_the_preview_goes_away(viewer, widget, qtbot, noisy, how):
    viewer.add_image(noisy)
    widget.preview.value = True
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=60_000)
    if how == "untick":
        widget.preview.value = False
    elif how == "close dock":
        viewer.window.remove_dock_widget(widget.native)
    else:
        viewer.layers.pop(-1 if how == "remove preview" else 0)
    widget.strength.value = 2
    qtbot.wait(300)
    assert len(viewer.layers) == (how != "remove source")


def test_the_preview_follows_its_sources_data_and_scale(viewer, widget, qtbot, noisy):
    source = viewer.add_image(noisy)
    widget.preview.value = True
    qtbot.waitUntil(lambda: len(viewer.layers) == 2, timeout=60_000)
    source.data, source.scale = 10 * noisy, (0.5, 0.25)  # it all stays in view
    expected = nd.denoise(10 * noisy)
    qtbot.waitUntil(
        lambda: shows(viewer, expected) and tuple(viewer.layers[-1].scale) == (0.5, 0.25)
    )

"""Long names and tooltips are broken into lines."""

import pytest
from qtpy.QtWidgets import QWidget

from napari_despeckle.widgets.viewer.showing import grid_of, side_by_side

NAME = "weight=0.5 (ROF: primal-dual, as in the paper)"


def test_a_name_in_the_grid_fits_its_cell(viewer, qtbot, noisy):
    layers = [viewer.add_image(noisy, name=name) for name in ("a", "b", "c", NAME)]
    if not hasattr(layer := layers[-1], "name_overlay"):
        pytest.skip("this napari draws no names")
    viewer.window.resize(1000, 600)
    viewer.show()
    qtbot.waitExposed(viewer.window._qt_window)
    side_by_side(layers, viewer)

    def drawn():
        viewer.screenshot(flash=False)
        canvas = viewer.window._qt_viewer.canvas
        node = canvas._layer_overlay_to_visual[layer][layer.name_overlay].node
        assert node.get_width_height()[0] < node.parent.size[0]
        return node.text.splitlines()

    grid_of(viewer).shape = 2, 2
    assert (len(drawn()) > 1, " ".join(drawn()), layer.name) == (True, NAME, NAME)
    layer.name = 5 * NAME
    assert (len(drawn()), drawn()[-1][-1]) == (3, "…")
    layer.name = "short"
    assert drawn() == ["short"]


def test_long_tooltips_are_rich_text_which_qt_wraps(widget):
    tooltips = [child.toolTip() for child in widget.native.findChildren(QWidget)]
    long = [text for text in tooltips if len(text) > 80]
    assert long
    assert all(text.startswith("<p") for text in long)

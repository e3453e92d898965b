"""Breaking a layer's name into lines that fit its cell of the grid.

napari draws a name on one line, and cuts off what does not fit. It has no setting for that, so this
changes the text that it is about to draw. That needs its private parts: in a release that lacks
them, the names stay as napari draws them.
"""

import textwrap
import weakref
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

#: In pixels: what napari leaves free at both sides of a name together.
_MARGINS = 20
_FEWEST_LETTERS = 8
#: More would hide the image.
_MOST_LINES = 3

_WRAPPERS: "weakref.WeakKeyDictionary[Any, _Wrapper]" = weakref.WeakKeyDictionary()


def wrap_names(layers: Iterable[Any], viewer: Any) -> None:
    """From now on, even if a layer is renamed or the window is resized."""
    with suppress(AttributeError):
        if viewer not in _WRAPPERS:
            _WRAPPERS[viewer] = _Wrapper(viewer.window._qt_viewer.canvas)
        _WRAPPERS[viewer].drawn.update(dict.fromkeys(layers))


class _Wrapper:
    def __init__(self, canvas: Any) -> None:
        self._canvas = weakref.ref(canvas)
        #: By layer: the text that it was last given, and the width that this was made for.
        self.drawn: weakref.WeakKeyDictionary[Any, tuple[str, float] | None]
        self.drawn = weakref.WeakKeyDictionary()
        canvas._scene_canvas.events.draw.connect(self.before_drawing, position="first")

    def before_drawing(self, _: Any) -> None:
        canvas: Any = self._canvas()
        for layer, drawn in list(self.drawn.items()):
            with suppress(AttributeError, KeyError):
                visual = canvas._layer_overlay_to_visual[layer][layer.name_overlay]
                node, room = visual.node, visual.node.parent.size[0] - _MARGINS
                if (node.text, room) != drawn:
                    _fit(node, layer.name, room)
                    visual._on_position_change()
                    self.drawn[layer] = node.text, room


def _fit(node: Any, name: str, room: float) -> None:
    node.text = name
    for letters in range(len(name) - 1, _FEWEST_LETTERS - 1, -1):
        if node.get_width_height()[0] <= room:
            return
        node.text = textwrap.fill(
            name, letters, break_on_hyphens=False, max_lines=_MOST_LINES, placeholder="…"
        )

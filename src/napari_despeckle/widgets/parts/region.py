"""The control that limits the work to a Shapes or Labels layer."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from napari.layers import Labels, Shapes
from psygnal import Signal

from ...jobs import regions
from ...jobs.recipes import Recipe
from ..forms.controls import LayerBox
from ..viewer.layers import Source, finest
from ..viewer.objects import check_aligned
from ..viewer.origin import declared_regions
from ..viewer.shapes import outlines
from .subject import Subject

_USUAL, _LOADED = "", "recipe"


class RegionChoice:
    #: The layer that is chosen has been painted on. Other edits reach the `Subject`.
    painted = Signal()

    def __init__(self, subject: Subject, is_offered: bool) -> None:
        self._subject, self._is_offered = subject, is_offered
        self._loaded: Any = None
        self.box = LayerBox(
            name="region",
            label="Work only in",
            choices=self._choices,
            visible=False,
            tooltip="Limits the work to the shapes of a Shapes layer, or to what is painted on a "
            "Labels layer. The noise is estimated there, and the rest of the image is left "
            "unchanged.",
        )
        subject.chosen.connect(self._renew)
        if subject.viewer:
            subject.viewer.layers.events.connect(self._on_layers_changed)

    def setting(self, layer: Any, source: Source) -> dict[str, Any]:
        """For a recipe. Raises ValueError if the chosen layer marks nothing."""
        marks = self.box.value
        if isinstance(marks, str):
            return {"region": {_USUAL: None, _LOADED: self._loaded}.get(marks, marks)}
        if marks not in self._subject.viewer.layers:
            return {}
        if source.plane_axes != source.spatial[-2:]:
            raise ValueError(
                "A region can be used in a volume only while you view its x-y slices. Switch back "
                "to that view."
            )
        if isinstance(marks, Labels):
            check_aligned(marks, layer, source, self._subject.viewer)
            return {"region": _painted_on(marks, source)}
        if not (drawn := outlines(marks, layer, source, self._subject.viewer)):
            raise ValueError(f"Draw a rectangle, an ellipse or a polygon on '{marks.name}' first")
        return {"region": regions.from_outlines(list(drawn.values()))}

    def limited(self, layer: Any, source: Source) -> Source:
        """With all else masked. While the chosen layer marks nothing, it is the source itself."""
        with suppress(ValueError):
            recipe = Recipe({"function": "apply", **self.setting(layer, source)})
            return replace(source, levels=[source.stack(recipe).array])
        return source

    def show(self, stored: Any) -> None:
        """That of a recipe."""
        self._loaded = stored
        self._renew()
        self.box.value = _USUAL if stored is None else _LOADED

    def _choices(self, _: Any) -> list[tuple[str, Any]]:
        viewer, layer = self._subject.viewer, self._subject.layer
        choices: list[tuple[str, Any]] = [("The whole image", _USUAL)]
        if layer is not None and declared_regions(layer) is not None:
            choices = [("The file's 2-D regions", _USUAL), ("The whole image", regions.ALL)]
        if self._loaded is not None:
            choices.append(("The region of the recipe", _LOADED))
        layers = viewer.layers if viewer else ()
        return choices + [(one.name, one) for one in layers if isinstance(one, Labels | Shapes)]

    def _renew(self) -> None:
        self.box.reset_choices()
        self.box.visible = self._is_offered and len(self.box.choices) > 1

    def _on_layers_changed(self, event: Any) -> None:
        if self._subject.is_closed:
            return
        if event.type in ("inserted", "removed", "name"):
            self._renew()
        elif event.type == "paint" and event.sources[0] is self.box.value:
            self.painted.emit()


def _painted_on(labels: Any, source: Source) -> dict[str, Any]:
    """What was painted in just one plane of a stack holds for all its planes."""
    data = finest(labels.data, labels.multiscale)
    if isinstance(data, np.ndarray) and data.shape == source.levels[0].shape[: data.ndim]:
        planes = np.moveaxis(data, source.plane_axes, (-2, -1))
        used = np.argwhere(np.atleast_1d(planes.any(axis=(-2, -1))))
        if not len(used):
            raise ValueError(f"Paint the region on '{labels.name}' first")
        if len(used) == 1 and data.ndim > 2:
            data = planes[tuple(used[0])]
    return regions.from_mask(data)

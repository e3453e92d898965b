"""A runner with the controls that show before and after."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from magicgui import widgets

from ..._types import Progress
from ..forms.controls import row
from ..viewer.before_after import Split, flip, removed
from ..viewer.layers import Source, add_plane, origin_of
from ..viewer.lookahead import watch
from ..viewer.origin import nodata_of
from .runner import Runner, Work

FLIP_KEY = "B"


class Comparing(Runner):
    def _after(self) -> Any:
        """The result or the preview to compare with its source, if there is one."""
        raise NotImplementedError

    def _build(self) -> Sequence[widgets.Widget]:
        self._splitter = Split(self._viewer, self._pair)
        self._split = widgets.CheckBox(
            name="split",
            text="Split",
            tooltip="The source on the left, and the result on the right. Drag the yellow line.",
        )
        flipping = widgets.PushButton(
            name="flip", text=f"Flip ({FLIP_KEY})", tooltip="Between the source and the result."
        )
        taken = widgets.PushButton(
            name="removed",
            text="What was removed",
            tooltip="Adds the ratio or the residual. It should show no structure.",
        )
        self._split.changed.connect(self._renew_split)
        flipping.changed.connect(self._flip)
        taken.changed.connect(lambda: self._launch(self._removed_work))
        self._views = row("before_after", self._split, flipping, taken)
        return [*super()._build(), self._views]

    def _pair(self) -> tuple[Any, Any] | None:
        after = self._after() if self._viewer else None
        before = (
            origin_of(after, self._viewer)
            if after is not None and after in self._viewer.layers
            else None
        )
        return None if before is None else (before, after)

    def _offer_views(self) -> None:
        """Call this when there may be a new pair. The key then belongs to this panel."""
        self._views.enabled = self._pair() is not None
        if self._views.enabled:
            self._viewer.bind_key(FLIP_KEY, lambda _: self._flip(), overwrite=True)
        self._renew_split()

    def _renew_split(self) -> None:
        if not (self._split.value and self._splitter.show()):
            self._splitter.clear()

    def _flip(self) -> None:
        self._split.value = False
        if pair := self._pair():
            flip(*pair)

    def _removed_work(self, *_: Any) -> Work:
        if not (pair := self._pair()):
            raise ValueError("There is no result yet. Press Run, or tick Live preview.")
        (before, after), nodata = pair, nodata_of(pair[0])
        sources = [Source.of(layer, self._viewer) for layer in pair]
        corner = np.round(before.world_to_data(after.data_to_world((0,) * after.ndim))).astype(int)
        translate = after.translate

        def work(_: Progress) -> Any:
            return removed(sources[0], sources[1], tuple(corner.tolist()), nodata)

        def finish(made: Any) -> str:
            data, kind, limits = made
            layer = add_plane(
                self._viewer, before, data, translate, f"{before.name} {kind}", {"function": kind}
            )
            layer.contrast_limits_range = layer.contrast_limits = limits
            layer.colormap, layer.blending, layer.gamma = "gray", "translucent", 1
            watch(self._viewer, layer, sources[1].spatial)
            return f"The {kind} should look like noise. If it shows structure, smooth less."

        return work, finish

    def _on_layer_removed(self, event: Any) -> None:
        super()._on_layer_removed(event)
        if self._splitter.holds(event.value):
            self._split.value = False
        self._views.enabled = self._pair() is not None

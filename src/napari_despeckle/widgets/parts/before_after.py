"""The controls that show what a result or the preview has changed, for all channels at once."""

from collections.abc import Callable
from typing import Any

import numpy as np
from magicgui import widgets

from ..._types import Progress
from ..forms.controls import delayed, row
from ..viewer.layers import APPEARANCE, Source, add_plane, is_preview
from ..viewer.leftover import removed
from ..viewer.lookahead import watch
from ..viewer.origin import nodata_of
from ..viewer.showing import grid_of, is_showing, make_way
from ..viewer.split import Pair, Split
from .losses import TOOLTIP, lost_work
from .runner import Runner, Work
from .subject import Subject

FLIP_KEY = "B"
_CHANGES = (*APPEARANCE, "translate", "affine", "visible", "data")


class BeforeAfter:
    def __init__(
        self, subject: Subject, runner: Runner, owner: Any, pairs: Callable[[], list[Pair]]
    ) -> None:
        """`pairs` gives the channels of the image to look at, if it has a result or a preview."""
        self._subject, self._viewer, self._runner = subject, subject.viewer, runner
        self._pairs, self._splitter = pairs, Split(subject.viewer)
        self._split = widgets.CheckBox(
            name="split",
            text="Split",
            tooltip="Shows the original on the left and the result on the right. Drag the yellow "
            "line.",
        )
        flip = widgets.PushButton(
            name="flip",
            text=f"Flip ({FLIP_KEY})",
            tooltip="Switches between the original and the result.",
        )
        taken = widgets.PushButton(
            name="removed",
            text="Removed",
            tooltip="Adds a layer that shows what was removed. It should look like pure noise.",
        )
        lost = widgets.PushButton(name="lost", text="Lost?", tooltip=TOOLTIP)
        self.row = row("before_after", self._split, flip, taken, lost)
        self.row.enabled = False
        #: The sources that were shown only to stand beside their results in the grid.
        self._in_grid: list[Pair] = []
        self._renew_soon = delayed(owner, 0, self._renew_split)
        self._remove_soon = delayed(owner, 0, self._splitter.remove)
        self._split.changed.connect(self._on_split_toggled)
        flip.changed.connect(self._flip)
        taken.changed.connect(lambda: runner.launch(self._removed_work))
        lost.changed.connect(lambda: runner.launch(self._lost_work))
        subject.regrouped.connect(self.offer)
        subject.removed.connect(self._on_layer_removed)
        subject.closed.connect(self._take_away)
        if viewer := self._viewer:
            viewer.layers.events.connect(self._on_layer_edited)
            dims, grid = viewer.dims.events, grid_of(viewer).events
            for event in dims.order, dims.ndisplay, grid.enabled:
                event.connect(self._on_view_changed)

    def offer(self) -> None:
        """Call this when there may be other pairs. The key then belongs to this dock."""
        self.row.enabled = bool(self._pairs())
        if self.row.enabled:
            self._viewer.bind_key(FLIP_KEY, lambda _: self._flip(), overwrite=True)
        self._on_view_changed()

    def _shown_pairs(self) -> list[Pair]:
        """Channels that the user has turned off stay off."""
        pairs = self._pairs()
        return [(b, a) for b, a in pairs if a.visible or is_showing(b, self._viewer)] or pairs

    def _show_results(self, pairs: list[Pair]) -> None:
        for before, after in pairs:
            after.visible = True
            if not is_preview(after):  # which covers all
                make_way(before, after, self._viewer)

    def _flip(self) -> None:
        self._split.value = False
        pairs = self._shown_pairs()
        if not any(after.visible for _, after in pairs):
            self._show_results(pairs)
            self._runner.say("Showing the result.")
            return
        for before, after in pairs:
            before.visible, after.visible = True, False
            make_way(before, before, self._viewer)
        self._runner.say("Showing the original.")

    def _on_split_toggled(self, is_on: bool) -> None:
        if is_on:
            self._show_results(self._shown_pairs())
        self._renew_split()

    def _renew_split(self) -> None:
        pairs = [pair for pair in self._pairs() if pair[1].visible] if self._split.value else []
        is_grid = bool(pairs) and grid_of(self._viewer).enabled
        if is_grid:  # where each layer has a cell, so that nothing can be covered
            self._in_grid += [pair for pair in pairs if not pair[0].visible]
            for before, _ in self._in_grid:
                before.visible = True
        else:
            for before, after in self._in_grid:
                before.visible = not after.visible
            self._in_grid = []
        if pairs and self._viewer.dims.ndisplay == 3:
            self._runner.say("Split shows in the 2-D view only. Flip works in 3-D too.")
        elif pairs and not is_grid:
            self._splitter.show(pairs)
            return
        if self._viewer:
            self._splitter.hide()

    def _on_view_changed(self) -> None:
        if self._split.value:
            self._renew_soon()

    def _on_layer_edited(self, event: Any) -> None:
        if self._split.value and event.type in _CHANGES:
            layer = event.sources[0]
            if any(layer in pair for pair in self._pairs()):
                self._renew_soon()

    def _on_layer_removed(self, layer: Any) -> None:
        self.row.enabled = bool(self._pairs())
        if self._splitter.holds(layer):
            self._take_away()

    def _take_away(self) -> None:
        """napari is in the middle of removing a layer or its window: leave the rest alone now."""
        with self._split.changed.blocked():
            self._split.value = False
        self._in_grid = []
        if self._viewer:
            self._remove_soon()

    def _lost_work(self, *_: Any) -> Work:
        pairs = [pair for pair in self._shown_pairs() if not is_preview(pair[1])]
        if not pairs:
            raise ValueError("There is no result yet. Press Run first.")
        self._split.value = False
        return lost_work(self._viewer, pairs)

    def _removed_work(self, *_: Any) -> Work:
        if not (pairs := self._shown_pairs()):
            raise ValueError("There is no result yet. Press Run, or tick Live preview.")
        jobs, places = [], [after.translate for _, after in pairs]
        for before, after in pairs:
            corner = np.round(before.world_to_data(after.data_to_world((0,) * after.ndim)))
            corner = corner.astype(int) * is_preview(after)
            first, second = (Source.of(layer, self._viewer) for layer in (before, after))
            jobs.append((first, second, tuple(corner.tolist()), nodata_of(before)))

        def work(_: Progress) -> Any:
            return [removed(*job) for job in jobs]

        def finish(made: Any) -> str:
            self._split.value = False
            for (before, _), job, at, (data, kind, limits) in zip(
                pairs, jobs, places, made, strict=True
            ):
                name = f"{before.name} {kind}"
                layer = add_plane(self._viewer, before, data, at, name, {"function": kind})
                layer.contrast_limits_range = layer.contrast_limits = limits
                layer.colormap, layer.blending, layer.gamma = "gray", "translucent", 1
                watch(self._viewer, layer, job[1].spatial)
            each = " Each channel has a layer." * (len(pairs) > 1)
            return (
                f"The {kind} should look like pure noise, though it may be stronger in places. If "
                f"it shows edges or patterns, run again with less smoothing.{each}"
            )

        return work, finish

"""What every widget shares: a subject, an inspector and a runner, and their place in a window."""

from collections.abc import Sequence
from typing import Any

import napari
from magicgui import widgets

from ..forms.controls import delayed
from ..forms.docking import join_tabs
from ..forms.layout import Layout, arrange
from ..parts.inspector import Inspection, Inspector
from ..parts.runner import Runner, Work
from ..parts.subject import Subject, is_input
from ..viewer.gl_context import guard_removals
from ..viewer.layers import Source, itself

_COMPANIONS = ("psf_layer", "reference")


class Dock(widgets.Container[widgets.Widget]):
    """A subclass builds its parts, and says what Run does and what to find out about the view."""

    def __init__(self, napari_viewer: Any = None) -> None:
        super().__init__()
        self._viewer = itself(napari_viewer or napari.current_viewer())
        self._subject = Subject(self._viewer, self._follows)
        self._runner = Runner(self._subject, self.native, self._work)
        self._inspector = Inspector(
            self._subject, self.native, self._inspection, self._show_inspection
        )
        self.more = arrange(self, self._build())
        self._on_docked_soon = delayed(self.native, 0, self._on_docked)
        self.native_parent_changed.connect(self._on_parent_changed)
        for control in (self._control(one.name) for one in self if one.name in _COMPANIONS):
            control.changed.connect(self._subject.on_companion_chosen)
        self._subject.chosen.connect(self._on_layer_changed)
        self._connect()
        self._subject.announce()

    def _build(self) -> Layout:
        raise NotImplementedError

    def _work(self, source: Source, layer: Any) -> Work:
        """Read the controls for Run. Raise ValueError if one holds nonsense."""
        raise NotImplementedError

    def _connect(self) -> None:
        """Finish what needs the controls in their places."""

    def _follows(self, layer: Any) -> bool:
        """Whether selecting a layer chooses it."""
        return is_input(layer)

    def _inspection(self, source: Source) -> Inspection | None:
        """Read the controls, and return the work that finds something out about the view."""
        return None

    def _show_inspection(self, findings: Any) -> None:
        """Show what that work returned, or a message in its place."""

    def _on_layer_changed(self) -> None:
        self._inspector.now()

    def _control(self, name: str) -> Any:
        return self[name]

    def _with_settings(self, settings: Sequence[Any], **rest: Any) -> Layout:
        return Layout(
            [self._subject.box, *settings],
            buttons=self._runner.buttons,
            status=self._runner.status,
            **rest,
        )

    def _on_parent_changed(self) -> None:
        if self.native.parent() is None:
            self._subject.close()
        else:
            self._subject.is_closed = False
            self._on_docked_soon()

    def _on_docked(self) -> None:
        join_tabs(self.native)
        if self._viewer:
            guard_removals(self._viewer, self.native)

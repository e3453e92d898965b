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
from ..parts.warm_up import Wanted, WarmUp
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
        self._warm_up = WarmUp(self.native, self._to_compile)
        self._subject.closed.connect(self._warm_up.close)
        self._subject.chosen.connect(self._warm_up_if_open)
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

    def _to_compile(self) -> Wanted:
        """Read the controls for what is worth compiling before the first click."""
        return (), ()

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

    def _warm_up_if_open(self) -> None:
        if not self._subject.is_closed:
            self._warm_up.renew()

    def _with_settings(
        self, settings: Sequence[Any], messages: Sequence[Any] = (), **rest: Any
    ) -> Layout:
        return Layout(
            [self._subject.box, *settings],
            buttons=self._runner.buttons,
            status=self._runner.status,
            messages=[*messages, self._warm_up.label],
            **rest,
        )

    def _on_parent_changed(self) -> None:
        if self.native.parent() is None:
            self._subject.close()
        else:
            self._subject.is_closed = False
            self._warm_up.renew()
            self._on_docked_soon()

    def _on_docked(self) -> None:
        join_tabs(self.native)
        if self._viewer:
            guard_removals(self._viewer, self.native)

"""A dock's share in compiling ahead, and the sentence that it shows while anything is compiled."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QApplication

from ...jobs.recipes import Recipe
from ...numerics.compiled.activity import COMPILER
from ..forms.controls import delayed, wrapped_label
from ..viewer.warming import WARMING

#: The recipes that the next click needs, and those that other images may need.
Wanted = tuple[Sequence[Recipe], Sequence[Recipe]]

_SENTENCE = "Compiling the methods for this computer. This happens only once after installing."
#: The sentence stays through pauses of so many seconds between two kernels.
_PAUSE = 1.5


def for_stacks(recipe: Recipe) -> list[Recipe]:
    """A recipe of `denoise` for planes, for volumes, and for planes that are restored together."""
    plane = recipe.alone.settings | {"ndim": 2}
    return [Recipe(plane | more) for more in ({}, {"ndim": 3}, {"joint_axis": 0})]


class WarmUp:
    def __init__(self, owner: Any, wanted: Callable[[], Wanted]) -> None:
        """`wanted` reads the controls. It raises ValueError if they lack something as yet."""
        self._wanted, self._is_closed = wanted, False
        self.label = wrapped_label("compiling")
        self.label.visible = self._is_shown = False
        self._ask_soon = delayed(owner, 100, self._ask)
        timer = QTimer(owner)
        timer.timeout.connect(self._show)
        timer.start(200)
        QApplication.instance().aboutToQuit.connect(self.close)

    def renew(self) -> None:
        """The dock has opened, or its next click may need something else."""
        self._is_closed = False
        self._ask_soon()

    def close(self) -> None:
        self._is_closed = True
        WARMING.withdraw(self)

    def _ask(self) -> None:
        if not self._is_closed:
            with suppress(Exception):  # Run reports what is wrong with the controls
                WARMING.ask(self, *self._wanted())

    def _show(self) -> None:
        if (is_compiling := COMPILER.idle_seconds() < _PAUSE) != self._is_shown:
            self.label.value = _SENTENCE * is_compiling
            self.label.visible = self._is_shown = is_compiling

"""Asking for the name of a file."""

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ...files.choosing import stand_in_for, writers, written_suffixes
from ...files.destination import Output
from ...files.header import Header

_RECIPES = {"Recipe (*.json)": ".json"}


def ask_for_output(parent: Any, name: str, header: Header) -> Output | None:
    """A matrix that came from a folder of PolSARpro is offered one first."""
    kinds = {}
    if folder := stand_in_for("", header):
        kinds[f"{folder[0].name} folder (*)"] = ""
    for format, writer in writers():
        if writer.suffixes:
            patterns = " ".join(f"*{suffix}" for suffix in writer.suffixes)
            kinds[f"{format.name} ({patterns})"] = writer.suffixes[0]
    return _ask(parent, "Save result", name, kinds)


def ask_for_new_recipe(parent: Any, name: str) -> Output | None:
    return _ask(parent, "Save recipe", name, _RECIPES)


def ask_for_recipe(parent: Any) -> Path | None:
    path, _ = QFileDialog.getOpenFileName(parent, "Load recipe", "", ";;".join(_RECIPES))
    return Path(path) if path else None


def _ask(parent: Any, title: str, name: str, kinds: dict[str, str]) -> Output | None:
    """The dialog has asked before replacing a file, unless the suffix is added after it."""
    first = next(iter(kinds.values()))
    path, kind = QFileDialog.getSaveFileName(parent, title, name + first, ";;".join(kinds))
    if not path:
        return None
    if path.lower().endswith((*written_suffixes(), *filter(None, kinds.values()))):
        return Output(Path(path), overwrite=True)
    return Output(Path(path + kinds.get(kind, first)))

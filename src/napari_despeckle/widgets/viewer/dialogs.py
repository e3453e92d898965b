"""Asking for the name of a file."""

from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ...files.choosing import read_suffixes, stand_in_for, writers, written_suffixes
from ...files.destination import Output
from ...files.formats import COG
from ...files.header import Header
from ...files.naming import safe_name

_RECIPES = {"Recipe (*.json)": ".json"}
_COG = f"{COG.name} (*.tif)"


def ask_for_output(parent: Any, name: str, header: Header, count: int = 1) -> Output | None:
    """For so many images. A matrix that came from a folder of PolSARpro is offered one first."""
    kinds = {}
    if folder := stand_in_for("", header):
        kinds[f"{folder[0].name} folder (*)"] = ""
    for format, writer in sorted(writers(), key=lambda pair: bool(pair[1].source_type)):
        if writer.suffixes:
            patterns = " ".join(f"*{suffix}" for suffix in writer.suffixes)
            kinds[f"{format.name} ({patterns})"] = writer.suffixes[0]
    kinds[_COG] = ".tif"
    several = f"Save {count} results (each original's name is added to the name that you type)"
    return _ask(parent, several if count > 1 else "Save result", name, kinds)


def ask_for_new_recipe(parent: Any, name: str) -> Output | None:
    return _ask(parent, "Save recipe", name, _RECIPES)


def ask_for_recipe(parent: Any) -> Path | None:
    path, _ = QFileDialog.getOpenFileName(parent, "Load recipe", "", ";;".join(_RECIPES))
    return Path(path) if path else None


def ask_for_images(parent: Any) -> list[Path]:
    patterns = " ".join(f"*{suffix}" for suffix in read_suffixes())
    kinds = f"Images ({patterns});;All files (*)"
    return [Path(name) for name in QFileDialog.getOpenFileNames(parent, "Add files", "", kinds)[0]]


def ask_for_folder(parent: Any, title: str) -> Path | None:
    name = QFileDialog.getExistingDirectory(parent, title)
    return Path(name) if name else None


def _ask(parent: Any, title: str, name: str, kinds: dict[str, str]) -> Output | None:
    """The dialog has asked before replacing a file, unless the suffix is added after it."""
    first = next(iter(kinds.values()))
    path, kind = QFileDialog.getSaveFileName(
        parent, title, (safe_name(name) or "result") + first, ";;".join(kinds)
    )
    if not path:
        return None
    if path.lower().endswith((*written_suffixes(), *filter(None, kinds.values()))):
        return Output(Path(path), overwrite=True, is_cloud_optimised=kind == _COG)
    return Output(Path(path + kinds.get(kind, first)), is_cloud_optimised=kind == _COG)

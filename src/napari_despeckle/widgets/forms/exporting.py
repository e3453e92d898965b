"""Asking where a table, a plot or a sheet goes, and writing it there whole or not at all."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QFileDialog

from ...files.cells import as_text
from ...files.staging import staged
from ..viewer.plain_text import show_error, show_info

Cell = str | float
Writer = Callable[[Path], object]


def _as_text(cell: Cell) -> str:
    if isinstance(cell, str):
        return as_text(cell)
    return "" if math.isnan(cell) else f"{cell:.10g}"


def delimited(lines: Iterable[Iterable[Cell]], delimiter: str = ",") -> str:
    stream = io.StringIO()
    csv.writer(stream, delimiter=delimiter).writerows(map(_as_text, line) for line in lines)
    return stream.getvalue()


def write_csv(text: str, path: Path) -> None:
    """Spreadsheets need the byte-order mark to read accents rightly."""
    path.write_text(text, encoding="utf-8-sig", newline="")


def write_png(image: Any, path: Path) -> None:
    if not image.save(str(path), "PNG"):
        raise OSError("the picture could not be saved")


def export(parent: Any, title: str, stem: str, writers: Mapping[str, Writer]) -> None:
    """`writers` are by suffix, and the first is offered first."""
    kinds = {f"{suffix[1:].upper()} (*{suffix})": suffix for suffix in writers}
    first = next(iter(writers))
    name, kind = QFileDialog.getSaveFileName(parent, title, stem + first, ";;".join(kinds))
    if not name:
        return
    is_complete = Path(name).suffix.lower() in writers
    path = Path(name if is_complete else name + kinds.get(kind, first))
    try:
        if not is_complete and path.exists():  # the dialog has asked only about the typed name
            raise FileExistsError(f"{path.name} exists")
        with staged(path, overwrite=is_complete) as stage:
            writers[path.suffix.lower()](stage.path)
    except (OSError, ValueError) as error:
        cause = [getattr(error, "strerror", None) or str(error), *getattr(error, "__notes__", ())]
        show_error(f"Despeckle: could not write {path}: {'. '.join(cause)}")
    else:
        show_info(f"Wrote {path}")

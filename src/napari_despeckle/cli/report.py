"""The CSV file of `--report`, with a row for each image."""

import csv
import io
import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..files.cells import as_text
from ..files.staging import write_text
from .outcome import Outcome
from .scenes import Input

_COLUMNS = ["input", "image", "output", "status", "noise", "notes", "error", "seconds"]
#: In seconds. A run that is killed loses no more of its report than this.
_INTERVAL = 2


class Report:
    """It keeps the rows of earlier runs, unless this one does their work again."""

    def __init__(self, path: Path, outputs: Mapping[Input, Path], overwrite: bool) -> None:
        self._path, self._outputs, self._written = path, outputs, time.monotonic()
        earlier = _rows_in(path) if os.path.lexists(path) else []
        if earlier is None and not overwrite:
            raise ValueError(
                f"{path} exists, and is not a Despeckle report: add --overwrite to replace it"
            )
        self._rows = {tuple(row[:3]): row[3:] for row in earlier or ()}
        for one in outputs:
            self._rows.setdefault(self._key(one), ["not run", "", "", "", ""])

    def _key(self, one: Input) -> tuple[str, ...]:
        return tuple(map(_cell, (str(one.path), one.label, str(self._outputs[one]))))

    def add(self, outcome: Outcome) -> None:
        cells = outcome.status, outcome.noise, " | ".join(outcome.notes), outcome.error or ""
        seconds = str(outcome.facts.get("seconds", ""))
        self._rows[self._key(outcome.input)] = [*map(_cell, cells), seconds]
        if time.monotonic() > self._written + _INTERVAL:
            with suppress(OSError):  # a spreadsheet may hold it open, and the last try will tell
                self.write()

    def write(self) -> None:
        text = io.StringIO()
        rows = ([*key, *row] for key, row in self._rows.items())
        csv.writer(text, lineterminator="\n").writerows([_COLUMNS, *rows])
        self._written = time.monotonic()
        # Spreadsheets need the byte-order mark to read accents rightly.
        write_text(self._path, f"\N{BYTE ORDER MARK}{text.getvalue()}", overwrite=True)


def _cell(text: str) -> str:
    """A file's name may hold bytes that are no letters."""
    return as_text(text.encode(errors="backslashreplace").decode())


def _rows_in(path: Path) -> list[list[str]] | None:
    """None if the file is no report."""
    with suppress(OSError, ValueError, csv.Error), path.open(encoding="utf-8-sig") as file:
        rows = csv.reader(file)
        if next(rows, None) == _COLUMNS:
            return [row for row in rows if row]
    return None

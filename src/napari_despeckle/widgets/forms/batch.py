"""The controls of the Batch dock, and the command line that they stand for."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from magicgui import widgets
from magicgui.types import FileDialogMode

from ...cli.scenes import ALL
from ...cli.spelling import options_for, verb_for
from ...files.choosing import writers
from ...files.formats import COG, COG_WORD
from ...files.staging import write_text
from ...jobs.recipes import Recipe
from .storage import StorageForm

REPORT = "despeckle-report.csv"
_OWN = "own"


@dataclass(frozen=True)
class Command:
    words: list[str]
    folder: Path
    #: The file that the words name and its text, if the settings need one that is not there yet.
    recipe: tuple[Path, str] | None

    def prepare(self) -> None:
        """Make what the words need."""
        self.folder.mkdir(parents=True, exist_ok=True)
        if self.recipe:
            write_text(*self.recipe, overwrite=True)


class OutputForm:
    def __init__(self) -> None:
        self._folder: Any = widgets.FileEdit(
            name="output",
            label="Output folder",
            mode=FileDialogMode.EXISTING_DIRECTORY,
            tooltip="Each result is named after its input file. The table is saved in this folder "
            f"too, as {REPORT}.",
        )
        self._folder.choose_btn.text = "Choose…"
        self._folder.line_edit.min_width = 60
        named = [(one.name, writer.suffixes[0][1:]) for one, writer in writers() if writer.suffixes]
        self._format = widgets.ComboBox(
            name="format",
            label="Format",
            choices=[("Same as input, or TIFF", _OWN), *named, (COG.name, COG_WORD)],
            tooltip="Formats such as CZI, ND2 and LIF cannot be written, so those images are saved "
            "as TIFF, with their pixel size and channel names. DICOM is written only if you choose "
            "it.",
        )
        self._storage = StorageForm()
        self._overwrite = widgets.CheckBox(
            name="overwrite",
            text="Replace existing files",
            tooltip="Replaces files in the output folder that have a result's name but were made "
            "in another way. Images already done with these settings are always skipped.",
        )
        self.controls: list[Any] = [self._folder, self._format, *self._storage.controls]
        self.controls.append(self._overwrite)

    def command(self, inputs: list[Path], recipe: Recipe, stored: Path | None) -> Command:
        """`stored` is the recipe's file, if it has one. Raises ValueError if something lacks."""
        if not inputs:
            raise ValueError("Add some files or a folder first")
        if not self._folder.line_edit.value.strip():
            raise ValueError("Choose an output folder first")
        folder, unwritten = Path(self._folder.value).expanduser().absolute(), None
        settings = ["--recipe", str(stored)] if stored else options_for(recipe)
        if settings is None:
            # Other settings get another name, so the recipe of earlier outputs stays.
            text = recipe.text()
            path = folder / f"despeckle-recipe-{hashlib.sha256(text.encode()).hexdigest()[:8]}.json"
            settings, unwritten = ["--recipe", str(path)], (path, text)
        options = {"format": self._format.value} if self._format.value != _OWN else {}
        options |= self._storage.values() | {"series": ALL, "report": str(folder / REPORT)}
        words = [verb_for(recipe), *map(str, inputs), f"{folder}{os.sep}", *settings]
        words += [word for name, value in options.items() for word in (f"--{name}", value)]
        words += ["--resume", *["--overwrite"] * self._overwrite.value]
        return Command(words, folder, unwritten)

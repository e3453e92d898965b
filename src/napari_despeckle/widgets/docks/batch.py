"""The widget that runs one recipe on many files."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import napari
from magicgui import widgets
from qtpy.QtWidgets import QApplication, QPlainTextEdit

from ..._notes import collected
from ...cli.errors import describe
from ...cli.paths import inputs_of
from ...cli.spelling import command_line
from ...cli.time_left import TimeLeft
from ...files.records import methods_of
from ...jobs.recipes import Recipe
from ...jobs.settings import AUTO
from ..forms.batch import REPORT, Command, OutputForm
from ..forms.controls import as_sentence, button, delayed, holding, row, wrapped_label
from ..forms.docking import join_tabs, widen
from ..forms.layout import Layout, arrange
from ..parts.batch_run import BatchRun
from ..parts.batch_table import BatchTable, in_dock_words, warnings_of
from ..parts.open_docks import OPEN_DOCKS, HasSettings
from ..parts.warm_up import Wanted, WarmUp, for_stacks
from ..viewer import dialogs
from ..viewer.layers import itself
from ..viewer.naming import settings_in_words, title_of
from ..viewer.plain_text import show_error
from ..viewer.task import Task

#: The choice of the settings with which the Despeckle dock starts.
_USUAL = "usual"
_USUAL_SETTINGS = {"quality": "best", "joint_axis": AUTO}


class Batch(widgets.Container[widgets.Widget]):
    """Run a dock's settings or a recipe on many files, as the `despeckle` command does."""

    def __init__(self, napari_viewer: Any = None) -> None:
        super().__init__()
        self._viewer = itself(napari_viewer or napari.current_viewer())
        self._paths: list[Path] = []
        self._recipes: list[Path] = []
        self._task = Task(self.native, self._show_progress)
        #: The latest run, and how many of its outcomes are in the table, once its images are.
        self._run: BatchRun | None = None
        self._shown: int | None = None
        self._time_left = TimeLeft()
        self._warm_up = WarmUp(self.native, self._to_compile)
        arrange(self, self._build())
        self._renew_soon = delayed(self.native, 100, self._renew)
        self._on_docked_soon = delayed(self.native, 0, self._on_docked)
        for control in self._settings, *self._form.controls:
            control.changed.connect(self._show_command)
        self.table.itemSelectionChanged.connect(self._explain_row)
        self.native_parent_changed.connect(self._on_parent_changed)
        OPEN_DOCKS.changed.connect(self._on_docks_changed)
        QApplication.instance().aboutToQuit.connect(self._cancel)
        self._show_command()
        self._warm_up.renew()
        self._status.value = "Add files or a folder, choose an output folder, and press Run."

    def add(self, paths: list[Path]) -> None:
        """Files, or folders of them."""
        with self._reporting(), collected() as notes:
            paths = list(dict.fromkeys([*self._paths, *(one.absolute() for one in paths)]))
            names = [one.name for one in inputs_of([str(one) for one in paths])]
            self._paths, self._run = paths, None
            self.table.list_images(names)
            self._status.value = " ".join(
                [f"{_counted(len(names), 'file')} to do.", *map(as_sentence, notes)]
            )
            self._show_command()

    def take_settings_of(self, dock: HasSettings) -> None:
        self._settings.reset_choices()
        self._settings.value = id(dock)

    def _build(self) -> Layout:
        self._adding = row(
            "inputs",
            button(
                "add_files",
                self._add_files,
                "Adds image files to the list. Their formats may differ.",
                "Add files…",
            ),
            button(
                "add_folder",
                self._add_folder,
                "Adds all images in a folder, but not those in its subfolders.",
                "Add folder…",
            ),
            button("clear_list", self._clear, "Empties the list. No file is deleted.", "Clear"),
        )
        self._settings = widgets.ComboBox(
            name="settings",
            label="Settings",
            choices=self._sources_of_settings,
            tooltip="Use the current settings of an open widget, or a saved recipe. The voxel "
            "size, the optics and the nodata value are read from each file, unless you typed them "
            "in.",
        )
        load = button(
            "load_recipe",
            self._load_recipe,
            "Uses the settings in a recipe, which is a file made with Save recipe.",
            "Use a recipe…",
        )
        self._summary, self._form = wrapped_label("summary"), OutputForm()
        self.table, self.command = BatchTable(), QPlainTextEdit()
        self.command.setReadOnly(True)
        self.command.setFixedHeight(3 * self.command.fontMetrics().lineSpacing() + 8)
        self.command.setPlaceholderText("The command line will appear here.")
        self.command.setToolTip("In a terminal, this command does the same as Run.")
        self._start = button(
            "run",
            self._launch,
            "Processes the list. Images already done with these settings are skipped.",
        )
        self._stop = button(
            "cancel",
            self._cancel,
            "Stops the batch and keeps the finished images. Press Run to continue.",
        )
        self._progress = widgets.ProgressBar(name="progress", max=100, visible=False)
        self._stop.visible, self._status = False, wrapped_label("status")
        copying = row(
            "copying",
            button(
                "copy_command",
                self._copy_command,
                "Copies the command that runs this batch in a terminal, a script or on a cluster.",
            ),
            button(
                "copy_methods",
                self._copy_methods,
                "Copies a paragraph for a paper's methods section, about the selected image.",
            ),
        )
        return Layout(
            [self._adding, self._settings, load, self._summary, *self._form.controls],
            buttons=[self._start, self._progress, self._stop],
            status=self._status,
            messages=[self._warm_up.label],
            growing=holding("images", self.table),
            below=[holding("command_line", self.command), copying],
        )

    # What to do

    def _add_files(self) -> None:
        if paths := dialogs.ask_for_images(self.native):
            self.add(paths)

    def _add_folder(self) -> None:
        if folder := dialogs.ask_for_folder(self.native, "Add a folder"):
            self.add([folder])

    def _clear(self) -> None:
        self._paths = []
        self.add([])

    def _load_recipe(self) -> None:
        with self._reporting():
            if path := dialogs.ask_for_recipe(self.native):
                Recipe.load(path := path.absolute())
                self._recipes += [path] * (path not in self._recipes)
                self._settings.reset_choices()
                self._settings.value = path

    def _sources_of_settings(self, _: Any) -> list[tuple[str, Any]]:
        """A dock goes by its `id`, since a choice would keep it alive."""
        docks = [(f"From the {one.title} widget", id(one)) for one in OPEN_DOCKS.of(self._viewer)]
        recipes = [(f"{path.name} in {path.parent}", path) for path in self._recipes]
        return [*docks, ("Despeckle's defaults", _USUAL), *recipes]

    def _recipe(self) -> Recipe:
        chosen = self._settings.value
        if isinstance(chosen, Path):
            return Recipe.load(chosen)
        if chosen == _USUAL:
            return Recipe.of("denoise", **_USUAL_SETTINGS)
        for dock in OPEN_DOCKS.of(self._viewer):
            if id(dock) == chosen:
                return dock.recipe_for_files()
        raise ValueError(
            "The widget that held the settings is closed. Choose another under Settings."
        )

    def _to_compile(self) -> Wanted:
        """The files may hold planes or stacks. Another dock compiles for its own settings."""
        if self._settings.value != _USUAL:
            return (), ()
        kinds = for_stacks(self._recipe())
        return kinds[:1], kinds

    def _command(self, recipe: Recipe) -> Command:
        stored = self._settings.value if isinstance(self._settings.value, Path) else None
        return self._form.command(self._paths, recipe, stored)

    def _show_command(self) -> None:
        if self._task.is_running:  # what is shown is what runs
            return
        self._summary.value = ""
        try:
            recipe = self._recipe()
            self._summary.value = _in_words(recipe)
            text = command_line(self._command(recipe).words)
        except (OSError, TypeError, ValueError) as error:
            self._summary.value = self._summary.value or as_sentence(describe(error))
            text = ""
        self.command.setPlainText(text)

    def _on_docks_changed(self) -> None:
        self._renew_soon()

    def _renew(self) -> None:
        chosen = self._settings.value
        self._settings.reset_choices()
        if self._settings.value != chosen:
            self._status.value = (
                "The widget that held the settings was closed. Check the choice under Settings."
            )
        self._show_command()

    # The run

    def _launch(self) -> None:
        with self._reporting():
            self._show_command()
            command = self._command(self._recipe())
            command.prepare()
            self._run, self._shown = BatchRun(command.words), None
            self._time_left = TimeLeft()
            self._task.start(self._run, lambda _: self._finish(command.folder), self._fail)
            self._show_running(True)
            self._status.value = "Looking into the files."

    def _cancel(self) -> None:
        """Run stays out of reach until the work has stopped, or it would find its files locked."""
        if self._run and self._task.is_running:
            self._run.stop.set()
            self._stop.enabled = False

    def _show_progress(self, fraction: float) -> None:
        self._progress.value = round(100 * fraction)
        if not (run := self._run) or not run.inputs:
            return
        done = self._show_outcomes(run)
        if done < len(run.inputs):
            self.table.show_status(done, f"{run.fraction:.0%}")
            working = f"Working on image {done + 1} of {len(run.inputs)}."
            left = self._time_left.update(run.share_of_work)
            self._status.value = f"{working} {left}." if left else working

    def _show_outcomes(self, run: BatchRun) -> int:
        """Returns how many there are."""
        if self._shown is None:
            self.table.list_images([one.title for one in run.inputs])
        outcomes = list(run.outcomes)
        for k in range(self._shown or 0, len(outcomes)):
            self.table.show_outcome(k, outcomes[k])
            self.table.scrollToItem(self.table.item(min(k + 1, len(run.inputs) - 1), 0))
        self._shown = len(outcomes)
        return len(outcomes)

    def _end(self) -> None:
        self._show_running(False)
        if (run := self._run) and run.inputs:
            for k in range(self._show_outcomes(run), len(run.inputs)):
                self.table.show_status(k, "Not run")
        self._show_command()

    def _finish(self, folder: Path) -> None:
        self._end()
        assert self._run
        outcomes, total = self._run.outcomes, len(self._run.inputs)
        counts = Counter(one.status for one in outcomes)
        tally = ", ".join(f"{count} {status}" for status, count in counts.items())
        sentences = [f"Of {_counted(total, 'image')}: {tally or 'none done'}."]
        if len(outcomes) < total:
            sentences = ["Cancelled.", *sentences, "Press Run to continue."]
        if any(one.notes or one.error for one in outcomes):
            sentences.append("Click a coloured row to read its warning.")
        sentences += [
            f"The table is saved as {folder / REPORT}.",
            *map(as_sentence, self._task.notes),
        ]
        self._status.value = " ".join(sentences)
        if failed := [k for k, one in enumerate(outcomes) if one.error]:
            self.table.scrollToItem(self.table.item(failed[0], 0))

    def _fail(self, error: Exception) -> None:
        self._end()
        self._show_error(error)

    def _show_running(self, is_running: bool) -> None:
        for control in self._start, self._adding, self._settings, *self._form.controls:
            control.enabled = not is_running
        self["load_recipe"].enabled = self._start.visible = not is_running
        self._stop.visible = self._stop.enabled = self._progress.visible = is_running
        self._progress.value = 0

    # What came of it

    def _explain_row(self) -> None:
        outcomes, k = self._run.outcomes if self._run else [], self.table.selected_row
        if k is not None and k < len(outcomes) and not self._task.is_running:
            outcome = outcomes[k]
            noise = f"Noise found: {outcome.noise}." * bool(outcome.noise)
            parts = f"{outcome.input.title}: {outcome.status}.", warnings_of(outcome), noise
            self._status.value = " ".join(filter(None, parts))

    def _copy_command(self) -> None:
        with self._reporting():
            if not self._task.is_running:
                self._show_command()
                if (command := self._command(self._recipe())).recipe:
                    command.prepare()
            QApplication.clipboard().setText(self.command.toPlainText())
            self._status.value = f"Copied: {self.command.toPlainText()}"

    def _copy_methods(self) -> None:
        """Without a selection, of the first image that is done."""
        with self._reporting():
            outcomes, k = self._run.outcomes if self._run else [], self.table.selected_row
            wanted = outcomes if k is None else outcomes[k : k + 1]
            if not (done := [one for one in wanted if "record" in one.facts]):
                raise ValueError("Select the row of a finished image first.")
            QApplication.clipboard().setText(text := methods_of(done[0].facts["record"]))
            self._status.value = f"Copied the methods paragraph: {text}"

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, TypeError, ValueError) as error:
            self._show_error(error)

    def _show_error(self, error: Exception) -> None:
        text = as_sentence(in_dock_words(describe(error)))
        self._status.value = text
        show_error(f"Despeckle: {text}")

    def _on_parent_changed(self) -> None:
        if self.native.parent() is None:
            self._cancel()
            self._warm_up.close()
        else:
            self._warm_up.renew()
            self._on_docked_soon()

    def _on_docked(self) -> None:
        join_tabs(self.native)
        widen(self.table, self.table.full_width + 40 - self.native.width())


def open_batch(viewer: Any, source: HasSettings) -> None:
    """Under the name that napari's menu gives it, or that would open a second one."""
    docks = viewer.window.dock_widgets.values()
    batch = next((one for one in docks if isinstance(one, Batch)), None)
    if batch is None:
        viewer.window.add_dock_widget(batch := Batch(viewer), name="Batch (Despeckle)")
    batch.take_settings_of(source)
    batch.native.parent().show()
    batch.native.parent().raise_()


def _in_words(recipe: Recipe) -> str:
    words = settings_in_words(recipe)
    return (
        f"Each image will be processed with {title_of(recipe)}" + f" ({words})" * bool(words) + "."
    )


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)

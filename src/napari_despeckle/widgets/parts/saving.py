"""The buttons that save a result or its recipe, and load a recipe."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from magicgui import widgets

from ...files.inputs import Inputs
from ...files.staging import write_text
from ...jobs.recipes import Recipe
from ..forms.controls import LayerBox, row
from ..viewer import dialogs
from ..viewer.channels import channels_of
from ..viewer.export import Export
from ..viewer.jobs import Job, job_behind
from ..viewer.origin import inputs_among
from .runner import Runner
from .subject import Subject


class Saving:
    def __init__(
        self,
        subject: Subject,
        runner: Runner,
        owner: Any,
        job_for: Callable[[Any], Job],
        show: Callable[[Recipe, str], None],
    ) -> None:
        """`job_for` reads the controls for a layer. `show` sets them from a recipe and its name."""
        self._subject, self._runner, self._owner = subject, runner, owner
        self._job_for, self._show = job_for, show
        self._from = LayerBox(
            name="saved",
            label="Save from",
            choices=lambda _: [
                ("The settings above", ""),
                *(pair for pair in subject.image_layers() if job_behind(pair[1])),
            ],
            tooltip="Whose recipe or pixels the buttons below save. All its channels go with it.",
        )
        buttons = []
        for name, action, tooltip in (
            ("save_result", self._save_result, "All channels and planes, straight into a file."),
            ("save_recipe", self._save_recipe, "For this widget, or for `despeckle --recipe`."),
            ("load_recipe", self._load_recipe, "Sets the controls from a saved recipe."),
        ):
            text = name.replace("_", " ").capitalize()
            buttons.append(widgets.PushButton(name=name, text=text, tooltip=tooltip))
            buttons[-1].changed.connect(action)
        self._save_button, self.controls = buttons[0], [self._from, row("files", *buttons)]
        runner.toggled.connect(self._on_run_toggled)

    def offer(self, result: Any) -> None:
        """A result layer to save, or None for the settings."""
        self._from.reset_choices()
        self._from.value = "" if result is None else result

    def _export(self) -> Export:
        subject = self._subject
        if (result := subject.present(self._from)) is not None:
            return Export.of_results(list(channels_of(result, subject.viewer).values()))
        subject.required()
        layers = subject.channels()
        return Export.of_sources(layers, [self._job_for(layer) for layer in layers])

    def _inputs(self) -> Inputs:
        return inputs_among(layer for _, layer in self._subject.image_layers())

    def _save_result(self) -> None:
        with self._runner.reporting():
            export = self._export()
            if output := dialogs.ask_for_output(self._owner, export.name, export.whole.header):
                sparing = replace(output, other_inputs=self._inputs())
                self._runner.begin(
                    lambda progress: export.write(sparing, progress),
                    lambda _: f"Saved {export.in_words}{output.path}.",
                    (),
                )

    def _save_recipe(self) -> None:
        with self._runner.reporting():
            export = self._export()
            if output := dialogs.ask_for_new_recipe(self._owner, export.name):
                for inputs in Inputs(export.whole.files), self._inputs():
                    inputs.check_spared_by(output.path, "the recipe")
                write_text(output.path, export.reusable_recipe.text(), output.overwrite)
                self._runner.say(f"Saved {output.path}")

    def _load_recipe(self) -> None:
        with self._runner.reporting():
            if path := dialogs.ask_for_recipe(self._owner):
                self._show(Recipe.load(path), path.name)
                self.offer(None)
                self._runner.say(f"Loaded {path.name}")

    def _on_run_toggled(self, is_running: bool) -> None:
        self._save_button.enabled = not is_running

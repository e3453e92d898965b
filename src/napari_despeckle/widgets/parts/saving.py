"""The buttons that save a result or its recipe, load a recipe, and copy the methods paragraph."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from qtpy.QtWidgets import QApplication

from ..._types import Progress
from ...files.inputs import Inputs
from ...files.staging import write_text
from ...jobs.recipes import Recipe
from ..forms.controls import LayerBox, button, row
from ..forms.storage import StorageForm
from ..viewer import dialogs
from ..viewer.apart import images_among, outputs_for
from ..viewer.channels import channels_of
from ..viewer.export import Export, write_all
from ..viewer.jobs import Job, job_behind
from ..viewer.naming import in_common
from ..viewer.origin import inputs_among
from .runner import Runner
from .subject import Subject

_SETTINGS, _LAST_RUN = "", "last run"


class Saving:
    def __init__(
        self,
        subject: Subject,
        runner: Runner,
        owner: Any,
        jobs_for: Callable[[Sequence[Any]], list[Job]],
        show: Callable[[Recipe, str], None],
    ) -> None:
        """`jobs_for` reads the controls for layers. `show` sets them from a recipe and its name."""
        self._subject, self._runner, self._owner = subject, runner, owner
        self._jobs_for, self._show = jobs_for, show
        #: The `unique_id` of each result of the last run.
        self._last_run: set[Any] = set()
        self._from = LayerBox(
            name="saved",
            label="Save from",
            choices=self._choices,
            tooltip="Which result Save result, Save recipe and Copy methods apply to. All of its "
            "channels are included.",
        )
        self._storage = StorageForm()
        self._save_button = button(
            "save_result",
            self._save_result,
            "Saves the result with all its channels and planes, in one file per image.",
        )
        self.methods_button = button(
            "copy_methods",
            self._copy_methods,
            "Copies a paragraph for a paper: the noise found, the method and what to cite.",
        )
        self.options = [self._from, *self._storage.controls]
        self.buttons = row(
            "files",
            self._save_button,
            button(
                "save_recipe",
                self._save_recipe,
                "Saves the settings as a file that this widget, Batch and the command line can "
                "use.",
            ),
            button("load_recipe", self._load_recipe, "Sets the controls from a saved recipe."),
        )
        runner.toggled.connect(self._on_run_toggled)

    def offer(self, results: Sequence[Any]) -> None:
        """The result layers of a run to save, or none for the settings."""
        if results:
            self._last_run = {one.unique_id for one in results}
        self._from.reset_choices()
        has_several = _LAST_RUN in self._from.choices
        self._from.value = _SETTINGS if not results else _LAST_RUN if has_several else results[-1]

    def exports_of_settings(self) -> list[Export]:
        """One for each image that Run would take. That of the layer in the box is the first."""
        subject = self._subject
        subject.required()
        layers = subject.layers()
        jobs = dict(zip(map(id, layers), self._jobs_for(layers), strict=True))
        images = images_among(layers, subject.viewer)
        images.sort(key=lambda own: subject.layer not in own)
        return [Export.of_sources(own, [jobs[id(one)] for one in own]) for own in images]

    def _choices(self, _: Any) -> list[tuple[str, Any]]:
        count = len(self._images_of_last_run())
        return [
            ("The settings above", _SETTINGS),
            *[(f"The {count} images of the last run", _LAST_RUN)] * (count > 1),
            *(pair for pair in self._subject.image_layers() if job_behind(pair[1])),
        ]

    def _images_of_last_run(self) -> list[list[Any]]:
        layers = [one for _, one in self._subject.image_layers() if one.unique_id in self._last_run]
        return images_among(layers, self._subject.viewer)

    def _exports(self) -> list[Export]:
        viewer, images = self._subject.viewer, []
        if self._from.value == _LAST_RUN:
            images = self._images_of_last_run()
        elif (result := self._subject.present(self._from)) is not None:
            images = images_among(list(channels_of(result, viewer).values()), viewer)
        return [Export.of_results(own) for own in images] or self.exports_of_settings()

    def _inputs(self) -> Inputs:
        return inputs_among(layer for _, layer in self._subject.image_layers())

    def _save_result(self) -> None:
        with self._runner.reporting():
            first, *others = exports = self._exports()
            name = in_common([one.name for one in exports])
            chosen = dialogs.ask_for_output(self._owner, name, first.whole.header, len(exports))
            if chosen is None:
                return
            chosen = replace(chosen, other_inputs=self._inputs(), **self._storage.values())
            outputs = outputs_for(chosen, [one.source_name for one in exports])
            path = outputs[0].path
            saved = f"{len(outputs)} files, such as {path}" if others else f"{first.in_words}{path}"
            self._runner.begin(
                lambda progress: write_all(exports, outputs, progress),
                lambda _: f"Saved {saved}.",
                (),
            )

    def _copy_methods(self) -> None:
        with self._runner.reporting():
            exports = self._exports()
            is_run = all(job.has_run for one in exports for job in one.jobs)

            def work(progress: Progress) -> str:
                paragraphs = []
                for k, export in enumerate(exports):
                    progress(k / len(exports))
                    paragraphs.append(export.methods())
                return "\n\n".join(paragraphs)

            def finish(text: str) -> str:
                QApplication.clipboard().setText(text)
                whose = "the result" if is_run else "the settings above, which have not been run"
                return f"Copied the methods paragraph of {whose}: {text}"

            self._runner.begin(work, finish, ())

    def _save_recipe(self) -> None:
        with self._runner.reporting():
            export = self._exports()[0]
            if output := dialogs.ask_for_new_recipe(self._owner, export.name):
                for inputs in Inputs(export.whole.files), self._inputs():
                    inputs.check_spared_by(output.path, "the recipe")
                write_text(output.path, export.reusable_recipe.text(), output.overwrite)
                self._runner.say(f"Saved {output.path}")

    def _load_recipe(self) -> None:
        with self._runner.reporting():
            if path := dialogs.ask_for_recipe(self._owner):
                self._show(Recipe.load(path), path.name)
                self.offer(())
                self._runner.say(f"Loaded {path.name}")

    def _on_run_toggled(self, is_running: bool) -> None:
        self._save_button.enabled = self.methods_button.enabled = not is_running

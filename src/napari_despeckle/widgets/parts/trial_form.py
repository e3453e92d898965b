"""The controls that say which methods Compare runs, and with what parameters and blur."""

from contextlib import suppress
from typing import Any

import numpy as np
from magicgui import widgets

from ...catalogue.entry import Entry
from ...experiments.pictures import TOP
from ...experiments.presets import Preset
from ..forms.controls import holding
from ..forms.domain import GIVE_RANGE, RESCALED, DomainForm, depends_on_domain
from ..forms.numbers import number_box, read_numbers
from ..forms.options import read_options, whole_if_possible, write_options
from ..forms.presets import PresetForm
from ..forms.psf import PsfForm
from ..viewer.eight_bits import has_papers_range
from ..viewer.layers import Source, settings_of
from ..viewer.origin import nodata_of
from .method_list import METHODS, MethodList
from .subject import Subject
from .trials import Blur, Trial, takes_blur, title_of

METHODS_MODE, SWEEP_MODE = "methods", "sweep"
_MOST_VALUES = 30


def lacks_range(entry: Entry | str, options: dict[str, Any]) -> bool:
    """Whether these may be a paper's numbers, without the range that they are for."""
    has_range = isinstance(entry, Entry) and entry.top is not None
    return has_range and depends_on_domain(entry, options) and "data_range" not in options


class TrialForm:
    def __init__(self, subject: Subject) -> None:
        self._mode = METHODS_MODE
        #: What was typed for each method.
        self._texts: dict[Entry | str, str] = {}
        self._has_layers_blur = False
        self.domain, self.methods = DomainForm(), MethodList()
        self._ticked = holding("ticked", self.methods)
        self._method = widgets.ComboBox(name="method", label="Method", choices=list(METHODS))
        self._parameter = widgets.ComboBox(
            name="parameter", label="Parameter", choices=self._numeric_parameters
        )
        self._values = number_box(
            "values", "Values", "The values to try, with spaces between them."
        )
        self._values.value = "0.5 1 2"
        self._options = widgets.LineEdit(name="parameters", label="Parameters")
        self._psf = PsfForm(subject.image_layers, optional=True)
        self._presets = PresetForm(self._psf, self._take_preset)
        self.controls = [
            *(self._ticked, self._method, self._parameter, self._values),
            *(self._presets.box, self._options, *self._psf.controls, self.domain.box),
        ]
        self._method.changed.connect(self._parameter.reset_choices)
        self._method.changed.connect(self._show_method)
        self._parameter.changed.connect(self._follow_numbers)
        self._options.changed.connect(self._on_typed)
        self._psf.controls[0].changed.connect(self._on_blur_chosen)
        self.domain.box.changed.connect(self._presets.forget)
        self.methods.currentItemChanged.connect(self._show_method)
        self.methods.itemChanged.connect(self._follow_numbers)

    @property
    def swept(self) -> str:
        return str(self._parameter.value) if self._mode == SWEEP_MODE else ""

    def show_mode(self, mode: str) -> None:
        self._mode = mode
        is_used = mode in (METHODS_MODE, SWEEP_MODE)
        self._ticked.visible = mode == METHODS_MODE
        for control in self._method, self._parameter, self._values:
            control.visible = mode == SWEEP_MODE
        for control in self._presets.box, self._options, self.domain.box:
            control.visible = is_used
        shape, *arguments = self._psf.controls
        for control in shape, *arguments:
            control.visible = is_used and (control is shape or control in self._psf.arguments)
        self._show_method()

    def follow(self, layer: Any) -> None:
        """Offer the blur that Add noise gave the layer, unless the user has chosen one."""
        settings = {} if layer is None else settings_of(layer)
        psf = settings.get("psf") if settings.get("function") == "add_noise" else None
        if self._has_layers_blur or self._psf.controls[0].value == "none":
            self._psf.show(None if psf is None else np.divide(psf, np.sum(psf)))
            self._has_layers_blur = psf is not None

    def trials(self, source: Source, layer: Any) -> list[Trial]:
        """Raises ValueError if a control holds nonsense."""
        if not (entries := self._entries()):
            raise ValueError("Tick at least one method")
        blur, trials = self._blur(layer), []
        takes_range = self.domain.has_switched and has_papers_range(source)
        for entry in entries:
            setting = self.domain.value(), nodata_of(layer), blur if takes_blur(entry) else None
            for point in self._points():
                try:
                    options = read_options(self._texts.get(entry, "")) | point
                    if takes_range and lacks_range(entry, options):
                        options["data_range"] = TOP
                    trials.append(Trial(entry, options, *setting))
                    assert trials[-1].recipe  # which checks the options
                except (TypeError, ValueError) as error:
                    raise ValueError(f"{title_of(entry)}: {error}") from None
        return trials

    def cautions(self, source: Source, trials: list[Trial]) -> list[str]:
        """Where a row will not be what the user may take it for."""
        cautions = [RESCALED] * self.domain.is_misleading
        is_lacking = any(lacks_range(trial.entry, trial.options) for trial in trials)
        if is_lacking and self.domain.has_papers_numbers and has_papers_range(source):
            cautions.append(GIVE_RANGE)
        if names := "; ".join(self._unblurred()):
            cautions.append(f"these methods cannot deblur, so they ignored the blur: {names}")
        return cautions

    def _unblurred(self) -> list[str]:
        """The methods that will run without the blur, since their models have none."""
        has_blur = self._psf.controls[0].value != "none"
        return [title_of(one) for one in self._entries() if has_blur and not takes_blur(one)]

    def _entries(self) -> list[Entry | str]:
        return [METHODS[self._method.value]] if self.swept else self.methods.ticked()

    def _edited(self) -> Entry | str | None:
        if self._mode == METHODS_MODE:
            return self.methods.highlighted()
        return METHODS[self._method.value] if self.swept else None

    def _points(self) -> list[dict[str, float]]:
        if not self.swept:
            return [{}]
        values = read_numbers(self._values)
        if not 0 < len(values) <= _MOST_VALUES:
            raise ValueError(
                f"Values must hold 1 to {_MOST_VALUES} numbers, with spaces between them"
            )
        return [{self.swept: whole_if_possible(value)} for value in values]

    def _blur(self, layer: Any) -> Blur | None:
        if (psf := self._psf.value(layer)) is None:
            return None
        shape = "from Add noise" if self._has_layers_blur else self._psf.controls[0].current_choice
        sizes = (
            f"{one.value:g}" if isinstance(one.value, float) else one.value.name
            for one in self._psf.arguments
        )
        return Blur(psf, " ".join([shape, *sizes]))

    def _numeric_parameters(self, _: Any) -> list[str]:
        entry = METHODS[self._method.value]
        if isinstance(entry, str):
            return ["strength"]
        limits = () if entry.is_one_pass else ("max_iter", "tol")
        return [*(p.name for p in entry.parameters if p.kind in (float, int)), *limits]

    def _show_method(self, *_: Any) -> None:
        entry = self._edited()
        self._presets.offer(entry)
        self._presets.box.enabled = not self._presets.is_empty
        self._options.enabled = entry is not None
        with self._options.changed.blocked():
            self._options.value = "" if entry is None else self._texts.get(entry, "")
        if entry is None:
            self._options.native.setPlaceholderText("Click a method first")
        else:
            names = ["strength"] if isinstance(entry, str) else [p.name for p in entry.parameters]
            names = [name for name in names if name != "psf"]
            self._options.native.setPlaceholderText(f"automatic, or e.g. {names[0]}=2")
            self._options.tooltip = (
                f"The parameters of {title_of(entry)}: {', '.join(names)}. Write each as "
                "name=value, with spaces between them. Any that you leave out are chosen "
                "automatically."
            )
        self._follow_numbers()

    def _on_typed(self, text: str) -> None:
        if (entry := self._edited()) is not None:
            self._texts[entry] = text
            self.methods.show_options(entry, text)
        self._presets.forget()
        self._follow_numbers()

    def _on_blur_chosen(self) -> None:
        self._has_layers_blur = False
        self._presets.forget()
        if self._mode not in (METHODS_MODE, SWEEP_MODE):
            self.show_mode(self._mode)

    def _take_preset(self, preset: Preset) -> None:
        self._options.value = write_options(preset.options)
        self._options.native.setCursorPosition(0)
        if self._mode == METHODS_MODE:
            self.methods.tick(preset.entry)
        self.domain.take_papers()

    def _follow_numbers(self, *_: Any) -> None:
        with suppress(ValueError):  # a line is half typed
            names = {one: read_options(self._texts.get(one, "")) for one in self._entries()}
            has_numbers = any(
                depends_on_domain(one, [*own, self.swept]) for one, own in names.items()
            )
            self.domain.follow(has_numbers and self._mode in (METHODS_MODE, SWEEP_MODE))

"""One widget class per entry of the catalogue, named ``<model>_<solver>`` in this module."""

from collections.abc import Callable
from typing import Any, ClassVar

from magicgui import widgets

from ..._types import Progress
from ...catalogue.entry import Entry, Parameter
from ...catalogue.registry import ENTRIES
from ...catalogue.request import Request
from ...jobs.recipes import Recipe
from ...stacks.sample import pooled_sample
from ..forms.controls import wrapped_label
from ..forms.numbers import LogSlider, number_box, read_number, write_numbers
from ..forms.psf import PsfForm
from ..viewer.layers import Source
from .processor import Processor


def _options(entry: Entry) -> list[Parameter]:
    """The entry's parameters, and the options of `solve` that bear on it."""
    options = [
        *entry.parameters,
        Parameter("max_iter", "The most iterations to run.", entry.max_iter, least=1),
        Parameter("tol", f"Stops when {entry.stops}. 0 runs all iterations.", entry.tol, least=0),
    ]
    if entry.top:
        meaning = f"The image value that is {entry.top:g} on the scale that the parameters assume."
        options.append(Parameter("data_range", meaning, lambda _: 1))
    return options


def _control(parameter: Parameter) -> Any:
    name, default = parameter.name, parameter.default
    if parameter.choices:
        return widgets.ComboBox(
            name=name, choices=parameter.choices, value=default, tooltip=parameter.description
        )
    if parameter.kind is bool:
        return widgets.CheckBox(
            name=name, text=name, value=bool(default), tooltip=parameter.description
        )
    if_empty = "chosen from the image" if callable(default) else f"{default:g}"
    tooltip = (
        f"{parameter.description}\nIt is {parameter.accepted}. If left empty, it is {if_empty}."
    )
    box = number_box(name, name, tooltip)
    box.native.setPlaceholderText("auto" if callable(default) else if_empty)
    return box


class MethodWidget(Processor):
    entry: ClassVar[Entry]

    def _build_settings(self) -> list[Any]:
        entry = self.entry
        sources = dict.fromkeys(filter(None, (entry.model.citation, entry.citation)))
        about = wrapped_label("about")
        about.value = f"Energy: {entry.model.energy}\n" + "; ".join(sources)
        self._note = wrapped_label("note")
        self._note.visible = False
        self._controls = [
            (parameter, _control(parameter))
            for parameter in _options(entry)
            if parameter.name != "psf"
        ]
        has_psf = len(self._controls) < len(_options(entry))
        self._psf = PsfForm(self._image_layers, optional=True) if has_psf else None
        blur = self._psf.controls if self._psf else []
        return [about, *blur, *(control for _, control in self._controls), self._note]

    def _connect(self) -> None:
        super()._connect()
        self.sliders = {
            parameter.name: LogSlider(control, parameter.most)
            for parameter, control in self._controls
            if parameter.kind is float
            and parameter.name not in ("tol", "data_range")
            and parameter.default
        }

    def _given(self) -> dict[str, Any]:
        given = {}
        for parameter, control in self._controls:
            value = control.value if parameter.kind in (bool, str) else read_number(control)
            if value is not None:
                whole = parameter.kind is int and value.is_integer()
                given[parameter.name] = parameter.check(int(value) if whole else value)
        return given

    def _blur(self) -> dict[str, Any]:
        psf = self._psf.value(self._layer.value) if self._psf else None
        return {} if psf is None else {"psf": psf}

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        request = Request.of(self.entry, **self._given(), **self._blur())
        nodata = self._axes.settings(self._layer.value, source)["nodata"]
        return lambda _: [
            request.settle(pooled_sample(plane, nodata)).as_used
            for plane in source.planes_in_view()
        ]

    def _show_inspection(self, findings: list[Any] | str) -> None:
        """Grey text in each empty box says what the automatic choice is for the plane in view."""
        self._note.value = findings if isinstance(findings, str) else ""
        self._note.visible = bool(self._note.value)
        used = {} if isinstance(findings, str) else findings[len(findings) // 2]
        for parameter, control in self._controls:
            if used and not control.value and parameter.name in self.sliders:
                self.sliders[parameter.name].centre_on(used[parameter.name])
            if callable(parameter.default):
                chosen = f": {used[parameter.name]:.3g}" if used and not control.value else ""
                control.native.setPlaceholderText(f"auto{chosen}")

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {"options": self._given() | self._blur()}

    def _show_settings(self, recipe: Recipe) -> None:
        options = recipe.settings["options"]
        for parameter, control in self._controls:
            if parameter.kind in (bool, str):
                control.value = options.get(parameter.name, parameter.default)
            else:
                write_numbers(control, options.get(parameter.name))
        if self._psf:
            self._psf.show(options.get("psf"))


for _entry in ENTRIES:
    _model, _solver = _entry.model.name, _entry.solver
    _attributes = {
        "entry": _entry,
        "identity": {"function": "apply", "model": _model, "solver": _solver},
        "suffix": f"{_model} {_solver}",
        "__module__": __name__,
    }
    globals()[f"{_model}_{_solver}"] = type(f"{_model}_{_solver}", (MethodWidget,), _attributes)

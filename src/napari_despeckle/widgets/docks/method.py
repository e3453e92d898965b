"""A widget class per method of the papers, named ``<model>_<solver>``, and one for the classics."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from magicgui import widgets

from ..._notes import note
from ..._types import Progress
from ...catalogue.classic import entries as classic
from ...catalogue.entry import Entry, Parameter
from ...catalogue.registry import ENTRIES
from ...catalogue.request import Request
from ...experiments.pictures import TOP
from ...experiments.presets import Preset
from ...jobs.recipes import Recipe
from ...noise.statistics import range_of
from ...restore.in_domain import InDomain
from ...stacks.sample import pooled_sample
from ..forms.controls import as_sentence, wrapped_label
from ..forms.domain import GIVE_RANGE, RESCALED, DomainForm, depends_on_domain
from ..forms.numbers import LogSlider, number_box, read_number, write_numbers
from ..forms.presets import PresetForm
from ..forms.psf import PsfForm
from ..forms.suggested import Suggested
from ..parts.runner import Work
from ..viewer.eight_bits import has_papers_range
from ..viewer.layers import Source
from .processor import Processor

#: The parameters as they would be used, the speckle that was found, and a remark.
_Findings = tuple[dict[str, Any], Any, str]
#: An image's range may differ from `data_range` by this factor without a remark.
_USUAL_MISMATCH = 4


def _doubt_about(data_range: float | None, sample: Any) -> str:
    top = range_of(sample)
    if not data_range or 1 / _USUAL_MISMATCH < top / data_range < _USUAL_MISMATCH:
        return ""
    return (
        f"data_range is {data_range:g}, but this image reaches about {top:.3g}, so a paper's "
        "parameters will not suit it. Empty that box to use the image's own range."
    )


def _options(entry: Entry) -> list[Parameter]:
    """The entry's parameters, and the options of `solve` that bear on it."""
    if entry.is_one_pass:
        return list(entry.parameters)
    options = [
        *entry.parameters,
        Parameter("max_iter", "The maximum number of iterations.", entry.max_iter, least=1),
        Parameter(
            "tol",
            f"The solver stops when {entry.stops}. Enter 0 to run all iterations.",
            entry.tol,
            least=0,
        ),
    ]
    if entry.top:
        meaning = (
            "The pixel value that stands for white. The parameters assume a scale on which white "
            f"is {entry.top:g}."
        )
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
    return number_box(name, name, "")


def _describe(box: Any, parameter: Parameter) -> None:
    default = parameter.default
    if_empty = "chosen from the image" if callable(default) else f"{default:g}"
    box.tooltip = (
        f"{parameter.description}\nIt is {parameter.accepted}. If left empty, it is {if_empty}."
    )
    box.native.setPlaceholderText("auto" if callable(default) else if_empty)


class MethodWidget(Processor):
    """Of one entry, or of several of one model with a box to choose among them."""

    entries: ClassVar[tuple[Entry, ...]]

    @property
    def entry(self) -> Entry:
        return next(one for one in self.entries if one.solver == self._solver.value)

    @property
    def suffix(self) -> str:
        return f"{self.entry.model.name} {self.entry.solver}"

    @property
    def _controls(self) -> list[tuple[Parameter, Any]]:
        return [(p, self._boxes[p.name]) for p in _options(self.entry) if p.name != "psf"]

    def _build_settings(self) -> list[Any]:
        titles = [(one.title[0].upper() + one.title[1:], one.solver) for one in self.entries]
        self._solver = widgets.ComboBox(name="solver", label="Filter", choices=titles)
        self._about, self._note, self._domain = (
            wrapped_label("about"),
            wrapped_label("note"),
            DomainForm(),
        )
        self._note.visible = False
        self._parameters = {p.name: p for entry in self.entries for p in _options(entry)}
        self._boxes = {name: _control(p) for name, p in self._parameters.items() if name != "psf"}
        #: A flag's default may depend on the domain.
        self._flags = {
            name: Suggested(self._boxes[name])
            for name, p in self._parameters.items()
            if p.kind is bool
        }
        self._psf = (
            PsfForm(self._subject.image_layers, optional=True)
            if "psf" in self._parameters
            else None
        )
        box = self._boxes.get("data_range")
        self._range = None if box is None else Suggested(box)
        self._presets = PresetForm(self._psf, self._take_preset)
        self._presets.offer(self.entries[0])
        first = [self._solver] * (len(self.entries) > 1) + [
            self._about,
            *([] if self._presets.is_empty else [self._presets.box]),
            self._domain.box,
            self._domain.found,
        ]
        return [
            *first,
            *(self._psf.controls if self._psf else []),
            *self._boxes.values(),
            self._note,
        ]

    def _connect(self) -> None:
        super()._connect()
        self.sliders = {
            name: LogSlider(self._boxes[name], parameter.most)
            for name, parameter in self._parameters.items()
            if parameter.kind is float and name not in ("tol", "data_range") and parameter.default
        }
        self._show_entry()
        self._solver.changed.connect(self._show_entry)
        for box in self._solver, self._domain.box:
            box.changed.connect(self._inspector.now)
        #: The domain on whose scale the sliders are centred.
        self._centred_for = self._domain.value()
        for box in self._boxes.values():
            box.changed.connect(self._on_number_changed)
        self._domain.box.changed.connect(self._suggest_range)
        self._subject.chosen.connect(self._suggest_range)
        if self._range:
            for box in self._boxes.values():
                box.changed.connect(self._inspector.soon)
        for box in (
            self._domain.box,
            *self._boxes.values(),
            *(self._psf.controls if self._psf else ()),
        ):
            box.changed.connect(self._presets.forget)

    def _on_number_changed(self) -> None:
        """A slider's number is relative to the automatic one, so it keeps the present domain."""
        filled = {p.name for p, box in self._controls if p.kind is float and box.value.strip()}
        if self._range and not self._range.is_chosen:
            filled.discard("data_range")
        slid = {name for name in filled & set(self.sliders) if self.sliders[name].has_written}
        self._domain.follow(depends_on_domain(self.entry, filled - slid), may_switch=not slid)
        self._suggest_range()

    def _suggest_range(self) -> None:
        """A paper's numbers are for its own range, and not for the one that the pixels suggest."""
        if self._range:
            self._range.suggest(str(TOP) if self._domain.has_switched and self._is_8_bit() else "")

    def _is_8_bit(self) -> bool:
        with suppress(TypeError, ValueError):  # Run will say what is wrong with the layer
            return has_papers_range(self._subject.required()[0])
        return False

    def _take_preset(self, preset: Preset) -> None:
        self._show_options(preset.options)
        self._domain.take_papers()
        self._runner.say(preset.about)

    def _work(self, source: Source, layer: Any) -> Work:
        work, finish = super()._work(source, layer)
        is_misleading = self._domain.is_misleading

        def warned(progress: Progress) -> Any:
            if is_misleading:
                note(RESCALED)
            return work(progress)

        return warned, finish

    def _show_entry(self) -> None:
        entry, used = self.entry, {parameter.name: parameter for parameter, _ in self._controls}
        sources = dict.fromkeys(filter(None, (entry.model.citation, entry.citation)))
        self._about.value = f"Energy: {entry.model.energy}\n" * bool(
            entry.model.energy
        ) + "; ".join(sources)
        for name, box in self._boxes.items():
            box.visible = name in used
            if name in used and used[name].kind in (int, float):
                _describe(box, used[name])

    def _given(self) -> dict[str, Any]:
        given = {}
        for parameter, control in self._controls:
            value = control.value if parameter.kind in (bool, str) else read_number(control)
            is_automatic = parameter.kind is bool and not self._flags[parameter.name].is_chosen
            if value is not None and not is_automatic:
                whole = parameter.kind is int and value.is_integer()
                given[parameter.name] = parameter.check(int(value) if whole else value)
        return given

    def _blur(self) -> dict[str, Any]:
        psf = self._psf.value(self._subject.layer) if self._psf else None
        return {} if psf is None else {"psf": psf}

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        request, domain = (
            Request.of(self.entry, **self._given(), **self._blur()),
            self._domain.value(),
        )
        nodata = self._axes.settings(self._subject.layer, source)["nodata"]

        def work(_: Progress) -> _Findings:
            planes = source.planes_in_view()
            sample = pooled_sample(planes[len(planes) // 2], nodata)
            if domain is None:
                resolved, noise = request.resolve(lambda: sample), None
            else:
                is_complex = planes[0].dtype.kind == "c"
                method = InDomain(request, domain, is_complex, source.instrument)
                resolved, noise = method.resolve(sample)
            used = {**resolved.as_used, "max_iter": resolved.max_iter, "tol": resolved.tol}
            return used, noise, "" if noise else _doubt_about(request.data_range, sample)

        return work

    def _show_inspection(self, findings: _Findings | str) -> None:
        """Grey text in each empty box says what the automatic choice is for the plane in view."""
        used, noise, remark = ({}, None, findings) if isinstance(findings, str) else findings
        lacks_range = self._range and not self._boxes["data_range"].value.strip()
        if not remark and lacks_range and self._domain.has_papers_numbers and self._is_8_bit():
            remark = as_sentence(GIVE_RANGE)
        self._note.value, self._note.visible = remark, bool(remark)
        has_new_scale = self._centred_for != self._domain.value()
        if used:
            self._domain.show_found(noise)
            self._centred_for = self._domain.value()
        else:
            self._domain.say("")
        for parameter, control in self._controls:
            is_free = has_new_scale or not control.value
            if parameter.name in used and is_free and parameter.name in self.sliders:
                self.sliders[parameter.name].centre_on(used[parameter.name])
            is_known = parameter.name in used and not control.value
            if callable(parameter.default):
                text = f"auto: {used[parameter.name]:.3g}" if is_known else "auto"
                control.native.setPlaceholderText(text)
            elif parameter.name in ("max_iter", "tol") and is_known:
                control.native.setPlaceholderText(f"{used[parameter.name]:g}")
            elif parameter.kind is bool and parameter.name in used:
                self._flags[parameter.name].suggest(used[parameter.name])

    def _settings(self, layer: Any) -> dict[str, Any]:
        chosen = {} if "solver" in self.identity else {"solver": self.entry.solver}
        return {**chosen, "options": self._given() | self._blur(), "domain": self._domain.value()}

    def _show_settings(self, recipe: Recipe) -> None:
        options, self._solver.value = recipe.settings["options"], recipe.settings["solver"]
        self._domain.show(recipe.settings.get("domain"))
        self._show_options(options)
        if self._psf:
            self._psf.show(options.get("psf"))

    def _show_options(self, options: dict[str, Any]) -> None:
        for parameter, control in self._controls:
            if parameter.kind in (bool, str):
                control.value = options.get(parameter.name, parameter.default)
            else:
                write_numbers(control, options.get(parameter.name))
        if self._range and "data_range" in options:
            self._range.choose(f"{options['data_range']!r}".removesuffix(".0"))
        elif self._range:
            self._range.release()
        for name, flag in self._flags.items():
            if name in options:
                flag.choose(options[name])
            else:
                flag.release()
        self._inspector.soon()


class Classic(MethodWidget):
    entries = classic.ENTRIES
    identity: ClassVar[dict[str, str]] = {"function": "apply", "model": classic.CLASSIC.name}

    def _build_settings(self) -> list[Any]:
        controls = super()._build_settings()
        self._solver.value = "lee"
        return controls


for _entry in (entry for entry in ENTRIES if entry not in classic.ENTRIES):
    _model, _solver = _entry.model.name, _entry.solver
    _attributes = {
        "entries": (_entry,),
        "identity": {"function": "apply", "model": _model, "solver": _solver},
        "__module__": __name__,
    }
    globals()[f"{_model}_{_solver}"] = type(f"{_model}_{_solver}", (MethodWidget,), _attributes)

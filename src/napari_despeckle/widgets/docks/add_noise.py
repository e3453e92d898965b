"""The widget of `add_noise`."""

from typing import Any, ClassVar

from magicgui import widgets

from ...jobs.recipes import Recipe
from ...noise.domains import DOMAINS
from ...noise.kinds import KINDS, NUMBERS
from ..forms.controls import wrapped_label
from ..forms.numbers import number_box, read_number, write_numbers
from ..forms.psf import PsfForm
from ..viewer.channels import index_of
from ..viewer.layers import settings_of
from .processor import Processor


class AddNoise(Processor):
    """Corrupt a clean layer, to try methods where the truth is known."""

    has_preview = False
    identity: ClassVar[dict[str, str]] = {"function": "add_noise"}
    suffix = "noisy"

    def _build_settings(self) -> list[Any]:
        self._kind = widgets.ComboBox(
            name="noise",
            label="Noise",
            choices=[(kind.title, name) for name, kind in KINDS.items()],
        )
        self._formula = wrapped_label("formula")
        self._arguments: dict[str, Any] = {
            "domain": widgets.ComboBox(name="domain", label="Pixels hold", choices=[*DOMAINS])
        }
        for name, (label, default, tooltip) in NUMBERS.items():
            self._arguments[name] = number_box(name, label, tooltip)
            self._arguments[name].value = default
        self._seed = widgets.SpinBox(
            name="seed",
            label="Seed",
            max=2**31 - 1,
            tooltip="Starts the random numbers. The same seed always gives the same noise.",
        )
        self._psf = PsfForm(self._subject.image_layers, optional=True)
        self._psf.controls[0].label = "Blur first"
        self._kind.changed.connect(self._show_arguments)
        self._show_arguments()
        return [
            self._kind,
            self._formula,
            *self._arguments.values(),
            self._seed,
            *self._psf.controls,
        ]

    def _show_arguments(self) -> None:
        kind = KINDS[self._kind.value]
        self._formula.value = kind.formula
        for name, control in self._arguments.items():
            control.visible = name in (*kind.arguments, "correlation")

    def _follows(self, layer: Any) -> bool:
        return super()._follows(layer) and not settings_of(layer)

    def _settings(self, layer: Any) -> dict[str, Any]:
        values = {}
        for name in (*KINDS[self._kind.value].arguments, "correlation"):
            control = self._arguments[name]
            values[name] = control.value if name == "domain" else read_number(control)
            if values[name] is None:
                raise ValueError(f"{control.label} is empty: type a number")
        psf = self._psf.value(layer)
        # With one seed, all channels would get the same noise.
        seed = self._seed.value + (0 if layer is None else index_of(layer, self._viewer))
        return {"noise": self._kind.value, **values, "seed": seed, "psf": psf}

    def _show_settings(self, recipe: Recipe) -> None:
        settings = recipe.settings
        self._kind.value, self._seed.value = settings["noise"], settings.get("seed", 0)
        self._arguments["domain"].value = settings.get("domain", "intensity")
        for name in NUMBERS.keys() & settings:
            write_numbers(self._arguments[name], settings[name])
        self._psf.show(settings.get("psf"))

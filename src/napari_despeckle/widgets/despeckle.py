"""The one-click widget."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from magicgui import widgets

from .._types import Progress
from ..api import estimate_noise
from ..noise.fit import fit_plane
from ..recipes import Recipe, encode_noise
from .layers import Source
from .noise_form import NoiseForm
from .preview import Memory
from .processor import Processor


class BlindProcessor(Processor):
    """Shows the noise that it finds, and takes corrections and a strength."""

    has_volumes = True

    def _build_settings(self) -> list[Any]:
        self._form = NoiseForm()
        self._form.family.changed.connect(self._inspect)
        self._strength = widgets.FloatSlider(
            name="strength",
            label="Strength",
            value=1.0,
            min=0.1,
            max=4.0,
            step=0.05,
            tooltip="1 is the automatic choice. More is smoother.",
        )
        #: A loaded strength may be finer than the slider's steps: (as shown, exact).
        self._loaded = 1.0, 1.0
        return [*self._form.controls, self._strength]

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        family = self._form.family.value
        nodata = self._axes.settings(self._layer.value, source)["nodata"]
        return lambda _: [estimate_noise(p, family, nodata=nodata) for p in source.planes_in_view()]

    def _show_inspection(self, findings: list[Any] | str) -> None:
        if isinstance(findings, str):
            self._form.found.value = findings
        else:
            self._form.show_estimates(findings)

    def _settings(self, ndim: int) -> dict[str, Any]:
        shown, exact = self._loaded
        strength = exact if self._strength.value == shown else self._strength.value
        return {"noise": encode_noise(self._form.value()), "strength": strength}

    def _show_settings(self, recipe: Recipe) -> None:
        self._form.show(recipe.noise)
        strength = recipe.settings["strength"]
        self._strength.range = min(strength, 0.1), max(strength, 4.0)
        self._strength.value = strength
        self._loaded = self._strength.value, strength

    def _for_preview(self, filter: Any, memory: Memory) -> Any:
        """The noise is estimated once, however often the preview is renewed."""
        if filter.noise not in memory.estimates:
            model = fit_plane(memory.sample, filter.noise, (), len(filter.tile))
            memory.estimates[filter.noise] = model
        return replace(filter, noise=(memory.estimates[filter.noise],))


class Despeckle(BlindProcessor):
    """Find a layer's noise and remove it."""

    identity: ClassVar[dict[str, str]] = {"function": "denoise"}
    suffix = "despeckled"

    def _build_settings(self) -> list[Any]:
        self._quality = widgets.ComboBox(
            name="quality",
            label="Quality",
            choices=[("Fast", "fast"), ("Best", "best")],
            tooltip="Best keeps more texture and leaves no staircases. It is slower, and 2-D only.",
        )
        return [*super()._build_settings(), self._quality]

    def _settings(self, ndim: int) -> dict[str, Any]:
        if ndim == 3 and self._quality.value == "best":
            raise ValueError("Best works on 2-D planes only: choose Fast for 3-D volumes")
        return {"quality": self._quality.value, **super()._settings(ndim)}

    def _show_settings(self, recipe: Recipe) -> None:
        super()._show_settings(recipe)
        self._quality.value = recipe.settings["quality"]

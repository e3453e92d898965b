"""The one-click widget."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, ClassVar

from ..._types import Progress
from ...api import estimate_noise
from ...jobs.recipes import Recipe
from ...jobs.settings import FUNCTIONS
from ...noise.estimation.fit import fit_plane
from ...noise.models import decode_noise, encode_noise
from ..forms.declared import DeclaredForm
from ..forms.noise import NoiseForm
from ..viewer.layers import Source
from ..viewer.preview import Memory
from .processor import Processor


class BlindProcessor(Processor):
    """Shows the noise that it finds, and takes corrections and a strength."""

    has_volumes = True

    def _build_settings(self) -> list[Any]:
        self._form = NoiseForm()
        self._form.family.changed.connect(self._inspect)
        self._declared = DeclaredForm(FUNCTIONS[self.identity["function"]])
        return [*self._form.controls, *self._declared.controls]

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
        return {"noise": encode_noise(self._form.value()), **self._declared.values()}

    def _show_settings(self, recipe: Recipe) -> None:
        self._form.show(decode_noise(recipe.settings["noise"]))
        self._declared.show(recipe.settings)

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

    def _settings(self, ndim: int) -> dict[str, Any]:
        settings = super()._settings(ndim)
        if ndim == 3 and settings["quality"] != "fast":
            quality = settings["quality"].capitalize()
            raise ValueError(f"{quality} works on 2-D planes only: choose Fast for 3-D volumes")
        return settings

"""The one-click widget."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from magicgui import widgets

from .._methods.automatic import Denoiser
from .._types import Progress
from ..api import denoise, estimate_noise
from ..noise.fit import NoiseSpec, fit
from ..noise.models import NoiseModel
from .layers import Source
from .noise_form import NoiseForm, family_of
from .preview import Memory
from .processor import Job, Processor


def at_level(noise: NoiseSpec, coarser: float) -> NoiseSpec:
    """The user's numbers describe full resolution. A coarser level has its own."""
    return noise if coarser == 1 or isinstance(noise, str) else family_of(noise)


def remembered(noise: NoiseSpec, memory: Memory) -> NoiseModel:
    """The plane's model, estimated once however often the preview is renewed."""
    if noise not in memory.estimates:
        memory.estimates[noise] = fit(memory.sample, noise)
    model: NoiseModel = memory.estimates[noise]
    return model


class BlindProcessor(Processor):
    """Shows the noise that it finds, and takes corrections and a strength."""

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
        return [*self._form.controls, self._strength]

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        family = self._form.family.value
        return lambda _: [estimate_noise(plane, family) for plane in source.planes_in_view()]

    def _show_inspection(self, findings: list[Any] | str) -> None:
        if isinstance(findings, str):
            self._form.found.value = findings
        else:
            self._form.show_estimates(findings)

    def _settings(self) -> dict[str, Any]:
        noise: Any = self._form.value()
        if not isinstance(noise, str):
            noise = {"model": type(noise).__name__, **asdict(noise)}
            del noise["assumed"]
        return {"noise": noise, "strength": self._strength.value}


class Despeckle(BlindProcessor):
    """Find a layer's noise and remove it."""

    def _job(self) -> Job:
        noise, strength = self._form.value(), self._strength.value

        def process(array: Any, coarser: float, **options: Any) -> Any:
            return denoise(array, noise=at_level(noise, coarser), strength=strength, **options)

        settings = {"function": "denoise", "quality": "fast", **self._settings()}
        return Job(
            process,
            "despeckled",
            settings,
            lambda memory: Denoiser((remembered(noise, memory),), strength, (1, 1)),
        )

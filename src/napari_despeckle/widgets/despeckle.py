"""The one-click widget."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from magicgui import widgets

from ..api import denoise, estimate_noise
from .noise_form import NoiseForm, family_of
from .runner import Job, Runner


class Despeckle(Runner):
    """Find a layer's noise and remove it."""

    def __init__(self, napari_viewer: Any = None) -> None:
        self._form = NoiseForm()
        self._strength = widgets.FloatSlider(
            name="strength",
            label="Strength",
            value=1.0,
            min=0.1,
            max=4.0,
            step=0.05,
            tooltip="1 is the automatic choice. More is smoother.",
        )
        super().__init__(napari_viewer, [*self._form.controls, self._strength])
        self._form.family.changed.connect(self._inspect)

    def _inspection(self) -> Callable[[Any], Any]:
        return partial(estimate_noise, family=self._form.family.value)

    def _show_inspection(self, findings: list[Any] | str) -> None:
        if isinstance(findings, str):
            self._form.found.value = findings
        else:
            self._form.show_estimates(findings)

    def _job(self) -> Job:
        noise, strength = self._form.value(), self._strength.value

        def process(array: Any, level: int, **options: Any) -> Any:
            # The user's numbers describe full resolution. A coarser level has its own.
            spec = family_of(noise) if level and not isinstance(noise, str) else noise
            return denoise(array, noise=spec, strength=strength, **options)

        described: Any = noise
        if not isinstance(noise, str):
            described = {"model": type(noise).__name__, **asdict(noise)}
            del described["assumed"]
        settings = {
            "function": "denoise",
            "noise": described,
            "quality": "fast",
            "strength": strength,
        }
        return Job(process, "despeckled", settings)

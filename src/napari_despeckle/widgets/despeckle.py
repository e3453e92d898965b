"""The one-click widget."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from magicgui import widgets

from ..api import denoise, estimate_noise
from ..noise.fit import NoiseSpec
from .noise_form import NoiseForm, family_of
from .runner import Job, Runner


def at_level(noise: NoiseSpec, coarser: float) -> NoiseSpec:
    """The user's numbers describe full resolution. A coarser level has its own."""
    return noise if coarser == 1 or isinstance(noise, str) else family_of(noise)


class BlindRunner(Runner):
    """Shows the noise that it finds, and takes corrections and a strength."""

    def _build_controls(self) -> list[Any]:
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

    def _inspection(self) -> Callable[[Any], Any]:
        return partial(estimate_noise, family=self._form.family.value)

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


class Despeckle(BlindRunner):
    """Find a layer's noise and remove it."""

    def _job(self) -> Job:
        noise, strength = self._form.value(), self._strength.value

        def process(array: Any, coarser: float, **options: Any) -> Any:
            return denoise(array, noise=at_level(noise, coarser), strength=strength, **options)

        return Job(
            process, "despeckled", {"function": "denoise", "quality": "fast", **self._settings()}
        )

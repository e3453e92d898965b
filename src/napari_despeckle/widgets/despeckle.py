"""The one-click widget."""

from dataclasses import asdict
from typing import Any

from magicgui import widgets

from ..api import denoise, estimate_noise
from .noise_form import NoiseForm, family_of
from .runner import Job, Runner
from .task import Task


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
        self._estimator: Task | None = None
        super().__init__(napari_viewer, [*self._form.controls, self._strength])
        self._form.family.changed.connect(self._estimate)

    def _on_layer_changed(self) -> None:
        super()._on_layer_changed()
        self._estimate()

    def _estimate(self) -> None:
        """Describe the noise of the plane in view."""
        self._estimator = self._estimator or Task(self.native)
        source, family, found = self._chosen(), self._form.family.value, self._form.found
        if source is None:
            self._estimator.cancel()
            found.value = ""
            return
        found.value = "Measuring the noise…"
        self._estimator.start(
            lambda _: [estimate_noise(plane, family) for plane in source.planes_in_view()],
            self._form.show_estimates,
            lambda error: setattr(found, "value", str(error)),
        )

    def _job(self) -> Job:
        noise, strength = self._form.value(), self._strength.value
        self._estimate()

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

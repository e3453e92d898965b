"""The widget of `deblur`."""

from typing import Any

from .._methods.deblurring import Deblurrer
from .._methods.psf import normalised, shrunk
from ..api import deblur
from .despeckle import BlindProcessor, at_level, remembered
from .processor import Job
from .psf_form import PsfForm


class Deblur(BlindProcessor):
    """Undo a known blur."""

    def _build_settings(self) -> list[Any]:
        self._psf = PsfForm(self._image_layers, optional=False)
        return [*self._psf.controls, *super()._build_settings()]

    def _job(self) -> Job:
        psf, noise, strength = (
            self._psf.value(self._layer.value),
            self._form.value(),
            self._strength.value,
        )
        assert psf is not None

        def process(array: Any, coarser: float, **options: Any) -> Any:
            kernel, spec = shrunk(psf, coarser), at_level(noise, coarser)
            return deblur(array, kernel, noise=spec, strength=strength, **options)

        settings = {"function": "deblur", "psf": psf.tolist(), **self._settings()}
        return Job(
            process,
            "deblurred",
            settings,
            lambda memory: Deblurrer(
                normalised(psf), (remembered(noise, memory),), strength, (1, 1)
            ),
        )

"""The widget of `deblur`."""

from typing import Any

from .._methods.psf import shrunk
from ..api import deblur
from .despeckle import BlindRunner, at_level
from .psf_form import PsfForm
from .runner import Job


class Deblur(BlindRunner):
    """Undo a known blur."""

    def _build_controls(self) -> list[Any]:
        self._psf = PsfForm(self._image_layers, optional=False)
        return [*self._psf.controls, *super()._build_controls()]

    def _job(self) -> Job:
        psf, noise, strength = self._psf.value(), self._form.value(), self._strength.value
        assert psf is not None

        def process(array: Any, coarser: float, **options: Any) -> Any:
            kernel, spec = shrunk(psf, coarser), at_level(noise, coarser)
            return deblur(array, kernel, noise=spec, strength=strength, **options)

        return Job(
            process, "deblurred", {"function": "deblur", "psf": psf.tolist(), **self._settings()}
        )

"""The widget of `deblur`."""

from typing import Any, ClassVar

from ...jobs.recipes import Recipe
from ..forms.psf import PsfForm
from .despeckle import BlindProcessor


class Deblur(BlindProcessor):
    """Undo a known blur."""

    identity: ClassVar[dict[str, str]] = {"function": "deblur"}
    suffix = "deblurred"

    def _build_settings(self) -> list[Any]:
        self._psf = PsfForm(self._image_layers, optional=False)
        return [*self._psf.controls, *super()._build_settings()]

    def _connect(self) -> None:
        super()._connect()
        self._control("ndim").changed.connect(self._psf.set_ndim)

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {"psf": self._psf.value(self._layer.value), **super()._settings(ndim)}

    def _show_settings(self, recipe: Recipe) -> None:
        super()._show_settings(recipe)
        self._psf.show(recipe.settings["psf"])

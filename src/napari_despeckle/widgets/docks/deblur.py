"""The widget of `deblur`."""

from contextlib import suppress
from typing import Any, ClassVar

from ...jobs import blurs
from ...jobs.recipes import Recipe
from ..forms.microscope import MicroscopeForm, acquisition_of_layer
from ..forms.psf_picture import PsfPicture
from ..viewer.layers import Source
from .despeckle import BlindProcessor


class Deblur(BlindProcessor):
    """Undo a known blur."""

    identity: ClassVar[dict[str, str]] = {"function": "deblur"}
    suffix = "deblurred"

    def _build_settings(self) -> list[Any]:
        self._psf, self._picture = MicroscopeForm(self._image_layers), PsfPicture()
        return [*self._psf.controls, self._picture.control, *super()._build_settings()]

    def _connect(self) -> None:
        super()._connect()
        self._control("ndim").changed.connect(self._psf.set_ndim)

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {"psf": self._psf.value(self._layer.value), **super()._settings(ndim)}

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        """Each layer gives its own voxel size and wavelength. Raises ValueError if one lacks."""
        settings, ndim = super()._recipe(source, layer).settings, len(source.spatial)
        psf = blurs.completed(settings["psf"], acquisition_of_layer(layer, source.spatial), ndim)
        blurs.check_complete(psf, ndim)
        return Recipe(settings | {"psf": psf})

    def _check_settings(self) -> None:
        layer, psf, spacing = self._present(self._layer), None, None
        with suppress(TypeError, ValueError):  # which the check itself reports
            if layer is not None and not self._is_closed:
                source = self._source(layer)
                self._psf.follow(acquisition_of_layer(layer, source.spatial))
                recipe = self._recipe(source, layer)
                psf = blurs.first_array(recipe.settings["psf"], recipe.ndim)
                spacing = recipe.settings.get("spacing")
        self._picture.show(psf, spacing or [1.0])
        super()._check_settings()

    def _on_layer_changed(self) -> None:
        super()._on_layer_changed()
        with suppress(TypeError, ValueError):
            source, layer = self._required()
            self._psf.follow(acquisition_of_layer(layer, source.spatial))

    def _show_settings(self, recipe: Recipe) -> None:
        super()._show_settings(recipe)
        self._psf.show(recipe.settings["psf"])

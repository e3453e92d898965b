"""The widget of `deblur`."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, ClassVar

from ..._types import Array, Progress
from ...jobs import blurs
from ...jobs.recipes import Recipe
from ...noise.instruments import Instrument
from ...restore.deblur.detail import TOO_WIDE, cautious_sigma, is_too_wide
from ...stacks.sample import sample_of
from ..forms.controls import as_sentence
from ..forms.microscope import MicroscopeForm, acquisition_of_layer
from ..forms.psf import USUAL_SIGMA
from ..forms.psf_picture import PsfPicture
from ..viewer.layers import Source
from .despeckle import EstimatingProcessor


class Deblur(EstimatingProcessor):
    """Undo a known blur."""

    identity: ClassVar[dict[str, str]] = {"function": "deblur"}
    suffix = "deblurred"

    def _build_settings(self) -> list[Any]:
        self._psf, self._picture = MicroscopeForm(self._image_layers), PsfPicture()
        self._suggested_for: Any = None
        return [*self._psf.controls, self._picture.control, *super()._build_settings()]

    def _connect(self) -> None:
        super()._connect()
        self._control("ndim").changed.connect(self._psf.set_ndim)
        for control in self._psf.controls:
            control.changed.connect(self._inspect_soon)

    def _settings(self, ndim: int) -> dict[str, Any]:
        return {"psf": self._psf.value(self._layer.value), **super()._settings(ndim)}

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        """Each layer gives its own voxel size and wavelength. Raises ValueError if one lacks."""
        settings, ndim = super()._recipe(source, layer).settings, len(source.spatial)
        psf = blurs.completed(settings["psf"], acquisition_of_layer(layer, source.spatial), ndim)
        blurs.check_complete(psf, ndim)
        return Recipe(settings | {"psf": psf})

    def _psf_in_view(self) -> Array | None:
        """None if the controls lack something, which the check of the settings reports."""
        with suppress(TypeError, ValueError):
            source, layer = self._required()
            self._psf.follow(acquisition_of_layer(layer, source.spatial))
            return blurs.first_array(
                self._recipe(source, layer).settings["psf"], len(source.spatial)
            )
        return None

    def _check_settings(self) -> None:
        if (psf := None if self._is_closed else self._psf_in_view()) is None:
            self._picture.show(None, ())
        else:
            source, layer = self._required()
            self._picture.show(psf, self._axes.settings(layer, source).get("spacing", (1, 1)))
        super()._check_settings()

    def _on_layer_changed(self) -> None:
        self._axes.suggest_ndim(may_be_volume=True)
        self._psf_in_view()
        super()._on_layer_changed()

    def _inspection(self, source: Source) -> Callable[[Progress], Any]:
        """It also holds the PSF against the image, and finds a width to start a micrograph on."""
        inspect, psf = super()._inspection(source), self._psf_in_view()
        layer = self._layer.value
        nodata, key = self._axes.settings(layer, source)["nodata"], layer.unique_id

        def work(progress: Progress) -> tuple[Any, ...]:
            noise, advice = inspect(progress)
            sample = sample_of(source.planes_in_view()[0], nodata)
            if psf is not None and is_too_wide(psf, sample, noise[0].model):
                advice.append(as_sentence(TOO_WIDE))
            if source.instrument is not Instrument.DETECTOR:
                return noise, advice, key, USUAL_SIGMA
            return noise, advice, key, cautious_sigma(sample, noise[0].model, USUAL_SIGMA)

        return work

    def _show_inspection(self, findings: Any) -> None:
        if not isinstance(findings, str):
            *findings, key, sigma = findings
            if key != self._suggested_for:  # but not for each plane that comes into view
                self._suggested_for = key
                self._psf.sigma.suggest(sigma)
        super()._show_inspection(findings)

    def _show_settings(self, recipe: Recipe) -> None:
        super()._show_settings(recipe)
        self._psf.show(recipe.settings["psf"])

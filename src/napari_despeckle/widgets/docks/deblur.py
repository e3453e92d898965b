"""The widget of `deblur`."""

from contextlib import suppress
from typing import Any, ClassVar

from ..._types import Array, Progress
from ...jobs import blurs
from ...jobs.recipes import Recipe
from ...noise.instruments import Instrument
from ...restore.findings import Findings
from ...restore.inverse.detail import TOO_WIDE, cautious_sigma, is_too_wide
from ...stacks.sample import sample_of
from ..forms.controls import as_sentence, delayed
from ..forms.microscope import MicroscopeForm, acquisition_of_layer
from ..forms.psf import USUAL_SIGMA
from ..forms.psf_picture import PsfPicture
from ..parts.inspector import Inspection
from ..parts.restoring import Advise, Restoring, doubts, with_remembered_noise
from ..viewer.channels import channels_of, index_of
from ..viewer.layers import Source
from ..viewer.preview import Memory
from .processor import Processor


class Deblur(Processor):
    """Undo a known blur."""

    identity: ClassVar[dict[str, str]] = {"function": "deblur"}
    has_volumes, suffix = True, "deblurred"

    def _build_settings(self) -> list[Any]:
        self._restoring = Restoring("deblur", self._subject, self._axes)
        self._psf, self._picture = MicroscopeForm(self._subject.image_layers), PsfPicture()
        self._draw_soon = delayed(self.native, 300, self._draw_psf)
        self._suggested_for: Any = None
        return [*self._psf.controls, self._picture.control, *self._restoring.controls]

    def _connect(self) -> None:
        super()._connect()
        self._control("noise").changed.connect(self._inspector.now)
        self._control("ndim").changed.connect(self._psf.set_ndim)
        for control in self._psf.controls:
            control.changed.connect(self._inspector.soon)

    def _settings(self, layer: Any) -> dict[str, Any]:
        return {"psf": self._psf.value(layer), **self._restoring.settings()}

    def _show_settings(self, recipe: Recipe) -> None:
        self._restoring.show_settings(recipe)
        self._psf.show(recipe.settings["psf"])

    def _recipe(self, source: Source, layer: Any) -> Recipe:
        """Each layer gives its own voxel size and wavelength. Raises ValueError if one lacks."""
        recipe, ndim = super()._recipe(source, layer), len(source.spatial)
        psf = recipe.settings["psf"]
        each = blurs.per_channel(psf, ndim)
        if each and len(each) == len(channels := channels_of(layer, self._viewer)) > 1:
            psf = each[list(channels).index(index_of(layer, self._viewer))]
        found = acquisition_of_layer(layer, source.spatial)
        if "spacing" not in recipe.entered:  # the user has set it, so no other file overrules it
            psf = blurs.completed(psf, blurs.Acquisition(found.spacing), ndim)
        complete = blurs.completed(psf, found, ndim)
        blurs.check_complete(complete, ndim)
        return Recipe(recipe.settings | {"psf": complete}, recipe.entered | {"psf": psf})

    def _for_preview(self, filter: Any, memory: Memory) -> Any:
        return with_remembered_noise(filter, memory)

    def _psf_of(self, layer: Any) -> Array | None:
        """None if the controls lack something, which the check of the settings reports."""
        with suppress(TypeError, ValueError):
            source = self._subject.source(layer)
            psf = self._recipe(source, layer).settings["psf"]
            return blurs.first_array(psf, len(source.spatial))
        return None

    def _follow_file(self) -> None:
        with suppress(TypeError, ValueError):
            source, layer = self._subject.required()
            self._psf.follow(acquisition_of_layer(layer, source.spatial))

    def _draw_psf(self) -> None:
        layer = None if self._subject.is_closed else self._subject.layer
        self._follow_file()
        if layer is None or (psf := self._psf_of(layer)) is None:
            self._picture.show(None, ())
        else:
            settings = self._axes.settings(layer, self._subject.source(layer))
            self._picture.show(psf, settings.get("spacing", (1, 1)))

    def _on_setting_changed(self) -> None:
        super()._on_setting_changed()
        self._draw_soon()

    def _on_layer_changed(self) -> None:
        self._axes.suggest_ndim(may_be_volume=True)
        self._follow_file()
        super()._on_layer_changed()

    def _inspection(self, source: Source) -> Inspection:
        """It also holds the PSF against each channel, and finds a width that suits them all."""
        self._follow_file()
        key, sigmas = self._subject.layer.unique_id, [USUAL_SIGMA]

        def adviser(layer: Any, source: Source, nodata: float | None) -> Advise:
            psf = self._psf_of(layer)

            def advise(found: list[Findings]) -> list[str]:
                sample, model = sample_of(source.planes_in_view()[0], nodata), found[0].noise.model
                if source.instrument is Instrument.DETECTOR:
                    sigmas.append(cautious_sigma(sample, model, USUAL_SIGMA))
                is_wide = psf is not None and is_too_wide(psf, sample, model)
                return doubts(found, None) + [as_sentence(TOO_WIDE)] * is_wide

            return advise

        inspect = self._restoring.inspection(adviser)

        def work(progress: Progress) -> tuple[Any, ...]:
            found = inspect(progress)
            return found, key, min(sigmas)

        return work

    def _show_inspection(self, findings: Any) -> None:
        if not isinstance(findings, str):
            findings, key, sigma = findings
            if key != self._suggested_for:  # but not for each plane that comes into view
                self._suggested_for = key
                self._psf.sigma.suggest(sigma)
        self._restoring.show(findings)

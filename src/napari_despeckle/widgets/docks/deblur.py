"""The widget of `deblur`."""

from contextlib import suppress
from typing import Any, ClassVar

from ..._notes import collected
from ..._types import Array, Progress
from ...jobs import blind, blurs
from ...jobs.recipes import Recipe
from ...noise.instruments import Instrument
from ...numerics.blur.psf import gaussian
from ...restore.findings import Findings
from ...restore.inverse.detail import TOO_WIDE, cautious_sigma, is_too_wide
from ...stacks.sample import sample_of
from ..forms.controls import as_sentence, delayed
from ..forms.microscope import MicroscopeForm, acquisition_of_layer
from ..forms.psf import USUAL_SIGMA
from ..forms.psf_picture import PsfPicture
from ..parts.inspector import Inspection
from ..parts.psf_layers import PsfLayers
from ..parts.restoring import Advise, Restoring, doubts, with_remembered_noise
from ..parts.warm_up import Wanted
from ..viewer.channels import channels_of
from ..viewer.layers import Source
from ..viewer.origin import origin_of
from ..viewer.preview import Memory
from .processor import Processor

_ONE_WAVELENGTH = (
    "The same emission wavelength will be used for all channels. If they differ, type one number "
    "per channel under Emission."
)
_NO_WAVELENGTH = (
    "{} has no emission wavelength. If it is brightfield, select only the other channels in the "
    "layer list, or select one and untick Include all channels. Otherwise type one number per "
    "channel under Emission."
)


class Deblur(Processor):
    """Undo a blur."""

    identity: ClassVar[dict[str, str]] = {"function": "deblur"}
    has_volumes, suffix = True, "deblurred"
    _psf_layers: PsfLayers | None = None

    def _build_settings(self) -> list[Any]:
        self._restoring = Restoring("deblur", self._subject, self._axes)
        self._psf = MicroscopeForm(self._subject.image_layers, self._channels)
        self._psf_layers, self._picture = PsfLayers(self._subject, self._psf), PsfPicture()
        self._draw_soon = delayed(self.native, 300, self._draw_psf)
        self._suggested_for: Any = None
        #: The PSF that the last inspection found in the image, if it was to find one.
        self._found_psf: Array | None = None
        return [*self._psf.controls, self._picture.control, *self._restoring.controls]

    def _connect(self) -> None:
        super()._connect()
        self._control("noise").changed.connect(self._inspector.now)
        self._control("ndim").changed.connect(self._psf.set_ndim)
        for control in self._psf.controls:
            control.changed.connect(self._inspector.soon)
        if self._psf_layers:
            self._psf_layers.sort_out()

    def _follows(self, layer: Any) -> bool:
        return super()._follows(layer) and not (self._psf_layers and self._psf_layers.holds(layer))

    def _channels(self, layer: Any) -> list[Any]:
        return list(channels_of(layer, self._viewer).values())

    def _trial_recipe(self) -> Recipe:
        """Any blur compiles what all need."""
        psf = gaussian(USUAL_SIGMA)
        return Recipe.of(**self.identity, **self._restoring.settings(), psf=psf)

    def _to_compile(self) -> Wanted:
        plane, psf = self._trial_recipe(), gaussian(USUAL_SIGMA, USUAL_SIGMA)
        volume = Recipe(plane.settings | {"ndim": 3, "psf": psf.tolist()})
        return [volume if self._control("ndim").value == 3 else plane], [plane, volume]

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
        channels = self._channels(layer)
        if each and len(each) == len(channels) > 1:
            psf = each[channels.index(layer)]
        elif each and len(each) > 1 and len(channels) > 1:
            raise ValueError(
                f"The PSF is given for {len(each)} channels, but the image has {len(channels)}. "
                "Give one value for all channels, or one for each."
            )
        found = acquisition_of_layer(layer, source.spatial)
        if "spacing" not in recipe.entered:  # the user has set it, so no other file overrules it
            psf = blurs.completed(psf, blurs.Acquisition(found.spacing), ndim)
        complete = blurs.completed(psf, found, ndim)
        if blurs.lacks_wavelength(complete) and any(map(_has_wavelength, channels)):
            raise ValueError(_NO_WAVELENGTH.format(layer.name))
        blind.check_complete(complete, ndim)
        return Recipe(recipe.settings | {"psf": complete}, recipe.entered | {"psf": psf})

    def _for_preview(self, filter: Any, memory: Memory) -> Any:
        return with_remembered_noise(filter, memory)

    def _recipe_of(self, layer: Any) -> Recipe | None:
        """None if the controls lack something, which the check of the settings reports."""
        with suppress(TypeError, ValueError):
            return self._recipe(self._subject.source(layer), layer)
        return None

    def _follow_file(self) -> None:
        with suppress(TypeError, ValueError):
            source, layer = self._subject.required()
            self._psf.follow(
                [acquisition_of_layer(one, source.spatial) for one in self._channels(layer)]
            )

    def _draw_psf(self) -> None:
        layer, psf = None if self._subject.is_closed else self._subject.layer, None
        self._follow_file()
        if layer is not None and (recipe := self._recipe_of(layer)):
            with suppress(TypeError, ValueError):
                psf = blurs.first_array(recipe.settings["psf"], recipe.ndim)
                psf = self._found_psf if psf is None else psf
        if psf is None:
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
        """It also finds each channel's PSF or holds it against that, and a width that suits all."""
        self._follow_file()
        own, sigmas, psfs = self._subject.layer.unique_id, [USUAL_SIGMA], {}
        is_shared = len(self._subject.channels()) > 1 and self._psf.has_one_wavelength()
        self._found_psf = None
        ticks: list[Progress] = []  # that of the work, once it has started

        def adviser(layer: Any, source: Source, nodata: float | None) -> Advise:
            recipe, key = self._recipe_of(layer), layer.unique_id
            acquisition = acquisition_of_layer(layer, source.spatial)

            def advise(found: list[Findings]) -> list[str]:
                sample, model = sample_of(source.planes_in_view()[0], nodata), found[0].noise.model
                if source.instrument is Instrument.DETECTOR:
                    sigmas.append(cautious_sigma(sample, model, USUAL_SIGMA))
                psf, said = _psf_for(recipe, source, acquisition, ticks[0])
                psfs[key], is_wide = psf, psf is not None and is_too_wide(psf, sample, model)
                said += [as_sentence(TOO_WIDE)] * is_wide + [_ONE_WAVELENGTH] * is_shared
                return doubts(found, None) + said

            return advise

        inspect = self._restoring.inspection(adviser, self._region)

        def work(progress: Progress) -> tuple[Any, ...]:
            ticks.append(progress)
            found = inspect(progress)
            return found, own, min(sigmas), psfs[own]

        return work

    def _show_inspection(self, findings: Any) -> None:
        if not isinstance(findings, str):
            findings, key, sigma, self._found_psf = findings
            if key != self._suggested_for:  # but not for each plane that comes into view
                self._suggested_for = key
                self._psf.sigma.suggest(sigma)
            self._draw_soon()
        self._restoring.show(findings)


def _has_wavelength(layer: Any) -> bool:
    header = origin_of(layer).get("header")
    return header is not None and any("wavelength" in one for one in header.optics)


def _psf_for(
    recipe: Recipe | None, source: Source, acquisition: blurs.Acquisition, tick: Progress
) -> tuple[Array | None, list[str]]:
    """A layer's PSF, and what there is to say of it. Finding one may take seconds."""
    if recipe is None:
        return None, []
    try:
        with collected() as notes:
            stack = source.stack(recipe)
            psf = recipe.with_blur_of(stack, tick).settings["psf"]
            blurs.arrays_for(psf, stack)
    except ValueError as error:
        return None, [as_sentence(str(error))]
    said = [*notes, *blurs.unused_pinholes(psf, acquisition, recipe.ndim)]
    return blurs.first_array(psf, recipe.ndim), [as_sentence(one) for one in said]

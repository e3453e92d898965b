"""The controls of a PSF for `deblur`, which may also come from the optics or from beads."""

import weakref
from collections.abc import Callable
from typing import Any

from ...files.psfs import acquisition_of, psf_in
from ...jobs.blurs import Acquisition
from ...numerics.blur.optics import MICROSCOPES
from ...stacks.containers import unwrap
from ..viewer.layers import exact_levels
from ..viewer.origin import image_of
from .numbers import number_box, read_number, read_numbers
from .psf import PsfForm
from .suggested import Suggested

#: By the argument of `optical_psf`: its label and its tooltip.
_NUMBERS = {
    "na": ("Aperture", "The objective's numerical aperture."),
    "wavelength": ("Emission (nm)", "The wavelength of the light that is recorded."),
    "refractive_index": ("Immersion", "Its refractive index: air 1, water 1.33, oil 1.515."),
    "excitation": ("Laser (nm)", "If empty, the emission's wavelength is taken."),
    "pinhole": ("Pinhole (AU)", "Its diameter in Airy units. If empty, 1."),
}
_SHOWN = {
    "widefield": ("na", "wavelength", "refractive_index"),
    "confocal": tuple(_NUMBERS),
    "two_photon": ("na", "excitation", "refractive_index"),
}


def acquisition_of_layer(layer: Any, spatial: tuple[int, ...]) -> Acquisition:
    return acquisition_of(image_of(layer, unwrap(exact_levels(layer)[0]), spatial), spatial)


class MicroscopeForm(PsfForm):
    """A box that is left empty takes its number from each layer's file."""

    def __init__(self, layers: Callable[[Any], list[tuple[str, Any]]]) -> None:
        super().__init__(layers, optional=False)
        self._beads: tuple[Any, ...] = (lambda: None, 0, None)
        boxes = [number_box(f"psf_{name}", *words) for name, words in _NUMBERS.items()]
        boxes.append(number_box("psf_voxel", "Voxel (µm)", "One size per axis, with z first."))
        self._arguments |= {box.name: box for box in boxes}
        for name, title in MICROSCOPES.items():
            controls = (*(f"psf_{one}" for one in _SHOWN[name]), "psf_voxel")
            self._shapes[name] = f"{title} microscope", self._optics, controls
        self._shapes["beads"] = "Beads in a layer", self._of_beads, ("psf_layer",)
        self._shape.reset_choices()
        self._start, self.sigma = Suggested(self._shape), Suggested(self._arguments["psf_sigma"])
        self._show_arguments()

    def _optics(self, *_: Any) -> dict[str, Any]:
        microscope = self._shape.value
        given = {name: read_number(self._arguments[f"psf_{name}"]) for name in _SHOWN[microscope]}
        if microscope == "two_photon":  # whose emission does not matter
            given["wavelength"] = given["excitation"]
        given["spacing"] = read_numbers(self._arguments["psf_voxel"]) or None  # type: ignore[assignment]
        return {"microscope": microscope} | {k: v for k, v in given.items() if v is not None}

    def _of_beads(self, layer: Any) -> Any:
        """The settings are read often, so the beads of the last layer are kept."""
        if layer is None:
            raise ValueError("Choose the layer that holds the beads")
        data, key = exact_levels(layer)[0], (self._ndim, tuple(layer.scale), str(layer.units))
        if self._beads[0]() is not data or self._beads[1] != key:
            spatial = tuple(range(max(layer.ndim - self._ndim, 0), layer.ndim))
            psf = psf_in(image_of(layer, unwrap(data), spatial), self._ndim, are_beads=True)
            self._beads = weakref.ref(data), key, psf
        return self._beads[2]

    def follow(self, found: Acquisition) -> None:
        """Show what the file says, and start on its optics if it says enough."""
        optics = found.optics[0] if found.optics else {}
        for name in _NUMBERS:
            text = f"{optics[name]:g}" if name in optics else ""
            self._arguments[f"psf_{name}"].native.setPlaceholderText(text)
        voxel = " ".join(f"{step:.4g}" for step in found.spacing or ())
        self._arguments["psf_voxel"].native.setPlaceholderText(voxel)
        is_known = voxel and optics.keys() >= {"microscope", *_SHOWN["widefield"]}
        self._start.suggest(optics["microscope"] if is_known else "gaussian")

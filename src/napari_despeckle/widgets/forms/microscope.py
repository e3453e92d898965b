"""The controls of a PSF for `deblur`, which may also come from the optics or from beads."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

from magicgui import widgets

from ...files.psfs import acquisition_of, psf_in
from ...jobs.blurs import AUTO, Acquisition
from ...numerics.blur.optics import FIRST_SLICES, MICROSCOPES, WITH_PINHOLE
from ...stacks.containers import unwrap
from ..viewer.layers import exact_levels
from ..viewer.origin import image_of
from .numbers import number_box, read_numbers
from .psf import PsfForm
from .suggested import Suggested

_PER_CHANNEL = " For several channels, type one number for each, with spaces between them."
#: By the argument of `optical_psf`: its label and its tooltip.
_NUMBERS = {
    "na": ("Aperture (NA)", "The objective's numerical aperture."),
    "wavelength": ("Emission (nm)", f"The wavelength of the light that is recorded.{_PER_CHANNEL}"),
    "refractive_index": (
        "Immersion index",
        "The refractive index of the immersion medium: air 1, water 1.33, oil 1.515.",
    ),
    "excitation": (
        "Laser (nm)",
        "The excitation wavelength. It is required for a two-photon microscope. For others, the "
        f"emission wavelength is used if this is empty.{_PER_CHANNEL}",
    ),
    "pinhole": (
        "Pinhole (AU)",
        f"The pinhole's diameter in Airy units. If empty, 1 is used.{_PER_CHANNEL}",
    ),
    "thickness": ("Sheet (µm)", "The light sheet's thickness: its full width at half maximum."),
    "sample_index": (
        "Specimen index",
        "The refractive index of the specimen: water 1.33, cells about 1.38. If it differs from "
        "that of the immersion medium, the blur grows with depth.",
    ),
    "depth": (
        "Depth (µm)",
        "The distance from the coverslip to the image plane, or to a stack's middle slice.",
    ),
}
_LENS = ("na", "wavelength", "refractive_index")
#: By each microscope: what it cannot do without, and what else it takes.
_NEEDED: dict[str, tuple[str, ...]] = dict.fromkeys(MICROSCOPES, _LENS) | {
    "two_photon": ("na", "excitation", "refractive_index"),
    "light_sheet": (*_LENS, "thickness"),
}
_OPTIONAL = dict.fromkeys(WITH_PINHOLE, ("excitation", "pinhole"))
_SPECIMEN = ("sample_index", "depth", "first_slice")


def acquisition_of_layer(layer: Any, spatial: tuple[int, ...]) -> Acquisition:
    return acquisition_of(image_of(layer, unwrap(exact_levels(layer)[0]), spatial), spatial)


class MicroscopeForm(PsfForm):
    """A box that is left empty takes its number from each layer's file."""

    def __init__(
        self, layers: Callable[[Any], list[tuple[str, Any]]], channels: Callable[[Any], list[Any]]
    ) -> None:
        """`channels` gives the layers of all the channels of a layer's image."""
        super().__init__(layers, optional=False)
        self._channels = channels
        self._beads: weakref.WeakKeyDictionary[Any, tuple[Any, ...]] = weakref.WeakKeyDictionary()
        boxes: list[Any] = [number_box(f"psf_{name}", *words) for name, words in _NUMBERS.items()]
        boxes.append(
            widgets.ComboBox(
                name="psf_first_slice",
                label="First slice",
                choices=[("Not known", ""), *((end.capitalize(), end) for end in FIRST_SLICES)],
                tooltip="Whether the stack starts nearest the coverslip (shallowest) or farthest "
                "from it (deepest).",
            )
        )
        boxes.append(
            number_box(
                "psf_voxel",
                "Voxel (µm)",
                "The voxel size in micrometres. Type one number per axis, with z first.",
            )
        )
        self._arguments |= {box.name: box for box in boxes}
        self._shapes = {AUTO: ("Auto", self._optics, ()), **self._shapes}
        for name, title in MICROSCOPES.items():
            self._shapes[name] = f"{title} microscope", self._optics, ()
        self._shapes["beads"] = "Beads in a layer", self._of_beads, ("psf_layer",)
        self._shape.reset_choices()
        self._start, self.sigma = Suggested(self._shape), Suggested(self._arguments["psf_sigma"])
        self._start.suggest(AUTO)
        self._arguments["psf_sigma"].changed.connect(self._on_sigma_changed)
        self._show_arguments()

    @property
    def layer_box(self) -> Any:
        return self._arguments["psf_layer"]

    @property
    def takes_a_layer(self) -> bool:
        return "psf_layer" in self._names()

    def _on_sigma_changed(self) -> None:
        """A script that sets a width means a Gaussian."""
        if self.sigma.is_chosen and not self._start.is_chosen and self._shape.value == AUTO:
            self._start.choose("gaussian")

    def _names(self) -> tuple[str, ...]:
        """A plane's blur is found without optics, and a plane has no first slice."""
        kind, is_volume = self._shape.value, self._ndim == 3
        if kind not in (AUTO, *MICROSCOPES):
            return super()._names()
        if kind == AUTO and not is_volume:
            return ()
        names = *_NEEDED.get(kind, _LENS), *_OPTIONAL.get(kind, ()), *_SPECIMEN[: 2 + is_volume]
        return tuple(f"psf_{name}" for name in (*names, "voxel"))

    def _argument(self, name: str, subject: Any) -> Any:
        """A PSF's layer gives way to its channel that goes with the subject's."""
        value = super()._argument(name, subject)
        if name != "psf_layer" or value is None or subject is None:
            return value
        psfs, channels = self._channels(value), self._channels(subject)
        return psfs[channels.index(subject)] if len(psfs) == len(channels) else value

    def _optics(self, *_: Any) -> dict[str, Any]:
        """With one entry per channel, if a box holds several numbers."""
        boxes = {name.removeprefix("psf_"): self._arguments[name] for name in self._names()}
        kind = self._shape.value
        common: dict[str, Any] = {AUTO: True} if kind == AUTO else {"microscope": kind}
        if "first_slice" in boxes and boxes["first_slice"].value:
            common["first_slice"] = boxes["first_slice"].value
        if "voxel" in boxes and (spacing := read_numbers(boxes["voxel"])):
            common["spacing"] = spacing
        typed = {name: read_numbers(box) for name, box in boxes.items() if name in _NUMBERS}
        typed = {name: numbers for name, numbers in typed.items() if numbers}
        count = max(map(len, typed.values()), default=1)
        for name, numbers in typed.items():
            if len(numbers) not in (1, count):
                raise ValueError(f"{boxes[name].label} must be one number, or one per channel")
        each = [
            common | {name: numbers[k % len(numbers)] for name, numbers in typed.items()}
            for k in range(count)
        ]
        return each[0] if count == 1 else {"channels": each}

    def has_one_wavelength(self) -> bool:
        """Whether one is typed for all channels."""
        is_shown = "psf_wavelength" in self._names()
        return is_shown and len(read_numbers(self._arguments["psf_wavelength"])) == 1

    def _of_beads(self, layer: Any) -> Any:
        """The settings are read often, so each layer's beads are kept."""
        if layer is None:
            raise ValueError("Choose the layer that holds the beads")
        data, key = exact_levels(layer)[0], (self._ndim, tuple(layer.scale), str(layer.units))
        kept = self._beads.get(layer)
        if kept is None or kept[0]() is not data or kept[1] != key:
            spatial = tuple(range(max(layer.ndim - self._ndim, 0), layer.ndim))
            psf = psf_in(image_of(layer, unwrap(data), spatial), self._ndim, are_beads=True)
            self._beads[layer] = kept = weakref.ref(data), key, psf
        return kept[2]

    def follow(self, channels: Sequence[Acquisition]) -> None:
        """Show what the file says of each channel, and start on its optics if it says enough."""
        each = [found.optics[0] if found.optics else {} for found in channels]
        for name in _NUMBERS:
            texts = [f"{optics[name]:g}" if name in optics else "?" for optics in each]
            text = " ".join(texts) if len(set(texts)) > 1 else texts[0].strip("?")
            self._arguments[f"psf_{name}"].native.setPlaceholderText(text)
        voxel = " ".join(f"{step:.4g}" for step in channels[0].spacing or ())
        self._arguments["psf_voxel"].native.setPlaceholderText(voxel)
        kind = each[0].get("microscope", AUTO)
        is_known = all(
            optics.get("microscope") == kind and optics.keys() >= {*_NEEDED[kind]}
            for optics in each
        )
        self._start.suggest(kind if voxel and is_known else AUTO)

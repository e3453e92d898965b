"""The controls that choose a point spread function."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from magicgui import widgets

from ..._types import Array
from ...numerics.blur import psf
from .controls import LayerBox

USUAL_SIGMA = 1.5
# name: (title, the function that makes it, the controls that are its arguments)
_SHAPES: dict[str, tuple[str, Callable[..., Array], tuple[str, ...]]] = {
    "gaussian": ("Gaussian", psf.gaussian, ("psf_sigma",)),
    "disk": ("Disk (defocus)", psf.disk, ("psf_radius",)),
    "motion": ("Motion streak", psf.motion, ("psf_length", "psf_angle")),
    **{
        f"shi_chang_{i}": (f"Shi and Chang's kernel {i}", partial(psf.shi_chang, i), ())
        for i in (1, 2, 3)
    },
}


def _of_layer(layer: Any, ndim: int) -> Array:
    if layer is None:
        raise ValueError("Choose the layer that holds the PSF")
    data = layer.data[0] if layer.multiscale else layer.data
    if sum(size > 1 for size in data.shape[:-ndim]) or layer.rgb:
        kind = "plane" if ndim == 2 else "volume"
        raise ValueError(f"The PSF layer must be one grey {kind}, but has shape {data.shape}")
    if math.prod(data.shape) > psf.MOST_DRAWN:
        raise ValueError(f"The PSF layer is too large, at {data.shape}: crop it to the spot")
    values = np.asarray(data).reshape(data.shape[-ndim:])
    return psf.check_psf(values, values.shape)


class PsfForm:
    def __init__(self, layers: Callable[[Any], list[tuple[str, Any]]], optional: bool) -> None:
        self._ndim = 2
        self._shapes: dict[str, tuple[str, Callable[..., Any], tuple[str, ...]]] = {
            **({"none": ("None", lambda: None, ())} if optional else {}),
            **_SHAPES,
            "layer": ("Another layer", lambda layer: _of_layer(layer, self._ndim), ("psf_layer",)),
        }
        self._shape = widgets.ComboBox(
            name="psf",
            label="Blur",
            choices=lambda _: [(title, name) for name, (title, _, _) in self._shapes.items()],
            tooltip="The point spread function (PSF): what a single bright point looks like in the "
            "image.",
        )
        size = partial(widgets.FloatSpinBox, min=0.1, max=100, step=0.1)
        arguments: list[Any] = [
            size(
                name="psf_sigma",
                label="Sigma (px)",
                value=USUAL_SIGMA,
                tooltip="The width of the blur in pixels: its full width at half maximum, divided "
                "by 2.35.",
            ),
            size(
                name="psf_sigma_z",
                label="Sigma (slices)",
                value=1.5,
                tooltip="The width of the blur along z, in slices: its full width at half maximum, "
                "divided by 2.35.",
            ),
            size(
                name="psf_radius",
                label="Radius (px)",
                value=3,
                tooltip="The radius of the disk into which an out-of-focus point is spread.",
            ),
            size(
                name="psf_length",
                label="Length (px)",
                value=9,
                tooltip="How far the image moved during the exposure, in pixels.",
            ),
            size(
                name="psf_angle",
                label="Angle (°)",
                min=-180,
                max=180,
                step=1,
                value=0,
                tooltip="The direction of the motion, anticlockwise from the horizontal.",
            ),
            LayerBox(
                name="psf_layer",
                label="PSF layer",
                choices=layers,
                tooltip="With Beads in a layer, choose an image of beads. With Another layer, "
                "choose a prepared PSF: one centred spot without background.",
            ),
        ]
        self._arguments = {control.name: control for control in arguments}
        self._shape.changed.connect(self._show_arguments)
        self._show_arguments()

    @property
    def controls(self) -> list[Any]:
        return [self._shape, *self._arguments.values()]

    @property
    def arguments(self) -> list[Any]:
        """The controls that the chosen shape reads."""
        return [self._arguments[name] for name in self._names()]

    def value(self, subject: Any) -> Any:
        """The PSF for the layer `subject`."""
        if "psf_layer" in self._names() and self._arguments["psf_layer"].value == subject:
            raise ValueError(
                "The PSF layer is the image itself: choose the layer that holds the PSF"
            )
        make = self._shapes[self._shape.value][1]
        return make(*(self._argument(name, subject) for name in self._names()))

    def _argument(self, name: str, subject: Any) -> Any:
        return self._arguments[name].value

    def set_ndim(self, ndim: int) -> None:
        self._ndim = ndim
        self._show_arguments()

    def show(self, values: Any) -> None:
        """A recipe holds the PSF's numbers or optics, not the shape that they came from."""
        if values is not None:
            self._shapes["recipe"] = (
                "From the recipe",
                lambda: values if isinstance(values, dict | str) else np.array(values),
                (),
            )
            self._shape.reset_choices()
        self._shape.value = "none" if values is None else "recipe"

    def _names(self) -> tuple[str, ...]:
        is_solid = self._shape.value == "gaussian" and self._ndim == 3
        return self._shapes[self._shape.value][2] + (("psf_sigma_z",) if is_solid else ())

    def _show_arguments(self) -> None:
        for name, control in self._arguments.items():
            control.visible = name in self._names()

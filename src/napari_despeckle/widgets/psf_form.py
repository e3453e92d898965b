"""The controls that choose a point spread function."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from magicgui import widgets

from .._methods import psf
from .._types import Array
from .panel import LayerBox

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


def _of_layer(layer: Any) -> Array:
    if layer is None:
        raise ValueError("Choose the layer that holds the PSF")
    data = layer.data[0] if layer.multiscale else layer.data
    if sum(size > 1 for size in data.shape[:-2]) or layer.rgb:
        raise ValueError(f"The PSF layer must be one grey plane, but has shape {data.shape}")
    if math.prod(data.shape) > psf.LARGEST_SIDE**2:
        raise ValueError(f"The PSF layer is too large, at {data.shape}: crop it to the spot")
    return psf.check_psf(np.asarray(data).reshape(data.shape[-2:]))


class PsfForm:
    def __init__(self, layers: Callable[[Any], list[tuple[str, Any]]], optional: bool) -> None:
        self._shapes = {**_SHAPES, "layer": ("Another layer", _of_layer, ("psf_layer",))}
        choices = [(title, name) for name, (title, _, _) in self._shapes.items()]
        self._shape = widgets.ComboBox(
            name="psf",
            label="Blur",
            choices=[("None", "none"), *choices] if optional else choices,
            tooltip="The point spread function: what a bright point looks like in the image.",
        )
        size = partial(widgets.FloatSpinBox, min=0.1, max=100, step=0.1)
        arguments: list[Any] = [
            size(
                name="psf_sigma",
                label="Sigma (px)",
                value=1.5,
                tooltip="The full width at half maximum, divided by 2.35.",
            ),
            size(
                name="psf_radius",
                label="Radius (px)",
                value=3,
                tooltip="The radius of the circle of confusion.",
            ),
            size(
                name="psf_length", label="Length (px)", value=9, tooltip="How far the image moved."
            ),
            size(
                name="psf_angle",
                label="Angle (°)",
                min=-180,
                max=180,
                step=1,
                value=0,
                tooltip="Anticlockwise from the horizontal.",
            ),
            LayerBox(
                name="psf_layer",
                label="PSF layer",
                choices=layers,
                tooltip="A small image of one point, centred and with no background.",
            ),
        ]
        self._arguments = {control.name: control for control in arguments}
        self._shape.changed.connect(self._show_arguments)
        self._show_arguments()

    @property
    def controls(self) -> list[Any]:
        return [self._shape, *self._arguments.values()]

    def value(self, subject: Any) -> Array | None:
        """The PSF for the layer `subject`."""
        if self._shape.value == "layer" and self._arguments["psf_layer"].value == subject:
            raise ValueError(
                "The PSF layer is the image itself: choose the layer that holds the PSF"
            )
        if self._shape.value == "none":
            return None
        _, make, names = self._shapes[self._shape.value]
        return make(*(self._arguments[name].value for name in names))

    def _show_arguments(self) -> None:
        shown = () if self._shape.value == "none" else self._shapes[self._shape.value][2]
        for name, control in self._arguments.items():
            control.visible = name in shown

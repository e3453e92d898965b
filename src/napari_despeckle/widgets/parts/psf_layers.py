"""Telling the layers that hold a PSF from those that are to be deblurred."""

import math
import re
from typing import Any

import numpy as np

from ..forms.microscope import MicroscopeForm
from ..viewer.channels import channels_of
from ..viewer.layers import exact_levels
from .subject import Subject, is_input

_NAMED = re.compile("psf|bead", re.IGNORECASE)
#: Only a layer of up to so many pixels, and so many across, is read to see whether it is one spot.
_MOST_PIXELS, _WIDEST = 2**21, 129
#: A spot's pixels over half its height lie within this share of each side from the centre.
_CORE = 0.2


def looks_like_a_psf(layer: Any) -> bool:
    """By its name, or as one spot in the middle of a small array."""
    if _NAMED.search(layer.name):
        return True
    data = exact_levels(layer)[0]
    if layer.rgb or math.prod(data.shape) > _MOST_PIXELS or max(data.shape[-2:]) > _WIDEST:
        return False
    if data.dtype.kind not in "iuf" or sum(side > 1 for side in data.shape) > 3:
        return False
    values = np.asarray(data, float)
    bright = np.argwhere(values > (values.max() + np.median(values)) / 2)
    offsets = np.abs(bright - np.array(values.shape) // 2) / values.shape
    return bool(bright.size and offsets.max() < _CORE)


class PsfLayers:
    """A layer that is opened as a PSF goes into the box for that, and the image stays chosen."""

    def __init__(self, subject: Subject, form: MicroscopeForm) -> None:
        self._subject, self._form = subject, form
        self._taken: set[Any] = set()
        if subject.viewer:
            subject.viewer.layers.events.inserted.connect(self._on_inserted)

    def holds(self, layer: Any) -> bool:
        return layer.unique_id in self._taken

    def sort_out(self) -> None:
        """For a dock that is opened after both files."""
        layers = [layer for _, layer in self._subject.image_layers() if is_input(layer)]
        if (
            len(layers) < 2
            or (psf := self._subject.layer) not in layers
            or not looks_like_a_psf(psf)
        ):
            return
        others = [one for one in layers if one not in self._channels(psf)]
        if images := [one for one in others if not looks_like_a_psf(one)]:
            self._subject.box.value = images[-1]
            self._take(psf)

    def _on_inserted(self, event: Any) -> None:
        layer, image = event.value, self._subject.layer
        if self._subject.is_closed or image is None or not is_input(layer):
            return
        channels = self._channels(layer)
        if image in channels:
            return
        chosen = self._subject.present(self._form.layer_box)
        is_awaited = self._form.takes_a_layer and chosen in (None, *self._channels(image))
        is_awaited |= any(map(self.holds, channels))
        if is_awaited or (looks_like_a_psf(layer) and not looks_like_a_psf(image)):
            self._take(layer)

    def _take(self, layer: Any) -> None:
        self._taken |= {one.unique_id for one in self._channels(layer)}
        self._form.layer_box.reset_choices()
        self._form.layer_box.value = layer

    def _channels(self, layer: Any) -> list[Any]:
        return list(channels_of(layer, self._subject.viewer).values())

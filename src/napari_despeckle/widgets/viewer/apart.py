"""Saving several specimens at once: which layers belong together, and a file for each group."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...files.choosing import written_suffix
from ...files.destination import Output
from ...files.naming import distinct_names
from .channels import channels_of
from .layers import CHANNEL
from .origin import origin_of


def images_among(layers: Sequence[Any], viewer: Any, joins_loose: bool = False) -> list[list[Any]]:
    """The channels of each. Layers from different files are never channels of one image.

    A loose layer is nobody's channel, and comes from no file.
    """
    groups: dict[object, list[Any]] = {}
    for layer in layers:
        files = origin_of(layer).get("files", frozenset())
        image = _image_of(layer, viewer)
        is_alone = image is None and bool(files or not joins_loose)
        groups.setdefault(id(layer) if is_alone else (files, image), []).append(layer)
    return list(groups.values())


def _image_of(layer: Any, viewer: Any) -> object:
    """What all channels of its image share, or None. The layer may be a stand-in of that name."""
    if CHANNEL in layer.metadata:
        return layer.metadata[CHANNEL][0]
    if viewer is None or layer.name not in viewer.layers:
        return None
    first, *others = channels_of(viewer.layers[layer.name], viewer).values()
    return id(first) if others else None


def outputs_for(chosen: Output, names: Sequence[str]) -> list[Output]:
    """Several images each get the chosen name followed by their own. Those replace nothing."""
    if len(names) == 1:
        return [chosen]
    path, suffix = chosen.path, written_suffix(chosen.path)
    stem = path.name[: len(path.name) - len(suffix)]
    paths = [path.with_name(f"{stem} {name}{suffix}") for name in distinct_names(names)]
    if taken := [one for one in paths if os.path.lexists(one)]:
        raise ValueError(f"{taken[0]} exists, so nothing was saved: choose another name")
    return [replace(chosen, path=one, overwrite=False) for one in paths]

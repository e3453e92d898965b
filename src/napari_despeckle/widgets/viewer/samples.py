"""The sample data under File > Open Sample."""

from typing import Any

import dask.array as da
import numpy as np
from skimage import data

from ..._phantom import cells, dates, filaments, landscape, polarimetric, puncta, vesicles, wishart
from ...api import add_noise, optical_psf
from ...files.bands import polsarpro
from ...files.header import Header, Image
from ...noise.instruments import Instrument
from ...noise.models import Poisson, Speckle
from ...numerics.hermitian import elements
from .origin import FILE
from .reader import pauli_layer

LayerData = tuple[Any, dict[str, Any], str]
_FRAMES, _SIDE = 200, 256


def clean() -> list[LayerData]:
    return [(landscape(), {"name": "landscape", "contrast_limits": (0, 255)}, "image")]


def speckled() -> list[LayerData]:
    image = add_noise(landscape(), Speckle(3, "amplitude", 0.4), seed=1)
    return [(image, {"name": "speckled landscape", "contrast_limits": (0, 255)}, "image")]


def radar_dates() -> list[LayerData]:
    series = add_noise(dates(), Speckle(1, "amplitude", 0.35), seed=4)
    options = {"name": "eight dates", "contrast_limits": (0, 255), "axis_labels": ("t", "y", "x")}
    return [(series, options, "image")]


def polarimetry() -> list[LayerData]:
    names = [f"T{name}" for name in elements.names(3)]
    bands = da.from_array(elements.of_matrices(wishart(polarimetric(), 1, seed=6)))
    return [pauli_layer(Image(bands, polsarpro.header_for(names)), "polarimetric fields")]


def colour() -> list[LayerData]:
    image = add_noise(data.chelsea(), Speckle(16), seed=2).round().clip(0, 255).astype(np.uint8)
    return [(image, {"name": "speckled cat", "rgb": True}, "image")]


def widefield() -> list[LayerData]:
    """It carries its optics, as a microscope's file would."""
    from scipy import signal

    shape, spacing, rng = (24, 128, 128), (0.3, 0.1, 0.1), np.random.default_rng(7)
    optics: dict[str, Any] = {"na": 1.3, "wavelength": 520, "refractive_index": 1.515}
    stains = (filaments, 1500), (puncta, 6000), (vesicles, 150)
    scene = sum(photons * draw(shape, 3, rng) for draw, photons in stains)
    blurred = signal.fftconvolve(scene, optical_psf(spacing, **optics), "same").clip(0)
    stack = add_noise(110 + blurred, Poisson(1, sigma=2, offset=100), seed=5).round()
    header = Header(
        "ZYX",
        dict(zip("ZYX", spacing, strict=True)),
        dict.fromkeys("ZYX", "micrometer"),
        optics=[optics | {"microscope": "widefield"}],
        instrument=Instrument.DETECTOR,
    )
    options = {"name": "widefield stack", "axis_labels": tuple("zyx"), "scale": spacing}
    origin = {FILE: {"files": frozenset(), "header": header}}
    return [(stack, options | {"units": ["micrometer"] * 3, "metadata": origin}, "image")]


def _frame(channel: int, block_id: tuple[int, ...]) -> Any:
    return 100 + 20 * cells(block_id[0], channel, _SIDE)[None]


def time_series() -> list[LayerData]:
    chunks = ((1,) * _FRAMES, (_SIDE,), (_SIDE,))
    meta = np.empty((0, 0, 0), np.float32)
    photons = da.stack(
        [da.map_blocks(_frame, c, chunks=chunks, meta=meta) for c in range(2)], axis=1
    )
    options = {
        "name": ["nuclei", "membranes"],
        "channel_axis": 1,
        "colormap": ["magenta", "green"],
        "contrast_limits": [(80, 600), (80, 600)],
        "axis_labels": ("t", "y", "x"),
    }
    return [(add_noise(photons, Poisson(20, sigma=8, offset=100), seed=3), options, "image")]

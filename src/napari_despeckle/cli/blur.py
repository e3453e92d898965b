"""From the words of --psf to a recipe's PSF."""

from pathlib import Path
from typing import Any

import dask.array as da

from ..files import text_matrix
from ..files.choosing import reader_of
from ..files.header import Header, Image
from ..files.psfs import psf_in
from ..files.reading import read
from ..jobs.blurs import per_channel
from ..numerics.blur import psf
from ..numerics.blur.optics import MICROSCOPES
from .parser import DEBLUR_PSF_FORMS, PSF_FORMS

_SHAPES: dict[str, Any] = {"gaussian": psf.gaussian, "disk": psf.disk, "motion": psf.motion}
#: The numbers after a microscope's name, in order. One that is left out comes from the file.
_OPTICS = {
    "widefield": ("na", "wavelength", "refractive_index"),
    "confocal": ("na", "wavelength", "refractive_index", "excitation", "pinhole"),
    "two_photon": ("na", "wavelength", "refractive_index"),
}


def plain_psf(texts: list[str]) -> Any:
    """One array, as it is given."""
    if len(texts) > 1:
        raise ValueError("--psf may be given only once here: only deblur takes one per channel")
    if (shape := _shape(texts[0], PSF_FORMS)) is not None:
        return shape
    data = _read(texts[0], PSF_FORMS).data
    if data.size > psf.MOST_DRAWN:
        raise ValueError(f"the PSF {texts[0]} is too large, at {data.shape}: crop it to the spot")
    return data.compute()


def psf_to_undo(texts: list[str], ndim: int) -> Any:
    """One word serves all channels, unless it names a file with several."""
    each = [_described(text, ndim) for text in texts]
    if len(each) > 1 and any(per_channel(one, ndim) for one in each):
        raise ValueError("--psf is given once per channel, so no file may have several channels")
    return {"channels": each} if len(each) > 1 else each[0]


def paths_in(texts: list[str]) -> list[Path]:
    """The files that these words name."""
    kinds = {*_SHAPES, *MICROSCOPES}
    named = (text for text in texts if text.partition(":")[0].replace("-", "_") not in kinds)
    return [Path(text.removeprefix("beads:")) for text in named]


def _described(text: str, ndim: int) -> Any:
    kind, _, rest = text.partition(":")
    if (shape := _shape(text, DEBLUR_PSF_FORMS)) is not None:
        return shape
    if (microscope := kind.replace("-", "_")) in MICROSCOPES:
        return _optics(microscope, rest, text)
    path = rest if kind == "beads" else text
    image = _read(path, DEBLUR_PSF_FORMS)
    try:
        return psf_in(image, ndim, are_beads=kind == "beads")
    except ValueError as error:
        raise ValueError(f"--psf {path}: {error}") from None


def _shape(text: str, forms: str) -> Any:
    kind, _, numbers = text.partition(":")
    try:
        return _SHAPES[kind](*map(float, numbers.split(","))) if kind in _SHAPES else None
    except (TypeError, ValueError) as error:
        reason = f" ({error})" if isinstance(error, ValueError) else ""
        raise ValueError(f"--psf must be {forms}, not {text!r}{reason}") from None


def _optics(microscope: str, numbers: str, text: str) -> dict[str, Any]:
    names, words = _OPTICS[microscope], numbers.split(",")
    try:
        pairs = zip(names[: len(words)], words, strict=True)
        given = {name: float(word) for name, word in pairs if word.strip()}
    except ValueError:
        raise ValueError(f"--psf must be {DEBLUR_PSF_FORMS}, not {text!r}") from None
    if microscope == "two_photon" and "wavelength" in given:  # that of the laser
        given["excitation"] = given["wavelength"]
    return {"microscope": microscope, **given}


def _read(path: str, forms: str) -> Any:
    if not (path and Path(path).exists()):
        raise ValueError(f"--psf must be {forms}, and there is no file {path}")
    try:
        if Path(path).suffix.lower() in text_matrix.SUFFIXES and not reader_of(Path(path)):
            return Image(da.from_array(text_matrix.read_matrix(Path(path))), Header("YX"))
        return read(path)
    except ValueError as error:
        raise ValueError(f"--psf {path}: {error}") from None

"""From the words of --psf to a recipe's PSF."""

from itertools import takewhile
from pathlib import Path
from typing import Any

import dask.array as da

from ..files import text_matrix
from ..files.choosing import reader_of
from ..files.header import Header, Image
from ..files.psfs import psf_in
from ..files.reading import read
from ..jobs.blurs import AUTO, per_channel
from ..numerics.blur import psf
from .parser import DEBLUR_PSF_FORMS, PSF_FORMS

_SHAPES: dict[str, Any] = {"gaussian": psf.gaussian, "disk": psf.disk, "motion": psf.motion}
#: The numbers after a microscope's name, in order. One that is left out comes from the file.
_LENS = ("na", "wavelength", "refractive_index")
_OPTICS = {
    AUTO: _LENS,
    "widefield": _LENS,
    "confocal": (*_LENS, "excitation", "pinhole"),
    "spinning_disk": (*_LENS, "excitation", "pinhole"),
    "two_photon": ("na", "excitation", "refractive_index"),
    "light_sheet": (*_LENS, "thickness"),
}
#: The optics that are no numbers.
_WORDS = ("microscope", "first_slice")
#: The options that say where in which specimen the image lies.
SPECIMEN = ("sample_index", "depth", "first_slice")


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
        raise ValueError(
            "--psf is given once per channel, so each PSF file must have only one channel"
        )
    return {"channels": each} if len(each) > 1 else each[0]


def paths_in(texts: list[str]) -> list[Path]:
    """The files that these words name."""
    kinds = {*_SHAPES, *_OPTICS}
    named = (text for text in texts if text.partition(":")[0].replace("-", "_") not in kinds)
    return [Path(text.removeprefix("beads:")) for text in named]


def _described(text: str, ndim: int) -> Any:
    kind, _, rest = text.partition(":")
    if (shape := _shape(text, DEBLUR_PSF_FORMS)) is not None:
        return shape
    if (microscope := kind.replace("-", "_")) in _OPTICS:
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


def _optics(kind: str, numbers: str, text: str) -> dict[str, Any]:
    """Numbers in their order, and then any argument of `optical_psf` as NAME=VALUE."""
    words = numbers.split(",") if numbers else []
    in_order = list(takewhile(lambda word: "=" not in word, words))
    try:
        pairs = [*zip(_OPTICS[kind][: len(in_order)], in_order, strict=True)]
        for name, word in (one.split("=") for one in words[len(in_order) :]):
            pairs.append((name.strip().replace("-", "_"), word))
        given = {
            name: word.strip().replace("-", "_") if name in _WORDS else float(word)
            for name, word in pairs
            if word.strip()
        }
    except ValueError:
        raise ValueError(f"--psf must be {DEBLUR_PSF_FORMS}, not {text!r}") from None
    return {AUTO: True, **given} if kind == AUTO else {"microscope": kind, **given}


def _read(path: str, forms: str) -> Any:
    if not (path and Path(path).exists()):
        raise ValueError(f"--psf must be {forms}, and there is no file {path}")
    try:
        if Path(path).suffix.lower() in text_matrix.SUFFIXES and not reader_of(Path(path)):
            return Image(da.from_array(text_matrix.read_matrix(Path(path))), Header("YX"))
        return read(path)
    except ValueError as error:
        raise ValueError(f"--psf {path}: {error}") from None

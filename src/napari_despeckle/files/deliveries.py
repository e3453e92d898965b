"""The files of a radar delivery: which are backscatter, and which of those make a series."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from .._notes import collected, note
from ..jobs.band_kinds import Content, is_ancillary, is_phase, named_pairs, names_phase, why_copied
from ..noise.instruments import Instrument
from ..stacks.sample import sample_of
from .bands.file_names import FileName
from .header import Image
from .reading import read

_MOST_LISTED = 6


def pictures_among(paths: Sequence[Path]) -> list[Path]:
    """Without radar's masks, angles and other layers, which a note names."""
    if len(paths) < 2:
        return list(paths)
    delivery = _Delivery(paths)
    return _kept({path: delivery.why_no_picture(path) for path in paths})


def interferograms_among(paths: Sequence[Path]) -> list[Path]:
    """If some are named as a wrapped phase, other files with one real band are passed over."""
    if not any(names_phase(path.stem) for path in paths):
        return list(paths)
    return _kept({path: "is not a phase" * _is_no_phase(path) for path in paths})


def _is_no_phase(path: Path) -> bool:
    name, image = FileName.of(path), _opened(path)
    if name.is_other_layer or image is None:
        return name.is_other_layer
    is_plain = image.header.channel_axis is None and image.data.dtype.kind != "c"
    return is_plain and not is_phase(path.stem, _content(image), Instrument.RADAR)


def _kept(reasons: dict[Path, str]) -> list[Path]:
    """If there is nothing else, the user must have meant them."""
    if all(reasons.values()):
        return list(reasons)
    for why in filter(None, dict.fromkeys(reasons.values())):
        names = [path.name for path, own in reasons.items() if own == why]
        more = f" and {len(names) - _MOST_LISTED} more" * (len(names) > _MOST_LISTED)
        listed = ", ".join(names[:_MOST_LISTED]) + more
        note(f"a file that {why} is skipped, unless it is the only input: {listed}")
    return [path for path, why in reasons.items() if not why]


class _Delivery:
    """It opens only the files whose names stand out, and one to hold them against."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._names = names = {path: FileName.of(path) for path in paths}
        self._common = set.intersection(*(set(name.words) for name in names.values()))
        self._products = {name.product for name in names.values()} - {()}
        self._lengths = set(map(len, self._products))
        self._usual = max(paths, key=self._rank)
        self._usual_image = cache(lambda: _opened(self._usual))
        self._usual_content = cache(lambda: _content(self._usual_image()))
        # As SNAP names the files of a complex band.
        parts = [path for path in paths if {"i", "q"} & set(names[path].words[:1])]
        pairs = named_pairs([path.stem for path in parts])
        self._parts = {parts[k] for i, (j, _) in pairs.items() for k in (i, j)}

    def _own_words(self, path: Path) -> str:
        """A word that all names have, such as that of a place, tells nothing."""
        return "_".join(word for word in self._names[path].words if word not in self._common) + "_"

    def _rank(self, path: Path) -> tuple[bool, bool, bool]:
        name, own = self._names[path], self._own_words(path)
        is_named_otherwise = name.is_other_layer or is_ancillary(own) or names_phase(own)
        return not is_named_otherwise, bool(name.polarisations), name.taken is not None

    def why_no_picture(self, path: Path) -> str:
        name = self._names[path]
        is_of_product = any(name.words[:length] in self._products for length in self._lengths)
        if name.is_other_layer or (is_of_product and not name.polarisations):
            is_radar = _is_radar(self._usual_image(), [self._names[self._usual]])
            return "is an auxiliary layer of a radar product" * is_radar
        if path in self._parts and name.polarisations:
            return "is only one part of a complex image"
        if self._rank(path) == self._rank(self._usual) or (image := _opened(path)) is None:
            return ""
        if not _is_radar(image, [self._names[self._usual]]):
            return ""
        usual = self._usual_content()
        return why_copied(
            self._own_words(path), _content(image), [usual] if usual else [], Instrument.RADAR
        )


def _is_radar(image: Image | None, names: Sequence[FileName]) -> bool:
    """By its georeferencing, or else by a polarisation in the names of its delivery."""
    instrument = image.header.instrument if image else Instrument.UNKNOWN
    if instrument is Instrument.UNKNOWN:
        return any(name.polarisations for name in names)
    return instrument is Instrument.RADAR


def _opened(path: Path) -> Image | None:
    """A file's notes, or its failure, are reported when its turn comes."""
    with collected(), suppress(OSError, ValueError, ImportError):
        return read(path)
    return None


def _content(image: Image | None) -> Content | None:
    """That of a single plane."""
    if image is None or image.data.ndim > 2:
        return None
    with suppress(OSError, ValueError):
        return Content.of(sample_of(image.data, image.header.nodata))
    return None


def series_among(paths: Sequence[Path]) -> dict[str, list[int]]:
    """The indices of each series, by what sets it apart, such as "VV". Dates are in order."""
    names = [FileName.of(path) for path in paths]
    is_telling = len(paths) > 1 and any(name.kind or name.taken for name in names)
    if not (is_telling and _is_radar(_opened(paths[0]), names)):
        return {"": list(range(len(paths)))}
    series: dict[str, list[int]] = {}
    common = set.intersection(*(set(name.kind) for name in names))
    for k, name in enumerate(names):
        kind = " ".join(word.upper() for word in name.kind if word not in common)
        series.setdefault(kind, []).append(k)
    for indices in series.values():
        if all(names[k].taken for k in indices):
            indices.sort(key=lambda k: names[k].taken or ())
    return series

"""What HyP3, OPERA, SNAP and Sentinel-1 say of a raster in the name of its file."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from ...jobs.band_kinds import words_of

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: 20240113T053000 or 2024-01-13, and SNAP's 13Jan2024.
_DATES = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)[-_]?(?P<month>\d\d)[-_]?(?P<day>\d\d)(?:t?(?P<time>\d{6}))?"
    rf"|(?P<snap_day>\d\d)(?P<snap_month>{'|'.join(_MONTHS)})(?P<snap_year>\d{{4}}))(?!\d)"
)
#: Linear and compact ones, and the powers of NISAR.
_POLARISATION = re.compile(r"[hvr][hv]|([hv]{2})\1")
#: What else two dates must have in common: the quantity, the swath, and OPERA's track and burst.
#: HyP3 spells the quantity in the first two of six letters.
_QUANTITY = re.compile(
    r"(?<![^_])(?:(?:sigma|gamma|beta)0|amplitude|intensity|db|[ie]w[1-5]|t\d{3}_\d{6})(?![^_])"
    r"|(?<=_g_)[gs][pad](?=[a-z]{4}_)"
)
#: The endings of the layers that HyP3 and OPERA deliver beside the backscatter.
_LAYERS = re.compile(
    r"_(ls_map|inc_map(_ell)?|area|rgb|browse|corr|lv_(theta|phi)|(los|vert)_disp|conncomp|"
    r"(unw|color)_phase|number_of_looks|rtc_anf_\w+)$"
)


@dataclass(frozen=True)
class FileName:
    words: tuple[str, ...]
    #: The first in it, with its time of day as text. A second date is that of the processing.
    taken: tuple[date, str] | None

    @classmethod
    def of(cls, path: Path) -> "FileName":
        return cls(tuple(words_of(path.stem)), _first_date(path.stem.lower()))

    @property
    def text(self) -> str:
        return "_".join(self.words)

    @property
    def polarisations(self) -> tuple[str, ...]:
        return tuple(filter(is_polarisation, self.words))

    @property
    def kind(self) -> tuple[str, ...]:
        """It is the same for all dates of one series."""
        return (*self.polarisations, *_QUANTITY.findall(self.text))

    @property
    def product(self) -> tuple[str, ...]:
        """The words with which all files of one delivery start, if this ends in a polarisation."""
        is_part = self.taken and is_polarisation(self.words[-1])
        return self.words[:-1] if is_part else ()

    @property
    def is_other_layer(self) -> bool:
        return bool(self.taken and _LAYERS.search(self.text))


def is_polarisation(word: str) -> bool:
    return bool(_POLARISATION.fullmatch(word))


def _first_date(text: str) -> tuple[date, str] | None:
    for found in _DATES.finditer(text):
        month = int(found["month"] or _MONTHS.index(found["snap_month"]) + 1)
        year, day = (int(found[part] or found[f"snap_{part}"]) for part in ("year", "day"))
        with suppress(ValueError):  # any other number of eight digits
            return date(year, month, day), found["time"] or ""
    return None

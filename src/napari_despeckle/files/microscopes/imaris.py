"""Imaris 5.5: HDF5 with a volume for each resolution, time and channel, padded to whole chunks."""

import re
from dataclasses import replace
from datetime import datetime
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..._types import Array, Region
from ..arrays.hdf5 import Dataset, check_parts, files_behind
from ..damage import damaged
from ..header import Image, Series, chosen
from ..limits import check_size
from ..optics import index_of, positive
from ..raw import lazily, usual_pieces
from ..units import size_of, unit_named
from .assembling import Channel, assembled
from .stores import Store

_AXES = "TCZYX"
#: By a word in `MicroscopeMode`. The first that fits counts.
_MICROSCOPES = {
    "photon": "two_photon",
    "spinning": "spinning_disk",
    "confocal": "confocal",
    "widefield": "widefield",
}
#: Times are evenly spaced if no step is further than this share from the mean.
_EVEN = 0.1


class _Volumes(Store):
    """One resolution, without its padding."""

    def __init__(self, path: Path, level: Any, sides: tuple[int, ...]) -> None:
        times = _numbered(level, "TimePoint")
        counts = len(times), len(_numbered(times[0], "Channel"))
        self._path, self._level = path, level.name
        volumes = [level.file.get(self._name(index)) for index in np.ndindex(counts)]
        if len(times) < sum(name.startswith("TimePoint") for name in level):
            raise damaged(f"time point {len(times)} is missing")
        for index, volume in zip(np.ndindex(counts), volumes, strict=True):
            if volume is None or np.less(volume.shape, sides).any():
                raise damaged(f"{self._name(index)} is missing or too small")
            check_parts(volume)
        self.chunks = volumes[0].chunks
        dtype = np.result_type(*{volume.dtype for volume in volumes}).newbyteorder("=")
        super().__init__(counts, sides, dtype)

    def _name(self, index: tuple[int, ...]) -> str:
        return f"{self._level}/TimePoint {index[0]}/Channel {index[1]}/Data"

    def read(self, index: tuple[int, ...], box: Region) -> Array:
        return Dataset(self._path, self._name(index))[box]


def read(path: Path, series: Series) -> Image:
    files = files_behind(path)
    with h5py.File(path) as file:
        numbers = sorted(int(one[7:] or 0) for one in file if re.fullmatch(r"DataSet\d*", one))
        infos = [file.get(f"DataSetInfo{k or ''}", {}) for k in numbers]
        index = chosen([_texts(info.get("Image")).get("Name", "") for info in infos], series)
        info, levels = (
            infos[index],
            _numbered(file[f"DataSet{numbers[index] or ''}"], "ResolutionLevel"),
        )
        described = _texts(info.get("Image"))
        finest = _Volumes(path, levels[0], _sides(levels[0], described))
        check_size(
            finest.shape, finest.chunks or (), finest.dtype, (one.stat().st_size for one in files)
        )
        # A copy for viewing must have all planes, and those of a deep stack have fewer.
        coarser = ((level, _sides(level, {})) for level in levels[1:] if _has_sides(level))
        overviews = [_Volumes(path, *one) for one in coarser if one[1][0] == finest.shape[2]]
        steps = _steps(described, finest.shape[2:])
        steps["T"] = _period(_texts(info.get("TimeInfo")), finest.shape[0])
        channels = [
            _channel(described | {"Name": ""} | _texts(info.get(f"Channel {k}")))
            for k in range(finest.shape[1])
        ]
    data = [
        lazily(store, [1, 1, *store.chunks] if store.chunks else usual_pieces(_AXES), _AXES)
        for store in (finest, *overviews)
    ]
    return replace(assembled(data, _AXES, steps, channels), files=files)


def _numbered(group: Any, word: str) -> list[Any]:
    names = (f"{word} {k}" for k in count())
    if not (found := [group[name] for name in takewhile(group.__contains__, names)]):
        raise damaged(f"{group.name} has no {word} 0")
    return found


def _texts(node: Any) -> dict[str, str]:
    """Each attribute is an array of single letters, in UTF-8 or, in old files, Latin-1."""
    texts = {}
    for name, value in ({} if node is None else node.attrs).items():
        letters = np.asarray(value)
        stored = letters.tobytes() if letters.dtype.kind == "S" else str(value).encode()
        try:
            texts[name] = stored.decode().strip("\0 ")
        except UnicodeDecodeError:
            texts[name] = stored.decode("latin-1").strip("\0 ")
    return texts


def _sides(level: Any, image: dict[str, str]) -> tuple[int, ...]:
    """Without the padding. Those of the finest resolution are also among the image's attributes."""
    own = _texts(level.get("TimePoint 0/Channel 0"))
    sides = [own.get(f"ImageSize{letter}") or image.get(letter) for letter in "ZYX"]
    if not all(sides):
        raise damaged("it does not say how many of its pixels are padding")
    return tuple(int(float(str(side))) for side in sides)


def _has_sides(level: Any) -> bool:
    return {f"ImageSize{a}" for a in "ZYX"} <= _texts(level.get("TimePoint 0/Channel 0")).keys()


def _steps(image: dict[str, str], sides: tuple[int, ...]) -> dict[str, float | None]:
    """The extent runs between the outer edges of the voxels."""
    unit, steps = unit_named(image.get("Unit") or "um"), {}
    for k, (letter, size) in enumerate(zip("XYZ", reversed(sides), strict=True)):
        start, end = image.get(f"ExtMin{k}"), image.get(f"ExtMax{k}")
        if unit and start and end:
            steps[letter] = positive(abs(float(end) - float(start)) / size, size_of(unit) * 1e6)
    return steps


def _period(info: dict[str, str], times: int) -> float | None:
    try:
        moments = [datetime.fromisoformat(info[f"TimePoint{k + 1}"]) for k in range(times)]
    except (KeyError, ValueError):
        return None
    gaps = np.diff([(moment - moments[0]).total_seconds() for moment in moments])
    return float(gaps.mean()) if gaps.size and np.allclose(gaps, gaps.mean(), _EVEN) else None


def _channel(described: dict[str, str]) -> Channel:
    mode = described.get("MicroscopeMode", "").lower().replace(" ", "")
    immersion = positive(described.get("RefractionIndexImmersion"))
    optics = {
        "na": positive(described.get("NumericalAperture")),
        "refractive_index": immersion or index_of(described.get("Immersion")),
        "wavelength": _middle(described.get("LSMEmissionWavelength", "")),
        "excitation": _middle(described.get("LSMExcitationWavelength", "")),
        "microscope": next((name for word, name in _MICROSCOPES.items() if word in mode), None),
    }
    shares = _numbers(described.get("Color", ""))
    colour = bytes(round(255 * min(share, 1)) for share in shares).hex()
    name = described["Name"].replace("(name not specified)", "")
    return Channel(name, colour if len(shares) == 3 else None, optics)


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]


def _middle(text: str) -> float | None:
    """A wavelength may be a band, such as "500-550 nm"."""
    numbers = _numbers(text)
    return positive(sum(numbers) / len(numbers)) if numbers and text[0] != "-" else None

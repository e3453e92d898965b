"""Nikon's ND2, through the `nd2` package. Each position of the stage is an image."""

import math
import re
import struct
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import nd2
import numpy as np
from dask.utils import SerializableLock

from ..._notes import note
from ..._types import Array, Region
from ..damage import damaged
from ..header import Image, Series, chosen
from ..limits import check_complete, check_size
from ..optics import positive
from ..raw import lazily, usual_pieces
from .assembling import Channel, assembled, letters_for
from .stores import Store, blamed_on_damage

_POSITIONS = "XYPosLoop"
_AXES = {"TimeLoop": "T", "NETimeLoop": "T", "ZStackLoop": "Z"}
#: The last bytes of a file: a mark, and where the list of its chunks begins.
_END, _MARK = struct.Struct("<32sQ"), b"ND2 CHUNK MAP SIGNATURE 0000001!"
_LONGEST_LIST = 2**28
_MICROSCOPES = {
    "multiphoton": "two_photon",
    "spinningDiskConfocal": "spinning_disk",
    "laserScanConfocal": "confocal",
}
#: A channel with no other flags than these is widefield fluorescence.
_WIDEFIELD = {"fluorescence", "camera"}
#: Frames that came later than planned by this factor have their measured period.
_LATE = 1.05


class _Frames(Store):
    """The file is mapped anew for each access, so the pages that were touched do not pile up."""

    def __init__(self, file: Any, numbers: Array) -> None:
        sizes, samples = file.attributes, file.components_per_channel
        frame = sizes.channelCount or 1, sizes.heightPx, sizes.widthPx, samples
        super().__init__(numbers.shape, frame, file.dtype)
        self._file, self._numbers, self._frame = file, numbers, frame
        self._lock = SerializableLock()

    def read(self, index: tuple[int, ...], box: Region) -> Array:
        with self._lock, self._file as file:
            # Colours are stored as blue, green and red.
            return np.array(
                file.read_frame(self._numbers[index]).reshape(self._frame)[..., ::-1][box]
            )


def read(path: Path, series: Series) -> Image:
    with blamed_on_damage(), nd2.ND2File(path) as file:
        stored = file.attributes.sequenceCount if file.is_legacy else _frames_in(path)
        loops, channels = _loops(file, stored), file.metadata.channels or []
        sizes, samples = file.attributes, file.components_per_channel
    if stored < sizes.sequenceCount:
        raise damaged(f"frame {stored} of its {sizes.sequenceCount} is missing")
    if samples not in (1, 3):
        raise ValueError(
            f"each of its channels has {samples} colours, which is not supported: export it from "
            "NIS-Elements as TIFF"
        )
    if sizes.compressionType == "lossy" and not file.is_legacy:
        raise ValueError(
            "its lossy compression is not supported: export it from NIS-Elements as TIFF"
        )
    numbers, names = _frame_numbers(loops, stored, series)
    store, names = _Frames(file, numbers), [*names, "C", "Y", "X", "S"]
    axes = letters_for(names)
    is_compressed = file.is_legacy or sizes.compressionType == "lossless"
    if not is_compressed:
        check_complete(stored * sizes.heightPx * sizes.widthBytes, path.stat().st_size)
    whole = [1] * numbers.ndim + list(store.shape[-4:])
    check_size(store.shape, whole if is_compressed else (), store.dtype, [path.stat().st_size])
    data = lazily(store, whole if is_compressed else usual_pieces(axes), axes)
    return assembled([data], names, _steps(loops, channels), [_channel(one) for one in channels])


def _frames_in(path: Path) -> int:
    """How many the file holds from the first on. The library gives zeros for any other."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - _END.size, 0))
        mark, start = _END.unpack(file.read())
        if mark != _MARK or start >= path.stat().st_size:
            raise ValueError(
                "the list of its frames, which ends an ND2 file, is missing, so the file is "
                "incomplete. Copy it again"
            )
        file.seek(start)
        names = file.read(min(path.stat().st_size - start, _LONGEST_LIST))
    listed = {int(number) for number in re.findall(rb"ImageDataSeq\|(\d+)!", names)}
    return sum(1 for _ in takewhile(listed.__contains__, count()))


def _loops(file: Any, stored: int) -> list[Any]:
    """Those of the experiment from the outermost, if they account for all frames."""
    loops = list(file.experiment)
    if stored <= math.prod(loop.count for loop in loops):
        return loops
    note(
        "its metadata do not account for all of its frames, so they are read as one series. Check "
        "their order"
    )
    return [nd2.structures.CustomLoop(count=stored)]


def _frame_numbers(loops: list[Any], stored: int, series: Series) -> tuple[Array, list[str]]:
    """Those of one position, with an axis for each other loop, and the names of those axes."""
    counts = [loop.count for loop in loops]
    if math.prod(counts) > max(stored, 1) * 10**4 + 10**6:
        raise damaged(f"it has {stored} frames of {math.prod(counts):,}")
    numbers = np.arange(math.prod(counts)).reshape(counts)
    stage = next((loop for loop in loops if loop.type == _POSITIONS), None)
    if stage is None:
        chosen([""], series)
    else:
        axis = loops.index(stage)
        firsts = [numbers.take(k, axis).min() for k in range(stage.count)]
        points = zip(stage.parameters.points, firsts, strict=True)
        visited = [point.name or "" for point, first in points if first < stored]
        numbers = np.asarray(numbers.take(chosen(visited, series), axis))
    names: list[str] = []
    for loop in (one for one in loops if one is not stage):
        name = _AXES.get(loop.type, "frame")
        names.append(f"loop {len(names)}" if name in names else name)
    return _completed(numbers, stored), names


def _completed(numbers: Array, stored: int) -> Array:
    """Of an acquisition that was stopped, the turns of the outermost loop that were finished."""
    if numbers.max() < stored:
        return numbers
    if numbers.min() >= stored:
        raise ValueError("it holds no image")
    turns = int((numbers.reshape(len(numbers), -1).max(axis=1) < stored).sum())
    kept = numbers[:turns] if turns else _completed(numbers[0], stored)[None]
    if turns:
        note(
            f"the acquisition was stopped early, so only the {kept.size} frames of its complete "
            "rounds are read"
        )
    return kept


def _steps(loops: list[Any], channels: list[Any]) -> dict[str, Any]:
    steps = {}
    if channels and channels[0].volume.axesCalibrated[0]:
        volume = channels[0].volume
        across = zip("XY", volume.axesCalibration, volume.axesInterpretation, strict=False)
        steps = {letter: step for letter, step, kind in across if kind == "distance"}
    for loop in loops:
        if loop.type == "ZStackLoop":
            steps["Z"] = abs(loop.parameters.stepUm)
        elif loop.type == "TimeLoop":
            steps["T"] = _period(loop.parameters)
        elif loop.type == "NETimeLoop" and len(loop.parameters.periods) == 1:
            steps["T"] = _period(loop.parameters.periods[0])
    return steps


def _period(phase: Any) -> float | None:
    planned, measured = phase.periodMs, phase.periodDiff.avg
    return positive(measured if measured > _LATE * planned else planned, 1e-3)


def _channel(described: Any) -> Channel:
    light, lens = described.channel, described.microscope
    flags = set(lens.modalityFlags)
    microscope = next((name for flag, name in _MICROSCOPES.items() if flag in flags), None)
    optics = {
        "na": positive(lens.objectiveNumericalAperture),
        "refractive_index": positive(lens.immersionRefractiveIndex),
        "wavelength": positive(light.emissionLambdaNm),
        "excitation": positive(light.excitationLambdaNm),
        "microscope": "widefield" if flags == _WIDEFIELD else microscope,
    }
    return Channel(light.name, light.color.as_hex()[1:], optics, positive(lens.pinholeDiameterUm))

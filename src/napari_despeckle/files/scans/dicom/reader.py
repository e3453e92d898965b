"""A DICOM file, or a series of files with one slice each."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...._notes import note
from ....noise.instruments import Instrument
from ...header import Header, Image, Series, chosen
from ...raw import lazily
from ...units import calibration
from .attributes import Attributes
from .frames import Frames, FrameStore
from .geometry import anatomy_of, arranged, plane_steps
from .native import INSTANCES, Instances
from .regions import regions_of
from .values import valued

_File = tuple[Frames, Any]
# PS3.3, C.7.3.1.1.1: the modalities of ultrasound and of optical coherence tomography.
_SCANNERS = ("US", "IVUS", "BDUS", "OAM", "OCT", "OPT", "OPTBSV", "OPTENF", "IVOCT")


def read(path: Path) -> Image:
    return _image([Frames.of(path)])


def are_slices(paths: Sequence[Path]) -> bool:
    """Going by the first."""
    return len(paths) > 1 and Frames.of(paths[0])[0].count == 1


def read_series(paths: Sequence[Path], series: Series) -> Image:
    """Files may be of several series (PS3.3 C.7.3.1), which go by their numbers."""
    groups: dict[tuple[int, str], list[_File]] = {}
    for path in paths:
        try:
            frames, data = Frames.of(path)
        except ValueError as error:
            if "no image" not in str(error):  # a report, or the folder's index
                raise ValueError(f"{path.name}: {error}") from None
        else:
            key = int(data.get("SeriesNumber") or 0), str(data.get("SeriesInstanceUID"))
            groups.setdefault(key, []).append((frames, data))
    keys = sorted(groups)
    files = groups[keys[chosen([f"series {number}" for number, _ in keys], series)]]
    if len({(frames.shape, frames.dtype) for frames, _ in files}) > 1:
        raise ValueError(
            "its slices differ in size or type, so they do not form a volume: open the files one "
            "by one"
        )
    return _image(files)


def _image(files: list[_File]) -> Image:
    stored = [(frames, index) for frames, _ in files for index in range(frames.count)]
    described = [Attributes(data, index) for frames, data in files for index in range(frames.count)]
    first, (last, index) = described[0], stored[-1]
    if first.get("TotalPixelMatrixColumns") and len(stored) > 1:
        raise ValueError(
            "its frames are the tiles of a slide, which is not supported: export it as TIFF"
        )
    try:
        last.frame(index)
    except (NotImplementedError, RuntimeError) as error:
        raise ValueError(f"its pixels cannot be decoded: {error}") from None
    arrangement = arranged(described)
    if arrangement.problem and len(files) > 1:
        raise ValueError(f"it holds no volume: {arrangement.problem}")
    if arrangement.problem:
        note(f"{arrangement.problem}, so the frames are read as a plain stack")
    order = arrangement.order.ravel().tolist()
    axes = "QYXS"[: 1 + len(last.shape)]
    header = Header(
        axes,
        is_rgb=len(last.shape) == 3,
        is_inverted=first.get("PhotometricInterpretation") == "MONOCHROME1",
        anatomy=anatomy_of(described, arrangement),
        regions=regions_of([data for _, data in files]),
        instrument=Instrument.SCANNER if first.get("Modality") in _SCANNERS else Instrument.UNKNOWN,
        **calibration(plane_steps(first) | arrangement.steps),
    )
    lazy = lazily(FrameStore([stored[k] for k in order]), (1, *last.shape), axes)
    image = valued(Image(lazy, header), [described[k] for k in order])
    counts = arrangement.order.shape
    data = image.data.reshape(*counts, *image.data.shape[1:]) if counts else image.data[0]
    places = [(k, index) for k, (frames, _) in enumerate(files) for index in range(frames.count)]
    is_looked_up = first.get("PhotometricInterpretation") == "PALETTE COLOR"
    instances = Instances(
        tuple((frames.path, str(one.get("SOPInstanceUID"))) for frames, one in files),
        tuple(places[k] for k in order),
        counts,
        image.data.shape[1:],
        "uint8" if is_looked_up else last.dtype.name,
    )
    axes = arrangement.axes + image.header.axes[1:]
    header = replace(image.header, axes=axes, native={INSTANCES: instances})
    return Image(data, header, frozenset(frames.path for frames, _ in files))

"""How frames lie in space and time. Sections are of PS3.3."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...._notes import note
from ...._types import Array
from ...header import Anatomy
from .attributes import Attributes

_CENTIMETRES = 3
#: In millimetres, positions that count as one; and the share by which steps may differ.
_SAME_PLACE, _EVEN = 0.005, 0.02
#: DICOM's axes point left, back and up (C.7.6.2.1.1), and an `Anatomy`'s right, forward and up.
_TO_RAS = np.array([-1.0, -1.0, 1.0])
_MEASURES = "PixelMeasuresSequence"


@dataclass(frozen=True)
class Arrangement:
    #: The letters of the axes that count frames, and the frame at each of their indices.
    axes: str
    order: Array
    #: By letter, a step and its unit.
    steps: dict[str, tuple[Any, str]] = field(default_factory=dict)
    #: In millimetres, from the first slice to the next.
    advance: Array | None = None
    #: Why the frames make no volume, though they have places.
    problem: str = ""


def _position(frame: Attributes) -> Any:
    return frame.get("ImagePositionPatient", "PlanePositionSequence")


def _orientation(frame: Attributes) -> Array | None:
    """The directions along a row, and down a column."""
    cosines = frame.get("ImageOrientationPatient", "PlaneOrientationSequence")
    return np.array(cosines, float).reshape(2, 3) if cosines else None


def _moment(frame: Attributes) -> tuple[float, ...]:
    """What orders the frames at one place."""
    numbers = (
        frame.get("TemporalPositionIndex", "FrameContentSequence"),
        *map(frame.get, ("TemporalPositionIdentifier", "AcquisitionNumber", "InstanceNumber")),
    )
    return tuple(float(number or 0) for number in numbers)


def plane_steps(frame: Attributes) -> dict[str, tuple[Any, str]]:
    """10.7.1, and for ultrasound C.8.5.5."""
    spacing = frame.get("PixelSpacing", _MEASURES) or frame.get("ImagerPixelSpacing")
    spacing = spacing or frame.get("NominalScannedPixelSpacing")
    regions = {
        (abs(10 * region.PhysicalDeltaY), abs(10 * region.PhysicalDeltaX))
        for region in frame.get("SequenceOfUltrasoundRegions") or ()
        if region.get("PhysicalUnitsXDirection") == _CENTIMETRES
        if region.get("PhysicalUnitsYDirection") == _CENTIMETRES
    }
    down, across = spacing or (regions.pop() if len(regions) == 1 else (None, None))
    return {"Y": (down, "mm"), "X": (across, "mm")}


def arranged(frames: list[Attributes]) -> Arrangement:
    """Slices lie where their positions say. Their thickness is no step (C.7.6.2)."""
    first = frames[0]
    if len(frames) == 1:
        deep = first.get("SpacingBetweenSlices", _MEASURES) or first.get(
            "SliceThickness", _MEASURES
        )
        return Arrangement("", np.array(0), {"Z": (abs(deep), "mm")} if deep else {})
    orientations = [_orientation(frame) for frame in frames]
    normal = np.array([0.0, 0, 1]) if orientations[0] is None else np.cross(*orientations[0])
    if offsets := first.get("GridFrameOffsetVector"):  # C.8.8.3.2
        return _by_position(frames, np.outer(np.ravel(offsets)[: len(frames)], normal), normal)
    # A classic file has one position, that of its first frame.
    has_own = first.data is not frames[-1].data or "PerFrameFunctionalGroupsSequence" in first.data
    if not (has_own and all(map(_position, frames))):
        return _without_positions(frames)
    known = [one for one in orientations if one is not None]
    if known and np.ptp(known, axis=0).max() > 1e-2:
        return Arrangement("Q", np.arange(len(frames)), problem="its slices are not parallel")
    return _by_position(frames, np.array([*map(_position, frames)], float), normal)


def _by_position(frames: list[Attributes], positions: Array, normal: Array) -> Arrangement:
    """Frames that share their places are several volumes (C.7.6.17)."""
    depths = positions @ normal
    # A single file's slices keep their direction.
    sign = -1 if frames[0].data is frames[-1].data and depths[-1] < depths[0] else 1
    by_depth = np.argsort(sign * depths, kind="stable")
    gaps = np.flatnonzero(np.abs(np.diff(depths[by_depth])) > _SAME_PLACE) + 1
    places = [
        sorted(sorted(group), key=lambda k: _moment(frames[k]))
        for group in np.split(by_depth, gaps)
    ]
    if len(set(map(len, places))) > 1:
        return Arrangement("Q", np.arange(len(frames)), problem="its volumes lack some slices")
    order = np.array(places).T
    if len(places) == 1:
        return Arrangement("T", order[:, 0], _interval(frames[0]))
    steps = np.abs(np.diff(depths[order[0]]))
    step = float(f"{np.median(steps):.6g}")
    if np.ptp(steps) > _EVEN * step + _SAME_PLACE:
        note(
            f"its slices lie {steps.min():.3g} to {steps.max():.3g} mm apart, and are treated as "
            f"evenly spaced at {step:g} mm"
        )
    first, last = order[0, [0, -1]]
    advance = (positions[last] - positions[first]) * step / steps.sum()
    if len(order) == 1:
        return Arrangement("Z", order[0], {"Z": (step, "mm")}, advance)
    return Arrangement("TZ", order, {"Z": (step, "mm")}, advance)


def _interval(frame: Attributes) -> dict[str, tuple[Any, str]]:
    """C.7.6.5. The vector's first entry is 0."""
    vector = np.ravel(frame.get("FrameTimeVector") or 0).astype(float)[1:]
    interval = frame.get("FrameTime") or (np.median(vector) if vector.size else 0)
    return {"T": (interval, "ms")} if interval else {}


def _without_positions(frames: list[Attributes]) -> Arrangement:
    first = frames[0]
    order = np.array(sorted(range(len(frames)), key=lambda k: _moment(frames[k])))
    if np.size(first.get("FrameIncrementPointer") or 0) > 1:  # as in nuclear medicine (C.8.4.8)
        return Arrangement("Q", order, problem="its frames run along several axes")
    if interval := _interval(first):
        return Arrangement("T", order, interval)
    places = np.ravel(first.get("SliceLocationVector") or ()).astype(float)
    step = first.get("SpacingBetweenSlices", _MEASURES)
    step = np.median(np.diff(places)) if places.size > 1 else step
    if step:
        cosines = _orientation(first)
        advance = None if cosines is None else float(step) * np.cross(*cosines)
        return Arrangement("Z", order, {"Z": (abs(step), "mm")}, advance)
    return Arrangement("Z" if first.get("SliceThickness", _MEASURES) else "T", order)


def anatomy_of(frames: list[Attributes], arrangement: Arrangement) -> Anatomy | None:
    first = frames[arrangement.order.flat[0]]
    cosines, position = _orientation(first), _position(first)
    if cosines is None or not position or arrangement.problem:
        return None
    deep = np.cross(*cosines)
    if arrangement.advance is not None:  # which a tilted gantry shears
        deep = arrangement.advance / float(arrangement.steps["Z"][0])
    directions = np.array([*cosines, deep]) * _TO_RAS
    return Anatomy(directions.tolist(), (np.array(position, float) * _TO_RAS).tolist())

"""The regions of an ultrasound scanner's screen (PS3.3, C.8.5.5)."""

from collections.abc import Sequence
from typing import Any

from ...._notes import note
from ...regions import Box, Regions

#: The spatial formats of a 2-D picture, and of M-mode, spectra and waveforms (C.8.5.5.1.1).
_PICTURE, _TRACES = 1, (2, 3, 4)
#: The data types of the grey bar and the colour bar (C.8.5.5.1.2).
_BARS = (0x0D, 0x0E)
#: The flag of a region that others cover where they overlap (C.8.5.5.1.3).
_LOW_PRIORITY = 1
_CORNERS = tuple(f"RegionLocation{end}" for end in ("MinY0", "MinX0", "MaxY1", "MaxX1"))
_REMEDY = "use --region all, or choose the whole image in the dock"


def regions_of(datasets: Sequence[Any]) -> Regions | None:
    """None if work may go everywhere. Between equal priorities, a trace covers a picture."""
    shape = datasets[0].Rows, datasets[0].Columns
    items = (item for data in datasets for item in data.get("SequenceOfUltrasoundRegions") or ())
    ranked = {(_rank(item, box), box) for item in items if (box := _box(item))}
    if not ranked:
        return None
    regions = Regions(shape, tuple(box for _, box in sorted(ranked)))
    pictures = regions.pictures()
    if pictures.all():
        return None
    # Some scanners give the first pixel beyond a region for its last.
    is_beyond = any(b.bottom > shape[0] + 1 or b.right > shape[1] + 1 for b in regions.boxes)
    if not pictures.any():
        note(f"the file declares no 2-D region in its picture. To work on it anyway, {_REMEDY}")
    elif is_beyond:
        note(
            "the regions that the file declares reach beyond its picture, which may have been "
            f"cropped or resized since. If they leave out a part of the scan, {_REMEDY}"
        )
    return regions


def _rank(item: Any, box: Box) -> tuple[bool, bool]:
    return not (item.get("RegionFlags") or 0) & _LOW_PRIORITY, not box.is_picture


def _box(item: Any) -> Box | None:
    """None for a region that has no place, or that only holds graphics."""
    form, is_bar = item.get("RegionSpatialFormat"), item.get("RegionDataType") in _BARS
    top, left, bottom, right = corners = [item.get(name) for name in _CORNERS]
    if None in corners or not (form == _PICTURE or form in _TRACES or is_bar):
        return None
    return Box(top, left, bottom + 1, right + 1, form == _PICTURE and not is_bar)

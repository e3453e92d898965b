"""Which file an ENVI header describes. The pixels may have any suffix, or none."""

import glob
import math
import re
from pathlib import Path

from .sidecars import SUFFIXES, envi_header_of

_USUAL_SUFFIXES = ("", ".img", ".dat", ".bin", ".raw", ".bil", ".bsq", ".bip", ".slc")
#: By the header's `data type`: the bytes of one value.
_ITEM_SIZES = {1: 1, 2: 2, 3: 4, 4: 4, 5: 8, 6: 8, 9: 16, 12: 2, 13: 4, 14: 8, 15: 8}
_NUMBER = re.compile(r"^\s*([a-z ]+?)\s*=\s*(\d+)\s*$", re.MULTILINE)


def holds_pixels(path: Path) -> bool:
    """Notes and statistics may share the header's stem, so the file nearest in size is meant."""
    header = envi_header_of(path)
    if header is None or path.name.lower().endswith(SUFFIXES):
        return False
    if header.stem == path.name or path.suffix.lower() in _USUAL_SUFFIXES:
        return True
    beside = path.parent.glob(f"{glob.escape(header.stem)}*")
    namesakes = [one for one in beside if one.is_file() and envi_header_of(one) == header]
    size = _size_described(header)
    return abs(path.stat().st_size - size) == min(
        abs(one.stat().st_size - size) for one in namesakes
    )


def _size_described(header: Path) -> int:
    found = _NUMBER.findall(header.read_text("latin-1").lower())
    numbers = {name: int(number) for name, number in found}
    count = math.prod(numbers.get(name, 1) for name in ("samples", "lines", "bands"))
    return numbers.get("header offset", 0) + count * _ITEM_SIZES.get(numbers.get("data type", 1), 1)

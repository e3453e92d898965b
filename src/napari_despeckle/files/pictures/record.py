"""The record of an output in PNG's text chunk, or in JPEG's comment."""

import io
import json
from pathlib import Path
from typing import Any

from PIL import JpegImagePlugin, PngImagePlugin

_KEYWORD = "despeckle"
#: In bytes: PNG's signature and first chunk, and the most that a segment of JPEG holds.
_PNG_START, _LONGEST_COMMENT = 33, 65_533


def attach(target: Any, record: dict[str, Any]) -> bool:
    text = json.dumps(record).encode()
    if target.kind == "PNG" or len(text) <= _LONGEST_COMMENT:
        target.record = text
    return bool(target.record)


def with_text(png: bytes, record: bytes) -> bytes:
    chunk = io.BytesIO()
    PngImagePlugin.putchunk(chunk, b"tEXt", _KEYWORD.encode(), b"\0", record)
    return png[:_PNG_START] + chunk.getvalue() + png[_PNG_START:]


def found_in(path: Path) -> str | None:
    with path.open("rb") as file:
        is_png = file.read(4) == b"\x89PNG"
    kind = PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile
    with kind(path) as picture:
        if is_png:
            return picture.info.get(_KEYWORD)
        comment: bytes = picture.info.get("comment", b"")
    return comment.decode("latin-1") if b"napari-despeckle record" in comment else None

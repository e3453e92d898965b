"""Keeping a file from making us open a connection or expand entities."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

_LARGEST_XML = 2**28
# A URL, one of GDAL's virtual file systems or drivers, or a share on another machine.
_REMOTE = re.compile(r"^\s*([/\\]{2}|[/\\]vsi|[A-Za-z][\w+.-]+:|<)|://", re.IGNORECASE)


def local(name: str, folder: Path) -> Path:
    """The file that another one in this folder points to."""
    if _REMOTE.search(name):
        raise ValueError(
            f"it points to {name.strip()[:80]}, and only local files are read: download that file "
            "first"
        )
    return folder / name.strip()


def parsed(xml: str | bytes | Path) -> ElementTree.Element:
    if isinstance(xml, Path):
        if xml.stat().st_size > _LARGEST_XML:
            raise ValueError(f"{xml.name} is too large for a header")
        xml = xml.read_bytes()

    def refuse(*_: object) -> None:
        raise ValueError("its XML declares entities, which are refused for safety")

    probe = expat.ParserCreate()
    probe.EntityDeclHandler = refuse
    try:
        probe.Parse(xml, True)
    except expat.ExpatError as error:
        raise ValueError(f"its XML is damaged: {error}") from None
    return ElementTree.fromstring(xml)

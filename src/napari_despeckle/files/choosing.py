"""An input's format goes by what it holds, and an output's by its name."""

from pathlib import Path

from . import formats
from .declaration import Format, Reader, Writer
from .header import Header
from .recognising import start_of


def format_in(path: Path) -> Format | None:
    """That of an input, unless it is no image that is read."""
    is_folder = path.is_dir()
    start = b"" if is_folder else start_of(path)
    readers = [
        (format, format.reader)
        for format in formats.FORMATS
        if format.reader and bool(format.folder) == is_folder
    ]
    for format, reader in readers:
        if reader.recognises(path, start):
            return format
    suffix = path.suffix.lower()
    return next((format for format, reader in readers if start and suffix in reader.unmarked), None)


def reader_of(path: Path) -> Reader | None:
    format = format_in(path)
    return format.reader if format else None


def read_suffixes() -> tuple[str, ...]:
    readers = (format.reader for format in formats.FORMATS if format.reader)
    return tuple(dict.fromkeys(suffix for reader in readers for suffix in reader.suffixes))


def writers() -> list[tuple[Format, Writer]]:
    return [(format, format.writer) for format in formats.FORMATS if format.writer]


def written_suffixes() -> tuple[str, ...]:
    return tuple(suffix for _, writer in writers() for suffix in writer.suffixes)


def written_suffix(path: Path) -> str:
    """The longest that an output's name ends in, in lower case. It is empty if there is none."""
    return max(filter(path.name.lower().endswith, written_suffixes()), key=len, default="")


def kept_suffix(path: Path) -> str:
    """The same for an input, if an output keeps its format unasked. DICOM names a patient."""
    suffix = written_suffix(path)
    return "" if suffix and format_named(path)[1].source_type else suffix


def suffix_of(path: Path) -> str:
    """The same, for a name that must have one."""
    if not (suffix := written_suffix(path)):
        listed = ", ".join(written_suffixes())
        raise ValueError(f"the name of the output, {path.name!r}, must end in {listed}")
    return suffix


def stand_in_for(suffix: str, header: Header) -> tuple[Format, Writer] | None:
    for format, writer in writers():
        rule = writer.stands_in
        if rule and suffix in rule.suffixes and rule.when(header):
            return format, writer
    return None


def format_named(path: Path) -> tuple[Format, Writer]:
    """The one that the name of an output means, if none stands in for it."""
    suffix = suffix_of(path)
    return next((format, writer) for format, writer in writers() if suffix in writer.suffixes)


def check_suits_cog(path: Path) -> None:
    if written_suffix(path) not in (".tif", ".tiff"):
        raise ValueError(
            f"a cloud-optimised GeoTIFF needs a name that ends in a plain .tif: rename {path.name}"
        )


def format_for(
    path: Path, header: Header, is_cloud_optimised: bool = False
) -> tuple[Format, Writer]:
    """The one in which an image is written under this name."""
    if is_cloud_optimised:
        check_suits_cog(path)
        return next(pair for pair in writers() if pair[0] is formats.COG)
    return stand_in_for(written_suffix(path), header) or format_named(path)

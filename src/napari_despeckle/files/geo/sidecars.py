"""The files beside a raster that GDAL reads with it."""

from pathlib import Path

#: After the raster's whole name.
_ADDED = (".aux.xml", ".msk", ".ovr", ".msk.ovr")
#: In place of its suffix. A world file has its first and last letter, or all of it, and a "w".
_REPLACING = {
    suffix: tuple(dict.fromkeys((f".{suffix[1]}{suffix[-1]}w", f"{suffix}w", ".wld", *others)))
    for suffixes, others in (
        ((".png", ".jpg", ".jpeg", ".bmp"), ()),
        ((".tif", ".tiff", ".btf"), (".tifw", ".tab", ".rpb", "_rpc.txt")),
    )
    for suffix in suffixes
}
#: After the whole name of an output that has no place for the record of how it was made.
RECORD_SUFFIX = ".despeckle.json"
#: Of all files that only accompany an image, whoever reads them.
SUFFIXES = (
    *_ADDED,
    *set().union(*_REPLACING.values()),
    *(".hdr", ".prj", ".companion.ome", RECORD_SUFFIX),
)


def sidecars_of(path: Path) -> list[Path]:
    names = [path.name + suffix for suffix in _ADDED]
    names += [path.stem + suffix for suffix in _REPLACING.get(path.suffix.lower(), ())]
    spellings = (
        spelt for name in names for spelt in (name, path.stem + name[len(path.stem) :].upper())
    )
    return [beside for name in spellings if (beside := path.with_name(name)).is_file()]


def stale_sidecars_of(path: Path) -> list[Path]:
    """Those that would be read with a new file of this name, and that no other image needs.

    A world file that waits for an image that does not exist yet is not stale.
    """
    sidecars = sidecars_of(path)
    named_in_full = [one for one in sidecars if one.name.startswith(f"{path.name}.")]
    if not path.exists():
        return named_in_full
    spellings = (spelt for suffix in _REPLACING for spelt in (suffix, suffix.upper()))
    namesakes = (path.with_suffix(suffix) for suffix in spellings)
    others = (one for one in namesakes if one.is_file() and not one.samefile(path))
    needed = {sidecar for other in others for sidecar in sidecars_of(other)}
    return [one for one in sidecars if one not in needed]


def envi_header_of(path: Path) -> Path | None:
    """As for GDAL, one with the file's whole name comes first."""
    for header in (
        path.with_name(stem + suffix)
        for stem in (path.name, path.stem)
        for suffix in (".hdr", ".HDR")
    ):
        if header != path and header.is_file():
            with header.open("rb") as file:
                if file.read(4) == b"ENVI":
                    return header
    return None

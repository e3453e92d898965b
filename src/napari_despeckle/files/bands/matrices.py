"""The elements of a polarimetric matrix among a product's bands."""

from collections.abc import Sequence
from itertools import product
from pathlib import Path

from ...jobs.band_kinds import ELEMENT
from ...numerics.hermitian import elements

CONFIG, VALID_PIXELS = "config.txt", "mask_valid_pixels"


def element_of(name: str) -> str | None:
    """Its plain name, such as "C12_real"."""
    match = ELEMENT.fullmatch(name)
    if not match or match[2] > match[3] or (match[2] == match[3]) == bool(match[4]):
        return None
    return "".join(part or "" for part in match.groups())


def elements_among(names: Sequence[str]) -> dict[int, str]:
    """By their index. Powers alone are pictures, and make no matrix. A partial one is an error."""
    found = {k: element for k, name in enumerate(names) if (element := element_of(name))}
    if not any("_" in element for element in found.values()):
        return {}
    letters, size = {one[0] for one in found.values()}, max(int(one[2]) for one in found.values())
    if size > 3:
        raise ValueError(
            "it holds a 4 x 4 matrix, which is not supported: convert it to C3 or T3, or choose "
            "bands with --bands"
        )
    if len(letters) > 1 or len(set(found.values())) < len(found):
        raise ValueError(
            "it holds several polarimetric matrices: save each as a product of its own"
        )
    wanted = ["".join(pair) for pair in product(letters, elements.names(size))]
    if missing := [name for name in wanted if name not in found.values()]:
        raise ValueError(f"its polarimetric matrix lacks {', '.join(missing)}")
    return found


def files_of(folder: Path) -> dict[str, Path]:
    """By their bands' names, in order. There are none unless the folder holds a matrix."""
    suffixes = (".tiff", ".tif", ".bin")  # the last is preferred
    paths = [
        path for suffix in suffixes for path in folder.iterdir() if path.suffix.lower() == suffix
    ]
    files = {path.stem: path for path in paths if element_of(path.stem) == path.stem}
    if not any("_" in name for name in files):
        return {}
    ordered = {name: files[name] for name in sorted(files, key=lambda n: (n[:3], "imag" in n))}
    return ordered | {path.stem: path for path in paths if path.stem == VALID_PIXELS}

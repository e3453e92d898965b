"""From the names on the command line to input files, and from those to outputs."""

import glob
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..files.formats import WRITERS, read, suffix_of
from ..files.header import Image
from ..files.zarr_reader import is_zarr


def inputs_of(names: Sequence[str]) -> list[Path]:
    """Folders give the images directly in them. A missing file stays, to be reported in turn."""
    paths = []
    for name in names:
        path = Path(name)
        if _is_folder(path):
            found = [p for p in sorted(path.iterdir()) if _looks_like_an_image(p)]
        elif _is_pattern(name):
            matches = map(Path, sorted(glob.glob(name, recursive=True)))
            found = [p for p in matches if not _is_folder(p)]
        else:
            found = [path]
        if not found:
            raise ValueError(f"there is no image in {name}")
        paths += found
    return list(dict.fromkeys(paths))


def opened(path: Path, options: Namespace) -> Image:
    image = read(path, options.series)
    header = image.header if options.axes is None else image.header.renamed(options.axes)
    if options.nodata is not None:
        header = replace(header, nodata=options.nodata)
    return replace(image, header=header)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not is_zarr(path) and path.suffix.lower() != ".zarr"


def _is_pattern(name: str) -> bool:
    return not os.path.lexists(name) and glob.escape(name) != name


def _looks_like_an_image(path: Path) -> bool:
    return not path.name.startswith(".") and (path.suffix.lower() in WRITERS or is_zarr(path))


def outputs_of(names: Sequence[str], output: str, format: str | None) -> dict[Path, Path]:
    """Each input's output. `output` is a file for one named file, and otherwise a folder."""
    inputs, target = inputs_of(names), Path(output)
    is_batch = len(names) > 1 or _is_folder(Path(names[0])) or _is_pattern(names[0])
    is_folder = _is_folder(target) or output.endswith(("/", os.sep))
    if target.suffix.lower() in WRITERS and not _is_folder(target):
        if len(inputs) > 1:
            raise ValueError(
                f"there are {len(inputs)} inputs, so the output must be a folder, not {output}"
            )
        if format:
            raise ValueError(f"--format is for a folder of outputs, and {output} is a file")
        return {inputs[0]: target}
    if not (is_folder or (is_batch and not target.suffix[1:2].isalpha())):
        suffix_of(target)
    if target.exists() and not _is_folder(target):
        raise ValueError(f"the output {output} is not a folder")
    outputs = {path: target / _name(path, format) for path in inputs}
    name, count = Counter(path.name.casefold() for path in outputs.values()).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} inputs would be written to {target / name}: run them apart")
    return outputs


def _name(path: Path, format: str | None) -> str:
    if format is None and path.suffix.lower() in WRITERS:
        return path.name
    suffix = format or ("zarr" if path.is_dir() else "tif")
    return f"{path.stem.removesuffix('.ome')}.{suffix}"

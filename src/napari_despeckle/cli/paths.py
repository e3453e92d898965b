"""From the names on the command line to input files, and from those to outputs."""

import glob
import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from ..files.choosing import format_in, read_suffixes, reader_of, suffix_of, written_suffix
from ..files.formats import FOREIGN
from ..files.geo import sidecars
from ..files.header import Image
from ..files.reading import read
from ..files.recognising import is_zarr
from ..files.stacking import are_slices, images_in, in_order, read_stack


def inputs_of(names: Sequence[str], wants_volumes: bool = False) -> dict[Path, Path]:
    """Each file, and the folders that a pattern went through to reach it.

    Folders give the images directly in them. A missing file stays, to be reported in turn.
    A folder of DICOM slices is itself an input, for one who `wants_volumes`.
    """
    paths: dict[Path, Path] = {}
    for name in names:
        path = top = Path(name)
        if _is_folder(path) and wants_volumes and are_slices(images_in(path)):
            found, top = [path], path.parent
        elif _is_folder(path):
            found = _images_among([p for p in path.iterdir() if not p.name.startswith(".")], name)
        elif _is_pattern(name):
            top = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
            matches = [Path(match) for match in glob.glob(name, recursive=True)]
            matches = [
                p
                for p in matches
                if not (
                    _is_folder(p)
                    or any(map(is_zarr, p.parents[: len(p.parts) - len(top.parts) - 1]))
                )
            ]
            found = (
                _images_among(matches, name)
                if name.endswith("*")
                else sorted(matches, key=in_order)
            )
        else:
            found, top = [path], path.parent
        if not found:
            raise ValueError(f"there is no image in {name}")
        paths |= {one: one.parent.relative_to(top) for one in found}
    return paths


def _images_among(paths: list[Path], where: str) -> list[Path]:
    """What else is there gets a word, unless it belongs to an image."""
    images: list[Path] = []
    others: list[Path] = []
    for path in sorted(paths, key=in_order):
        name = path.name.lower()
        if name.endswith(sidecars.SUFFIXES) or (
            name.endswith(".data") and path.with_suffix(".dim").exists()
        ):
            continue
        is_image = name.endswith((*read_suffixes(), *FOREIGN))
        with suppress(OSError):
            is_image = is_image or ((path.is_file() or path.is_dir()) and bool(reader_of(path)))
        (images if is_image else others).append(path)
    if others and images:
        listed = ", ".join(path.name + os.sep * path.is_dir() for path in others[:6]) + ", ..." * (
            len(others) > 6
        )
        print(
            f"despeckle: {where}: note: skipped {len(others)} that are no images: {listed}",
            file=sys.stderr,
        )
    return images


def opened(path: Path, options: Namespace) -> Image:
    is_series = _is_folder(path)
    image = read_stack(images_in(path), options.series) if is_series else read(path, options.series)
    header = image.header if options.axes is None else image.header.renamed(options.axes)
    if options.nodata is not None:
        header = replace(header, nodata=options.nodata)
    return replace(image, header=header)


def _is_folder(path: Path) -> bool:
    """Zarr's and PolSARpro's folders are single images."""
    return path.is_dir() and not reader_of(path) and path.suffix.lower() != ".zarr"


def _needs_no_suffix(path: Path) -> bool:
    """Whether its format is written as a folder of any name, as PolSARpro's is."""
    format = format_in(path) if path.is_dir() else None
    return bool(format and format.writer and not format.writer.suffixes)


def _is_pattern(name: str) -> bool:
    return not os.path.lexists(name) and glob.escape(name) != name


def outputs_of(
    names: Sequence[str], output: str, format: str | None, ndim: int
) -> dict[Path, Path]:
    """Each input's output. `output` is a file for one named file, and otherwise a folder."""
    target = Path(output)
    inputs = inputs_of(names, ndim == 3 or bool(written_suffix(target) and not _is_folder(target)))
    is_batch = len(names) > 1 or _is_folder(Path(names[0])) or _is_pattern(names[0])
    is_folder = _is_folder(target) or output.endswith(("/", os.sep))
    if written_suffix(target) and not _is_folder(target):
        if len(inputs) > 1:
            raise ValueError(
                f"there are {len(inputs)} inputs, so the output must be a folder, not {output}"
            )
        if format:
            raise ValueError(f"--format is for a folder of outputs, and {output} is a file")
        return dict.fromkeys(inputs, target)
    is_one_folder = len(inputs) == 1 and _needs_no_suffix(next(iter(inputs)))
    if is_one_folder and not (format or _is_folder(target)):
        return dict.fromkeys(inputs, target)
    if not (is_folder or (is_batch and not target.suffix[1:2].isalpha())):
        suffix_of(target)
    if target.exists() and not _is_folder(target):
        raise ValueError(f"the output {output} is not a folder")
    outputs = {path: target / _name(path, format) for path in inputs}
    if any("**" in name for name in names) or _most_common(outputs)[1] > 1:
        outputs = {path: target / inputs[path] / _name(path, format) for path in inputs}
    name, count = _most_common(outputs)
    if count > 1:
        raise ValueError(f"{count} inputs would be written to {name}: run them apart")
    return outputs


def _most_common(outputs: dict[Path, Path]) -> tuple[str, int]:
    return Counter(str(path).casefold() for path in outputs.values()).most_common(1)[0]


def _name(path: Path, format: str | None) -> str:
    if format is None and (written_suffix(path) or _needs_no_suffix(path)):
        return path.name
    # The numbers that name many DICOM files have dots in them.
    stem = path.stem if path.suffix[1:2].isalpha() else path.name or path.absolute().name
    suffix = format or ("zarr" if is_zarr(path) else "tif")
    return f"{stem.removesuffix('.ome').removesuffix('.nii')}.{suffix}"

"""From the names on the command line to input files, and from those to outputs."""

import glob
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

from .._notes import collected, note
from ..files.choosing import (
    check_suits_cog,
    format_in,
    kept_suffix,
    read_suffixes,
    reader_of,
    suffix_of,
    written_suffix,
)
from ..files.datasets import names_to_restore, variables_of
from ..files.deliveries import interferograms_among, pictures_among
from ..files.formats import COG_WORD, FOREIGN
from ..files.geo import sidecars
from ..files.header import Series
from ..files.recognising import is_zarr
from ..files.stacking import are_slices, images_in, in_order
from ..jobs.recipes import Recipe
from ..jobs.settings import DenoisePhase
from .console import printing_notes
from .scenes import ALL, Input, is_folder, scenes_of


def inputs_of(names: Sequence[str], wants_volumes: bool = False) -> dict[Path, Path]:
    """Each file, and the folders that a pattern went through to reach it.

    Folders give the images directly in them. A missing file stays, to be reported in turn.
    A folder of DICOM slices is itself an input, for one who `wants_volumes`.
    """
    paths: dict[Path, Path] = {}
    for name in names:
        path = top = Path(name)
        if is_folder(path) and wants_volumes and are_slices(images_in(path)):
            found, top = [path], path.parent
        elif is_folder(path):
            found = _images_among([p for p in path.iterdir() if not p.name.startswith(".")], name)
        elif _is_pattern(name):
            top = Path(*takewhile(lambda part: not glob.has_magic(part), path.parts))
            matches = [Path(match) for match in glob.glob(name, recursive=True)]
            matches = [
                p
                for p in matches
                if not (
                    is_folder(p)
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
        kind = "is not an image" if len(others) == 1 else "are not images"
        note(f"in {where}, skipped {len(others)} that {kind}: {listed}")
    return images


def _needs_no_suffix(path: Path) -> bool:
    """Whether its format is written as a folder of any name, as PolSARpro's is."""
    format = format_in(path) if path.is_dir() else None
    return bool(format and format.writer and not format.writer.suffixes)


def _is_pattern(name: str) -> bool:
    return not os.path.lexists(name) and glob.escape(name) != name


def scenes_named(options: Namespace) -> list[Input]:
    """For a command that writes no image for each."""
    with printing_notes():
        paths = inputs_of(options.inputs)
        return [one for path in paths for one in scenes_of(path, options.series)]


def outputs_of(options: Namespace, recipe: Recipe) -> dict[Input, Path]:
    """Each image's output. OUT is a file for one named image, and otherwise a folder.

    A plate that is written as Zarr counts as one image.
    """
    names, output, is_cog = options.inputs, options.output, options.format == COG_WORD
    format = "tif" if is_cog else options.format
    target = Path(output)
    is_file = bool(written_suffix(target)) and not is_folder(target)
    folders = inputs_of(names, recipe.ndim == 3 or is_file)
    is_of_a_folder = len(names) == 1 < len(folders) and is_folder(Path(names[0]))
    if recipe.function == "merge_repeats" and is_file and is_of_a_folder:
        folders = {Path(names[0]): Path()}  # its files are the repeats
    inputs = [
        one
        for path in _to_work_on([*folders], recipe)
        for one in _scenes(
            path, options, recipe, target.name if is_file else _name(Input(path), format)
        )
    ]
    if is_file:
        if len(inputs) > 1:
            raise ValueError(
                f"there are {len(inputs)} inputs, so the output must be a folder, not {output}"
            )
        if is_cog:
            check_suits_cog(target)
        elif format:
            raise ValueError(
                f"--format is for a folder of outputs, but {output} is a file, whose extension "
                "sets the format: leave --format out"
            )
        return dict.fromkeys(inputs, target)
    is_one_folder = len(inputs) == 1 and _needs_no_suffix(inputs[0].path)
    if is_one_folder and not (format or is_folder(target)):
        return dict.fromkeys(inputs, target)
    is_batch = len(names) > 1 or is_folder(Path(names[0])) or _is_pattern(names[0])
    is_batch = is_batch or options.series == ALL or len(inputs) > 1
    is_named_as_folder = is_folder(target) or output.endswith(("/", os.sep))
    if not (is_named_as_folder or (is_batch and not target.suffix[1:2].isalpha())):
        suffix_of(target)
    if target.exists() and not is_folder(target):
        raise ValueError(f"the output {output} is not a folder")
    files = _told_apart({one: _name(one, format) for one in inputs}, format)
    outputs = {one: target / files[one] for one in inputs}
    if any("**" in name for name in names) or _most_common(outputs)[1] > 1:
        outputs = {one: target / folders[one.path] / files[one] for one in inputs}
    name, count = _most_common(outputs)
    if count > 1:
        raise ValueError(
            f"{count} inputs would be written to {name}: run them separately, with different "
            "outputs"
        )
    return outputs


def _to_work_on(paths: list[Path], recipe: Recipe) -> list[Path]:
    """Noise is added to all alike."""
    if recipe.function == DenoisePhase.function:
        return interferograms_among(paths)
    return paths if recipe.function == "add_noise" else pictures_among(paths)


def _scenes(path: Path, options: Namespace, recipe: Recipe, output_name: str) -> list[Input]:
    scenes = scenes_of(path, options.series)
    is_whole_plate = bool(scenes[0].field and scenes[0].name)
    if is_whole_plate:
        return [Input(path)] if output_name.lower().endswith(".zarr") else scenes
    return _without_masks(scenes, recipe) if len(scenes) > 1 else scenes


def _without_masks(scenes: list[Input], recipe: Recipe) -> list[Input]:
    """Of the variables of a dataset, those that would be worked on if it went through whole."""
    wanted: list[Series] = []
    with collected(), suppress(OSError, ValueError, ImportError):  # each reports it in its turn
        if variables := variables_of(scenes[0].path, [one.series for one in scenes]):
            wanted = [variables[name].part for name in names_to_restore(variables, recipe)]
    if others := [one.label for one in scenes if wanted and one.series not in wanted]:
        note(
            f"in {scenes[0].path}, skipped the variables that are not noisy images: "
            f"{', '.join(others)}"
        )
    return [one for one in scenes if one.series in wanted] or scenes


def _told_apart(names: dict[Input, str], format: str | None) -> dict[Input, str]:
    """Where cell.nd2 lies beside cell.tif, its output is cell_nd2.tif."""
    counts = Counter((one.path.parent, name.casefold()) for one, name in names.items())
    return {
        one: _name(one, format, tells_kind=True)
        if counts[one.path.parent, name.casefold()] > 1 and name != one.path.name
        else name
        for one, name in names.items()
    }


def _most_common(outputs: dict[Input, Path]) -> tuple[str, int]:
    return Counter(str(path).casefold() for path in outputs.values()).most_common(1)[0]


def _name(one: Input, format: str | None, tells_kind: bool = False) -> str:
    path = one.path
    is_kept = format is None and bool(kept_suffix(path) or _needs_no_suffix(path))
    if is_kept and not (one.name or tells_kind):
        return path.name
    # The numbers that name many DICOM files have dots in them.
    stem = path.stem if path.suffix[1:2].isalpha() else path.name or path.absolute().name
    stem = stem.removesuffix(".ome").removesuffix(".nii")
    kind = path.name[len(stem) :].replace(".", "_") * tells_kind
    scene = f"_{one.name}" * bool(one.name)
    own = kept_suffix(path)[1:] or ("zarr" if is_zarr(path) else "tif")
    return f"{stem}{kind}{scene}.{format or own}"

"""A matrix of numbers in a text file, as people, spreadsheets and other programs write one."""

import csv
import re
import unicodedata
from pathlib import Path

import numpy as np

from .._types import Array

SUFFIXES = (".txt", ".csv", ".tsv", ".dat", ".asc", ".psf")
_LARGEST = 2**25
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?")
#: A spreadsheet's errors, such as #DIV/0!, #NAME? and #N/A, are cells.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|%|//")


def _text(path: Path) -> str:
    if path.stat().st_size > _LARGEST:
        raise ValueError("it is too large to be read as a text matrix: save it as TIFF or NPY")
    data = path.read_bytes()
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        text = data.decode("utf-16")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be")
    else:
        text = data.decode("utf-8-sig", errors="replace")
    text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return re.sub("[\x1a\u200b\ufeff\\[\\]]", "", text)


def _cells(lines: dict[int, str]) -> dict[int, list[str]]:
    """A comma is a decimal one where something else parts the numbers."""
    body = "\n".join(line for line in lines.values() if not re.search("[a-cf-zA-CF-Z]", line))
    delimiter = next((mark for mark in ";\t|" if re.search(rf"\d[\"' ]*\{mark}.*\d", body)), None)
    if not delimiter and "," in body and not re.search(r"\d +[-+\d]", body):
        delimiter = ","
    rows = {}
    for number, line in lines.items():
        cells = next(csv.reader([line], delimiter=delimiter)) if delimiter else line.split()
        rows[number] = [cell.strip(" \t\"'=;,") for cell in cells]
    return {number: cells for number, cells in rows.items() if any(cells)}


def _has_numbers(cells: list[str]) -> bool:
    """Most of a title or a heading is words."""
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) > len(filled)


def _is_count(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def read_matrix(path: Path) -> Array:
    """Comments, titles above the numbers, and empty rows and columns around them are left out."""
    lines = (_COMMENT.split(line)[0] for line in _text(path).splitlines())
    rows = _cells({number: line for number, line in enumerate(lines, 1) if line.strip()})
    first = next((number for number, cells in rows.items() if _has_numbers(cells)), None)
    if first is None:
        raise ValueError("it holds no matrix of numbers")
    rows = {number: cells for number, cells in rows.items() if number >= first}
    used = [k for cells in rows.values() for k, cell in enumerate(cells) if cell]
    left, width, matrix = min(used), max(used) + 1 - min(used), []
    for number, cells in rows.items():
        row = (cells[left:] + [""] * width)[:width]
        for cell in row:
            if not _NUMBER.fullmatch(cell):
                found = (
                    f"{cell!r}, which is not a number" if cell else f"fewer than {width} numbers"
                )
                raise ValueError(f"line {number} has {found}")
        matrix.append([float(re.sub("[dD]", "e", cell).replace(",", ".")) for cell in row])
    values = np.array(matrix)
    if _is_count(values[0]) or _is_count(values[:, 0]):
        raise ValueError(
            "its first row or column counts 1, 2, 3, and looks like labels: save it without them"
        )
    return values

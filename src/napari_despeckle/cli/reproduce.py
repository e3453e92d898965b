"""The command that repeats a table of one of the papers."""

import csv
import io
import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import integer
from .._version import __version__
from ..experiments.layout import as_markdown, method_of
from ..experiments.registry import PAPERS, find_paper
from ..experiments.repeating import Finding, note_a_stand_in, repeat
from ..experiments.table import Case, Paper, Table
from ..files.cells import as_text
from ..files.header import Image
from ..files.inputs import Inputs
from ..files.replacing import check_free
from ..files.staging import staged
from .console import print_json, printing_notes, progress_bar
from .errors import describe
from .inspect import channels_of
from .scenes import Input


def run(options: Namespace) -> int:
    if options.table is None:
        _list([find_paper(options.paper)] if options.paper else list(PAPERS.values()), options)
        return 0
    paper = find_paper(options.paper)
    table = paper.table(options.table)
    seed = integer("--seed", options.seed, at_least=0)
    source = f"{paper.citation}, Table {table.number}"
    with printing_notes():
        image = _opened(options.image, table)
        cases = _cases(table, options)
        if options.report:
            Inputs(image.files if image else ()).check_spared_by(options.report, "the report")
            check_free(options.report, options.overwrite)
        planes = _planes(image) if image else []
        with progress_bar(source, options.quiet) as progress:
            findings = list(repeat(table, cases, planes, progress, seed))
    rows = [_row(one, source, options.image) for one in findings]
    if options.json:
        print_json(rows)
    else:
        _print(findings, source)
    if options.report:
        _write(rows, options.report, options.overwrite)
    return 0


def _list(papers: list[Paper], options: Namespace) -> None:
    if options.json:
        print_json([_described(paper, table) for paper in papers for table in paper.tables])
        return
    for paper in papers:
        print(paper.citation)
        for table in paper.tables:
            pictures = ", ".join(table.pictures) or "no image is needed"
            print(f"  {paper.key} {table.number}: {table.title} ({pictures})")


def _described(paper: Paper, table: Table) -> dict[str, Any]:
    return {
        "paper": paper.key,
        "citation": paper.citation,
        "table": table.number,
        "title": table.title,
        "pictures": table.pictures,
        "errata": table.errata,
    }


def _opened(path: Path | None, table: Table) -> Image | None:
    if not table.pictures:
        if path:
            raise ValueError(f"Table {table.number} takes no image: leave {path} out")
        return None
    if path is None:
        raise ValueError(f"Table {table.number} needs a clean image: give its file as IMAGE")
    try:
        return Input(path).opened(Namespace(axes=None, nodata=None))
    except (OSError, ValueError) as error:
        raise ValueError(f"{path}: {describe(error, path)}") from None


def _planes(image: Image) -> list[Any]:
    stacks = list(channels_of(image).values())
    if len(stacks) not in (1, 3) or math.prod(stacks[0].shape[:-2]) > 1:
        raise ValueError(
            "the clean image must be one grey or colour picture, but it has the shape "
            f"{image.data.shape}: save one plane of one channel as a file of its own"
        )
    planes = [np.asanyarray(stack.reshape(stack.shape[-2:]).compute()) for stack in stacks]
    nodata = image.header.nodata
    return planes if nodata is None else [np.ma.masked_equal(one, nodata) for one in planes]


def _cases(table: Table, options: Namespace) -> list[Case]:
    name = options.image.name if options.image else ""
    picture = options.picture or table.picture_in(name)
    if picture is None and len(table.pictures) > 1:
        raise ValueError(
            f"use --picture to say which of the paper's pictures {name} is, or replaces: "
            f"{', '.join(table.pictures)}"
        )
    picture = picture or table.cases[0].picture
    cases = table.cases_of(picture)
    chosen = [case for case in cases if options.case in (None, case.label)]
    if not chosen:
        labels = ", ".join(repr(case.label) for case in cases)
        raise ValueError(f"--case must be one of {labels}, not {options.case!r}")
    note_a_stand_in(table, picture, name)
    return chosen


def _row(finding: Finding, source: str, image: Path | None) -> dict[str, Any]:
    return {
        "Table": source,
        "Reference": str(image or ""),
        "Case": finding.case.label,
        "Method": method_of(finding.run) if finding.attempt else "",
        **finding.figures,
        **finding.details,
        "Release": __version__,
    }


def _print(findings: list[Finding], source: str) -> None:
    table = findings[0].table
    print(f"{source}: {table.title}. The published figures are in brackets.\n")
    print(as_markdown(findings))
    print("\nErrata and departures:", *(f"- {text}" for text in table.errata), sep="\n")
    for one in findings:
        if one.attempt and one.attempt.failure:
            subject = f"{one.case.label}, {method_of(one.run)}"
            print(f"despeckle: note: {subject}: {one.attempt.failure}", file=sys.stderr)


def _write(rows: list[dict[str, Any]], path: Path, overwrite: bool) -> None:
    text = io.StringIO()
    fullest_first = sorted(rows, key=len, reverse=True)
    writer = csv.DictWriter(text, list({name: 0 for row in fullest_first for name in row}))
    writer.writeheader()
    for row in rows:
        writer.writerow({k: as_text(v) if isinstance(v, str) else v for k, v in row.items()})
    with staged(path, overwrite) as stage:
        stage.path.write_text(text.getvalue(), encoding="utf-8-sig", newline="")

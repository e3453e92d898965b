"""Our results beside the papers' tables, as Markdown. The settings are in the package.

Usage: python benchmarks/papers.py FOLDER [PAPER ...] [--write]

FOLDER holds the standard images that docs/reproduction.md lists. PAPER is a name that
`despeckle reproduce` lists. With --write, the tables in docs/reproduction.md are replaced.
"""

import argparse
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from report import read_image
from skimage import data

from napari_despeckle._notes import collected
from napari_despeckle._phantom import landscape
from napari_despeckle.experiments.layout import as_markdown
from napari_despeckle.experiments.registry import PAPERS
from napari_despeckle.experiments.repeating import repeat

PAGE = Path(__file__).parent.parent / "docs" / "reproduction.md"
FILES = {
    "Boat": "boat512",
    "Jet Plane": "jetplane512",
    "Lake": "lake512",
    "Cameraman": "cameraman256",
    "House": "house256",
    "Peppers": "peppers512",
    "Fields": "fields512",
    "Nimes": "nimes512",
}


def images_for(folder, paper, table, picture):
    """The planes of the picture or of its stand-ins, by the name that the page gives them."""
    if not picture:
        return {"": []}
    if table.is_colour:
        names = "astronaut", "chelsea"
        return {f"{n} for {picture}": np.moveaxis(getattr(data, n)(), -1, 0) for n in names}
    if picture == "Image I":
        return {f"our phantom for {picture}": [landscape(table.cases[0].degradation.side)]}
    if picture in ("Image II", "Image III") and table.number != 6:
        return {f"Boat for {picture}": [read_image(folder, FILES["Boat"])]}
    if (paper.key, picture) == ("hao", "Peppers"):
        return {picture: [read_image(folder, "peppers256")]}
    return {picture: [read_image(folder, FILES[picture])]} if picture in FILES else {}


def section(folder, paper, table):
    findings = []
    for picture in table.pictures or [""]:
        for name, planes in images_for(folder, paper, table, picture).items():
            cases = [replace(case, picture=name) for case in table.cases_of(picture)]
            with collected():
                findings += repeat(table, cases, planes, lambda _: None)
    errata = "\n".join(f"- {text}" for text in table.errata)
    return f"### Table {table.number}: {table.title}\n\n{as_markdown(findings)}\n\n{errata}\n"


def write(key, text):
    start, end = f"<!-- {key} -->", f"<!-- end of {key} -->"
    before, _, after = re.split(f"{start}|{end}", PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(f"{before}{start}\n\n{text}\n{end}{after}", encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("folder")
    parser.add_argument("papers", nargs="*")
    parser.add_argument("--write", action="store_true")
    options = parser.parse_args()
    for key in options.papers or PAPERS:
        text = "\n".join(section(options.folder, PAPERS[key], one) for one in PAPERS[key].tables)
        print(f"## {PAPERS[key].citation}\n\n{text}", flush=True)
        if options.write:
            write(key, text)


if __name__ == "__main__":
    main()

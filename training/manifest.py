"""The list of the pictures that the shipped weights were trained on, with sources and hashes."""

import csv
import hashlib
from pathlib import Path

MANIFEST = Path(__file__).with_name("manifest.tsv")


def differences(name: str, folder: Path | None) -> list[str]:
    """How a folder differs from the collection of this name, in plain sentences."""
    with MANIFEST.open(encoding="utf-8", newline="") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["collection"] == name]
    if folder is None:
        return [f"None of the {len(rows)} {name} was given."]
    found = []
    for row in rows:
        if not (path := folder / row["file"]).is_file():
            found.append(f"{path} is missing.")
        elif hashlib.sha256(path.read_bytes()).hexdigest() != row["sha256"]:
            found.append(f"{path} is not the file that the manifest lists.")
    return found

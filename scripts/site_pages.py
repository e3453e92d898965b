"""A hook of MkDocs. It adds the pages that lie outside docs/, and the methods' parameters."""

import re
from pathlib import Path

from mkdocs.structure.files import File

from napari_despeckle.catalogue.registry import ENTRIES

ROOT = Path(__file__).parent.parent
#: The path of each, by its name in the site.
OUTSIDE = {
    "index.md": "README.md",
    "contributing.md": "CONTRIBUTING.md",
    "credits.md": "src/napari_despeckle/CREDITS.md",
}


def on_files(files, config):
    for name, path in OUTSIDE.items():
        text = (ROOT / path).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown, **_):
    for name, path in OUTSIDE.items():
        markdown = re.sub(rf"\]\((\.\./)?{re.escape(path)}", f"]({name}", markdown)
    return markdown.replace("<!-- parameters -->", "\n".join(map(parameters_of, ENTRIES)))


def parameters_of(entry):
    energy = f"Energy: `{entry.model.energy}`. " if entry.model.energy else ""
    scale = f" Parameters assume that `data_range` maps to {entry.top:g}." if entry.top else ""
    lines = [
        f"### `{entry.model.name}`, `{entry.solver}`",
        "",
        f"{energy}It stops when {entry.stops}.",
        f"The defaults are `tol={entry.tol:g}` and `max_iter={entry.max_iter}`.{scale}",
        "",
        "| Parameter | Default | Meaning |",
        "|---|---|---|",
    ]
    for parameter in entry.parameters:
        default = "automatic" if callable(parameter.default) else parameter.default
        lines.append(f"| `{parameter.name}` | {default} | {parameter.description} |")
    return "\n".join(lines) + "\n"

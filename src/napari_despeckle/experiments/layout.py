"""Findings as text, with each published figure in brackets after ours."""

import math
from collections.abc import Sequence

from .repeating import Finding
from .table import ITERATIONS, Run

_DIVERGES = "diverges"


def method_of(run: Run) -> str:
    return ", ".join([f"{run.entry.model.title}: {run.entry.title}", *run.variant])


def _number(name: str, value: float) -> str:
    if name == ITERATIONS:
        return _DIVERGES if math.isinf(value) else f"{value:.0f}"
    return f"{value:.2f}"


def cell_of(finding: Finding, name: str) -> str:
    if name in finding.ours:
        ours = _number(name, finding.ours[name])
        if name == ITERATIONS and finding.attempt and finding.attempt.is_cut_short:
            ours += "+"
    else:
        failure = finding.attempt.failure if finding.attempt else ""
        ours = _DIVERGES if "diverged" in failure else "refused"
    published = finding.run.published.get(name)
    return ours if published is None else f"{ours} ({_number(name, published)})"


def as_markdown(findings: Sequence[Finding]) -> str:
    """A row for each finding, in columns that also line up as plain text."""
    figures = findings[0].table.figures
    columns = {
        "Picture": [one.case.picture for one in findings],
        "Case": [one.case.label for one in findings],
        "Method": [method_of(one.run) if one.attempt else "" for one in findings],
        **{name: [cell_of(one, name) for one in findings] for name in figures},
    }
    lined_up = []
    for name, cells in columns.items():
        if any(cells):
            width = max(map(len, [name, *cells]))
            lined_up.append([text.ljust(width) for text in (name, "-" * width, *cells)])
    return "\n".join(f"| {' | '.join(row)} |" for row in zip(*lined_up, strict=True))

"""From rows to curves: of convergence, or of a figure against a parameter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._types import Array
from ...catalogue.tracing import Trace
from ...experiments.table import ITERATIONS, PSNR, SECONDS, published_name
from ..forms.chart import Chart
from .captions import Facets, captions, heading
from .row import Row

#: The axes of a plot of convergence.
PROGRESS = (ITERATIONS, SECONDS)
_TRACED = {PSNR: "psnr", "Energy": "energy", "Residual": "residual", "Change": "change"}
_REASONS = {
    PSNR: ' To plot PSNR per iteration, choose a Reference, set Pixels hold to "As in the '
    'paper", and run again.',
}


def parameters_of(rows: Sequence[Row]) -> list[str]:
    """The numbers that take several values among the rows of one method."""
    values: dict[tuple[str, str, str], set[float]] = {}
    for row in rows:
        for name in row.facets.options:
            if isinstance(value := row.options.get(name), int | float) and not isinstance(
                value, bool
            ):
                values.setdefault((name, row.facets.model, row.facets.solver), set()).add(value)
    return list(dict.fromkeys(name for (name, *_), own in values.items() if len(own) > 1))


def quantities_of(rows: Sequence[Row], x: str) -> list[str]:
    if x in PROGRESS:
        return list(_TRACED)
    names = dict.fromkeys(name for row in rows for name in row.figures)
    return [name for name in names if name not in map(published_name, names)]


def chart_of(rows: Sequence[Row], x: str, y: str) -> tuple[Chart, str]:
    """With a sentence on what it lacks."""
    curves, missing = _convergence(rows, x, y) if x in PROGRESS else _sweep(rows, x, y)
    chart = Chart(x, y, curves, heading([row.facets for row in rows]))
    hints = []
    if missing:
        names = "; ".join(missing) if len(missing) <= 3 else f"{len(missing)} of the rows"
        hints.append(f"There is no curve for {names}.{_REASONS.get(y, '') * (x in PROGRESS)}")
    if y in ("Residual", "Change") and len({row.facets.solver for row in rows}) > 1:
        hints.append(f"Each solver measures the {y.lower()} in its own way.")
    if y == "Energy" and len({row.facets.model for row in rows}) > 1:
        hints.append("The energies of different models cannot be compared.")
    return chart, " ".join(hints)


_Curves = tuple[dict[str, tuple[Array, Array]], list[str]]


def _points(trace: Trace, x: str, y: str) -> tuple[Array, Array]:
    values = trace.get(_TRACED[y], np.full_like(trace["seconds"], np.nan))
    places = trace["seconds"] if x == SECONDS else 1 + np.arange(len(values))
    known = np.isfinite(places) & np.isfinite(values)
    return places[known], values[known]


def _convergence(rows: Sequence[Row], x: str, y: str) -> _Curves:
    curves: dict[str, tuple[Array, Array]] = {}
    missing = []
    for row, caption in zip(rows, captions([row.facets for row in rows]), strict=True):
        each = [_points(trace, x, y) for trace in row.attempt.traces]
        names = [f"{caption}, {colour}" for colour in "RGB"] if len(each) == 3 else [caption]
        own = {name: points for name, points in zip(names, each, strict=False) if len(points[0])}
        curves |= own
        missing += [caption] * (not own)
    return curves, missing


def _sweep(rows: Sequence[Row], x: str, y: str) -> _Curves:
    """Rows that differ in nothing but x lie on one curve."""
    groups: dict[str, tuple[Facets, list[Row]]] = {}
    for row in rows:
        if x in row.facets.options:
            rest = replace(
                row.facets, options={k: v for k, v in row.facets.options.items() if k != x}
            )
            groups.setdefault(str(rest), (rest, []))[1].append(row)
    curves, missing = {}, []
    names = captions([facets for facets, _ in groups.values()])
    for caption, (_, members) in zip(names, groups.values(), strict=True):
        for name, figure in (caption, y), (f"{caption}, published", published_name(y)):
            pairs = ((row.options[x], row.figures.get(figure, np.nan)) for row in members)
            if points := sorted(pair for pair in pairs if np.isfinite(pair[1])):
                places, values = np.array(points, float).T
                curves[name] = places, values
        missing += [caption] * (caption not in curves)
    return curves, missing

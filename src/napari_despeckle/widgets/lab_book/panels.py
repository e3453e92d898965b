"""From rows to the panels of a sheet."""

from collections.abc import Sequence

from ...experiments.table import PSNR, published_name
from ..forms.sheet import Panel, Sheet
from .captions import captions, heading
from .row import Row


def sheet_of(rows: Sequence[Row]) -> Sheet:
    """Each result follows the clean and the noisy image that it belongs to."""
    rows = [row for row in rows if row.attempt.planes and row.scene]
    if not rows:
        raise ValueError(
            "None of these rows has a picture to put on a sheet. Run a method on an image first."
        )
    panels: list[Panel] = []
    shown: list[object] = []
    for row, caption in zip(rows, captions([row.facets for row in rows]), strict=True):
        assert row.scene
        look, noise, size = row.scene.look, row.scene.noise, row.scene.noisy[0].shape
        if row.scene.clean is not None and (row.inputs, size) not in shown:
            shown.append((row.inputs, size))
            panels.append(Panel(row.scene.clean, look, "Clean image"))
        if (row.inputs, size, noise) not in shown:
            shown.append((row.inputs, size, noise))
            panels.append(Panel(row.scene.noisy, look, f"Noisy image\n{noise}".strip()))
        panels.append(Panel(row.attempt.planes, look, caption + _score(row)))
    return Sheet(heading([row.facets for row in rows]), panels)


def _score(row: Row) -> str:
    if PSNR not in row.figures:
        return ""
    published = row.figures.get(published_name(PSNR))
    picture = row.details.get("Picture")  # for which the user's may only stand in
    beside = "" if published is None else f"\nPublished for {picture}: {published:.2f} dB"
    return f"\nPSNR {row.figures[PSNR]:.2f} dB{beside}"

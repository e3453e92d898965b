"""What the command prints: progress and errors on standard error, results on standard output."""

import json
import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from .._notes import collected, is_collecting, note, worded
from .._types import Progress
from .errors import FAILED
from .outcome import Outcome, Work, attempt
from .scenes import Input
from .time_left import TimeLeft

_LOG_SECONDS = 10


def print_json(document: Any) -> None:
    print(json.dumps(_strict(document), indent=2))


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_strict, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


@contextmanager
def progress_bar(
    title: str, is_quiet: bool, time_left: Callable[[float], str] | None = None
) -> Iterator[Progress]:
    """A bar in a terminal, and a line now and then in a log.

    `time_left` gives the words for a fraction, if this bar is only a part of the work.
    """
    is_log, logged = not (is_quiet or sys.stderr.isatty()), time.monotonic()
    time_left = time_left or TimeLeft().update
    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}{postfix}"
    with tqdm(
        desc=title, total=1000, bar_format=layout, leave=False, disable=is_quiet or None
    ) as bar:

        def report(fraction: float) -> None:
            nonlocal logged
            left = time_left(fraction).lower()
            bar.set_postfix_str(left, refresh=False)
            bar.update(round(1000 * fraction) - bar.n)
            if is_log and time.monotonic() > logged + _LOG_SECONDS:
                logged = time.monotonic()
                print(f"{title} {fraction:.0%}" + f", {left}" * bool(left), file=sys.stderr)

        yield report


@contextmanager
def _warnings_as_notes() -> Iterator[None]:
    """A library's warning to the user becomes a note, and its others are dropped.

    The filters, which all threads share, stay as they are.
    """
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if not is_collecting():
            usual(message, category, *place, **more)
        elif category is UserWarning:
            note(str(message))

    warnings.showwarning = show
    try:
        yield
    finally:
        warnings.showwarning = usual


@contextmanager
def printing_notes() -> Iterator[None]:
    """For the notes of a run as a whole."""
    with collected() as notes:
        yield
    for one in notes:
        print(f"despeckle: note: {worded(one)}", file=sys.stderr)


def for_each(
    inputs: Sequence[Input],
    work: Work,
    options: Namespace,
    keep: Callable[[Outcome], None] = lambda _: None,
    is_series: bool = False,
) -> int:
    """An image that fails is reported, and the rest go on. Returns the exit code.

    The time left is that of all images. A series does all its work at its first image.
    """
    rows: list[dict[str, Any]] = []
    estimate = TimeLeft()

    def time_left(fraction: float) -> str:
        return estimate.update(fraction if is_series else (len(rows) + fraction) / len(inputs))

    try:
        for i, one in enumerate(inputs):
            title = f"[{i + 1}/{len(inputs)}] {one.title}"
            with _warnings_as_notes(), progress_bar(title, options.quiet, time_left) as tick:
                outcome = attempt(one, work, tick)
            rows.append(outcome.as_dict())
            keep(outcome)
            _print(outcome, options)
    finally:
        if options.json:
            print_json(rows)
    failed = sum(not row["ok"] for row in rows)
    if failed and len(rows) > 1:
        kind = "images" if any("image" in row for row in rows) else "files"
        print(f"despeckle: {failed} of {len(rows)} {kind} failed", file=sys.stderr)
    return FAILED if failed else 0


def _print(outcome: Outcome, options: Namespace) -> None:
    if outcome.error:
        print(f"despeckle: {outcome.input}: {outcome.error}", file=sys.stderr)
    for text in outcome.notes:
        print(f"despeckle: {outcome.input}: note: {text}", file=sys.stderr)
    if outcome.text and not options.json:
        print(outcome.text, flush=True)

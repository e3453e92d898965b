"""What the command prints: progress and errors on standard error, results on standard output."""

import json
import math
import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .._notes import Remedy, collected, is_collecting, note, worded
from .._types import Progress

FAILED, USAGE, INTERRUPTED = 1, 2, 130
_LOG_SECONDS = 10
_WORDING = {
    Remedy.GIVE_NOISE: "If you know the noise, give it, as in --noise gaussian --sigma N",
    Remedy.NAME_FAMILY: "Give --noise amplitude or --noise poisson",
    Remedy.RESTORE_TOGETHER: "To keep that, restore the planes together with --joint-axis",
    Remedy.PREPARE_BEADS: "If it is a picture of a bead, give it as beads:FILE",
}

#: Does the work on one file, and returns the facts for --json and the text for people.
Work = Callable[[Path, Progress], tuple[dict[str, Any], str]]


def describe(error: BaseException, subject: Path | None = None) -> str:
    """One line, which does not repeat the name of its subject."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        is_other = error.filename and not (subject and Path(error.filename) == subject.absolute())
        text = f"{error.strerror}: {error.filename}" if is_other else error.strerror
    return " ".join(". ".join([text, *getattr(error, "__notes__", ())]).split())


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
def _progress(title: str, is_quiet: bool) -> Iterator[Progress]:
    """A bar in a terminal, and a line now and then in a log."""
    is_log, logged = not (is_quiet or sys.stderr.isatty()), time.monotonic()
    layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    with tqdm(
        desc=title, total=1000, bar_format=layout, leave=False, disable=is_quiet or None
    ) as bar:

        def report(fraction: float) -> None:
            nonlocal logged
            bar.update(round(1000 * fraction) - bar.n)
            if is_log and time.monotonic() > logged + _LOG_SECONDS:
                logged = time.monotonic()
                print(f"{title} {fraction:.0%}", file=sys.stderr)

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


def for_each(paths: Sequence[Path], work: Work, options: Namespace) -> int:
    """A file that fails is reported, and the rest go on. Returns the exit code."""
    rows: list[dict[str, Any]] = []
    try:
        for i, path in enumerate(paths):
            title = f"[{i + 1}/{len(paths)}] {path.name}"
            rows.append({"input": str(path), **_one(path, title, work, options)})
    finally:
        if options.json:
            print_json(rows)
    failed = sum(not row["ok"] for row in rows)
    if failed and len(rows) > 1:
        print(f"despeckle: {failed} of {len(rows)} files failed", file=sys.stderr)
    return FAILED if failed else 0


def _one(path: Path, title: str, work: Work, options: Namespace) -> dict[str, Any]:
    try:
        with collected() as found, _warnings_as_notes(), _progress(title, options.quiet) as tick:
            facts, text = work(path, tick)
    except Exception as error:
        print(f"despeckle: {path}: {describe(error, path)}", file=sys.stderr)
        return {"ok": False, "error": describe(error, path)}
    notes = [worded(one, _WORDING) for one in found]
    for one in notes:
        print(f"despeckle: {path}: note: {one}", file=sys.stderr)
    if text and not options.json:
        print(text, flush=True)
    return {"ok": True, **facts, **({"notes": notes} if notes else {})}

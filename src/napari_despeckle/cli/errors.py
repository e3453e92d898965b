"""Exit codes, and an error in one line."""

from pathlib import Path

FAILED, USAGE, INTERRUPTED = 1, 2, 130


def describe(error: BaseException, subject: Path | None = None) -> str:
    """One line, which does not repeat the name of its subject."""
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        is_other = error.filename and not (subject and Path(error.filename) == subject.absolute())
        text = f"{error.strerror}: {error.filename}" if is_other else error.strerror
    return " ".join(". ".join([text, *getattr(error, "__notes__", ())]).split())

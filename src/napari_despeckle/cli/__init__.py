"""The `despeckle` command."""

import atexit
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import Any

from .errors import FAILED, INTERRUPTED, USAGE, describe


def main(arguments: Sequence[str] | None = None) -> int:
    is_main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, _interrupt) if is_main else None
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and stream.errors == "strict":
            stream.reconfigure(
                errors="backslashreplace"
            )  # a log's encoding may lack a name's letters
    try:
        from .parser import parse

        options = parse(sys.argv[1:] if arguments is None else list(arguments))
        with _uncollected() if arguments is None else nullcontext():
            from . import describing, inspect, measure, process

        verbs = {
            "describe": describing.run,
            "estimate": inspect.estimate,
            "metrics": inspect.metrics,
            "methods": inspect.methods,
            "lost": measure.lost,
            "regions": measure.regions,
        }
        if options.command == "reproduce":
            from . import reproduce  # it loads the whole catalogue, which few other verbs need

            return reproduce.run(options)
        return verbs.get(options.command, process.run)(options)
    except KeyboardInterrupt as error:
        print("despeckle: interrupted.", *getattr(error, "__notes__", ()), file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return FAILED
    except (OSError, TypeError, ValueError) as error:
        print(f"despeckle: {describe(error)}", file=sys.stderr)
        return USAGE
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


@contextmanager
def _uncollected() -> Iterator[None]:
    """For a process of our own. Searching its modules for garbage would take half a second."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)


def _interrupt(*_: Any) -> None:
    raise KeyboardInterrupt

"""One worker process: both ends of the pipes through which it takes work and returns results.

`multiprocessing` would run the user's script again in each worker, unless that script guards
against it. Its pools, and loky's, also pass every result through one thread of the parent. A worker
with pipes of its own needs neither.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

from .._notes import Note, collected
from .._types import Progress
from .._version import __version__
from .heap import keep_freed_memory

#: It is pickled, so it must be made of the package's own functions and classes.
Work = Callable[[Progress], Any]

#: In bytes. Each reading from a pipe takes Python's lock once, and only Linux heeds the size.
_PIPE_SIZE = 2**20


class Done(NamedTuple):
    result: Any
    notes: list[Note | str]


class WorkerLostError(Exception):
    """The process could not start, has died, or is of another release."""


def can_start() -> bool:
    """Not in a program that embeds or freezes Python, where the executable is that program."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    return is_python and not getattr(sys, "frozen", False)


class Worker:
    """It ends when it is closed, or when this process does."""

    def __init__(self) -> None:
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        settings = {"PYTHONPATH": path, "DESPECKLE_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                pipesize=_PIPE_SIZE,
                env=os.environ | settings,
                cwd=Path(__file__).anchor,  # Windows cannot delete a folder that a process is in
                start_new_session=True,  # Ctrl-C is for the parent to handle
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise WorkerLostError from error

    def do(self, work: Work) -> Done | None:
        """None if the work raised an error there."""
        assert self._process.stdin
        assert self._process.stdout
        try:
            _send((__version__, work), self._process.stdin)
            done: Done | None = pickle.load(self._process.stdout)
        except Exception as error:  # whatever a pipe or half a pickle raises
            self.close()
            raise WorkerLostError from error
        except BaseException:  # such as Ctrl-C, which may leave half a message in a pipe
            self.close()
            raise
        return done

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # which closes the pipes, and waits
            pass


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve() -> None:
    """The worker's own end. Anything that is printed must stay out of its replies."""
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    keep_freed_memory()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        release, work = pickle.load(sys.stdin.buffer)
        if release != __version__:  # the package was upgraded under the parent
            return
        done = None
        with suppress(Exception), collected() as notes:
            done = Done(work(lambda _: None), notes)
        _send(done, replies)

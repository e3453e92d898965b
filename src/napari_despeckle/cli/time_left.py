"""The time that a run still needs, in words, for the command and the widgets."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..numerics.compiled.activity import clock_without_compiling

#: The pace is measured over at least so many seconds.
_SHORTEST_SPAN = 4
#: Steps within so many seconds count as one, since the cores may end their planes together.
_DELAY = 2
#: A run that never has more than this left is too short to need an estimate.
_FEW_SECONDS = 8
#: The pace leaves out this share of the time so far: the start-up, and files that were skipped.
_EARLY = 1 / 3
#: An estimate falls freely, but rises only if it has grown by this factor.
_RISE = 1.4


class _Step(NamedTuple):
    time: float
    fraction: float


class TimeLeft:
    """For one run. Its clock stands still while kernels are compiled."""

    def __init__(self, clock: Callable[[], float] | None = None) -> None:
        self._clock = clock or clock_without_compiling
        self._steps: deque[_Step] = deque()
        self._latest = _Step(0, 0)
        self._started = 0.0
        self._due = math.inf
        self._seconds: float | None = None

    def update(self, fraction: float) -> str:
        """Takes the share that is done. Returns the words, which are empty until it can tell."""
        now = self._clock()
        if fraction < self._latest.fraction / 2:  # the work has begun anew
            self._steps.clear()
            self._latest, self._due, self._seconds = _Step(now, 0), math.inf, None
        if fraction > self._latest.fraction:
            self._latest = _Step(now, fraction)
            self._due = min(self._due, now + _DELAY)
        if now >= self._due:
            self._due = math.inf
            self._record(self._latest)
            self._estimate()
        return "" if self._seconds is None else in_words(self._seconds)

    def _record(self, step: _Step) -> None:
        if not self._steps:
            self._started = step.time
        self._steps.append(step)
        early = self._started + _EARLY * (step.time - self._started)
        while len(self._steps) > 1 and self._steps[1].time <= early:
            self._steps.popleft()

    def _estimate(self) -> None:
        first, last = self._steps[0], self._steps[-1]
        if last.time - first.time < _SHORTEST_SPAN:
            return
        pace = (last.time - first.time) / (last.fraction - first.fraction)
        seconds = pace * (1 - last.fraction)
        if self._seconds is None:
            is_news = seconds >= _FEW_SECONDS
        else:
            is_news = not self._seconds <= seconds <= _RISE * self._seconds + _FEW_SECONDS
        if is_news:
            self._seconds = seconds


def in_words(seconds: float) -> str:
    """The longer the time, the more it is rounded."""
    if seconds < _FEW_SECONDS:
        return "A few seconds left"
    if seconds < 55:
        return f"About {10 * round(seconds / 10)} seconds left"
    minutes = seconds / 60
    step = 1 if minutes < 15 else 5 if minutes < 60 else 10 if minutes < 300 else 60
    hours, rest = divmod(step * round(minutes / step), 60)
    parts = [(hours, "hour"), (rest, "minute")]
    counted = (f"{count} {unit}" + "s" * (count > 1) for count, unit in parts if count)
    return f"About {' '.join(counted)} left"

"""The estimate of the time that is left, on a clock that the tests move."""

import itertools
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

from napari_despeckle.cli import console, time_left
from napari_despeckle.cli.scenes import Input
from napari_despeckle.cli.time_left import TimeLeft, in_words


def said(steps):
    """The words after each step, which is a time and the fraction that is done by then."""
    now = [0]
    estimate = TimeLeft(lambda: now[0])
    return [estimate.update(fraction) for now[0], fraction in steps]


def changes(words):
    return [one for one, _ in itertools.groupby(words)]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [
        (0, "A few seconds left"),
        (8, "About 10 seconds left"),
        (54, "About 50 seconds left"),
        (55, "About 1 minute left"),
        (170, "About 3 minutes left"),
        (22 * 60, "About 20 minutes left"),
        (59 * 60, "About 1 hour left"),
        (88 * 60, "About 1 hour 30 minutes left"),
        (11.4 * 3600, "About 11 hours left"),
    ],
)
def test_words(seconds, words):
    assert in_words(seconds) == words


def test_a_short_run_gets_no_estimate():
    assert set(said((t / 10, t / 100) for t in range(101))) == {""}


def test_a_slow_start_does_not_count():
    start = [(t, 0) for t in range(60)]
    words = said([*start, *((60 + t, t / 190) for t in range(12))])
    assert changes(words) == ["", "About 3 minutes left"]


def test_files_that_are_skipped_do_not_count():
    skipped = [(k / 100, k / 100) for k in range(1, 81)]
    words = said([*skipped, *((1 + t, 0.8 + 0.2 * t / 540) for t in range(1, 20))])
    assert changes(words) == ["", "About 9 minutes left"]


def test_planes_that_end_together_give_the_pace_of_all():
    """Sixteen cores each end a plane every 30 seconds."""
    ends = [30 * (1 + k // 16) + k % 16 / 10 for k in range(160)]
    steps = [(t, np.searchsorted(ends, t) / 160) for t in np.arange(0, 130, 0.05)]
    assert changes(said(steps)) == ["", *(f"About {n} minutes left" for n in (4, 3))]


def test_an_uneven_pace_does_not_make_it_flicker(rng):
    times = np.cumsum(rng.exponential(0.3, 1000))
    words = changes(said(zip(times, np.arange(1, 1001) / 1000, strict=True)))
    assert len(words) == len(set(words))
    assert {"About 3 minutes left", "About 30 seconds left", "A few seconds left"} <= set(words)


def test_it_rises_when_the_work_slows_down():
    quick = [(t, t / 100) for t in range(1, 11)]
    words = said([*quick, *((10 + t, 0.1 + t / 1000) for t in range(1, 61))])
    assert (words[9], words[-1]) == ("About 2 minutes left", "About 14 minutes left")


def test_a_small_step_back_keeps_the_estimate():
    words = said((t, (t - 3 * (t == 12)) / 200) for t in range(20))
    assert changes(words) == ["", "About 3 minutes left"]


def test_work_that_begins_anew_is_estimated_anew():
    first = [(t, t / 20) for t in range(1, 11)]
    words = said([*first, *((10 + t, t / 300) for t in range(10))])
    assert changes(words[9:]) == ["About 10 seconds left", "", "About 5 minutes left"]


@pytest.mark.parametrize(("is_series", "left"), [(False, "5 minutes"), (True, "1 minute")])
def test_the_command_logs_the_time_left_for_all_files(is_series, left, monkeypatch, capsys):
    now = [0]
    monkeypatch.setattr(time_left, "clock_without_compiling", lambda: now[0])
    monkeypatch.setattr(console, "_LOG_SECONDS", -1)

    def work(_, progress):
        for done in range(1, 5):
            now[0] += 28
            progress(done / 4)
            now[0] += 2
            progress(done / 4)
        return {}, ""

    inputs = [Input(Path(f"{name}.tif")) for name in "abc"]
    console.for_each(inputs, work, Namespace(quiet=False, json=False), is_series=is_series)
    lines = capsys.readouterr().err.splitlines()
    assert (lines[1], lines[3]) == ("[1/3] a.tif 25%", f"[1/3] a.tif 50%, about {left} left")

import threading
import warnings

import numpy as np
import pytest

from napari_despeckle._notes import collected, note
from napari_despeckle.stacks.pool import run_jobs


def test_a_note_that_nobody_collects_is_a_warning():
    with pytest.warns(UserWarning, match="mind this"):
        note("mind this")


def test_notes_from_workers_reach_their_own_caller_once():
    together, heard = threading.Barrier(2), {}

    def caller(name):
        with collected() as heard[name]:
            together.wait(10)
            run_jobs([lambda _: note(name)] * 20, 20)
            together.wait(10)

    threads = [threading.Thread(target=caller, args=[name]) for name in "ab"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert heard == {"a": ["a"], "b": ["b"]}


def test_the_command_notes_whatever_another_thread_does_to_the_filters(
    despeckle, noisy, monkeypatch
):
    """A thread that leaves `catch_warnings` puts its own, older filters back for all."""
    from napari_despeckle.cli import process

    def save(*arguments, usual=process.save, **options):
        warnings.simplefilter("error", UserWarning)
        return usual(*arguments, **options)

    monkeypatch.setattr(process, "save", save)
    np.save("in.npy", noisy)
    assert "note: the result is rounded" in despeckle("denoise", "in.npy", "out.png").err

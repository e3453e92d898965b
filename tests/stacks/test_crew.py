"""Worker processes give what threads give, whatever becomes of them."""

import os
import subprocess
import sys
import textwrap
import threading
import time
import warnings
from functools import partial

import dask.array as da
import light_work
import numpy as np
import psutil
import pytest

import napari_despeckle as nd
from napari_despeckle._notes import collected
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.estimation import doubts
from napari_despeckle.stacks import crew, eager, worker
from napari_despeckle.stacks.worker import Worker, WorkerLostError


def ignore(_):
    pass


def until(holds):
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def own_crew(monkeypatch):
    """A crew of two, for which every run is long, on a machine of any size."""
    made = crew.Crew()
    for module in crew, eager:
        monkeypatch.setattr(module, "CREW", made)
        monkeypatch.setattr(module, "THREADS", 2)
    monkeypatch.setattr(crew, "_LONG_RUN", 2)
    monkeypatch.setattr(crew, "_STEADY", 1)
    monkeypatch.setattr(crew, "_PIXELS_PER_CORE", 2**20)
    monkeypatch.setenv("DESPECKLE_PROCESSES", "2")
    yield made
    until(lambda: not made._starting)
    made.dismiss()


@pytest.fixture
def hired(own_crew):
    assert own_crew.do(light_work.pid, ignore) == os.getpid()
    until(lambda: own_crew.ready == 2)
    return own_crew


@pytest.fixture
def sent(monkeypatch):
    """The kinds of work that workers have done."""
    kinds, do = [], Worker.do

    def spy(self, work):
        if done := do(self, work):
            kinds.append(type(work).__name__)
        return done

    monkeypatch.setattr(Worker, "do", spy)
    return kinds


def test_workers_give_the_same_pixels_and_warnings(hired, sent, monkeypatch):
    scene = landscape(96)
    fixed_pattern = nd.add_noise(scene, nd.Gaussian(12), seed=3)
    channels = [
        nd.add_noise(np.stack([scene] * 5), nd.Poisson(4), seed=0),
        nd.add_noise(np.stack([fixed_pattern] * 5), nd.Gaussian(3), seed=1),
    ]
    stack = np.ma.masked_array(channels, np.zeros((2, 5, 96, 96), bool))
    stack[:, 3, :20] = np.ma.masked
    wide = nd.add_noise(np.tile(scene, (2, 1, 6)), nd.Gaussian(9), seed=2)  # of two tiles each

    def results():
        seen = []
        with collected() as notes:
            whole = nd.denoise(stack, channel_axis=0, destripe=True, progress=seen.append)
        assert seen == sorted(seen)
        assert seen[-1] == 1
        lazy = nd.denoise(da.from_array(wide, (1, -1, -1))).compute()
        return notes, whole.data, whole.mask, lazy

    notes, *there = results()
    assert set(sent) >= {"_Plane", "Tile", "partial"}
    assert doubts.REPEATS in notes
    sent.clear()
    monkeypatch.setattr(crew, "_LONG_RUN", 10**6)
    notes_here, *here = results()
    assert not sent
    assert set(notes) == set(notes_here)
    for one, other in zip(there, here, strict=True):
        np.testing.assert_array_equal(one, other)


def test_a_users_function_and_a_volume_stay_here(hired, sent, rng):
    stack, callers = rng.normal(100, 5, (3, 16, 32, 32)), set()

    def prior(values, sigma):
        callers.add(os.getpid())
        return values

    with warnings.catch_warnings(action="ignore"):
        nd.denoise(stack[0], prior=prior)
        nd.denoise(stack, ndim=3, channel_axis=None)
    assert callers == {os.getpid()}
    assert not sent


def test_notes_come_back_and_printing_does_no_harm(hired):
    with collected() as notes:
        assert hired.do(light_work.chatty, ignore) != os.getpid()
    assert notes == ["from afar"]


def test_an_error_is_raised_here_and_the_worker_stays(hired):
    with pytest.raises(ValueError, match=f"in {os.getpid()}$"):
        hired.do(light_work.failing, ignore)
    assert hired.ready == 2


def test_work_survives_the_death_of_all_workers(hired):
    results, work = [], partial(light_work.fatal_unless_in, os.getpid())
    threads = [
        threading.Thread(target=lambda: results.append(hired.do(work, ignore)), daemon=True)
        for _ in range(5)
    ]
    for thread in threads:
        thread.start()
    until(lambda: len(results) == 5)
    assert results == ["survived"] * 5
    assert hired.ready == 0


def test_cancelling_sends_nothing_more(hired, sent):
    def cancel(_):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        hired.do(light_work.pid, cancel)
    assert not sent


def test_idle_workers_end(own_crew, monkeypatch):
    monkeypatch.setattr(crew, "_IDLE_SECONDS", 0.5)
    pids = set()
    until(lambda: pids.add(own_crew.do(light_work.pid, ignore)) or len(pids) > 1)
    until(lambda: not any(map(psutil.pid_exists, pids - {os.getpid()})))
    assert own_crew.ready == 0


def test_browsing_starts_no_workers(own_crew, monkeypatch):
    monkeypatch.setattr(crew, "_STEADY", 2)
    monkeypatch.setattr(crew, "_PAUSE_SECONDS", 0.001)
    for _ in range(4):
        own_crew.do(light_work.pid, ignore)
        time.sleep(0.01)
    assert not own_crew._is_hired


def test_where_no_workers_may_start(own_crew, monkeypatch):
    assert crew._count() == 2
    obstacles = [
        lambda patch: patch.setenv("DESPECKLE_PROCESSES", "0"),
        lambda patch: patch.setattr(sys, "executable", "/opt/qgis/bin/qgis"),
        lambda patch: patch.setattr(sys, "frozen", True, raising=False),
        lambda patch: patch.setattr("multiprocessing.parent_process", object),
    ]
    for put_up in obstacles:
        with monkeypatch.context() as patch:
            put_up(patch)
            assert crew._count() == 0


def test_a_worker_of_another_release_is_not_used(monkeypatch):
    monkeypatch.setattr(worker, "__version__", "0.0")
    with pytest.raises(WorkerLostError):
        Worker().do(light_work.pid)


def test_a_script_runs_once_and_its_worker_ends_with_it(tmp_path):
    script = f"""
        import os, sys
        sys.path.append({os.path.dirname(light_work.__file__)!r})
        import light_work
        from napari_despeckle.stacks.worker import Worker
        print(Worker().do(light_work.pid).result, flush=True)
        os._exit(0)
    """
    (tmp_path / "unguarded.py").write_text(textwrap.dedent(script))
    (line,) = subprocess.check_output([sys.executable, tmp_path / "unguarded.py"]).splitlines()

    def has_ended():
        try:
            return psutil.Process(int(line)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(has_ended)

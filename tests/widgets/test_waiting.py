"""Compiling ahead of the first click, and the time that is left."""

import threading
from types import SimpleNamespace

import numba
import numpy as np
import pytest
import tifffile
from psygnal import Signal

from napari_despeckle.cli import process, time_left
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.numerics.compiled import activity
from napari_despeckle.numerics.compiled.activity import COMPILER
from napari_despeckle.stacks.run import Stack
from napari_despeckle.widgets.docks.batch import Batch
from napari_despeckle.widgets.docks.deblur import Deblur
from napari_despeckle.widgets.docks.despeckle import Despeckle
from napari_despeckle.widgets.parts import warm_up
from napari_despeckle.widgets.parts.inspector import Inspector
from napari_despeckle.widgets.viewer import jobs, trial_run, warming

PATIENCE = {"timeout": 120_000}


def new_kernel():
    """One of the package's, which no cache holds."""

    def seven():
        return 7

    seven.__module__ = "napari_despeckle.made_up"
    return numba.njit(seven)


@pytest.fixture(autouse=True)
def no_warming():
    """These tests do warm up."""


@pytest.fixture(autouse=True)
def shared(monkeypatch):
    """The warm-up of a process that has compiled nothing as yet."""
    monkeypatch.setattr(warm_up, "WARMING", fresh := warming.Warming())
    monkeypatch.setattr(COMPILER, "_seconds", 0.0)
    monkeypatch.setattr(COMPILER, "_ended", -np.inf)
    return fresh


@pytest.fixture
def alone(qtbot):
    """Makes a dock without a viewer, which is quicker."""
    docks = []

    def make(kind):
        docks.append(dock := kind())
        qtbot.addWidget(dock.native)
        return dock

    yield make
    for dock in docks:
        dock._warm_up.close()


@pytest.fixture
def tried(monkeypatch):
    """The kind of each trial. None of them runs."""
    kinds = []

    def rehearse(recipe, _):
        kinds.append("series" if "joint_axis" in recipe.settings else f"{recipe.ndim}-D")

    monkeypatch.setattr(warming, "rehearse", rehearse)
    return kinds


@pytest.fixture
def endless(monkeypatch):
    """A trial that reports progress until it is stopped. It lists its starts and its ends."""
    events, may_end = [], threading.Event()

    def rehearse(_, tick):
        events.append("start")
        try:
            while not may_end.wait(0.005):
                tick(0)
        finally:
            events.append("end")

    monkeypatch.setattr(warming, "rehearse", rehearse)
    yield events
    may_end.set()


def test_with_a_full_cache_docks_share_one_trial_and_say_nothing(alone, qtbot, shared, tried):
    docks = alone(Batch), alone(Despeckle)
    qtbot.waitUntil(lambda: len(shared._asked) == 2 and not shared.is_running)
    assert tried == ["2-D"]
    assert [dock.compiling.value for dock in docks] == ["", ""]


def test_with_an_empty_cache_it_says_so_and_goes_on_to_stacks(alone, qtbot, shared, tried):
    new_kernel()()
    dock = alone(Despeckle)
    COMPILER._ended = np.inf  # however slowly this test runs, the kernel has only just ended
    qtbot.waitUntil(lambda: "only once after installing" in dock.compiling.value)
    qtbot.waitUntil(lambda: tried == ["2-D", "3-D", "series"])
    COMPILER._ended = -np.inf
    qtbot.waitUntil(lambda: dock.compiling.native.isHidden())


@pytest.mark.parametrize(
    ("name", "axis", "kind"), [("Despeckle", "t", "series"), ("Deblur", "z", "3-D")]
)
def test_it_starts_with_what_the_layer_needs(
    name, axis, kind, viewer, opened, qtbot, tried, noisy, monkeypatch
):
    monkeypatch.setattr(Inspector, "now", lambda _: None)  # which would go first, and takes a while
    viewer.add_image(np.stack([noisy[:48, :48]] * 6), axis_labels=(axis, "y", "x"))
    opened(name)
    qtbot.waitUntil(lambda: bool(tried), **PATIENCE)
    assert tried[0] == kind


@pytest.mark.parametrize("kind", [Despeckle, Deblur])
def test_every_trial_of_a_dock_suits_its_images(kind, alone, shared, monkeypatch):
    shapes = []
    monkeypatch.setattr(shared, "ask", lambda *_: None)
    monkeypatch.setattr(Stack, "filtered", lambda stack, *_: shapes.append(stack.plane_shape))
    _, recipes = alone(kind)._to_compile()
    for recipe in recipes:
        trial_run.rehearse(recipe, lambda _: None)
    assert len(shapes) == 2 * len(recipes)
    assert {len(shape) for shape in shapes} == {2, 3}


def test_it_gives_way_to_a_click_and_then_goes_on(
    endless, viewer, widget, run, qtbot, noisy, monkeypatch
):
    def result_of(*arguments, usual=jobs.result_of):
        while endless[-1] != "end":
            arguments[-1](0)
        during.append(len(endless))
        return usual(*arguments)

    during = []
    viewer.add_image(noisy)
    widget.layer.value = viewer.layers[0]
    qtbot.waitUntil(lambda: endless[-1:] == ["start"], **PATIENCE)
    monkeypatch.setattr(jobs, "result_of", result_of)
    assert run(widget).data.std() < noisy.std()
    qtbot.waitUntil(lambda: len(endless) > during[0], **PATIENCE)


def test_it_stops_with_the_last_dock(endless, viewer, opened, qtbot, shared):
    first, second = opened("Batch"), opened("Despeckle")
    qtbot.waitUntil(lambda: len(shared._asked) == 2 and bool(endless))
    viewer.window.remove_dock_widget(first.native)
    qtbot.wait(50)
    assert endless == ["start"]
    viewer.window.remove_dock_widget(second.native)
    qtbot.waitUntil(lambda: not shared.is_running)
    assert endless == ["start", "end"]


def test_it_stops_when_napari_quits(endless, alone, qtbot, shared, monkeypatch):
    class Application:
        aboutToQuit = Signal()

    application = Application()
    monkeypatch.setattr(warm_up, "QApplication", SimpleNamespace(instance=lambda: application))
    alone(Despeckle)
    qtbot.waitUntil(lambda: bool(endless))
    application.aboutToQuit.emit()
    qtbot.waitUntil(lambda: not shared.is_running)


def test_a_trial_that_fails_is_passed_over(qtbot, shared, monkeypatch):
    def rehearse(recipe, _):
        failed.append(recipe)
        raise MemoryError

    failed, recipes = [], warm_up.for_stacks(Recipe.of("denoise"))
    monkeypatch.setattr(warming, "rehearse", rehearse)
    shared.ask(rehearse, recipes, ())
    qtbot.waitUntil(lambda: not shared.is_running)
    assert failed == recipes


def test_a_kernel_that_was_stopped_compiles_later_and_off_the_clock(monkeypatch):
    def stop():
        raise InterruptedError

    kernel = new_kernel()
    with pytest.raises(InterruptedError), activity.checking(stop):
        kernel()
    assert not kernel.signatures
    times = iter([100, 130])
    monkeypatch.setattr(activity, "time", SimpleNamespace(monotonic=lambda: next(times, 131)))
    assert kernel() == 7
    assert activity.clock_without_compiling() == pytest.approx(101, abs=0.5)


@pytest.mark.parametrize("name", ["Despeckle", "Batch"])
def test_a_long_run_shows_the_time_left(
    name, tried, viewer, opened, qtbot, noisy, monkeypatch, tmp_path
):
    """Each hundredth takes two seconds. The work waits until the dock has seen it."""
    done = [0.1]
    monkeypatch.setattr(time_left, "clock_without_compiling", lambda: 2 * dock.progress.value)

    def work(*arguments):
        while not threading.Event().wait(0.005):
            arguments[-1](done[0])

    monkeypatch.setattr(jobs, "result_of", work)
    monkeypatch.setattr(process.Batch, "work", work)
    dock = opened(name)
    if name == "Batch":
        tifffile.imwrite(tmp_path / "a.tif", noisy)
        dock.add([tmp_path / "a.tif"])
        dock.output.value = tmp_path / "out"
    else:
        viewer.add_image(noisy)
    dock.run.native.click()
    try:
        qtbot.waitUntil(lambda: dock.progress.value == 10, **PATIENCE)
        assert "left" not in dock.status.value
        for percent in 12, 14, 16, 18, 20:
            done[0] = percent / 100
            qtbot.waitUntil(lambda: dock.progress.value == round(100 * done[0]))
        qtbot.waitUntil(lambda: dock.status.value.endswith(". About 3 minutes left."))
    finally:
        dock.cancel.native.click()
    qtbot.waitUntil(lambda: dock.run.enabled)
    assert "left" not in dock.status.value

from functools import partial

import pytest
from napari.utils.notifications import notification_manager

from napari_despeckle.widgets.viewer.warming import Warming


@pytest.fixture(autouse=True)
def no_warming(monkeypatch):
    """Docks compile nothing ahead. `test_waiting.py` overrides this fixture."""
    monkeypatch.setattr(Warming, "ask", lambda *_: None)


@pytest.fixture
def qtbot(qtbot):
    """It waits long enough for kernels to be compiled on a slow machine."""
    qtbot.waitUntil = partial(qtbot.waitUntil, timeout=120_000)
    return qtbot


@pytest.fixture
def viewer(make_napari_viewer, napari_plugin):
    return make_napari_viewer()


@pytest.fixture
def napari_plugin(npe2pm):
    from npe2 import PluginManifest

    npe2pm.register(PluginManifest.from_distribution("napari-despeckle"))


@pytest.fixture
def opened(viewer):
    return lambda name: viewer.window.add_plugin_dock_widget("napari-despeckle", name)[1]


@pytest.fixture
def widget(opened):
    """Despeckle, with the quality and the lone planes that `denoise` has by default."""
    widget = opened("Despeckle")
    widget.quality.value, widget.joint_axis.value = "fast", "none"
    return widget


@pytest.fixture
def notifications():
    messages = []

    def record(notification):
        messages.append(notification.message)

    notification_manager.notification_ready.connect(record)
    yield messages
    notification_manager.notification_ready.disconnect(record)


@pytest.fixture
def run(viewer, qtbot):
    """Presses Run, waits, and returns the newest layer."""

    def press(widget):
        widget.run.native.click()
        qtbot.waitUntil(lambda: widget.run.enabled)
        return viewer.layers[-1] if viewer.layers else None

    return press

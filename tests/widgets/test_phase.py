import json

import numpy as np
import pytest
from helpers import phase_error, read_raster, two_images, write_raster
from qtpy.QtWidgets import QFileDialog

import napari_despeckle as nd


def test_two_images_open_with_their_phase_which_is_restored(
    viewer, widget, run, qtbot, tmp_path, monkeypatch
):
    write_raster(tmp_path / "pair.tif", two_images(0.6))
    *_, phase = viewer.open(tmp_path / "pair.tif", plugin="napari-despeckle")
    widget.layer.value = phase
    assert widget.phase.value
    result = run(widget)
    np.testing.assert_array_equal(result.data, nd.denoise_phase(phase.data))
    assert phase_error(result.data) < 0.2
    for name, button in (
        ("out.tif", widget.files["save_result"]),
        ("r.json", widget.files["save_recipe"]),
    ):
        monkeypatch.setattr(
            QFileDialog, "getSaveFileName", lambda *_, n=name: (str(tmp_path / n), "")
        )
        button.native.click()
        qtbot.waitUntil(
            lambda n=name: (tmp_path / n).exists() and widget.run.enabled, timeout=60_000
        )
    np.testing.assert_array_equal(read_raster(tmp_path / "out.tif"), result.data)
    assert json.loads((tmp_path / "r.json").read_text())["function"] == "denoise_phase"

    widget.coherence.native.click()
    qtbot.waitUntil(lambda: viewer.layers[-1].name.endswith("coherence"), timeout=60_000)
    assert viewer.layers[-1].data.mean() == pytest.approx(0.6, abs=0.04)

    widget.phase.value = False
    np.testing.assert_array_equal(run(widget).data, result.data)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / "r.json"), ""))
    widget.files["load_recipe"].native.click()
    assert widget.phase.value

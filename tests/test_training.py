"""A few steps of training. They need the `train` extra."""

import shutil

import numpy as np
import pytest
from skimage import data

torch = pytest.importorskip("torch")
pytest.importorskip("onnx")

from napari_despeckle.restore.learned import inference  # noqa: E402
from napari_despeckle.restore.learned.architecture import INPUTS  # noqa: E402
from training import export, optimising, prior, reader, scenes  # noqa: E402


@pytest.fixture(scope="module")
def drawn():
    torch.set_num_threads(1)
    return scenes.draw([data.camera()[..., None] / np.float32(255)], np.ones(1), scale=0)


def test_a_run_that_was_stopped_resumes_to_the_same_weights(drawn, tmp_path, monkeypatch):
    examples = reader.examples(drawn, 12)
    monkeypatch.setattr(optimising, "_SAVE_EVERY", 2)
    calls = []

    def loss(net, rng):
        calls.append(None)
        if len(calls) == 3:
            shutil.copy(tmp_path / "whole.pt", tmp_path / "stopped.pt")
        return reader.loss(examples, net, rng)

    whole, resumed = (
        optimising.train(reader.Network(), loss, 4, tmp_path / name, reader.RATE)
        for name in ("whole.pt", "stopped.pt")
    )
    assert len(calls) == 6
    torch.testing.assert_close(whole.state_dict(), resumed.state_dict())


def test_the_package_computes_what_was_trained(drawn, tmp_path, monkeypatch, rng):
    monkeypatch.setattr(prior, "_BATCHES", ((32, 2),))
    net = optimising.train(
        prior.Network(), lambda *a: prior.loss(drawn, *a), 2, tmp_path / "a.pt", prior.RATE
    )
    folder = tmp_path / "restore" / "learned"
    folder.mkdir(parents=True)
    export.prior(net, tmp_path)
    monkeypatch.setattr(inference, "files", lambda _: folder)
    monkeypatch.setattr(inference, "_session", inference._session.__wrapped__)
    inputs = rng.normal(size=(INPUTS, 8, 12)).astype("f4")
    expected = net(torch.from_numpy(inputs)[None])[0].detach()
    np.testing.assert_allclose(inference.infer(inputs), expected, atol=1e-3)

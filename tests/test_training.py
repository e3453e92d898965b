"""A few steps of training. They need the `train` extra, and only CI insists on that."""

import os
import shutil
from functools import partial

import numpy as np
import pytest
from skimage import data

if not os.environ.get("CI"):
    pytest.importorskip("torch")

import torch

from napari_despeckle.numerics.convnet.workspace import Workspace
from napari_despeckle.restore.priors.learned import inference
from napari_despeckle.restore.priors.learned.architecture import INPUTS, OUTPUTS
from training import __main__ as command
from training import (
    blur_weights,
    estimator,
    export,
    manifest,
    movie_prior,
    optimising,
    prior,
    scenes,
    solids,
    stacks,
    validation,
    volume_prior,
)


@pytest.fixture(scope="module")
def drawn():
    torch.set_num_threads(1)
    flat = scenes.draw([data.camera()[..., None] / np.float32(255)], np.ones(1), scale=0)
    return {**flat, "scans": solids.volume(np.random.default_rng(0), 96, 96)[None]}


def test_a_run_that_was_stopped_resumes_to_the_same_weights(drawn, tmp_path, monkeypatch):
    examples = estimator.held_out(drawn, 12, 0)
    monkeypatch.setattr(optimising, "_SAVE_EVERY", 2)
    calls = []

    def loss(net, rng):
        calls.append(None)
        if len(calls) == 3:
            shutil.copy(tmp_path / "whole.pt", tmp_path / "stopped.pt")
        return estimator.loss(examples, net, rng)

    whole, resumed = (
        optimising.train(estimator.Network(), loss, 4, tmp_path / name, estimator.RATE)
        for name in ("whole.pt", "stopped.pt")
    )
    assert len(calls) == 6
    torch.testing.assert_close(whole.state_dict(), resumed.state_dict())


def test_the_package_computes_what_was_trained(drawn, tmp_path, monkeypatch, rng):
    monkeypatch.setattr(prior, "_BATCHES", ((32, 2),))
    net = optimising.train(
        prior.Network(), lambda *a: prior.loss(drawn, *a), 2, tmp_path / "a.pt", prior.RATE
    )
    folder = tmp_path / "restore" / "priors" / "learned"
    folder.mkdir(parents=True)
    export.write(net, "prior", tmp_path)
    monkeypatch.setattr(inference, "fastest_type", lambda: np.float32)
    monkeypatch.setattr(inference, "files", lambda _: folder)
    monkeypatch.setattr(inference, "_prepared", inference._prepared.__wrapped__)
    inputs = rng.normal(size=(INPUTS, 8, 12)).astype("f4")
    expected = net(torch.from_numpy(inputs)[None])[0].detach()
    outputs = inference.infer("prior", np.moveaxis(inputs, 0, -1).copy(), Workspace())
    np.testing.assert_allclose(np.moveaxis(outputs, -1, 0)[:OUTPUTS], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("module", "name"), [(movie_prior, "movie_prior"), (volume_prior, "volume_prior")]
)
def test_the_shipped_networks_for_stacks_beat_those_they_started_from(
    drawn, tmp_path, monkeypatch, module, name
):
    monkeypatch.setattr(module, "EXAMPLES", 30)
    monkeypatch.setattr(stacks, "_BATCHES", ((32, 24),))
    examples, net = module.data(tmp_path, drawn, 0, 1), module.Network()
    with torch.no_grad():
        first = module.loss(examples, net, np.random.default_rng(0))
        net.load_state_dict(export.shipped(name))
        assert module.loss(examples, net, np.random.default_rng(0)) < first - 0.05


@pytest.mark.parametrize(
    ("module", "name"), [(estimator, "estimator"), (blur_weights, "blur_weights")]
)
def test_a_few_steps_lower_the_loss_and_the_shipped_weights_lower_it_more(
    drawn, tmp_path, module, name
):
    torch.manual_seed(0)
    examples, net = module.held_out(drawn, 12, 0), module.Network()

    def loss(net):
        return module.loss(examples, net, np.random.default_rng(0)).item()

    first = loss(net)
    trained = optimising.train(
        net, partial(module.loss, examples), 30, tmp_path / "a.pt", module.RATE
    )
    assert loss(trained) < first
    net.load_state_dict(export.shipped(name))
    assert loss(net) < loss(trained)


def test_weights_that_do_worse_on_unseen_pictures_replace_nothing(drawn, tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(scenes, "stored", lambda *_: drawn)
    monkeypatch.setattr(validation, "unseen_scenes", lambda: drawn)
    monkeypatch.setattr(validation, "EXAMPLES", 8)
    monkeypatch.setattr(validation, "_BATCHES", 2)
    monkeypatch.setattr(estimator, "data", lambda *_: estimator.held_out(drawn, 8, 0))
    monkeypatch.setattr(export, "write", lambda net, name: written.append(name))
    arguments = ["--only", "estimator", "--steps", "2", "--folder", str(tmp_path)]
    with pytest.raises(SystemExit, match="None of the 197 photographs"):
        command.main(arguments)
    with pytest.raises(SystemExit, match="The shipped weights stay"):
        command.main([*arguments, "--other-pictures"])
    assert not written
    monkeypatch.setattr(validation, "validate", lambda *_: validation.Verdict(0, 1))
    command.main([*arguments, "--other-pictures"])
    assert written == ["estimator"]


def test_a_picture_that_differs_from_the_manifest_is_named(tmp_path):
    (tmp_path / "gb82_baby.png").write_bytes(b"another picture")
    first, second, *_ = manifest.differences("photographs", tmp_path)
    assert first.endswith("gb82_baby.png is not the file that the manifest lists.")
    assert second.endswith("gb82_bulb.png is missing.")

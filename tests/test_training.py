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

from napari_despeckle.restore.priors.learned import inference
from napari_despeckle.restore.priors.learned.architecture import INPUTS
from training import (
    blur_weights,
    estimator,
    export,
    movie_prior,
    optimising,
    prior,
    scenes,
    solids,
    stacks,
    volume_prior,
)


@pytest.fixture(scope="module")
def drawn():
    torch.set_num_threads(1)
    flat = scenes.draw([data.camera()[..., None] / np.float32(255)], np.ones(1), scale=0)
    return {**flat, "scans": solids.volume(np.random.default_rng(0), 96, 96)[None]}


def test_a_run_that_was_stopped_resumes_to_the_same_weights(drawn, tmp_path, monkeypatch):
    examples = estimator.examples(drawn, 12)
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
    monkeypatch.setattr(inference, "files", lambda _: folder)
    monkeypatch.setattr(inference, "_prepared", inference._prepared.__wrapped__)
    inputs = rng.normal(size=(INPUTS, 8, 12)).astype("f4")
    expected = net(torch.from_numpy(inputs)[None])[0].detach()
    np.testing.assert_allclose(inference.infer("prior", inputs), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("module", "name"), [(movie_prior, "movie_prior"), (volume_prior, "volume_prior")]
)
def test_the_shipped_networks_for_stacks_beat_those_they_started_from(
    drawn, tmp_path, monkeypatch, module, name
):
    monkeypatch.setattr(module, "EXAMPLES", 30)
    monkeypatch.setattr(stacks, "_BATCHES", ((32, 24),))
    examples, net = module.data(tmp_path, drawn), module.Network()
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
    examples, net = module.examples(drawn, 12), module.Network()

    def loss(net):
        return module.loss(examples, net, np.random.default_rng(0)).item()

    first = loss(net)
    trained = optimising.train(
        net, partial(module.loss, examples), 12, tmp_path / "a.pt", module.RATE
    )
    assert loss(trained) < first
    net.load_state_dict(export.shipped(name))
    assert loss(net) < loss(trained)

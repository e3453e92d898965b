import dataclasses

import pytest

import napari_despeckle as nd


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (nd.Speckle(4.61, "amplitude", 0.5), "amplitude speckle, 4.6 looks, correlated"),
        (nd.Speckle(1, "db"), "dB speckle, 1 look"),
        (nd.Gaussian(0.000123456), "Gaussian noise, sigma 0.000123"),
        (nd.Gaussian(0), "no noise"),
        (nd.Poisson(8, offset=100), "Poisson noise, gain 8, offset 100"),
        (nd.Mixed(25, 0.2), "mixed noise, sigma 25 and 20% of the signal"),
    ],
)
def test_plain_words(model, words):
    assert str(model) == words


@pytest.mark.parametrize(
    ("kind", "arguments", "name"),
    [
        (nd.Gaussian, (-1,), "sigma"),
        (nd.Gaussian, ("5",), "sigma"),
        (nd.Gaussian, (1, 1.0), "correlation"),
        (nd.Gaussian, (1, ()), "correlation"),
        (nd.Speckle, (0,), "looks"),
        (nd.Speckle, (float("nan"),), "looks"),
        (nd.Speckle, (4, "power"), "domain"),
        (nd.Poisson, (0,), "gain"),
        (nd.Mixed, (1, -0.1), "cv"),
    ],
)
def test_bad_numbers_are_named(kind, arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        kind(*arguments)


def test_models_are_frozen_values():
    model = nd.Gaussian(2, [0.1, 0.3])
    assert {model} == {nd.Gaussian(2.0, (0.1, 0.3), assumed="anything")}
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.sigma = 3

import inspect

import pytest
from promises import surface

import napari_despeckle as nd
from napari_despeckle.cli.spelling import verb_for
from napari_despeckle.jobs.recipes import Recipe
from napari_despeckle.jobs.settings import FUNCTIONS, Denoise


@pytest.mark.parametrize("function", [name for name in FUNCTIONS if FUNCTIONS[name].declared()])
def test_a_declared_setting_reaches_the_api_and_the_command(function):
    arguments = inspect.signature(getattr(nd, function)).parameters
    verb = verb_for(Recipe({"function": function}))
    flags = {words.split()[0] for words in surface.flags()[verb]}
    for name, (default, _) in FUNCTIONS[function].declared().items():
        assert arguments[name].default == default
        assert f"--{name.replace('_', '-')}" in flags


def test_a_recipe_gives_typed_settings():
    noise = {"model": "Gaussian", "sigma": 2}
    recipe = Recipe.of("denoise", noise=noise, ndim=3, spacing=[4, 1, 1])
    assert recipe.job == Denoise(nd.Gaussian(2), ndim=3, spacing=(4, 1, 1))
    assert recipe.job.coarsened((1, 2, 2)) == Denoise("gaussian", ndim=3, spacing=(4, 2, 2))

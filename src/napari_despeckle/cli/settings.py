"""From the command's options to a recipe."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..files.bands.phases import with_phase_roles
from ..files.bands.roles import with_roles
from ..files.header import Header, Image
from ..jobs.blurs import amended
from ..jobs.recipes import Recipe
from ..jobs.settings import FUNCTIONS, DenoisePhase
from ..noise.families import BY_NAME
from ..noise.kinds import KINDS, NUMBERS
from ..noise.models import MODEL_NUMBERS, VAGUE, encode_noise, model_from
from .blur import SPECIMEN, plain_psf, psf_to_undo
from .parser import DEBLUR_PSF_FORMS
from .region import region_setting
from .scenes import Input
from .spelling import verb_for

SOLVE_OPTIONS = ("max_iter", "tol", "data_range")


def recipe_of(options: Namespace) -> Recipe:
    """Options that are given override those of --recipe."""
    function, given = options.command.replace("-", "_"), vars(options)
    stored = Recipe.load(options.recipe).settings if options.recipe else {"function": function}
    if function == "denoise" and (options.phase or stored["function"] == DenoisePhase.function):
        function, stored = DenoisePhase.function, _for_phase(stored, given)
    if stored["function"] != function:
        raise ValueError(f"{options.recipe} is a recipe for `despeckle {verb_for(Recipe(stored))}`")

    def present(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if given.get(name) is not None}

    settings = stored | present("nodata", "bands", *FUNCTIONS[function].declared())
    settings |= region_setting(given.get("region"))
    if settings.get("ndim") != stored.get("ndim"):
        settings |= {"spatial_axes": None, "spacing": given.get("spacing")}
    if options.axes:
        named = Header("Q" * len(options.axes)).renamed(options.axes)
        spatial = named.spatial_axes(settings.get("ndim", 2))
        settings["spatial_axes"] = [axis - len(named.axes) for axis in spatial]
    if function == "deblur" and not (options.psf or "psf" in stored):
        raise ValueError(f"deblur needs --psf: {DEBLUR_PSF_FORMS}")
    blur = {}
    if words := given.get("psf"):
        ndim = settings.get("ndim", 2)
        blur["psf"] = psf_to_undo(words, ndim) if function == "deblur" else plain_psf(words)
    if function == "deblur":
        psf = blur.get("psf", stored.get("psf"))
        blur["psf"] = amended(psf, present(*SPECIMEN), settings.get("ndim", 2))
    if function == "apply":
        from ..catalogue.registry import parameters

        settings |= present("model", "solver")
        if "model" not in settings or "solver" not in settings:
            raise ValueError(
                "apply needs --model and --solver, or --recipe: see `despeckle methods`"
            )
        settings["options"] = (
            stored.get("options", {}) | present(*parameters(), *SOLVE_OPTIONS) | blur
        )
    elif function == "add_noise":
        settings = {"noise": "speckle"} | settings | present("noise", "domain", *NUMBERS)
        settings |= blur | _noise_to_add(settings, present("domain", *NUMBERS))
    elif function != "merge_repeats":
        settings |= blur | _noise_to_remove(stored.get("noise"), present("noise", *MODEL_NUMBERS))
    return Recipe.of(**settings)


def _for_phase(stored: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A recipe of plain denoising lends its quality and its strength."""
    names = {*FUNCTIONS["denoise"].declared(), "noise", *MODEL_NUMBERS} - {*DenoisePhase.declared()}
    if stray := [name for name in names if given.get(name) is not None]:
        raise ValueError(
            f"--{min(stray).replace('_', '-')} has no meaning with --phase: leave it out"
        )
    return Recipe(stored).for_phase().settings if stored["function"] == "denoise" else stored


def sorted_out(source: Input, recipe: Recipe, options: Namespace) -> Image:
    """With the roles of its bands. Noise is added to all alike, unless some are chosen."""
    image, wanted = source.opened(options), recipe.settings.get("bands")
    if recipe.function == DenoisePhase.function:
        return with_phase_roles(image, wanted)
    return image if recipe.function == "add_noise" and not wanted else with_roles(image, wanted)


def noise_of(options: Namespace) -> Any:
    """As a recipe would hold it, for a command that takes none."""
    given = {name: vars(options)[name] for name in ("noise", *MODEL_NUMBERS)}
    present = {name: value for name, value in given.items() if value is not None}
    return _noise_to_remove(None, present).get("noise", "auto")


def _noise_to_remove(stored: Any, given: dict[str, Any]) -> dict[str, Any]:
    """Numbers without a kind amend the stored model."""
    family = given.pop("noise", None)
    if not given:
        return {"noise": family} if family else {}
    if len(given.get("correlation", ())) == 1:
        given["correlation"] = given["correlation"][0]
    if family is None and isinstance(stored, dict):
        family = stored.get("domain", stored["model"].lower())
        given = {name: stored[name] for name in MODEL_NUMBERS if name in stored} | given
    family = family or stored
    if family in (None, *VAGUE):
        raise ValueError(
            f"--{next(iter(given))} needs --noise with the exact kind: {', '.join(BY_NAME)}"
        )
    return {"noise": encode_noise(model_from(family, given, "--{}".format))}


def _noise_to_add(settings: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    name = settings["noise"]
    wanted = KINDS[name].arguments
    if stray := set(given) - {*wanted, "correlation"}:
        raise ValueError(f"--noise {name} takes no --{min(stray)}")
    if missing := set(wanted) - {*settings, "domain"}:
        raise ValueError(f"--noise {name} needs --{min(missing)}")
    defaults = {"seed": int(np.random.default_rng().integers(2**31))}
    defaults |= {"domain": "intensity"} if "domain" in wanted else {}  # type: ignore[dict-item]
    return {key: value for key, value in defaults.items() if key not in settings}

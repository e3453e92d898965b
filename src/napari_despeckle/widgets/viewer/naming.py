"""What tells one result from another, in a few words."""

from collections.abc import Sequence
from typing import Any

from ...catalogue.citations import PAPERS
from ...jobs.recipes import Recipe
from ...jobs.settings import AUTO
from ...noise.kinds import NUMBERS
from ...noise.models import decode_noise

_PAPERS_MODELS = {model for models in PAPERS.values() for model in models}


def settings_in_words(recipe: Recipe) -> str:
    """The quality, and whatever else is not at its default."""
    settings: dict[str, Any] = recipe.settings
    if recipe.function == "add_noise":
        numbers = (
            f"{name}={settings[name]:g}"
            for name in NUMBERS
            if isinstance(settings.get(name), int | float) and settings[name]
        )
        return ", ".join([settings["noise"].replace("_", " "), *numbers])
    words = [
        "phase" if recipe.function == "denoise_phase" else None,
        settings.get("quality"),
        _domain_in_words(recipe),
    ]
    if (noise := settings.get("noise", "auto")) != "auto":
        words.append(str(decode_noise(noise)))
    words += [
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in settings.get("options", {}).items()
        if not isinstance(value, list | bool)
    ]
    words += (
        ["3-D"] * (recipe.ndim == 3)
        + ["together"] * (settings.get("joint_axis", AUTO) != AUTO)
        + ["despiked"] * bool(settings.get("despike"))
        + ["destriped"] * bool(settings.get("destripe"))
        + ["in a region"] * isinstance(settings.get("region"), dict)
    )
    words += [f"×{settings['strength']:g}"] if settings.get("strength", 1) != 1 else []
    return ", ".join(filter(None, words))


def _domain_in_words(recipe: Recipe) -> str | None:
    """The same numbers mean other things under a domain than in their paper."""
    domain: str | None = recipe.settings.get("domain")
    is_from_a_paper = recipe.function == "apply" and recipe.settings["model"] in _PAPERS_MODELS
    if domain is None:
        return "as in the paper" if is_from_a_paper else None
    if domain == "auto":
        return "domain auto" if is_from_a_paper and recipe.settings.get("options") else None
    return domain


def in_common(names: Sequence[str]) -> str:
    """The words that all of these names have, or else the first name."""
    first, *others = (name.split(" ") for name in names)
    shared = (word for word in first if all(word in other for other in others))
    return " ".join(shared).strip(" :") or names[0]


def title_of(recipe: Recipe) -> str:
    """That of its widget."""
    if recipe.function == "merge_repeats":
        return "Merge repeats"
    titles = {
        "denoise": "Despeckle",
        "denoise_phase": "Despeckle",
        "deblur": "Deblur",
        "add_noise": "Add noise",
    }
    if recipe.settings.get("model") == "classic":
        return "Classic filters"
    return titles.get(recipe.function) or "{model} {solver}".format(**recipe.settings)

"""From settings to the words of a command line."""

import os
import shlex
import subprocess
from collections.abc import Sequence

from ..jobs.recipes import Recipe
from ..jobs.settings import FUNCTIONS, DenoisePhase


def verb_for(recipe: Recipe) -> str:
    return recipe.function.removesuffix("_phase").replace("_", "-")


def options_for(recipe: Recipe) -> list[str] | None:
    """Those that are not at their defaults. None if only a recipe's file can say it all."""
    declared = FUNCTIONS[recipe.function].declared()
    words = ["--phase"] * (recipe.function == DenoisePhase.function)
    defaults = {name: default for name, (default, _) in declared.items()}
    defaults |= {"function": recipe.function, "noise": "auto"}
    for name, value in recipe.settings.items():
        flag = f"--{name.replace('_', '-')}"
        if value == defaults.get(name):
            continue
        if name not in defaults or not isinstance(value, str | int | float):
            return None
        words += [flag] if value is True else [flag, str(value)]
    return words


def command_line(words: Sequence[str]) -> str:
    """Quoted for this system's shell."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(["despeckle", *words])

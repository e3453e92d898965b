"""A method's options as a line of text, such as `alpha1=0.002 max_iter=50`."""

import re
from collections.abc import Mapping
from typing import Any

_FLAGS = {"true": True, "false": False}


def read_options(text: str) -> dict[str, Any]:
    options: dict[str, Any] = {}
    tight = re.sub(r"\s*=\s*", "=", text.replace("−", "-").strip())
    for word in filter(None, re.split(r"[,;]?\s+|[,;](?=[a-z])", tight)):
        name, _, value = word.partition("=")
        if not name or not value:
            raise ValueError(
                f"Parameters must be written like mu=0.1 max_iter=50, and {word!r} is not"
            )
        if name in options:
            raise ValueError(f"Parameters gives {name} twice. Remove one of the two.")
        options[name] = _value(value)
    return options


def whole_if_possible(number: float) -> float:
    return int(number) if number.is_integer() else number


def _value(word: str) -> Any:
    try:
        return whole_if_possible(float(word))
    except ValueError:
        return _FLAGS.get(word.lower(), word)


def write_options(options: Mapping[str, Any]) -> str:
    """With all their digits."""
    return " ".join(f"{name}={value}" for name, value in options.items())

"""Argument checks whose errors name the argument and what is accepted."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
) -> float:
    """Return `value` as a finite float within the given bounds."""
    is_real = isinstance(value, Real) and not isinstance(value, bool)
    if (
        is_real
        and math.isfinite(result := float(value))
        and (above is None or result > above)
        and (at_least is None or result >= at_least)
        and (below is None or result < below)
    ):
        return result
    bounds = {"above": above, "at least": at_least, "below": below}
    limits = " and ".join(f"{word} {end:g}" for word, end in bounds.items() if end is not None)
    message = f"{name} must be a finite number{' ' if limits else ''}{limits}, not {value!r}"
    raise (ValueError if is_real else TypeError)(message)


def integer(name: str, value: Any, *, at_least: int | None = None) -> int:
    bound = "" if at_least is None else f" of at least {at_least}"
    message = f"{name} must be an integer{bound}, not {value!r}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(message)
    if at_least is not None and int(value) < at_least:
        raise ValueError(message)
    return int(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def callback(name: str, value: Any) -> None:
    if value is not None and not callable(value):
        raise TypeError(f"{name} must be None or a function of one number, not {value!r}")

"""Which variables of a dataset are noisy pictures, and running a function on each of those."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from .._checks import callback
from .._notes import note
from .._types import share_of
from ..noise.instruments import Instrument
from ..stacks.containers import instrument_of, is_dataset, packing_of, unwrap
from ..stacks.names import axes_of, letter_of
from ..stacks.sample import sample_of
from .band_kinds import ELEMENT, Content, chosen_bands, is_phase, named_pairs, why_copied

Function = TypeVar("Function", bound=Callable[..., Any])
#: In pixels. What is narrower beside a picture is a table, such as the bounds of a coordinate.
_LEAST_SIDE = 8


@dataclass(frozen=True)
class Variable:
    #: Its rows and columns come last.
    planes: Any
    #: The names of those two dimensions.
    dims: tuple[str, ...]
    nodata: float | None
    attributes: Mapping[Any, Any]

    @property
    def content(self) -> Content:
        """That of its middle plane."""
        middle = tuple(size // 2 for size in self.planes.shape[:-2])
        return Content.of(sample_of(self.planes[middle], self.nodata))

    @property
    def has_flags(self) -> bool:
        """CF, section 3.5."""
        return "flag_values" in self.attributes or "flag_masks" in self.attributes

    @property
    def rank(self) -> tuple[bool, bool]:
        """Whether it is wide enough for a picture, and whether its rows and columns are space."""
        is_wide = min(self.planes.shape[-2:]) >= _LEAST_SIDE
        return is_wide, {"T", "C"}.isdisjoint(map(letter_of, self.dims))


def pictures_among(
    variables: Mapping[str, Variable],
    instrument: Instrument,
    wanted: Sequence[str | int] | None = None,
) -> list[str]:
    """The names of those to work on, by the rules for bands. `wanted` chooses by hand."""
    if not variables:
        raise ValueError("the dataset holds no image: no variable has numbers along two axes")
    contents = {name: one.content for name, one in variables.items()}
    if wanted is not None:
        chosen = [list(variables)[k] for k in sorted(chosen_bands(wanted, list(variables)))]
        reasons = {
            name: "is a wrapped phase" * is_phase(name, contents[name], instrument)
            for name in chosen
        }
    else:
        reasons = _reasons(variables, contents, instrument)
    said = [f"{name} {why}" for name, why in reasons.items() if why]
    if len(said) == len(reasons):
        raise ValueError(f"no variable of the dataset is a noisy image: {'; '.join(said)}")
    for text in said:
        note(f"the variable {text}, so it is copied unchanged")
    return [name for name, why in reasons.items() if not why]


def _reasons(
    variables: Mapping[str, Variable], contents: Mapping[str, Content], instrument: Instrument
) -> dict[str, str]:
    """Why each is copied. It is empty for a picture."""
    names, best = list(variables), max(one.rank for one in variables.values())
    images = {name: contents[name] for name in names if variables[name].rank == best}
    pairs = named_pairs(names)
    parts = {
        names[k] for i, (j, _) in pairs.items() for k in (i, j) if contents[names[i]].has_both_signs
    }
    has_matrix = any(map(ELEMENT.fullmatch, parts))
    reasons = {}
    for name, variable in variables.items():
        others = [content for other, content in images.items() if other != name]
        if name not in images:
            reasons[name] = "is a table"
        elif variable.has_flags:
            reasons[name] = "holds class labels"
        elif has_matrix and ELEMENT.fullmatch(name):
            reasons[name] = "is an element of a matrix, which must be restored as a whole"
        elif name in parts:
            reasons[name] = "is only one part of a complex image"
        elif others or is_phase(name, contents[name], instrument):
            reasons[name] = why_copied(name, contents[name], others, instrument)
        else:
            reasons[name] = ""
    return reasons


def phases_among(
    variables: Mapping[str, Variable], _: Instrument, wanted: Sequence[str | int] | None = None
) -> list[str]:
    """As `pictures_among`, for interferograms and wrapped phases."""
    if wanted is not None:
        return [list(variables)[k] for k in sorted(chosen_bands(wanted, list(variables)))]
    names = [
        name
        for name, one in variables.items()
        if one.planes.dtype.kind == "c" or is_phase(name, one.content, Instrument.RADAR)
    ]
    if not names and len(variables) != 1:
        raise ValueError(
            "no variable of the dataset is complex or named as a phase: choose the one to restore"
        )
    return names or list(variables)


def _variables_in(dataset: Any) -> dict[Any, Variable]:
    variables = {}
    for name, array in dataset.data_vars.items():
        if array.ndim > 1 and array.dtype.kind in "iufc" and array.size:
            axes = axes_of(array.dims, array.shape)
            plane = sorted(map(axes.index, "YX"))
            planes, dims = np.moveaxis(unwrap(array), plane, (-2, -1)), array.dims
            fill = packing_of(array).fill
            variables[name] = Variable(planes, tuple(dims[k] for k in plane), fill, array.attrs)
    return variables


def _fitted(options: dict[str, Any], array: Any, dataset: Any) -> dict[str, Any]:
    """Without a dimension that only other variables have."""
    axes = {key: options.get(key) for key in ("joint_axis", "channel_axis")}
    lacking = (key for key, dim in axes.items() if dim in dataset.dims and dim not in array.dims)
    return options | dict.fromkeys(lacking)


def taking_datasets(
    choose: Callable[..., list[str]] = pictures_among,
) -> Callable[[Function], Function]:
    """Lets a function of one image take an xarray Dataset, and work on the chosen variables."""

    def decorate(function: Function) -> Function:
        first = function.__code__.co_varnames[0]

        @wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            if not is_dataset(arguments[0] if arguments else options.get(first)):
                return function(*arguments, **options)
            dataset, *rest = arguments or [options.pop(first)]
            callback("progress", progress := options.get("progress"))
            variables = _variables_in(dataset)
            keys = {str(key): key for key in variables}
            named = {name: variables[key] for name, key in keys.items()}
            names, result = choose(named, _instrument(dataset)), dataset.copy()
            for k, name in enumerate(names):
                array = dataset[keys[name]]
                own = _fitted(options, array, dataset)
                own |= {"progress": share_of(progress, k, len(names))} if progress else {}
                result[keys[name]] = function(array, *rest, **own).variable
            return result

        return cast(Function, call)

    return decorate


def _instrument(dataset: Any) -> Instrument:
    found = (instrument_of(array) for array in dataset.data_vars.values())
    return next((one for one in found if one is not Instrument.UNKNOWN), Instrument.UNKNOWN)

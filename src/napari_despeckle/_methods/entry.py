"""What an entry of the catalogue is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any

from .._checks import number
from ..solvers.loop import Solver
from .clues import Clues


@dataclass(frozen=True)
class Parameter:
    """A symbol of a model or solver. `default` is a value, or a function of the image's clues."""

    name: str
    description: str
    default: float | Callable[[Clues], float] = field(repr=False)

    def check(self, value: Any) -> Any:
        return number(self.name, value, above=0)


@dataclass(frozen=True)
class Model:
    name: str
    title: str
    energy: str
    citation: str
    #: Whether the energy takes the logarithm of the data, or divides by it.
    positive: bool = False


@dataclass(frozen=True, eq=False)
class Entry:
    """`start(image, valid, **parameters)` sets the solver up."""

    model: Model
    solver: str
    start: Callable[..., Solver]
    parameters: tuple[Parameter, ...]
    max_iter: int
    tol: float

    def public(self) -> "Method":
        described = {parameter.name: parameter.description for parameter in self.parameters}
        return Method(self.model.name, self.solver, MappingProxyType(described))


@dataclass(frozen=True)
class Method:
    """A `model` and `solver` pair for `solve`. `parameters` maps each name to its description."""

    model: str
    solver: str
    parameters: Mapping[str, str] = field(hash=False, repr=False)

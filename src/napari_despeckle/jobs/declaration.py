"""How a setting is declared, once for the API's checks, the recipe, the command and the form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar, Self

from .._checks import choice
from ..stacks.run import Stack
from ..stacks.tiles import Filter


@dataclass(frozen=True)
class Option:
    """What goes with a setting's name and default."""

    help: str
    #: Takes the name and a value. Returns the value to use, or raises an error that names it.
    check: Callable[[str, Any], Any]
    #: Reads a word of the command line. With `bool`, the option is a flag.
    parse: Callable[[str], Any] = str
    metavar: str | None = None
    #: The values that it accepts, with their titles.
    choices: Mapping[Any, str] | None = None
    #: With a label, the setting has a control among the widget's main ones.
    label: str = ""
    #: The least, the most and the step of that control, if it is a slider.
    slider: tuple[float, float, float] | None = None


def setting(default: Any, help: str, check: Any = None, **details: Any) -> Any:
    """A field of `Settings`. Without a `check`, the value must be one of its `choices`."""
    check = check or (lambda name, value: choice(name, value, details["choices"]))
    return field(default=default, metadata={"option": Option(help, check, **details)})


@dataclass(frozen=True)
class Settings:
    """Checked arguments of one public function, apart from the image and how to read it.

    A field that is no `setting` is spelt in several options and controls, and `filter` checks it.
    """

    function: ClassVar[str]

    def __post_init__(self) -> None:
        for name, (_, option) in self.declared().items():
            object.__setattr__(self, name, option.check(name, getattr(self, name)))

    @classmethod
    def declared(cls) -> dict[str, tuple[Any, Option]]:
        """The default and the description of each `setting`."""
        return {f.name: (f.default, f.metadata["option"]) for f in fields(cls) if f.metadata}

    @classmethod
    def stored_defaults(cls) -> dict[str, Any]:
        """Every name that a recipe may hold, with its default or None."""
        return {one.name: _default(one) for one in fields(cls)}

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """From those of the public function, by their names. It has others too."""
        return cls(**{one.name: arguments[one.name] for one in fields(cls)})

    @classmethod
    def from_stored(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**stored)

    def coarsened(self, factors: Sequence[float]) -> Self:
        """For a pyramid's level, whose pixels are wider by a factor per spatial axis."""
        raise NotImplementedError

    def for_trial(self) -> Self:
        """Settings that any image will take, so that a recipe can be checked without one."""
        return self

    def resolved(self, stack: Stack) -> Self:
        """With every choice made that was left to the image as a whole."""
        return self

    def filter(self, stack: Stack) -> Filter:
        """Check the settings against the image. Only this loads numba."""
        raise NotImplementedError


def _default(one: Field[Any]) -> Any:
    return one.default_factory() if callable(one.default_factory) else one.default

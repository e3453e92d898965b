"""The control that says what a radar image's pixels hold, and what was found.

Under a domain, a method works on a rescaled variable, to which a paper's printed numbers do not
apply. So until the user sets this control, it goes to "As in the paper" when numbers are entered.
"""

from collections.abc import Iterable

from magicgui import widgets

from ...catalogue.entry import Entry
from ...jobs.settings import Apply
from ...noise.estimation.survey import PlaneNoise
from .controls import as_sentence, wrapped_label
from .suggested import Suggested

_NONE, _AUTO = "none", "auto"
AS_IN_THE_PAPER = "As in the paper"
_SWITCHED = (
    f'Pixels hold is now "{AS_IN_THE_PAPER}", so that your parameters mean the same as in the '
    "paper. For real radar data, set it back."
)
GIVE_RANGE = "to use a paper's parameters on an 8-bit image, also set data_range=255"
RESCALED = (
    "a paper's parameters do not apply here, because speckled pixels are rescaled before the "
    f'method runs. To use them, set Pixels hold to "{AS_IN_THE_PAPER}"'
)


def depends_on_domain(entry: Entry | str, names: Iterable[str]) -> bool:
    """Whether one of these options of a paper's method is a number on the paper's scale."""
    if isinstance(entry, str) or not entry.paper:
        return False
    numbers = {parameter.name for parameter in entry.parameters if parameter.kind is float}
    return not {*numbers, "data_range"}.isdisjoint(names)


def domain_in_words(domain: str | None) -> str:
    choices = Apply.declared()["domain"][1].choices or {}
    return AS_IN_THE_PAPER if domain is None else str(choices[domain])


class DomainForm:
    def __init__(self) -> None:
        _, option = Apply.declared()["domain"]
        choices = [(title, value) for value, title in (option.choices or {}).items()]
        self.box = widgets.ComboBox(
            name="domain",
            label="Pixels hold",
            choices=[*choices, (AS_IN_THE_PAPER, _NONE)],
            tooltip=option.help,
        )
        self.found = wrapped_label("found")
        self._suggested = Suggested(self.box)
        self._has_numbers = False
        self._finding = ""
        self.box.changed.connect(self._explain)

    def value(self) -> str | None:
        return None if self.box.value == _NONE else str(self.box.value)

    @property
    def is_misleading(self) -> bool:
        """Whether numbers were entered that will not mean what they mean in their paper."""
        return self._has_numbers and self.value() is not None

    @property
    def has_switched(self) -> bool:
        """Whether it is at "As in the paper" because of the numbers, and not by choice."""
        return self._has_numbers and self.value() is None and not self._suggested.is_chosen

    @property
    def has_papers_numbers(self) -> bool:
        return self._has_numbers and self.value() is None

    def show(self, domain: str | None) -> None:
        self._suggested.choose(domain or _NONE)

    def follow(self, has_numbers: bool, may_switch: bool = True) -> None:
        """Say whether the controls hold numbers that may be a paper's."""
        self._has_numbers = has_numbers
        if may_switch:
            self._suggested.suggest(_NONE if has_numbers else _AUTO)
        self._explain()

    def take_papers(self) -> None:
        """For a preset, which overrules an earlier choice."""
        self._suggested.release()
        self.follow(True)

    def show_found(self, noise: PlaneNoise | None) -> None:
        none = "No speckle was found, so the method runs on the pixel values as they are."
        self.say(f"Noise found: {noise}" if noise else none)

    def say(self, finding: str) -> None:
        self._finding = finding
        self._explain()

    def _explain(self) -> None:
        if self.value() is None:
            lines = [_SWITCHED] * self.has_switched
        else:
            lines = [self._finding, as_sentence(RESCALED) * self._has_numbers]
        self.found.value = "\n".join(filter(None, lines))
        self.found.visible = bool(self.found.value)

"""One row of the lab book."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..._types import Array
from ...experiments.attempt import Attempt
from ..forms.sheet import Look
from .captions import Facets


@dataclass(frozen=True, eq=False)
class Scene:
    """What a result was made from and measured against. Each is one plane, or one per colour."""

    noisy: Sequence[Array]
    clean: Sequence[Array] | None
    look: Look
    #: Tells its noisy image from the others of a paper's table.
    noise: str = ""


@dataclass(frozen=True, eq=False)
class Row:
    #: That of its layer, if it has one.
    title: str
    facets: Facets
    figures: Mapping[str, float]
    #: What else is needed to repeat it.
    details: Mapping[str, str]
    #: The options that it was given.
    options: Mapping[str, Any] = field(default_factory=dict)
    attempt: Attempt = field(default_factory=lambda: Attempt([]))
    scene: Scene | None = None
    #: It is equal for rows that were made from the same pixels, or for one run of a paper's table.
    inputs: Any = None

    @property
    def is_from_a_paper(self) -> bool:
        return bool(self.facets.table)

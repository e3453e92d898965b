"""Words for what differs between some results, and for what they share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace


@dataclass(frozen=True)
class Facets:
    """All that may tell a result from another, in words."""

    model: str
    solver: str = ""
    #: By the option's name.
    options: Mapping[str, str] = field(default_factory=dict)
    case: str = ""
    blur: str = ""
    #: It is None for a method that takes no domain.
    domain: str | None = None
    table: str = ""
    image: str = ""

    def __str__(self) -> str:
        method = ": ".join(filter(None, (self.model, self.solver)))
        setting = self.case, self.blur, self.domain, self.table, self.image
        return ", ".join(filter(None, (method, *self.options.values(), *setting)))

    def without(self, other: "Facets") -> "Facets":
        kept = {name: "" for name in _PLAIN if getattr(other, name)}
        options = {k: words for k, words in self.options.items() if k not in other.options}
        return replace(self, **kept, options=options)


_PLAIN = [one.name for one in fields(Facets) if one.name != "options"]


def shared(results: Sequence[Facets]) -> Facets:
    same = {}
    for name in _PLAIN:
        values = {getattr(one, name) for one in results} - {None}
        same[name] = values.pop() if len(values) == 1 else ""
    if not same["model"]:  # "primal-dual" alone would not say much
        same["solver"] = ""
    first, *others = (one.options for one in results)
    options = {k: words for k, words in first.items() if all(o.get(k) == words for o in others)}
    return Facets(**same, options=options)


def heading(results: Sequence[Facets]) -> str:
    """What they share, starting with the paper's table and the image."""
    common = shared(results)
    parts = common.table, common.image, str(replace(common, table="", image=""))
    return " – ".join(filter(None, parts))


def _differences(results: Sequence[Facets]) -> list[Facets]:
    """An option is named only if it differs among the results of one method."""
    common, differences = shared(results), []
    for one in results:
        kin = [other for other in results if (other.model, other.solver) == (one.model, one.solver)]
        own = one.without(replace(common, options=shared(kin).options))
        solvers = {other.solver for other in results if other.model == one.model}
        if one.table and own.model and len(solvers) == 1:  # a paper's table names only the model
            own = replace(own, solver="")
        differences.append(own if str(own) else Facets(one.model, one.solver))
    return differences


def captions(results: Sequence[Facets]) -> list[str]:
    """No two are the same: results that are alike in everything are numbered."""
    seen: Counter[str] = Counter()
    texts = []
    for text in map(str, _differences(results) if results else ()):
        seen[text] += 1
        texts.append(text if seen[text] == 1 else f"{text} [{seen[text]}]")
    return texts


def titles(results: Sequence[Facets]) -> list[str]:
    """What differs comes first, since the list of layers shows only a part of a long name."""
    pairs = zip(results, _differences(results), strict=True)
    parts = ((str(own), str(replace(one.without(own), image=""))) for one, own in pairs)
    return [f"{first} ({rest})" if rest else first for first, rest in parts]

"""Telling masks, phases, smooth bands and complex pairs from pictures, by name and by content."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, permutations

import numpy as np

from .._types import Array
from ..noise.instruments import Instrument
from ..numerics.angles import is_wrapped

_ANCILLARY = re.compile(
    r"(^|[^a-z])(masks?|flags?|class(es|ification)?|labels?|layover|shadow|angles?|elevation|dem|"
    r"latitude|longitude|quality)($|[^a-z])|angle$|incidence|phase_ifg|^coh(_|erence$)"
)
#: Words that name a wrapped phase, and those that make it something else.
_PHASE_WORDS = {"phase", "wrapped", "ifg", "interferogram"}
_OTHER_PHASE_WORDS = {"unw", "unwrapped", "abs", "color", "colour", "intensity", "amp", "amplitude"}
#: At a wrap, neighbours differ by this share of the whole range. So many of them are wraps.
_JUMP, _LEAST_WRAPS = 0.75, 0.002
#: PolSARpro's names, which SNAP uses too. Of a subswath or a date, it adds to them.
ELEMENT = re.compile(r"([CT])([1-4])([1-4])(_real|_imag)?(?:[_ .].*)?")
#: How the two parts of a complex band are named. What is left over is the same in both.
_PARTS = [("i", "q"), ("real", "imag"), ("real", "imaginary"), ("re", "im")]
#: A band of classes has at most so many values. Beside a pixel that is not of the commonest, the
#: next has the same value this often. Counts of photons do so less than a third of the time.
_MOST_CLASSES, _PERSISTENT, _PLAINLY_PERSISTENT = 64, 0.45, 0.8
#: Speckle has more values than this, even in the whole numbers of a dark sea.
_FEWEST_IN_SPECKLE = 16
#: A band without noise has a lower `roughness`, and one beside it this many times as much.
_SMOOTH, _ROUGHER = 0.01, 10
#: A part of a complex band has under this share of its variance in its means over 8 x 8 pixels.
_COHERENT = 0.15


def words_of(name: str) -> list[str]:
    """In lower case. A capital may start a word, as in layoverShadowMask."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_ancillary(name: str) -> bool:
    return any(_ANCILLARY.search(one) for one in (name.lower(), "_".join(words_of(name))))


def names_phase(name: str) -> bool:
    words = set(words_of(name))
    is_part = not words.isdisjoint(chain(*_PARTS))
    return bool(words & _PHASE_WORDS) and words.isdisjoint(_OTHER_PHASE_WORDS) and not is_part


def named_pairs(names: Sequence[str]) -> dict[int, tuple[int, str]]:
    """By the index of each band named as a real part: the imaginary one's, and the pair's name."""
    named = [k for k, name in enumerate(names) if name]
    found = ((i, j, pair_name(names[i], names[j])) for i, j in permutations(named, 2))
    return {i: (j, name) for i, j, name in found if name is not None}


def pair_name(first: str, second: str) -> str | None:
    """What is left of their names if they are a real and an imaginary part: VV of i_VV and q_VV."""
    a, b = (re.findall(r"[^\W_]+", name) for name in (first, second))
    differing = [(x.lower(), y.lower()) for x, y in zip(a, b, strict=False) if x != y]
    if len(a) != len(b) or len(differing) != 1 or differing[0] not in _PARTS:
        return None
    return "_".join(x for x, y in zip(a, b, strict=True) if x == y)


@dataclass(frozen=True)
class Content:
    """Of a band's sample."""

    values: int
    persistence: float
    #: The mean second difference, over the range between the quartiles.
    roughness: float
    #: As a part of a complex band has: a mean of 0 everywhere.
    is_centred: bool
    deviation: float
    has_both_signs: bool
    #: Whether it jumps between the ends of its range, and whether that range fits in one turn.
    has_wraps: bool = False
    is_in_radians: bool = False

    @classmethod
    def of(cls, sample: Array) -> "Content":
        known = sample[~np.isnan(sample)]
        if known.size < 256 or sample.shape[-1] < 8:
            return cls(known.size, 0, 1, False, 0, True)
        values, counts = np.unique(known, return_counts=True)
        left, right = sample[..., :-1], sample[..., 1:]
        is_rare = (left != values[counts.argmax()]) & ~np.isnan(left + right)
        persistence = float(np.mean(left[is_rare] == right[is_rare])) if is_rare.any() else 1.0
        bends = np.abs(np.diff(sample, 2))
        bends, spread = bends[~np.isnan(bends)], np.ptp(np.percentile(known, [25, 75]))
        roughness = float(bends.mean() / spread) if spread and bends.size else 1.0
        rows, columns = (size // 8 for size in sample.shape[1:])
        blocks = np.nan_to_num(sample[:, : 8 * rows, : 8 * columns]).reshape(-1, 8, columns, 8)
        power = np.mean(blocks**2) if blocks.size else 0
        is_centred = bool(power and np.mean(blocks.mean((1, 3)) ** 2) < _COHERENT * power)
        is_signed = bool(values[0] < 0 < values[-1])
        steps = (np.abs(np.diff(sample, axis=axis)) for axis in (-2, -1))
        jumps = max(np.count_nonzero(step > _JUMP * np.ptp(values)) for step in steps)
        has_wraps = len(values) > _MOST_CLASSES and jumps > _LEAST_WRAPS * known.size
        return cls(
            *(len(values), persistence, roughness, is_centred, float(known.std()), is_signed),
            has_wraps=bool(has_wraps),
            is_in_radians=is_wrapped(values[0], values[-1]),
        )

    def holds_classes(self, others: list["Content"], is_radar: bool) -> bool:
        """Only beside a band that does not. Radar has no photons, so few values are sign enough."""
        if not any(one.persistence < _PERSISTENT and one.values > 2 for one in others):
            return False
        has_few = self.values <= _MOST_CLASSES
        is_too_plain = is_radar and self.values <= _FEWEST_IN_SPECKLE
        if is_too_plain and any(one.values > 4 * _MOST_CLASSES for one in others):
            return True
        return self.values > 1 and self.persistence > (
            _PERSISTENT if has_few else _PLAINLY_PERSISTENT
        )

    def lacks_noise(self, others: list["Content"]) -> bool:
        is_outdone = any(one.roughness > _ROUGHER * self.roughness for one in others)
        return self.roughness < _SMOOTH and is_outdone

    def pairs_with(self, other: "Content") -> bool:
        return (
            self.is_centred and other.is_centred and 0.8 < self.deviation / other.deviation < 1.25
        )


def is_phase(name: str, content: Content | None, instrument: Instrument) -> bool:
    """A micrograph in phase contrast has such a name too, but no wraps."""
    is_radar = instrument is Instrument.RADAR
    if not names_phase(name) or content is None:
        return names_phase(name) and is_radar
    if content.has_wraps:
        return is_radar or content.is_in_radians
    return is_radar and content.is_in_radians and content.has_both_signs


def why_copied(
    name: str, content: Content | None, others: list[Content], instrument: Instrument
) -> str:
    """What sets a band apart from noisy pictures, in words that follow its name. Or nothing."""
    if is_phase(name, content, instrument):
        return "is a wrapped phase"
    if content and content.holds_classes(others, instrument is Instrument.RADAR):
        return "holds class labels"
    if content and content.lacks_noise(others):
        return "has no noise"
    is_named = instrument is not Instrument.DETECTOR and is_ancillary(name)  # or it may be a stain
    return "is auxiliary data, judging by its name" if is_named else ""


def chosen_bands(words: Sequence[str | int], names: Sequence[str]) -> set[int]:
    """The indices of those that a user names. A number counts from 1, as in GDAL."""
    chosen = set()
    for word in words:
        found = [k for k, name in enumerate(names) if name.casefold() == str(word).casefold()]
        if not found and word in range(1, len(names) + 1):
            found = [int(word) - 1]
        if not found:
            listed = ", ".join(f"{k} {name}".strip() for k, name in enumerate(names[:16], 1))
            raise ValueError(f"it has no band {word!r}: its bands are {listed}")
        chosen.update(found)
    return chosen

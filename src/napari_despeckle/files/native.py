"""What a reader keeps in `Header.native` for the writer of the same format.

Each format makes a `Key` in its own folder, and nothing outside the formats' folders uses one.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

T = TypeVar("T")
Native = Mapping["Key[Any]", Any]


@dataclass(frozen=True)
class Key(Generic[T]):
    """Names one part of `Header.native`, and says which changes to a header leave it true."""

    name: str
    #: Whether it still holds when the axes get other letters.
    outlasts_renaming: bool = False
    #: Whether it still holds with another pixel size or position, or other axes and channels.
    outlasts_recalibration: bool = False

    def of(self, native: Native) -> T | None:
        return cast(T | None, native.get(self))


def after_renaming(native: Native) -> Native:
    return {key: part for key, part in native.items() if key.outlasts_renaming}


def after_thinning(native: Native, axis: int, step: int) -> Native:
    """If only every so manyth plane along an axis is left, a part holds only if it can follow."""
    following = {key: part for key, part in native.items() if hasattr(part, "thinned")}
    return after_recalibration(native) | {k: v.thinned(axis, step) for k, v in following.items()}


def after_recalibration(native: Native) -> dict[Key[Any], Any]:
    return {key: part for key, part in native.items() if key.outlasts_recalibration}

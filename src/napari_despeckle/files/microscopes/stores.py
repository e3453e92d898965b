"""An array over a file that gives its pixels a plane or a volume at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from typing import Any

import numpy as np

from ..._types import Array, Region
from ..damage import damaged


class Store(ABC):
    """For `raw.lazily`. The first axes count the file's parts, of which any box can be read."""

    def __init__(self, counts: tuple[int, ...], part: tuple[int, ...], dtype: Any) -> None:
        self.shape, self.dtype, self._leading = counts + part, np.dtype(dtype), len(counts)

    @abstractmethod
    def read(self, index: tuple[int, ...], box: Region) -> Array:
        """A box of the part at this index."""

    def __getitem__(self, key: Any) -> Array:
        key = key if isinstance(key, tuple) else (key,)
        key += (slice(None),) * (len(self.shape) - len(key))
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        entries = [np.atleast_1d(one) for one in picked]
        pixels = np.empty([one.size for one in entries], self.dtype)
        outer, inner = entries[: self._leading], entries[self._leading :]
        if pixels.size:
            box = tuple(slice(int(one.min()), int(one.max()) + 1) for one in inner)
            is_solid = all((np.diff(one) == 1).all() for one in inner)
            within = () if is_solid else np.ix_(*(one - one.min() for one in inner))
            indices = product(*(one.tolist() for one in outer))
            for at, index in zip(np.ndindex(pixels.shape[: len(outer)]), indices, strict=True):
                pixels[at] = self.read(index, box)[within]
        return pixels.reshape([one.size for one in picked if one.ndim])


@contextmanager
def blamed_on_damage() -> Iterator[None]:
    """The makers' libraries complain of a bad file in their own terms, and with any exception."""
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        raise damaged(error) from error

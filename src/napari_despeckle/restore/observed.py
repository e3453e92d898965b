"""The pixels that a prior gets to see."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._types import Array, Mask
from ..numerics.padding import stacked


class Observed(NamedTuple):
    """A tile in the image's units, free of whatever the noise cannot explain."""

    values: Array
    valid: Mask | None = None
    #: The noise's standard deviation over that of its model, if the two differ.
    sigma_map: Array | None = None

    @property
    def relative_sigma(self) -> Array | float:
        return 1.0 if self.sigma_map is None else self.sigma_map

    def without(self, hidden: Mask) -> "Observed":
        """The tile with holes in place of these pixels."""
        return self._replace(valid=~hidden if self.valid is None else self.valid & ~hidden)

    def mapped(self, change: Callable[[Array], Array]) -> "Observed":
        """With the same change of layout in each of its arrays."""
        valid, sigma_map = (None if part is None else change(part) for part in self[1:])
        return Observed(change(self.values), valid, sigma_map)

    def slices(self, axis: int = 0) -> list["Observed"]:
        """The slices of a volume across this axis, or the plane itself."""
        if self.values.ndim == 2:
            return [self]
        count = self.values.shape[axis]
        parts = (
            [None] * count if part is None else np.ascontiguousarray(np.moveaxis(part, axis, 0))
            for part in self
        )
        return [Observed(*one) for one in zip(*parts, strict=True)]

    def slice_by_slice(
        self, search: Callable[["Observed"], tuple[Array, Mask | None]]
    ) -> tuple[Array, Mask | None]:
        """For a volume, what `search` gives for a plane: new values, and where they differ."""
        scenes, masks = zip(*map(search, self.slices()), strict=True)
        return np.stack(scenes), stacked(list(masks), self.values.shape)

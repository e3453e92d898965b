"""A blur that changes with the depth (Preza and Conchello, 2004).

    K u = sum over j of psf_j * (share_j u)

Each slice of the scene is shared between the PSFs of the two nearest depths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._types import Array


@dataclass(frozen=True, eq=False)
class Layered:
    #: (layers, depth, height, width)
    psfs: Array
    #: The rising slices, whole or not, at which each holds. The outer ones hold beyond them too.
    places: Array

    @classmethod
    def of(cls, psf: "Array | Layered") -> "Layered":
        return psf if isinstance(psf, Layered) else cls(psf[None], np.zeros(1))

    @property
    def middle(self) -> Array:
        """The one PSF that stands for all."""
        return np.asarray(self.psfs[len(self.psfs) // 2])

    def mapped(self, change: Callable[[Array], Array]) -> "Layered":
        return Layered(np.array([change(psf) for psf in self.psfs]), self.places)

    def from_slice(self, first: int) -> "Layered":
        """For the part of the stack that starts there."""
        return Layered(self.psfs, self.places - first)

    def shares(self, slices: Array) -> Array:
        """(layers, slices): those of each slice sum to 1."""
        return np.array([np.interp(slices, self.places, one) for one in np.eye(len(self.places))])

"""The array that `estimate_psf` returns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._types import Array

if TYPE_CHECKING:
    from ..restore.inverse.blind.found import Found


class EstimatedPsf(np.ndarray[Any, Any]):
    """A PSF that also says what it is. Whatever is computed from it is a plain array."""

    #: In words.
    description: str = ""
    #: The arguments of `optical_psf`, if it is a microscope's.
    optics: dict[str, Any] | None = None

    @classmethod
    def of(cls, found: "Found") -> "EstimatedPsf":
        psf = np.array(found.psf).view(cls)
        psf.description, psf.optics = found.description, found.optics and dict(found.optics)
        return psf

    def __array_wrap__(self, array: Array, context: Any = None, is_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain[()] if is_scalar else plain

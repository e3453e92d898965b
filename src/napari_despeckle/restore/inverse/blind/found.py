"""What is found out about a blur."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._notes import Note
from ...._types import Array

CANNOT_TELL = Note(
    "blur_unknown",
    "the image shows too little detail above its noise to estimate the blur, so it is only "
    "denoised. Give the PSF if you know it",
)
SHARP = Note(
    "blur_not_found",
    "no blur was found: the image looks sharp already, so it is only denoised. Give the PSF if you "
    "know it",
)


@dataclass(frozen=True)
class Found:
    psf: Array
    #: In words, such as "a Gaussian with a sigma of 1.6 pixels".
    description: str
    #: The arguments of `optical_psf`, if it is a microscope's.
    optics: dict[str, Any] | None = None
    doubts: tuple[Note, ...] = ()

    @classmethod
    def nothing(cls, ndim: int, doubt: Note) -> "Found":
        return cls(np.ones((1,) * ndim), "no blur", doubts=(doubt,))

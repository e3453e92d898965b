"""Where the frames of an image lie in its DICOM files, whose attributes the writer reads again."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...header import Header
from ...native import Key


@dataclass(frozen=True)
class Instances:
    #: The path and the SOP Instance UID of each file.
    files: tuple[tuple[Path, str], ...]
    #: For each frame of the image, the index of its file, and its index in that file.
    frames: tuple[tuple[int, int], ...]
    #: The image's axes that count those frames, and the shape of one.
    counts: tuple[int, ...]
    frame_shape: tuple[int, ...]
    #: That in which a derived image stores its pixels.
    dtype: str

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.counts, *self.frame_shape)

    def thinned(self, axis: int, step: int) -> "Instances":
        """With every so manyth frame along an axis. If that leaves one, the axis goes."""
        if axis >= len(self.counts):
            return self  # its shape then differs from the image's, which the writer refuses
        order = np.arange(len(self.frames)).reshape(self.counts)
        kept = order.take(range(0, self.counts[axis], step), axis)
        kept = kept.squeeze(axis) if kept.shape[axis] == 1 else kept
        return replace(self, frames=tuple(self.frames[k] for k in kept.flat), counts=kept.shape)


INSTANCES = Key[Instances]("DICOM instances", outlasts_renaming=True)


def stored_type(header: Header) -> str:
    return instances_in(header).dtype


def instances_in(header: Header) -> Instances:
    if (instances := INSTANCES.of(header.native)) is None:
        raise ValueError(
            "DICOM is written only for an image that was read from DICOM, and whose scale and "
            "position are unchanged, because the patient, study and geometry are copied from that "
            "file. Save it as TIFF or NIfTI instead"
        )
    return instances

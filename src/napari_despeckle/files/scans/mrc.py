"""MRC, the format of electron microscopy."""

from pathlib import Path

import mrcfile
import numpy as np
from mrcfile import utils

from ..header import Header, Image, Layout
from ..raw import Raw
from ..units import calibration, size_of

_HEADER_BYTES = 1024
# The fields that describe the specimen, and not the storage.
_KEPT = (
    "nxstart",
    "nystart",
    "nzstart",
    "mx",
    "my",
    "mz",
    "cella",
    "cellb",
    "mapc",
    "mapr",
    "maps",
    "ispg",
    "exttyp",
    "origin",
    "nlabl",
    "label",
)


def read(path: Path) -> Image:
    with mrcfile.open(path, header_only=True, permissive=True) as file:
        described, extended = file.header.copy(), file.extended_header
    shape = utils.data_shape_from_header(described)
    raw = Raw(
        path, _HEADER_BYTES + int(described.nsymbt), shape, utils.data_dtype_from_header(described)
    )
    axes = {2: "YX", 3: "ZYX" if described.ispg else "QYX", 4: "QZYX"}[len(shape)]
    # Columns, rows and sections may each run along any axis of the cell.
    sizes = [described.cella[a] / max(described[f"m{a}"], 1) for a in "xyz"]
    order = [int(described[name]) - 1 for name in ("mapc", "mapr", "maps")]
    order = order if sorted(order) == [0, 1, 2] else [0, 1, 2]
    steps = {
        a: (float(str(np.float32(sizes[i]))), "angstrom")
        for a, i in zip("XYZ", order, strict=True)
        if a in axes
    }
    header = Header(axes, native={"mrc": (described, extended)}, **calibration(steps))
    return Image(raw.checked().lazily(axes), header)


def create(path: Path, layout: Layout) -> Raw:
    header = layout.header
    if len(layout.shape) > 4 or layout.dtype.name not in (
        "float32",
        "float16",
        "int8",
        "int16",
        "uint16",
    ):
        raise ValueError(
            "MRC holds up to four axes of float32, int16 or uint16, "
            f"not {len(layout.shape)} of {layout.dtype}"
        )
    source, extended = header.native.get("mrc", (None, None))
    mode = utils.mode_from_dtype(layout.dtype)
    with mrcfile.new_mmap(path, layout.shape, mode, extended_header=extended) as file:
        if source is not None:
            for name in _KEPT:
                file.header[name] = source[name]
        else:
            if len(layout.shape) == 3 and header.axes[0] not in "ZQ":
                file.set_image_stack()
            file.voxel_size = [
                header.scale[a] * size_of(header.units[a]) * 1e10 if a in header.units else 0
                for a in "XYZ"
            ]
        file.reset_header_stats()
        offset = _HEADER_BYTES + int(file.header.nsymbt)
    return Raw(path, offset, layout.shape, layout.dtype).reserved()

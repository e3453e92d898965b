"""MRC, the format of electron microscopy."""

import math
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np
from mrcfile import utils

from ..._notes import note
from ..header import Header, Image, Layout
from ..limits import check_complete
from ..native import Key
from ..raw import Raw
from ..units import calibration, size_of

#: The header and the extended header, as mrcfile gives them.
_MRC: Key[tuple[Any, Any]] = Key("mrc", outlasts_renaming=True)
_HEADER_BYTES = 1024
# IMOD's mrc_format.txt: where its stamp and flags lie in `extra2`, and the stamp.
_IMOD_WORDS, _IMOD_STAMP = slice(40, 48), 1146047817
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
    "extra1",
    "exttyp",
    "extra2",  # which says how the extended header is laid out
    "origin",
    "nlabl",
    "label",
)


def _dtype_of(described: Any) -> np.dtype[Any]:
    """MRC2014 has signed bytes. IMOD's are unsigned unless bit 0 of its flags is set.

    Other old programs wrote unsigned ones too, which only the header's largest value gives away.
    """
    dtype: np.dtype[Any] = utils.data_dtype_from_header(described)
    stamp, flags = np.frombuffer(described.extra2.tobytes()[_IMOD_WORDS], described.mode.dtype)
    is_unsigned = not flags & 1 if stamp == _IMOD_STAMP else described.dmax > 127
    return np.dtype("u1") if described.mode == 0 and is_unsigned else dtype


def read(path: Path) -> Image:
    with path.open("rb") as stream:  # mrcfile would allocate all that the extended header claims
        claim = stream.read(96)[92:]
    claims = (int.from_bytes(claim, "little"), int.from_bytes(claim, "big"))
    check_complete(_HEADER_BYTES + min(claims), path.stat().st_size)
    with mrcfile.open(path, header_only=True, permissive=True) as file:
        described, extended = file.header.copy(), file.extended_header
    shape = utils.data_shape_from_header(described)
    raw = Raw(path, _HEADER_BYTES + int(described.nsymbt), shape, _dtype_of(described))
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
    starts = {a: float(described.origin["xyz"[i]]) for a, i in zip("XYZ", order, strict=True)}
    calibrated = calibration(steps)
    origin = {a: at for a, at in starts.items() if at and a in calibrated["scale"]}
    header = Header(axes, origin=origin, native={_MRC: (described, extended)}, **calibrated)
    return Image(raw.checked().lazily(axes), header)


def create(path: Path, layout: Layout) -> Raw:
    header, shape = layout.header, layout.shape
    # Bytes are read as signed by some programs and as unsigned by others, so they are widened.
    dtype = np.dtype({"uint8": "u2", "int8": "i2"}.get(layout.dtype.name, layout.dtype))
    if dtype.name not in ("float32", "float16", "int16", "uint16"):
        raise ValueError(f"MRC holds float32, int16 or uint16, not {dtype}")
    source, extended = _MRC.of(header.native) or (None, None)
    is_deep = len(shape) > 2 and header.axes[-3] in "ZQ"
    if len(shape) > 3 + is_deep:  # MRC2014 has stacks of images and of volumes, and no others
        shape = (math.prod(shape[: -2 - is_deep]), *shape[-2 - is_deep :])
        note(
            f"MRC cannot hold the axes {header.axes}, so the first ones are merged into one. To "
            "keep them, save as TIFF or Zarr"
        )
    with mrcfile.new_mmap(
        path, shape, utils.mode_from_dtype(dtype), extended_header=extended
    ) as file:
        if source is not None:
            for name in _KEPT:
                file.header[name] = source[name]
        else:
            if len(shape) == 3 and not is_deep:
                file.set_image_stack()
            angstroms = [1e10 * size_of(header.units[a]) if a in header.units else 0 for a in "XYZ"]
            steps = [header.scale.get(a, 0) for a in "XYZ"]
            file.voxel_size = np.multiply(steps, angstroms).tolist()
            for a, factor in zip("XYZ", angstroms, strict=True):
                file.header.origin[a.lower()] = header.origin.get(a, 0) * (factor or 1)
        file.reset_header_stats()
        offset = _HEADER_BYTES + int(file.header.nsymbt)
    return Raw(path, offset, layout.shape, dtype).reserved()

"""NIfTI 1 and 2, and pairs of .hdr and .img. Its first axis is the fastest, so ours are reversed.

The rules are those of nifti1.h.
"""

import gzip
import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.arrayproxy import ArrayProxy

from ..._types import Array, Progress, Region
from ...stacks.packing import Packing
from ..decoding import unpacked
from ..header import Anatomy, Header, Image, Layout
from ..limits import check_size, check_zipped
from ..native import Key
from ..raw import Raw, lazily
from ..units import calibration, size_of

#: nibabel's header.
_NIFTI: Key[Any] = Key("nifti")
#: Three of space, one of time, and then the values of a voxel.
_AXES = "QQCTZYX"
_LENGTHS = {"meter": "meter", "millimeter": "mm", "micrometer": "micron"}
#: By NIfTI's name of a length, its millimetres.
_MILLIMETRES = {name: 1e3 * size_of(own) for own, name in _LENGTHS.items()}


@lru_cache(8)
def _proxy(path: Path, _: int, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int) -> Any:
    """The last few stay open, or each plane would be unpacked from the file's start."""
    return ArrayProxy(str(path), (shape[::-1], dtype, offset), keep_file_open=True)


@dataclass(frozen=True)
class _Zipped:
    path: Path
    shape: tuple[int, ...]
    stored: np.dtype[Any]
    offset: int

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.stored.newbyteorder("=")

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        proxy = _proxy(
            self.path, self.path.stat().st_mtime_ns, self.shape, self.stored, self.offset
        )
        return np.asarray(proxy[key[::-1]].T, self.dtype)


def read(path: Path) -> Image:
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    with (gzip.open if is_zipped else open)(path, "rb") as file:
        kind: Any = nibabel.Nifti2Header if file.read(7).endswith(b"n+2") else nibabel.Nifti1Header
        file.seek(0)
        return _image(kind.from_fileobj(file), path, is_zipped)


def read_pair(path: Path) -> Image:
    """The header may be Analyze's, which says nothing sure of the orientation."""
    pair = nibabel.load(path)
    described = nibabel.Nifti1Header.from_header(pair.header)
    described.set_slope_inter(pair.dataobj.slope, pair.dataobj.inter)
    described["vox_offset"] = pair.dataobj.offset
    files = frozenset(Path(part.filename) for part in pair.file_map.values())
    image = _image(described, Path(pair.file_map["image"].filename), False, pair.dataobj.dtype)
    return Image(image.data, image.header, frozenset(filter(Path.exists, files)))


def _image(described: Any, path: Path, is_zipped: bool, dtype: Any = None) -> Image:
    shape, offset = described.get_data_shape()[::-1], described.get_data_offset()
    dtype = described.get_data_dtype() if dtype is None else dtype
    if len(shape) < 2 or dtype.names:
        raise ValueError(
            f"it holds no grey image: its shape is {shape[::-1]}, and its type {dtype}"
        )
    axes, (length, time) = _AXES[-len(shape) :], described.get_xyzt_units()
    if is_zipped:
        check_size(shape, shape[-2:], dtype, [path.stat().st_size])
        check_zipped(path, offset + math.prod(shape) * dtype.itemsize)
        planes = (*[1] * (len(shape) - 2), *shape[-2:])
        data = lazily(_Zipped(path, shape, dtype, offset), planes, axes)
    else:
        data = Raw(path, offset, shape, dtype).checked().lazily(axes)
    steps = zip("XYZT", described.get_zooms(), (length, length, length, time), strict=False)
    header = Header(
        axes,
        anatomy=_anatomy(described, _MILLIMETRES.get(length, 1.0)),
        native={_NIFTI: described},
        **calibration({a: (float(str(s)), u) for a, s, u in steps}),
    )
    scale, shift = described.get_slope_inter()
    return unpacked(Image(data, header), [Packing(dtype.name, scale or 1.0, shift or 0.0)])


def _anatomy(described: Any, millimetres: float) -> Anatomy | None:
    """With both codes 0, a file says nothing of where its axes point."""
    if not (described["sform_code"] or described["qform_code"]):
        return None
    affine, steps = described.get_best_affine()[:3], np.abs(described["pixdim"][1:4])
    directions = affine[:, :3] / np.where(steps > 0, steps, 1)
    return Anatomy(directions.T.tolist(), (millimetres * affine[:, 3]).tolist())


@dataclass(frozen=True)
class _Nifti:
    raw: Raw
    #: Where it is zipped to at the end, if anywhere.
    zipped: Path | None
    is_shared = False

    def __setitem__(self, box: Region, pixels: Array) -> None:
        self.raw[box] = pixels

    def finish(self, progress: Progress) -> None:
        if self.zipped:
            with self.raw.path.open("rb") as plain, gzip.open(self.zipped, "wb", 1) as file:
                while piece := plain.read(2**22):
                    progress(1.0)
                    file.write(piece)


def create(path: Path, layout: Layout) -> _Nifti:
    header, dtype = layout.header, layout.dtype
    source = _NIFTI.of(header.native)
    described = source.copy() if source is not None else _made_up(layout)
    described.set_data_dtype(dtype)
    packing = header.packing or Packing(dtype.name)
    described.set_slope_inter(packing.scale, packing.offset)
    described["vox_offset"], described["magic"] = 0, described.single_magic  # it chooses the offset
    plain = path.with_suffix(".plain") if path.suffix.lower() == ".gz" else path
    with plain.open("wb") as file:
        described.write_to(file)
    raw = Raw(
        plain, described.get_data_offset(), layout.shape, described.get_data_dtype()
    ).reserved()
    return _Nifti(raw, None if plain == path else path)


def _dimensions(layout: Layout) -> list[int]:
    """An axis that the image lacks keeps its place, with one entry."""
    sizes = list(zip(layout.header.axes, layout.shape, strict=True))
    named = [dict(sizes).get(letter) for letter in "XYZTC"]
    named += [size for letter, size in reversed(sizes) if letter not in "XYZTC"]
    while named[-1] is None:
        named.pop()
    if len(named) > len(_AXES):
        raise ValueError(f"NIfTI cannot hold the axes {layout.header.axes}: use Zarr")
    return [size or 1 for size in named]


def _made_up(layout: Layout) -> Any:
    header, shape = layout.header, _dimensions(layout)
    kind: Any = nibabel.Nifti1Header if max(shape) < 2**15 else nibabel.Nifti2Header
    described, unit = kind(), header.units.get("X")
    described.set_data_shape(shape)
    length = _LENGTHS.get(unit or "", "micron" if unit else "unknown")
    millimetres = _MILLIMETRES.get(length, 1.0)
    factors = [
        1e3 * size_of(header.units[a]) / millimetres if unit and a in header.units else 1
        for a in "XYZ"
    ]
    steps = np.multiply([header.scale.get(a, 1.0) for a in "XYZ"], factors)
    origin = np.multiply([header.origin.get(a, 0.0) for a in "XYZ"], factors)
    if header.anatomy or origin.any():
        anatomy = header.anatomy or Anatomy(np.eye(3).tolist(), [0, 0, 0])
        directions, affine = np.transpose(anatomy.directions), np.eye(4)
        affine[:3, :3] = directions * steps
        affine[:3, 3] = np.divide(anatomy.position, millimetres) + directions @ origin
        described.set_sform(affine, "scanner" if header.anatomy else "aligned")
    interval = header.scale.get("T", 1.0) * size_of(header.units.get("T", "second"))
    described.set_zooms([*steps, interval, 1, 1, 1][: len(shape)])
    described["pixdim"][1:4] = steps
    described.set_xyzt_units(length, "sec" if "T" in header.units else "unknown")
    return described

"""NIfTI 1 and 2. Its first axis is the fastest, so ours are the same ones in reverse."""

import gzip
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.arrayproxy import ArrayProxy

from ..._types import Array, Progress, Region
from ...stacks.packing import Packing
from ..decoding import unpacked
from ..header import Header, Image, Layout
from ..limits import check_size
from ..raw import Raw, lazily
from ..units import calibration, size_of

_AXES = "QQQTZYX"
_LENGTHS = {"meter": "meter", "millimeter": "mm", "micrometer": "micron"}


class _Zipped:
    """It stays open, since each plane would otherwise be unpacked from the file's start."""

    def __init__(
        self, path: Path, shape: tuple[int, ...], dtype: np.dtype[Any], offset: int
    ) -> None:
        self._proxy: Any = ArrayProxy(str(path), (shape[::-1], dtype, offset), keep_file_open=True)
        self.shape, self.dtype = shape, dtype.newbyteorder("=")

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        return np.asarray(self._proxy[key[::-1]].T, self.dtype)

    def __reduce__(self) -> Any:
        return _Zipped, (
            Path(self._proxy.file_like),
            self.shape,
            self._proxy.dtype,
            self._proxy.offset,
        )


def read(path: Path) -> Image:
    with path.open("rb") as file:
        is_zipped = file.read(2) == b"\x1f\x8b"
    with (gzip.open if is_zipped else open)(path, "rb") as file:
        kind: Any = nibabel.Nifti2Header if file.read(7).endswith(b"n+2") else nibabel.Nifti1Header
        file.seek(0)
        described = kind.from_fileobj(file)
    shape, dtype, offset = (
        described.get_data_shape()[::-1],
        described.get_data_dtype(),
        described.get_data_offset(),
    )
    if len(shape) < 2 or dtype.names:
        raise ValueError(
            f"it holds no grey image: its shape is {shape[::-1]}, and its type {dtype}"
        )
    axes, (length, time) = _AXES[-len(shape) :], described.get_xyzt_units()
    if is_zipped:
        check_size(shape, shape[-2:], dtype, [path.stat().st_size])
        data = lazily(
            _Zipped(path, shape, dtype, offset), (*[1] * (len(shape) - 2), *shape[-2:]), axes
        )
    else:
        data = Raw(path, offset, shape, dtype).checked().lazily(axes)
    steps = zip("XYZT", described.get_zooms(), (length, length, length, time), strict=False)
    header = Header(
        axes,
        native={"nifti": described},
        **calibration({a: (float(str(s)), u) for a, s, u in steps}),
    )
    scale, shift = described.get_slope_inter()
    return unpacked(Image(data, header), [Packing(dtype.name, scale or 1.0, shift or 0.0)])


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
    source = header.native.get("nifti")
    described = source.copy() if source is not None else _made_up(layout)
    described.set_data_dtype(dtype)
    packing = header.packing or Packing(dtype.name)
    described.set_slope_inter(packing.scale, packing.offset)
    described["vox_offset"] = 0  # for it to choose
    plain = path.with_suffix(".plain") if path.suffix.lower() == ".gz" else path
    with plain.open("wb") as file:
        described.write_to(file)
    raw = Raw(
        plain, described.get_data_offset(), layout.shape, described.get_data_dtype()
    ).reserved()
    return _Nifti(raw, None if plain == path else path)


def _made_up(layout: Layout) -> Any:
    header, shape = layout.header, layout.shape[::-1]
    if header.axes.endswith("TYX"):  # time is always the fourth axis
        shape = (*shape[:2], 1, *shape[2:])
    kind: Any = nibabel.Nifti1Header if max(shape) < 2**15 else nibabel.Nifti2Header
    described, unit = kind(), header.units.get("X")
    described.set_data_shape(shape)
    length = _LENGTHS.get(unit or "", "micron" if unit else "unknown")
    base = {name: size_of(own) for own, name in _LENGTHS.items()}.get(length, 1.0)
    steps = [
        header.scale.get(a, 1.0)
        * (size_of(header.units[a]) / base if unit and a in header.units else 1)
        for a in "XYZ"
    ]
    described.set_sform(np.diag([*steps, 1]), "aligned")
    interval = header.scale.get("T", 1.0) * size_of(header.units.get("T", "second"))
    described.set_zooms([*steps, interval, 1, 1, 1][: len(shape)])
    described.set_xyzt_units(length, "sec" if "T" in header.units else "unknown")
    return described

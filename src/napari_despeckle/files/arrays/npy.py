"""NumPy's own format."""

from pathlib import Path

from numpy.lib import format as npy

from ...stacks.names import guess_axes
from ..header import Header, Image, Layout
from ..raw import Raw


def read(path: Path) -> Image:
    with path.open("rb") as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        parse = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, is_fortran, dtype = parse(file)
        raw = Raw(path, file.tell(), shape, dtype, "F" if is_fortran else "C")
    axes = guess_axes(shape)
    return Image(raw.checked().lazily(axes), Header(axes))


def create(path: Path, layout: Layout) -> Raw:
    with path.open("wb") as file:
        described = {"descr": layout.dtype.str, "fortran_order": False, "shape": layout.shape}
        npy.write_array_header_1_0(file, described)
        offset = file.tell()
    return Raw(path, offset, layout.shape, layout.dtype).reserved()

"""HDF5: a plain dataset, or a NetCDF variable, in any group."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  It teaches h5py LZ4, in which Imaris stores, and other compressions.
import numpy as np

from ..._notes import note
from ..._types import Array, Progress, Region
from ...stacks.names import axes_of
from ..damage import damaged
from ..guards import local
from ..header import Header, Image, Layout, Series, chosen
from ..limits import check_complete, check_size
from ..raw import lazily, usual_pieces
from ..units import calibration, size_of
from . import cf
from .native import HDF5, Hdf5
from .ours import EVERYTHING, OURS, ours_of, with_ours
from .shielding import write_shielded


@dataclass(frozen=True)
class Dataset:
    """The file is opened for each access, so that it pickles and is never left open."""

    path: Path
    name: str
    shape: tuple[int, ...] = ()
    dtype: np.dtype[Any] | None = None
    is_shared = False

    def __getitem__(self, key: Any) -> Array:
        with h5py.File(self.path) as file:
            # External pixels are sought beside their file, and not in the working folder.
            access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
            access.set_efile_prefix(os.fsencode(self.path.parent))
            pixels = h5py.Dataset(h5py.h5d.open(file.id, self.name.encode(), access))[key]
        if pixels.dtype.names:  # a complex number, as two integers or two short floats
            pixels = pixels[pixels.dtype.names[0]] + 1j * pixels[pixels.dtype.names[1]].astype("f4")
        return np.asarray(pixels, self.dtype)

    def __setitem__(self, box: Region, pixels: Array) -> None:
        def write(stream: Any) -> None:
            with h5py.File(stream, "r+") as file:
                file[self.name][box] = pixels

        write_shielded(self.path, write)

    def finish(self, _: Progress) -> None:
        """There is nothing left to do."""


def files_behind(path: Path) -> frozenset[Path]:
    try:
        return frozenset(one for one in _linked(path, set()) if one.is_file())
    except OSError as error:
        if error.errno:
            raise
        raise damaged(error) from error


def _linked(path: Path, seen: set[Path]) -> set[Path]:
    """This file, and all that it points to. It raises if one is not local."""
    if path.resolve() in seen or not path.is_file():
        return seen
    seen.add(path.resolve())
    with h5py.File(path) as file:
        links: list[Any] = []
        file.visititems_links(lambda name, link: links.append((name, link)))
        for name, link in links:
            if isinstance(link, h5py.ExternalLink):
                _linked(local(link.filename, path.parent), seen)
            elif isinstance(link, h5py.HardLink) and isinstance(node := file[name], h5py.Dataset):
                seen.update(local(part[0], path.parent) for part in node.external or ())
                for source in node.virtual_sources() if node.is_virtual else ():
                    part = path if source.file_name == "." else local(source.file_name, path.parent)
                    if not part.is_file():  # HDF5 would fill the gap in silence
                        raise ValueError(f"a part of it is missing: {part.name}")
                    _linked(part, seen)
    return seen


def check_parts(node: Any) -> None:
    """HDF5 fills in whatever an external file or a virtual dataset's source lacks."""
    home, missing = Path(node.file.filename), node.size * node.dtype.itemsize
    for name, offset, size in node.external or ():
        held, part = min(size, missing), local(name, home.parent)
        check_complete(offset + held if held else 0, part.stat().st_size if part.is_file() else 0)
        missing -= held
    for source in node.virtual_sources() if node.is_virtual else ():
        part = home if source.file_name == "." else local(source.file_name, home.parent)
        with h5py.File(part) as file:
            if not isinstance(inner := file.get(source.dset_name), h5py.Dataset):
                raise ValueError(f"a part of it is missing: {source.dset_name} in {part.name}")
            is_cut = source.src_space.get_select_type() == h5py.h5s.SEL_HYPERSLABS
            is_short = inner.size < source.vspace.get_select_npoints() or (
                is_cut and not np.less(source.src_space.get_select_bounds()[1], inner.shape).all()
            )
            if is_short:
                raise ValueError(f"it is truncated: {source.dset_name} in {part.name} is too small")
            check_parts(inner)


def _images_in(file: Any) -> dict[str, Any]:
    names: list[str] = []
    file.visit_links(names.append)
    nodes = {name: file.get(name) for name in names if not name.startswith("#")}
    images = {
        name: node
        for name, node in nodes.items()
        if isinstance(node, h5py.Dataset)
        and sum(size > 1 for size in node.shape or ()) > 1
        and _dtype_of(node)
    }
    # Coordinates and their bounds are no images.
    helpers = {
        f"{name.rpartition('/')[0]}/{word}".strip("/")
        for name, node in nodes.items()
        for key in ("coordinates", "bounds")
        if node is not None
        for word in _text(node.attrs.get(key, "")).split()
    }
    return {name: node for name, node in images.items() if name not in helpers}


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _dtype_of(node: Any) -> np.dtype[Any] | None:
    if node.dtype.names in (("r", "i"), ("real", "imag")):
        return np.dtype(np.complex64)
    return node.dtype.newbyteorder("=") if node.dtype.kind in "iufc" else None


def read(path: Path, series: Series) -> Image:
    files = files_behind(path)
    with h5py.File(path) as file:
        images = _images_in(file)
        name = list(images)[chosen(list(images), series)]
        node, dtype = images[name], _dtype_of(images[name])
        check_size(node.shape, node.chunks or (), dtype, (one.stat().st_size for one in files))
        check_parts(node)
        if "DIMENSION_LIST" in node.attrs and not node.dtype.names:
            from . import labelled_reader

            group, _, variable = name.rpartition("/")
            image = labelled_reader.read(
                path, variable, "h5netcdf", group=group or None, phony_dims="access"
            )
            return Image(image.data, image.header, files)
        attributes = _attributes(node)
        axes = axes_of([dim.label for dim in node.dims], node.shape)
        sizes = np.ravel(attributes.pop("element_size_um", ()))  # as Fiji and ilastik keep them
        native: Hdf5 = {
            "name": name,
            "attributes": cf.lasting(attributes, dtype),
            "root": _attributes(file),
            "is_compressed": bool(node.compression),
        }
        steps = {a: (size, "um") for a, size in zip("XYZ", sizes[::-1], strict=False)}
        axes = axes.replace("QYX", "ZYX") if "Z" in steps and "Z" not in axes else axes
        header = Header(axes, native={HDF5: native}, **calibration(steps))
        data = lazily(
            Dataset(path, name, node.shape, dtype), node.chunks or usual_pieces(axes), axes
        )
        return with_ours(cf.decoded(Image(data, header, files), attributes), attributes.get(OURS))


def _attributes(node: Any) -> dict[str, Any]:
    """All but references, which point into the source."""
    kept = {}
    for name in node.attrs:
        dtype = node.attrs.get_id(name).dtype
        if not dtype.hasobject or h5py.check_string_dtype(dtype):
            value = node.attrs[name]
            kept[name] = np.asarray(value, dtype) if dtype.hasobject and np.ndim(value) else value
        elif name not in ("DIMENSION_LIST", "REFERENCE_LIST"):
            note(f"its attribute {name} cannot be copied, and is left out")
    return kept


def gzip_for(layout: Layout, was_compressed: bool | None) -> str | None:
    """HDF5's name for Deflate, if the user chose that, or chose nothing and the source has it."""
    is_wanted = layout.compression == "deflate" if layout.compression else was_compressed
    return "gzip" if is_wanted else None


def create(path: Path, layout: Layout) -> Dataset:
    header = layout.header
    source = HDF5.of(header.native) or {}
    attributes = {**source.get("attributes", {}), OURS: json.dumps(ours_of(layout, EVERYTHING))}
    if header.nodata is not None:
        attributes["_FillValue"] = layout.dtype.type(header.nodata)
    if header.packing:
        attributes |= {"scale_factor": header.packing.scale, "add_offset": header.packing.offset}
    if lengths := [a for a in "ZYX" if a in header.scale and a in header.units]:
        attributes["element_size_um"] = [
            1e6 * header.scale[a] * size_of(header.units[a]) for a in lengths
        ]
    name, compression = source.get("name", "image"), gzip_for(layout, source.get("is_compressed"))

    def write(stream: Any) -> None:
        with h5py.File(stream, "w") as file:
            file.attrs.update(source.get("root", {}))
            dataset = file.create_dataset(
                name, layout.shape, layout.dtype, chunks=layout.chunks, compression=compression
            )
            dataset.attrs.update(attributes)

    write_shielded(path, write)
    return Dataset(path, name)

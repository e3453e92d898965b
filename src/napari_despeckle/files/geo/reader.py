"""Reading GeoTIFF, ENVI and VRT."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.windows import Window

from ..._types import Array
from ...stacks.packing import Packing
from ..decoding import masked, transparent_masked, unpacked
from ..guards import parsed
from ..header import Header, Image
from ..limits import check_size
from ..raw import lazily
from .native import GDAL, Gdal
from .opening import driver_of, opened, vetted
from .placing import geo_of
from .snap_bands import bands_of
from .snap_masks import Operands, without_invalid

_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)


@dataclass(frozen=True)
class _Bands:
    """The file is opened for each access, which is what threads and a cluster's workers need."""

    path: Path
    driver: str
    axes: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    options: dict[str, Any]
    is_mask: bool = False

    def __getitem__(self, key: tuple[Any, ...]) -> Array:
        wanted = {
            a: range(size)[part] for a, size, part in zip(self.axes, self.shape, key, strict=True)
        }
        spans = {a: range(r, r + 1) if isinstance(r, int) else r for a, r in wanted.items()}
        bands, rows, columns = spans.get("S", range(1)), spans["Y"], spans["X"]
        pixels = np.empty((len(bands), len(rows), len(columns)), self.dtype)
        if pixels.size:
            window = Window.from_slices((rows[0], rows[-1] + 1), (columns[0], columns[-1] + 1))
            with opened(self.path, self.driver, **self.options) as file:
                for_all = [band + 1 for band in bands]
                if self.is_mask:
                    block = file.read_masks(for_all, window=window)
                elif len(set(file.dtypes)) == 1:
                    block = file.read(for_all, window=window)
                else:
                    block = np.array([file.read(band, window=window) for band in for_all])
            pixels[:] = block[:, :: rows.step, :: columns.step]
        pixels = {"YX": pixels[0], "SYX": pixels, "YXS": pixels.transpose(1, 2, 0)}[self.axes]
        return np.asarray(
            pixels[tuple(0 if isinstance(wanted[a], int) else slice(None) for a in self.axes)]
        )


def _dtype_of(file: Any) -> np.dtype[Any]:
    return np.result_type(*(name.replace("_int16", "64") for name in file.dtypes))


def _lazy(path: Path, file: Any, axes: str, is_mask: bool = False, **options: Any) -> Any:
    rows, columns = file.block_shapes[0]
    sizes = {"S": file.count, "Y": file.height, "X": file.width}
    pieces = {"S": 1, "Y": rows, "X": columns if file.driver == "GTiff" else min(file.width, 2048)}
    dtype = np.dtype("u1") if is_mask else _dtype_of(file)
    store = _Bands(path, file.driver, axes, tuple(sizes[a] for a in axes), dtype, options, is_mask)
    return lazily(store, [pieces[a] for a in axes], axes)


def stored(path: Path, header: Header | None = None) -> tuple[Image, list[Packing]]:
    """The numbers as they are stored, and each band's packing. A `header` is added to."""
    files = vetted(path)
    with opened(path, driver := driver_of(path)) as file:
        if not file.count:
            raise ValueError("it holds no image")
        is_interleaved = (
            header.axes[-1] == "S" if header else file.profile.get("interleave") == "pixel"
        )
        axes = "YX" if file.count == 1 else "YXS" if is_interleaved else "SYX"
        sizes = (one.stat().st_size for one in files)
        check_size((file.count, *file.shape), file.block_shapes[0], _dtype_of(file), sizes)
        data = _lazy(path, file, axes)
        has_alpha = (
            header.has_alpha
            if header
            else file.count > 1 and file.colorinterp[-1] == ColorInterp.alpha
        )
        flags, factors = file.mask_flag_enums[0], file.overviews(1)
        has_mask = MaskFlags.per_dataset in flags and MaskFlags.alpha not in flags
        header = replace(
            header or Header(axes),
            axes=axes,
            channels=list(file.descriptions) if all(file.descriptions) else [],
            has_alpha=has_alpha,
            is_rgb=file.colorinterp[:3] == _RGB and file.count == 3 + has_alpha,
            has_inks=False,
            geo=geo_of(file),
            native={GDAL: _storage(file) if driver == "GTiff" else {}},
        )
        overviews = []
        for level in range(len(factors)):
            with opened(path, driver, overview_level=level) as smaller:
                overviews.append(_lazy(path, smaller, axes, overview_level=level))
        image = transparent_masked(Image(data, header, frozenset(files), (*overviews,)))
        image = masked(image, _lazy(path, file, axes, is_mask=True) > 0) if has_mask else image
        numbers = zip(file.scales, file.offsets, file.nodatavals, strict=True)
        return image, [Packing(data.dtype.name, scale or 1.0, *rest) for scale, *rest in numbers]


def _storage(file: Any) -> Gdal:
    structure, (rows, columns) = file.tags(ns="IMAGE_STRUCTURE"), file.block_shapes[0]
    is_tiled = columns != file.width or (rows == columns and not rows % 16)
    return {
        "compression": structure.get("COMPRESSION"),
        "has_predictor": structure.get("PREDICTOR", "1") != "1",
        "interleave": structure.get("INTERLEAVE", "BAND"),
        "is_cloud_optimised": structure.get("LAYOUT") == "COG",
        "tile": (rows, columns) if is_tiled else None,
        "overviews": file.overviews(1),
        "resampling": structure.get("OVERVIEW_RESAMPLING"),
    }


def read(path: Path) -> Image:
    return unpacked(*stored(path))


def placed_by_sidecars(path: Path, image: Image) -> Image:
    """A picture, with the place and the nodata value that the files beside it give."""
    files = vetted(path)
    with opened(path, driver_of(path)) as file:
        geo = {k: v for k, v in geo_of(file).items() if k in ("crs", "transform", "gcps")}
        is_plain = file.colorinterp[0] != ColorInterp.palette
        header = replace(image.header, geo=geo, nodata=file.nodata if is_plain else None)
    return replace(image, header=header, files=frozenset(files))


def from_tiff(path: Path, image: Image, snap: str | None, is_plain: bool) -> Image:
    """`image` is as tifffile reads it. Of a stack of pages, GDAL sees only the first."""
    if not is_plain:
        first, packings = stored(path)
        header = replace(image.header, geo={**first.header.geo, "bands": []})
        return unpacked(
            replace(image, header=header, files=image.files | first.files), packings[:1]
        )
    image, packings = stored(path, image.header)
    if snap and len(bands := bands_of(parsed(snap.encode("latin-1", "replace")))) == len(packings):
        packings = [
            replace(b.packing, dtype=p.dtype) if p == Packing(p.dtype) else p
            for b, p in zip(bands, packings, strict=True)
        ]
        image = replace(image, header=replace(image.header, channels=[band.name for band in bands]))
        axis = image.header.channel_axis
        planes = [image.data] if axis is None else list(np.moveaxis(image.data, axis, 0))
        by_name = {band.name: plane for band, plane in zip(bands, planes, strict=True)}
        operands = Operands(bands, lambda band: by_name[band.name])
        return without_invalid(unpacked(image, packings), bands, operands)
    return unpacked(image, packings)

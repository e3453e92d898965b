"""Writing GeoTIFF. Boxes arrive in any order, so it is compressed in a second pass."""

import json
import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.enums import ColorInterp, Resampling
from rasterio.windows import Window

from ..._types import Array, Progress, Region
from ...jobs.bands import COPIED, PHASE
from ..header import Layout
from ..retrying import patiently
from ..room import reserve
from .checking import check_blocks, check_free_space, writing
from .native import GDAL, RECORD_ITEM, Gdal
from .placing import place, settings_for

# Any other would lose something, or cannot hold floats, and gives way to Deflate.
_LOSSLESS = ("DEFLATE", "LZW", "ZSTD", "LZMA", "PACKBITS")
#: In pixels: the side of the tiles of a cloud-optimised GeoTIFF, as GDAL chooses it.
_CLOUD_TILE = 512


@dataclass
class GeoTiff:
    path: Path
    layout: Layout
    record: dict[str, Any] | None = None
    is_shared = False

    def __setitem__(self, box: Region, pixels: Array) -> None:
        bands, pixels = (
            box[0] if len(box) == 3 else slice(0, 1),
            pixels.reshape(-1, *pixels.shape[-2:]),
        )
        window = Window.from_slices(*box[-2:])
        with writing(self.path.parent), rasterio.open(self.path, "r+") as file:
            file.write(
                np.ma.getdata(pixels), list(range(bands.start + 1, bands.stop + 1)), window=window
            )
            if self.layout.header.has_mask and not bands.start:
                file.write_mask(~np.ma.getmaskarray(pixels)[0], window=window)

    def finish(self, progress: Progress) -> None:
        settings = settings_for(self.layout.header.geo)
        with writing(self.path.parent, **settings), rasterio.open(self.path, "r+") as file:
            file.update_tags(**{RECORD_ITEM: json.dumps(self.record)})
        check_blocks(self.path)
        storage = _storage(self.layout)
        if not (
            storage.get("compression")
            or storage.get("overviews")
            or storage.get("is_cloud_optimised")
            or _is_interleaved(self.layout)
        ):
            return
        plain = self.path.with_suffix(".plain")
        for suffix in "", ".aux.xml":  # which holds a CRS that GeoTIFF's keys cannot
            if (part := Path(f"{self.path}{suffix}")).exists():
                patiently(partial(part.rename, f"{plain}{suffix}"))
        if storage.get("overviews"):
            with writing(self.path.parent), rasterio.open(plain, "r+") as file:
                file.build_overviews(storage["overviews"], _resampling(self.layout))
            check_blocks(plain)
        progress(1.0)
        with writing(self.path.parent, plain.stat().st_size):
            rasterio.shutil.copy(plain, self.path, **_final_options(storage, self.layout))
        check_blocks(self.path)
        plain.unlink()


def _storage(layout: Layout) -> Gdal:
    """As the source's, but for a compression that the user chose."""
    plain: Gdal = {"interleave": "BAND", "tile": None, "overviews": []}
    storage = plain | (GDAL.of(layout.header.native) or {})
    if layout.compression is None:
        return storage
    chosen = None if layout.compression == "none" else layout.compression.upper()
    return storage | {"compression": chosen, "has_predictor": layout.dtype.kind != "f"}


def _resampling(layout: Layout) -> Resampling:
    """That of the source's overviews. An average of classes or of phases would mean nothing."""
    if COPIED in layout.header.roles or PHASE in layout.header.roles:
        return Resampling.nearest
    named = {one.name.replace("_", "").upper(): one for one in Resampling}
    return named.get(_storage(layout).get("resampling") or "", Resampling.average)


def _is_interleaved(layout: Layout) -> bool:
    return len(layout.shape) == 3 and _storage(layout).get("interleave") == "PIXEL"


def _tiling(storage: Gdal) -> dict[str, Any]:
    rows, columns = storage.get("tile") or (0, 0)
    return {"tiled": True, "blockysize": rows, "blockxsize": columns} if rows else {}


def _final_options(storage: Gdal, layout: Layout) -> dict[str, Any]:
    compression = storage.get("compression")
    compression = (
        "NONE" if not compression else compression if compression in _LOSSLESS else "DEFLATE"
    )
    options: dict[str, Any] = {
        "compress": compression,
        "bigtiff": "IF_SAFER",
        "num_threads": "ALL_CPUS",
    }
    has_predictor = storage.get("has_predictor") and compression in ("DEFLATE", "LZW", "ZSTD")
    has_predictor = has_predictor and layout.dtype.kind != "c"
    if storage.get("is_cloud_optimised"):
        reuse = "FORCE_USE_EXISTING" if storage["overviews"] else "NONE"
        more: dict[str, Any] = {
            "blocksize": (storage["tile"] or (_CLOUD_TILE,))[0],
            "predictor": "YES" if has_predictor else "NO",
        }
        return {"driver": "COG", "overviews": reuse, **options, **more}
    predictor = 1 if not has_predictor else 3 if layout.dtype.kind == "f" else 2
    more = {"predictor": predictor, "interleave": storage["interleave"], **_tiling(storage)}
    return {"driver": "GTiff", "copy_src_overviews": bool(storage["overviews"]), **options, **more}


def create_cloud_optimised(path: Path, layout: Layout) -> GeoTiff:
    """Tiled and compressed, with overviews down to the size of one tile."""
    if len(layout.shape) > 3:
        raise ValueError(
            "a cloud-optimised GeoTIFF has one axis besides rows and columns, and this image has "
            f"{len(layout.shape) - 2}: use Zarr"
        )
    levels = math.ceil(math.log2(max(layout.shape[-2:]) / _CLOUD_TILE))
    storage: Gdal = {
        "is_cloud_optimised": True,
        "compression": "DEFLATE",
        "has_predictor": True,
        "tile": (_CLOUD_TILE, _CLOUD_TILE),
        "overviews": [2 ** (level + 1) for level in range(levels)],
    }
    return create(path, replace(layout, header=replace(layout.header, native={GDAL: storage})))


def create(path: Path, layout: Layout) -> GeoTiff:
    header, (*bands, height, width) = layout.header, layout.shape
    count, size = math.prod(bands), math.prod(layout.shape) * layout.dtype.itemsize
    check_free_space(path.parent, size)
    profile = {
        **{"width": width, "height": height, "count": count, "dtype": layout.dtype},
        **{"interleave": "BAND", "bigtiff": "IF_SAFER", "nodata": header.nodata},
        "photometric": "RGB"
        if header.is_rgb
        else "MINISWHITE"
        if header.is_inverted
        else "MINISBLACK",
        **_tiling(_storage(layout)),
    }
    with (
        writing(path.parent, **settings_for(header.geo)),
        rasterio.open(path, "w", driver="GTiff", **profile) as file,
    ):
        place(file, header.geo)
        names = next((one for one in (header.channels, header.dates) if len(one) == count), ())
        for index, name in enumerate(names, 1):
            file.set_band_description(index, name)
        if header.has_alpha:
            file.colorinterp = [*file.colorinterp[:-1], ColorInterp.alpha]
        if header.packing:
            file.scales, file.offsets = (
                [header.packing.scale] * count,
                [header.packing.offset] * count,
            )
    written = path.stat().st_size
    reserve(path, written, written)  # GDAL leaves blank blocks as holes in the file
    return GeoTiff(path, layout)

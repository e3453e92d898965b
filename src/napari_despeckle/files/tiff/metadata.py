"""What a TIFF's tags say, in the dialects of ImageJ, OME and microscopes."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import tifffile

from ...stacks.names import guess_axes
from ...stacks.packing import Packing
from ..decoding import unpacked
from ..header import Header, Image
from ..pictures.reader import LEAST_CALIBRATION
from ..units import calibration
from . import ome_xml
from .native import IMAGEJ, TIFF, Tiff

GDAL_NODATA, ORIENTATION = 42113, 274
# Document name, date, artist and copyright.
_PLAIN_TAGS = (269, 306, 315, 33432)
_SEPARATED, _LABS = 5, (8, 9, 10)
#: The entries of ImageJ's metadata that turn stored numbers into values.
FUNCTION = ("cf", "c0", "c1", "c2", "c3", "c4")


def tags_of(page: Any, codes: tuple[int, ...]) -> list[Any]:
    """As [code, type, count, value]."""
    found = []
    for tag in (page.tags[code] for code in codes if code in page.tags):
        if tag.dtype != tifffile.DATATYPE.ASCII:
            found.append([tag.code, int(tag.dtype), tag.count, np.ravel(tag.value).tolist()])
        elif isinstance(tag.value, str):
            found.append([tag.code, int(tag.dtype), 0, tag.value])
    return found


def header_of(file: Any, series: Any, index: int) -> Header:
    page = series.keyframe
    if page.photometric in _LABS:
        raise ValueError("its colours are CIELAB, which is not supported: convert it to RGB")
    axes = re.sub("[^TZCYXS]", "Q", series.axes)
    if not re.search("YXS?$", axes) or (series.kind == "shaped" and axes.strip("Q") == "YX"):
        axes = guess_axes(series.shape)
    resolution = [page.tags.valueof(code, (1, 1)) for code in (282, 283)]
    is_prose = series.kind in ("uniform", "generic") and not (
        page.is_shaped or page.is_imagej or page.is_ome
    )
    plain: Tiff = {
        "resolution": resolution if all(map(all, resolution)) else None,
        "resolutionunit": page.tags.valueof(296, 1),
        "description": page.description if is_prose else None,
        "tags": tags_of(page, _PLAIN_TAGS),
    }
    orientation = page.tags.valueof(ORIENTATION, 1)
    header = Header(
        axes,
        nodata=_nodata(page.tags.valueof(GDAL_NODATA)),
        has_alpha=tuple(page.extrasamples) in ((1,), (2,)) and "S" in axes,
        is_rgb=page.photometric in (2, 6)
        and "S" in axes
        and (axes[-1] == "S" or series.kind != "shaped" or page.dtype == "u1"),
        is_inverted=page.photometric == tifffile.PHOTOMETRIC.MINISWHITE,
        orientation=int(orientation) if orientation in range(1, 9) else 1,
        has_inks=page.photometric == _SEPARATED,
        native={TIFF: plain},
    )
    if series.kind == "ome":
        return ome_xml.described(header, file.ome_metadata, index)
    if steps := _vendor_steps(file):
        return _with_lsm_channels(header.recalibrated(**calibration(steps)), file)
    across, down = (pixels and length / pixels for pixels, length in resolution)
    if file.is_imagej:
        return _with_imagej(header, file.imagej_metadata, page, down, across)
    unit = {2: "inch", 3: "cm", 4: "mm", 5: "um"}.get(plain["resolutionunit"])
    if not unit or (unit == "inch" and across * LEAST_CALIBRATION > 1):
        return header
    return replace(header, **calibration({"Y": (down, unit), "X": (across, unit)}))


def _nodata(text: str | None) -> float | None:
    """Old Windows programs write 1.#INF and 1.#QNAN, and some locales a comma."""
    if not text:
        return None
    if "#" in text:
        return (
            math.copysign(math.inf, float(text.partition("#")[0]))
            if "#INF" in text.upper()
            else math.nan
        )
    return float(text.replace(",", "."))


def _vendor_steps(file: Any) -> dict[str, tuple[Any, Any]]:
    if file.is_lsm and (meta := file.lsm_metadata):
        steps = {a: (1e6 * meta.get(f"VoxelSize{a}", 0), "um") for a in "ZYX"}
        return steps | {"T": (meta.get("TimeIntervall"), "s")}
    if file.is_fei and (meta := (file.fei_metadata or {}).get("Scan")):
        return {"Y": (meta.get("PixelHeight"), "m"), "X": (meta.get("PixelWidth"), "m")}
    if file.is_sem and (meta := file.sem_metadata):
        size: Any = meta.get("ap_image_pixel_size") or meta.get("ap_pixel_size") or ()
        return dict.fromkeys("YX", (size[1], size[2])) if len(size) == 3 else {}
    if file.is_stk and (meta := file.stk_metadata) and meta.get("SpatialCalibration"):
        steps = {a: meta.get(f"{a}Calibration") for a in "YX"} | {
            "Z": np.median(meta.get("ZDistance", 0))
        }
        return {letter: (step, meta.get("CalibrationUnits")) for letter, step in steps.items()}
    if file.is_fluoview and (meta := file.fluoview_metadata):
        return {
            str(row[0]).upper()[:1]: (row[3], row[4])
            for row in meta.get("Dimensions", ())
            if row[0]
        }
    if file.is_sis and (meta := file.sis_metadata):
        return {a: (meta.get(f"pixelsize{a.lower()}"), "m") for a in "YX"}
    return {}


def _with_lsm_channels(header: Header, file: Any) -> Header:
    """Zeiss stores channels as samples, and calls two or three of them RGB."""
    if not file.is_lsm:
        return header
    described = file.lsm_metadata.get("ChannelColors")
    described = described if isinstance(described, dict) else {}
    colours = [bytes(colour[:3]).hex() for colour in described.get("Colors", ())]
    return replace(
        header, channels=list(described.get("ColorNames", ())), colours=colours, is_rgb=False
    )


def _with_imagej(
    header: Header, meta: dict[str, Any], page: Any, down: float, across: float
) -> Header:
    unit = meta.get("unit")
    steps = {
        "T": (meta.get("finterval"), meta.get("tunit", "sec")),
        "Z": (meta.get("spacing", 1 if unit else None), meta.get("zunit", unit)),
        "Y": (down, meta.get("yunit", unit)),
        "X": (across, unit),
    }
    tables = meta.get("LUTs", [])
    return replace(
        header,
        colours=[bytes(table[:, -1]).hex() for table in tables] if isinstance(tables, list) else [],
        native={**header.native, IMAGEJ: {**meta, "colormap": page.colormap}},
        assumed_steps="" if "spacing" in meta else "Z",
        **calibration(steps),
    )


def calibrated_values(image: Image) -> Image:
    """Through ImageJ's calibration function, which is also how it stores signed 16 bits."""
    header = image.header
    meta = IMAGEJ.of(header.native) or {}
    if "cf" not in meta or image.data.dtype.kind != "u" or meta["cf"] not in range(4):
        return image
    terms = [float(meta.get(name, 0)) for name in FUNCTION[1 : 3 + meta["cf"]]]
    kept = {name: value for name, value in meta.items() if name not in FUNCTION}
    if meta["cf"]:
        data = image.data.map_blocks(np.polynomial.Polynomial(terms), dtype=float).astype(
            np.float32
        )
        image = Image(data, header, image.files)
    else:
        image = unpacked(image, [Packing(image.data.dtype.name, terms[1], terms[0], header.nodata)])
    # The display ranges are in stored numbers.
    for name in {"min", "max", "Ranges"} & kept.keys():
        kept[name] = np.polynomial.polynomial.polyval(np.asarray(kept[name], float), terms).tolist()
    return replace(image, header=replace(image.header, native={**header.native, IMAGEJ: kept}))

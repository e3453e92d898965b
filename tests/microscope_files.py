"""Small ND2, CZI, LIF and Imaris files, laid out as the microscopes' programs lay them out."""

import struct
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

import h5py
import numpy as np
from pylibCZIrw import czi


def _variant(name, value):
    """One entry of Nikon's binary metadata."""
    title = f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        body = b"".join(_variant(*item) for item in value.items())
        sizes = struct.pack("<IQ", len(value), 14 + len(title) + len(body))
        kind, body = 11, sizes + body + bytes(8 * len(value))
    elif isinstance(value, str):
        kind, body = 8, f"{value}\0".encode("utf-16-le")
    else:
        kind, form = {bool: (1, "?"), int: (4, "<q"), float: (6, "<d")}[type(value)]
        body = struct.pack(form, value)
    return bytes([kind, len(title) // 2]) + title + body


def _experiment(loops):
    (letter, count), *inner = loops
    points = {f"p{k}": {"dPosName": f"well {k}"} for k in range(count)}
    kind, parameters = {
        "T": (1, {"uiCount": count, "dStart": 0.0, "dPeriod": 500.0, "dDuration": 0.0}),
        "P": (2, {"uiCount": count, "Points": points}),
        "Z": (4, {"uiCount": count, "dZStep": -0.3}),
    }[letter]
    deeper = {"ppNextLevelEx": {"i0": _experiment(inner)}} if inner else {}
    return {"eType": kind, "uLoopPars": parameters, **deeper}


def write_nd2(path, frames, loops, is_compressed=False, padding=0, without=(), modality=0x101):
    """`frames` has the axes frame, channel, Y, X and colour. `loops` are pairs such as ("T", 3)."""
    count, channels, height, width, samples = frames.shape
    rows = frames.transpose(0, 2, 3, 1, 4).reshape(count, height, -1)
    rows = np.pad(rows, ((0, 0), (0, 0), (0, padding)))
    attributes = {
        **{"uiWidth": width, "uiHeight": height, "uiWidthBytes": rows[0, 0].nbytes},
        **dict.fromkeys(("uiBpcInMemory", "uiBpcSignificant"), 8 * frames.itemsize),
        **{"uiComp": channels * samples, "uiSequenceCount": count},
        "eCompression": 0 if is_compressed else 2,
    }
    planes = {
        f"a{k}": {
            **{"sDescription": f"dye {k}", "uiColor": 0xFF << 8 * k, "uiCompCount": samples},
            "uiModalityMask": modality,
            "pFluorescentProbe": {
                "m_ExcitationSpectrum": {"pPoint": {"Point0": {"dWavelength": 488.0}}},
                "m_EmissionSpectrum": {"pPoint": {"Point0": {"dWavelength": 520.0 + 80 * k}}},
            },
        }
        for k in range(channels)
    }
    picture = {"bCalibrated": True, "dCalibration": 0.1, "dObjectiveNA": 1.2}
    picture |= {"dRefractIndex1": 1.333, "dPinholeRadius": 15.0}
    picture["sPicturePlanes"] = {"uiCount": channels, "sPlaneNew": planes}
    chunks = {
        "ImageAttributesLV!": _variant("SLxImageAttributes", attributes),
        "ImageMetadataSeqLV|0!": _variant("SLxPictureMetadata", picture),
    }
    if loops:
        chunks["ImageMetadataLV!"] = _variant("SLxExperiment", _experiment(loops))
    for k in sorted(set(range(count)) - set(without)):
        pixels = zlib.compress(rows[k].tobytes()) if is_compressed else rows[k].tobytes()
        chunks[f"ImageDataSeq|{k}!"] = bytes(8) + pixels
    with Path(path).open("wb") as file:

        def chunk(name, body, room):
            start = file.tell()
            file.write(struct.pack("<IIQ", 0x0ABECEDA, room, len(body)))
            file.write(name.encode().ljust(room, b"\0") + body)
            return name.encode() + struct.pack("<QQ", start, len(body))

        chunk("ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32)
        listed = b"".join(chunk(name, body, 4072) for name, body in chunks.items())
        end = b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", file.tell())
        chunk("ND2 FILEMAP SIGNATURE NAME 0001!", listed + end, 32)


def write_czi(path, tiles, compression=None, **metadata):
    """Each tile is its pixels, and the keywords of Zeiss's `write`."""
    with czi.create_czi(str(path), compression_options=compression) as file:
        for pixels, where in tiles:
            file.write(np.ascontiguousarray(pixels), **where)
        file.write_metadata(**{"scale_x": 1e-7, "scale_y": 1e-7, "scale_z": 3e-7} | metadata)


def leica_image(name, pixels, axes, hardware="", tags=None):
    """`axes` has the `DimID` of each axis, and 0 for that of the channels. Any strides are kept."""
    element = Element("Element", Name=name)
    image = SubElement(SubElement(element, "Data"), "Image")
    description = SubElement(image, "ImageDescription")
    channels, dimensions = (SubElement(description, tag) for tag in ("Channels", "Dimensions"))
    for axis, size, stride in zip(axes, pixels.shape, pixels.strides, strict=True):
        unit, step = ("s", 2.0) if axis == 4 else ("m", {3: -3e-7}.get(axis, 1e-7))
        sizes = {"DimID": axis, "NumberOfElements": size, "BytesInc": stride, "BitInc": 0}
        sizes |= {"Length": step * (size - 1), "Origin": 0, "Unit": unit}
        if axis:
            SubElement(dimensions, "DimensionDescription", _as_text(sizes))
        for k in range(0 if axis else size):
            kind = {"DataType": int(pixels.dtype.kind == "f"), "Resolution": 8 * pixels.itemsize}
            kind |= {"ChannelTag": tags[k] if tags else 0, "BytesInc": k * stride}
            kind["LUTName"] = ("Green", "Magenta", "Glow")[k]
            SubElement(channels, "ChannelDescription", _as_text(kind))
    image.append(fromstring(f'<Attachment Name="HardwareSetting">{hardware}</Attachment>'))
    return element, (pixels if pixels.base is None else pixels.base).tobytes()


def _as_text(attributes):
    return {name: str(value) for name, value in attributes.items()}


def write_lif(path, *images):
    root = Element("LMSDataContainerHeader", Version="2")
    children, blocks = SubElement(SubElement(root, "Element", Name="project"), "Children"), b""
    for k, (element, pixels) in enumerate(images):
        SubElement(element, "Memory", Size=str(len(pixels)), MemoryBlockID=f"MemBlock_{k}")
        children.append(element)
        name = f"MemBlock_{k}".encode("utf-16-le")
        blocks += struct.pack("<IIBQBI", 0x70, 14 + len(name), 42, len(pixels), 42, len(name) // 2)
        blocks += name + pixels
    xml = tostring(root, "unicode").encode("utf-16-le")
    start = struct.pack("<IIBI", 0x70, len(xml) + 5, 42, len(xml) // 2)
    Path(path).write_bytes(start + xml + blocks)


def describe_for_imaris(group, **values):
    letters = {name: np.frombuffer(str(one).encode(), "S1") for name, one in values.items()}
    group.attrs.update(letters)


def write_imaris(path, pixels, number="", **storage):
    """`pixels` has the axes TCZYX, in voxels of 0.3 x 0.1 x 0.1 µm. There are three resolutions."""
    with h5py.File(path, "a") as file:
        for k, level in enumerate((pixels, pixels[..., ::2, ::2], pixels[..., ::2, ::4, ::4])):
            for t, c in np.ndindex(level.shape[:2]):
                name = f"DataSet{number}/ResolutionLevel {k}/TimePoint {t}/Channel {c}"
                padded = np.pad(level[t, c], [(0, -side % 8) for side in level.shape[2:]])
                file.create_dataset(f"{name}/Data", data=padded, chunks=(8, 8, 8), **storage)
                sides = zip("ZYX", level.shape[2:], strict=True)
                describe_for_imaris(file[name], **{f"ImageSize{a}": side for a, side in sides})
        info, (times, channels, *sides) = file.create_group(f"DataSetInfo{number}"), pixels.shape
        ends = 50 + np.multiply(sides[::-1], (100, 100, 300))
        extent = {f"ExtMin{k}": 50 for k in range(3)} | {f"ExtMax{k}": ends[k] for k in range(3)}
        lens = {"NumericalAperture": 1.2, "MicroscopeMode": "WideField"}
        describe_for_imaris(info.create_group("Image"), Name="cells", Unit="nm", **extent, **lens)
        moments = {f"TimePoint{t + 1}": f"2020-01-01 12:00:{2 * t:02}.500" for t in range(times)}
        describe_for_imaris(info.create_group("TimeInfo"), **moments)
        for c in range(channels):
            look = {"Name": f"α{c}", "Color": f"{c}.000 1.000 0.000"}
            light = {"LSMEmissionWavelength": "500-540 nm", "RefractionIndexImmersion": 1.333}
            describe_for_imaris(info.create_group(f"Channel {c}"), **look, **light)

"""The declaration of every format. All that the rest of the package knows of one is here."""

from ..noise.instruments import Instrument
from . import arranging, recognising
from .arrays.native import labels_held, needs_netcdf, was_ome_zarr
from .bands.native import was_polsarpro
from .declaration import (
    COMPRESSIONS,
    Format,
    Reader,
    StandIn,
    Test,
    Writer,
    marked,
    mentions,
    named,
)
from .parts import Part
from .pictures.native import held_by_bmp, held_by_png_and_jpeg
from .scans.dicom.native import stored_type
from .tiff.native import needs_geotiff, needs_ome, was_imagej

_TIFFS = (".tif", ".tiff", ".btf")
_HDF5S = (".h5", ".hdf5")
_MRCS = (".mrc", ".mrcs", ".rec", ".st")
_ZARR_COMPRESSIONS = ("none", "deflate", "zstd")
_ON_A_MAP = frozenset({Part.PLACE, Part.NAMES, Part.NODATA})
_IN_GEOTIFF = _ON_A_MAP | {Part.WHITE_ZERO, Part.PACKING}
_IN_TIFF = _ON_A_MAP | {Part.SIZE, Part.ORIENTATION, Part.WHITE_ZERO}
_IN_ARRAYS = _IN_TIFF | {Part.COORDINATES, Part.PACKING, Part.ORIGIN}

OME_TIFF = Format(
    "OME-TIFF",
    writer=Writer(
        "tiff.writer:create_ome",
        (".ome.tif", ".ome.tiff"),
        _IN_TIFF,
        arranging.as_ome_tiff,
        StandIn(_TIFFS, needs_ome),
        compressions=COMPRESSIONS,
    ),
    record="tiff.record",
)

#: No name means it, so it is written only on request.
COG = Format(
    "Cloud-optimised GeoTIFF",
    writer=Writer(
        "geo.writer:create_cloud_optimised",
        (),
        _IN_GEOTIFF,
        arranging.as_bands,
        takes_masks=True,
        takes_complex=True,
        compressions=COMPRESSIONS,
    ),
    record="tiff.record",
)
#: The word for `--format` that asks for it.
COG_WORD = "cog"

_BIOFORMATS = "bioio-bioformats"
#: By suffix: the name of a microscope's format, and the package with which bioio reads it.
FOR_BIOIO: dict[str, tuple[str, str | None]] = {
    **{".dv": ("DeltaVision", "bioio-dv"), ".r3d": ("DeltaVision", "bioio-dv")},
    **{".oib": ("Olympus OIB", _BIOFORMATS), ".oif": ("Olympus OIF", _BIOFORMATS)},
    **{".oir": ("Olympus OIR", _BIOFORMATS), ".vsi": ("Olympus VSI", _BIOFORMATS)},
    **{".dm3": ("Gatan DM3", _BIOFORMATS), ".dm4": ("Gatan DM4", _BIOFORMATS)},
    **{".zvi": ("Zeiss ZVI", _BIOFORMATS), ".sldy": ("SlideBook", "bioio-sldy")},
}
#: It is also tried on a file that is asked for by name, and that no format recognises.
BIOIO = Reader("microscopes.others:read", (*FOR_BIOIO,), named(*FOR_BIOIO), has_series=True)


def _microscope(name: str, module: str, suffix: str, recognises: Test) -> Format:
    """A file that has only the suffix is taken for a damaged one."""
    reader = Reader(
        f"microscopes.{module}:read",
        (suffix,),
        recognises,
        unmarked=(suffix,),
        has_series=True,
        instrument=Instrument.DETECTOR,
    )
    return Format(name, reader)


#: The first that recognises a file reads it, and the first that stands in for a suffix is written.
FORMATS: tuple[Format, ...] = (
    # Its pixels are raw, so they may begin like any other file.
    Format(
        "NIfTI or Analyze pair",
        Reader(
            "scans.nifti:read_pair",
            (".img",),
            recognising.is_nifti_pair,
            instrument=Instrument.DETECTOR,
        ),
    ),
    # Its preamble may pass for a TIFF's.
    Format(
        "DICOM",
        Reader(
            "scans.dicom.reader:read",
            (".dcm",),
            marked(b"DICM", at=128),
            unmarked=(".dcm",),
            slices="scans.dicom.reader",
            instrument=Instrument.DETECTOR,
        ),
        Writer(
            "scans.dicom.writer:create",
            (".dcm",),
            (Part.SIZE, Part.ANATOMY, Part.NODATA, Part.WHITE_ZERO),
            integers=("uint8", "uint16"),
            source_type=stored_type,
        ),
        record="scans.dicom.record",
    ),
    Format(
        "TIFF",
        Reader(
            "tiff.reader:read",
            (*_TIFFS, ".lsm", ".stk"),
            marked(b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
            has_series=True,
        ),
        Writer(
            "tiff.writer:create",
            _TIFFS,
            _IN_TIFF,
            arranging.as_tiff,
            takes_complex=True,
            compressions=COMPRESSIONS,
        ),
        record="tiff.record",
    ),
    Format(
        "GeoTIFF",
        writer=Writer(
            "geo.writer:create",
            (),
            _IN_GEOTIFF,
            arranging.as_bands,
            StandIn(_TIFFS, needs_geotiff),
            takes_masks=True,
            takes_complex=True,
            compressions=COMPRESSIONS,
        ),
        record="tiff.record",
    ),
    COG,
    OME_TIFF,
    Format(
        "ImageJ's TIFF",
        writer=Writer(
            "tiff.writer:create_imagej",
            (),
            _IN_TIFF | {Part.PACKING},
            arranging.as_tiff,
            StandIn(_TIFFS, was_imagej),
            compressions=COMPRESSIONS,
        ),
        record="tiff.record",
    ),
    Format(
        "Zarr",
        Reader("arrays.zarr_reader:read", (".zarr",), recognising.is_zarr, has_series=True),
        Writer(
            "arrays.zarr_writer:create",
            (".zarr",),
            _IN_ARRAYS,
            can_resume=True,
            compressions=_ZARR_COMPRESSIONS,
        ),
        record="arrays.zarr_record",
        folder="arrays.zarr_files:strays_in",
    ),
    Format(
        "OME-Zarr",
        writer=Writer(
            "arrays.zarr_pyramid:create",
            (".ome.zarr",),
            lambda header: _IN_TIFF | {Part.ORIGIN} | labels_held(header),
            arranging.as_ome_zarr,
            StandIn((".zarr",), was_ome_zarr),
            can_resume=True,
            compressions=_ZARR_COMPRESSIONS,
        ),
        record="arrays.zarr_record",
    ),
    Format(
        "NPY",
        Reader("arrays.npy:read", (".npy",), marked(b"\x93NUMPY")),
        Writer("arrays.npy:create", (".npy",), takes_complex=True),
    ),
    Format(
        "PNG",
        Reader("pictures.reader:read_png", (".png",), marked(b"\x89PNG")),
        Writer(
            "pictures.writer:create",
            (".png",),
            held_by_png_and_jpeg,
            arranging.as_picture,
            integers=("uint8", "uint16"),
            compressions=("deflate",),
        ),
        record="pictures.record",
        is_left_to_napari=True,
    ),
    Format(
        "JPEG",
        Reader("pictures.reader:read_jpeg", (".jpg", ".jpeg"), marked(b"\xff\xd8\xff")),
        Writer(
            "pictures.writer:create",
            (".jpg", ".jpeg"),
            held_by_png_and_jpeg,
            arranging.as_picture,
            integers=("uint8",),
            compressions=(),
        ),
        record="pictures.record",
        is_left_to_napari=True,
    ),
    _microscope("Nikon ND2", "nikon", ".nd2", marked(b"\xda\xce\xbe\x0a")),
    _microscope("Zeiss CZI", "zeiss", ".czi", marked(b"ZISRAWFILE")),
    _microscope("Leica LIF", "leica", ".lif", recognising.is_lif),
    _microscope("Imaris", "imaris", ".ims", recognising.is_imaris),
    # Its reader is for the classic format. NetCDF-4 is HDF5, and is read and named as that too.
    Format(
        "NetCDF",
        Reader(
            "arrays.labelled_reader:read_classic",
            (".nc", ".nc4"),
            marked(b"CDF\1", b"CDF\2"),
            has_series=True,
        ),
        Writer(
            "arrays.labelled_writer:create",
            (".nc",),
            _IN_ARRAYS,
            stands_in=StandIn(_HDF5S, needs_netcdf),
            compressions=("none", "deflate"),
        ),
        record="arrays.hdf5_record",
    ),
    Format(
        "HDF5",
        Reader(
            "arrays.hdf5:read",
            (*_HDF5S, ".he5"),
            marked(b"\x89HDF\r\n", at=(0, 512, 1024, 2048)),
            has_series=True,
        ),
        Writer("arrays.hdf5:create", _HDF5S, _IN_ARRAYS, compressions=("none", "deflate")),
        record="arrays.hdf5_record",
    ),
    Format(
        "NIfTI",
        Reader(
            "scans.nifti:read",
            (".nii", ".nii.gz"),
            recognising.is_nifti,
            instrument=Instrument.DETECTOR,
        ),
        Writer(
            "scans.nifti:create",
            (".nii", ".nii.gz"),
            (Part.SIZE, Part.PACKING, Part.ORIGIN, Part.ANATOMY),
            arranging.as_nifti,
            compressions=(),
        ),
    ),
    Format(
        "MRC",
        Reader(
            "scans.mrc:read",
            (*_MRCS, ".map"),
            marked(b"MAP ", at=208),
            unmarked=_MRCS,
            instrument=Instrument.DETECTOR,
        ),
        Writer(
            "scans.mrc:create", (".mrc", ".mrcs"), (Part.SIZE, Part.ORIGIN), arranging.as_sections
        ),
    ),
    Format("VRT", Reader("geo.reader:read", (".vrt",), mentions(b"<VRTDataset"))),
    Format(
        "BEAM-DIMAP",
        Reader("geo.dimap:read", (".dim",), mentions(b"<Dimap_Document"), has_series=True),
    ),
    Format(
        "BMP",
        Reader("pictures.reader:read_bmp", (".bmp",), recognising.is_bmp),
        Writer(
            "pictures.writer:create",
            (".bmp",),
            held_by_bmp,
            arranging.as_picture,
            integers=("uint8",),
        ),
        is_left_to_napari=True,
    ),
    Format("ENVI", Reader("geo.reader:read", (".img",), recognising.is_envi)),
    Format(
        "PolSARpro",
        Reader("bands.polsarpro:read", (), recognising.is_polsarpro),
        Writer(
            "bands.polsarpro:create",
            (),
            _ON_A_MAP,
            arranging.as_bands,
            StandIn(("",), was_polsarpro),
        ),
        folder="bands.polsarpro:strays_in",
    ),
    Format(
        "Sentinel-1 SAFE",
        Reader("geo.safe:read", (".safe",), recognising.is_safe, has_series=True),
        folder="geo.safe:strays_in",
    ),
    Format(
        "Sentinel-1 SAFE, by its zip or its manifest",
        Reader(
            "geo.safe:read",
            (),
            recognising.is_safe_file,
            has_series=True,
            patterns=("?1?_*.zip",),  # S1A_...: napari cannot match capitals
        ),
    ),
    Format("Other microscopes", BIOIO),
)

#: Further formats that users have, in the form of `FOR_BIOIO`. napari is not offered these, and
#: some have no package.
FOREIGN: dict[str, tuple[str, str | None]] = {
    **{".gif": ("GIF", "bioio-imageio"), ".webp": ("WebP", "bioio-imageio")},
    **{".avi": ("AVI", "bioio-imageio"), ".mp4": ("MP4", "bioio-imageio")},
    **{".jp2": ("JPEG 2000", _BIOFORMATS), ".nrrd": ("NRRD", _BIOFORMATS)},
    **{".fits": ("FITS", _BIOFORMATS), ".mha": ("MetaImage", None)},
    **{".hdf": ("HDF4", None), ".e2e": ("Heidelberg E2E", None)},
}

"""The attributes of an image that is derived from another. Sections are of PS3.3."""

import copy
import json
import uuid
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset

from ...._version import __version__

#: They tell of the source's pixels or of its encoding, and would be wrong for other pixels.
_OUTDATED = (
    *("SmallestImagePixelValue", "LargestImagePixelValue", "IconImageSequence"),
    *("SmallestPixelValueInSeries", "LargestPixelValueInSeries", "HistogramSequence"),
    *("ExtendedOffsetTable", "ExtendedOffsetTableLengths", "EncapsulatedPixelDataValueTotalLength"),
    *("DigitalSignaturesSequence", "MACParametersSequence", "InstanceCreatorUID"),
    *("DerivationCodeSequence", "SourceImageSequence"),
)
#: They name frames by their numbers (C.7.6.5, C.7.6.9).
_OF_FRAME_NUMBERS = (
    *("StartTrim", "StopTrim", "RepresentativeFrameNumber", "FrameNumbersOfInterest"),
    *("FrameOfInterestDescription", "FrameOfInterestType", "RWavePointer"),
)
#: By each transfer syntax that always loses detail, the name of its method (C.7.6.1.1.5.1).
_LOSSY = dict.fromkeys((uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit), "ISO_10918_1")
#: In bytes, the words of the types whose values pydicom leaves in their file's byte order.
_WORDS = {"OW": 2, "OL": 4, "OF": 4, "OD": 8, "OV": 8}
#: The settings that each file fills in for itself, and that so do not tell one run from another.
_OF_ONE_FILE = ("spatial_axes", "spacing", "nodata")
#: By each function: the word for its series, and its code in PS3.16, CID 7203.
_DERIVATIONS = {
    "denoise": ("despeckled", "113087", "Smoothing"),
    "apply": ("filtered", "113087", "Smoothing"),
    "deblur": ("deblurred", "113086", "Edge enhancement"),
    "merge_repeats": ("merged", "113049", "Pixel by pixel mean"),
}
#: In characters: the longest values of the types LO and ST (PS3.5, 6.2).
_LONG_STRING, _SHORT_TEXT = 64, 1024
#: It is added to the source's series number, so that a viewer lists the new series after the old.
_SERIES_OFFSET = 1000


def derived(
    source: Dataset, frames: Sequence[int], record: dict[str, Any], series: str, digest: str
) -> Dataset:
    """For these frames of the source, in a `series_uid`. `digest` is that of the new pixels."""
    data = _copied(source)
    _describe_pixels(data, source)
    if len(frames) < int(source.get("NumberOfFrames") or 1):
        _keep_frames(data, frames)
    _identify(data, series, _uid(series, source.get("SOPInstanceUID"), digest))
    _mark_as_derived(data)
    _tell_derivation(data, source, record)
    return data


def series_uid(source: Dataset, recipe: dict[str, Any] | None) -> str:
    """The files of one series that go through one recipe come out as one series again."""
    if not (recipe and source.get("SeriesInstanceUID")):
        return str(uid.generate_uid(None))
    settings = {name: value for name, value in recipe.items() if name not in _OF_ONE_FILE}
    return _uid(source.SeriesInstanceUID, __version__, settings)


def _uid(*facts: Any) -> str:
    """From a UUID that these facts decide (PS3.5, B.2)."""
    return f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(facts, sort_keys=True)).int}"


def _item(**values: Any) -> Dataset:
    item = Dataset()
    item.update(values)
    return item


def _code(value: str, meaning: str) -> list[Dataset]:
    return [_item(CodeValue=value, CodingSchemeDesignator="DCM", CodeMeaning=meaning)]


def _copied(source: Dataset) -> Dataset:
    """In little endian, without what is outdated and without group lengths (PS3.5, 7.2)."""
    data = Dataset()
    for element in source:
        if element.tag.element and element.keyword not in _OUTDATED:
            data.add(copy.deepcopy(element))
    if not source.file_meta.TransferSyntaxUID.is_little_endian:
        for element in (one for one in data.iterall() if one.VR in _WORDS and one.value):
            words = np.frombuffer(element.value, f"u{_WORDS[element.VR]}")
            element.value = words.byteswap().tobytes()
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    return data


def _describe_pixels(data: Dataset, source: Dataset) -> None:
    """Colours are RGB, pixel by pixel (C.7.6.3.1.3). An earlier loss stays known (C.7.6.1.1.5)."""
    if data.get("SamplesPerPixel", 1) > 1:
        data.PhotometricInterpretation, data.PlanarConfiguration = "RGB", 0
    if "BitsStored" in data:
        data.HighBit = data.BitsStored - 1
    if method := _LOSSY.get(source.file_meta.TransferSyntaxUID):
        data.LossyImageCompression = "01"
        data.setdefault("LossyImageCompressionMethod", method)


def without_palette(data: Dataset, is_colour: bool) -> None:
    """For pixels of 8 bits that were looked up, since a palette lacks the shades in between."""
    for element in list(data):
        if "PaletteColorLookupTable" in element.keyword or "PixelPadding" in element.keyword:
            del data[element.tag]
    # C.8.5.5.1.4: these give the meaning of the palette's indices.
    for region in data.get("SequenceOfUltrasoundRegions") or ():
        del region[0x00186044:0x00186062]
    data.BitsAllocated, data.BitsStored, data.HighBit, data.PixelRepresentation = 8, 8, 7, 0
    data.PhotometricInterpretation = "RGB" if is_colour else "MONOCHROME2"
    if is_colour:
        data.SamplesPerPixel, data.PlanarConfiguration = 3, 0
    else:
        data.pop("ICCProfile", None)


def _keep_frames(data: Dataset, frames: Sequence[int]) -> None:
    """With their entries of each attribute that has one per frame (C.7.6.6.1.2, C.7.6.16)."""
    pointers = np.ravel(data.get("FrameIncrementPointer") or ()).tolist()
    for element in (data[tag] for tag in pointers if tag in data):
        if element.keyword == "FrameTimeVector":  # the times since the frame before (C.7.6.5.1.2)
            times = np.cumsum(np.array(element.value, float))[list(frames)]
            element.value = [f"{step:.10g}" for step in np.diff(times, prepend=times[0])]
        elif element.keyword == "FrameTime" and len(frames) > 1:
            element.value = f"{element.value * (frames[1] - frames[0]):.10g}"
        elif data.NumberOfFrames == element.VM:
            element.value = [element.value[k] for k in frames]
    if groups := data.get("PerFrameFunctionalGroupsSequence"):
        data.PerFrameFunctionalGroupsSequence = [groups[k] for k in frames]
    for keyword in _OF_FRAME_NUMBERS:
        data.pop(keyword, None)
    data.NumberOfFrames = len(frames)


def _identify(data: Dataset, series: str, instance: str) -> None:
    """A derived image is a new instance (C.7.6.1.1.2), and other equipment makes a new series."""
    now = datetime.now()
    data.setdefault("SOPClassUID", uid.SecondaryCaptureImageStorage)
    data.SOPInstanceUID, data.SeriesInstanceUID = instance, series
    data.StudyInstanceUID = data.get("StudyInstanceUID") or _uid(series, "study")
    data.SeriesNumber = (int(data.get("SeriesNumber") or 0) + _SERIES_OFFSET) % 2**31
    data.InstanceCreationDate = now.strftime("%Y%m%d")
    data.InstanceCreationTime = now.strftime("%H%M%S")
    for keyword in "ConcatenationUID", "SOPInstanceUIDOfConcatenationSource":  # C.7.6.16.2.2.4
        if keyword in data:
            data[keyword].value = _uid(series, data[keyword].value)


def _mark_as_derived(data: Dataset) -> None:
    """C.7.6.1.1.2. An enhanced image must stay PRIMARY, and so must its frames (C.8.16.1)."""
    data.ImageType = data.get("ImageType") or ["DERIVED", "SECONDARY"]
    kinds = [data["ImageType"], *(one for one in data.iterall() if one.keyword == "FrameType")]
    for element in kinds:
        values = np.ravel(element.value).tolist()
        is_classic = not _is_enhanced(data) and data.get("Modality") not in ("PT", "NM")
        second = ["SECONDARY"] if is_classic else values[1:2]  # C.8.9.4.1.1 and C.8.4.9.1.1
        element.value = ["DERIVED", *second, *values[2:]]


def _is_enhanced(data: Dataset) -> bool:
    return "SharedFunctionalGroupsSequence" in data or "PerFrameFunctionalGroupsSequence" in data


def _tell_derivation(data: Dataset, source: Dataset, record: dict[str, Any]) -> None:
    """What was done, to which image, and by which software (C.12.4, C.12.1.1.5)."""
    word, *code = _DERIVATIONS.get(record["function"], ("processed",))
    earlier = str(data.get("SeriesDescription") or "")[: _LONG_STRING - len(word) - 1]
    data.SeriesDescription = f"{earlier} {word}".strip()
    derivation = _item(DerivationDescription=_as_short_text(record["methods"]))
    if code:
        derivation.DerivationCodeSequence = _code(*code)
    if source.get("SOPClassUID") and source.get("SOPInstanceUID"):
        image = _reference_to(source)
        purpose = _code("121322", "Source image for image processing operation")
        image.PurposeOfReferenceCodeSequence = purpose
        derivation.SourceImageSequence = [image]
    if _is_enhanced(data):
        _tell_in_functional_groups(data, source, derivation)
    else:
        data.update(derivation)
    software = _item(
        PurposeOfReferenceCodeSequence=_code("109102", "Processing Equipment"),
        Manufacturer="The napari-despeckle contributors",
        ManufacturerModelName="napari-despeckle",
        SoftwareVersions=__version__,
    )
    data.ContributingEquipmentSequence = [*data.get("ContributingEquipmentSequence", ()), software]


def _tell_in_functional_groups(data: Dataset, source: Dataset, derivation: Dataset) -> None:
    """A group is shared or per frame, never both (C.7.6.16.1.1). The source is evidence too."""
    for group in data.get("PerFrameFunctionalGroupsSequence", ()):
        group.pop("DerivationImageSequence", None)
    data.SharedFunctionalGroupsSequence = data.get("SharedFunctionalGroupsSequence") or [Dataset()]
    data.SharedFunctionalGroupsSequence[0].DerivationImageSequence = [derivation]
    if "SourceImageSequence" in derivation and source.get("SeriesInstanceUID"):
        series = _item(
            SeriesInstanceUID=source.SeriesInstanceUID,
            ReferencedSOPSequence=[_reference_to(source)],
        )
        study = _item(StudyInstanceUID=data.StudyInstanceUID, ReferencedSeriesSequence=[series])
        data.SourceImageEvidenceSequence = [study]


def _reference_to(source: Dataset) -> Dataset:
    return _item(
        ReferencedSOPClassUID=source.SOPClassUID, ReferencedSOPInstanceUID=source.SOPInstanceUID
    )


def _as_short_text(methods: str) -> str:
    """In ASCII, which every character set holds, and without the list of references."""
    text = methods.partition(" Please cite:")[0].replace("×", "x").replace("µ", "u")
    text = text.encode("ascii", "replace").decode()
    return text if len(text) <= _SHORT_TEXT else text[: _SHORT_TEXT - 3] + "..."

"""A derived DICOM image has its source's study, geometry and stored numbers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pydicom
import pytest
from files.test_dicom import SAGITTAL, item, written
from pydicom import uid

from napari_despeckle.files.reading import read

EXAMPLES = Path(pydicom.__file__).parent / "data" / "test_files"
COPYING = ("--noise", "gaussian", "--sigma", 5, "--strength", 0)
KNOWN = COPYING[:4]
KINDS = [
    *("examples_palette", "examples_jpeg2k", "SC_rgb_jpeg_dcmtk", "CT_small", "rtdose"),
    *("MR_small_bigendian", "MR_small_implicit", "SC_rgb_small_odd", "examples_overlay"),
]


def complaints(path):
    """Those of David Clunie's validator, which shares no code with pydicom."""
    is_required = os.environ.get("CI") and sys.platform == "linux"
    if not (shutil.which("dciodvfy") or is_required):
        pytest.skip("dicom3tools is not installed")
    text = subprocess.run(["dciodvfy", path], capture_output=True).stderr.decode("latin-1")
    assert text
    return {line for line in text.splitlines() if line.startswith(("Error", "Warning"))}


@pytest.mark.parametrize("name", KINDS)
def test_values_and_geometry_come_back_and_the_validator_finds_nothing_new(despeckle, name):
    source = EXAMPLES / f"{name}.dcm"
    despeckle("denoise", source, "out.dcm", *COPYING)
    before, after = read(source), read("out.dcm")
    np.testing.assert_array_equal(after.data, before.data)
    assert (after.header.scale, after.header.anatomy) == (
        before.header.scale,
        before.header.anatomy,
    )
    assert complaints("out.dcm") <= complaints(source)


def test_it_is_a_derived_image_of_the_same_study_that_says_how_it_was_made(despeckle):
    path = EXAMPLES / "CT_small.dcm"
    despeckle("denoise", path, "out.dcm", "--noise", "gaussian", "--sigma", 20)
    despeckle("denoise", path, "out.npy", "--noise", "gaussian", "--sigma", 20)
    source, result = pydicom.dcmread(path), pydicom.dcmread("out.dcm")
    changed = {one.keyword for one in source if result.get(one.tag) != one}
    assert changed - {"DataSetTrailingPadding"} == {
        *("ImageType", "SOPInstanceUID", "SeriesInstanceUID", "SeriesNumber", "PixelData"),
        *("InstanceCreationDate", "InstanceCreationTime", "InstanceCreatorUID"),
    }
    assert result.ImageType == ["DERIVED", "SECONDARY", "AXIAL"]
    assert result.file_meta.MediaStorageSOPInstanceUID == result.SOPInstanceUID
    assert result.SourceImageSequence[0].ReferencedSOPInstanceUID == source.SOPInstanceUID
    np.testing.assert_allclose(read("out.dcm").data, np.load("out.npy"), atol=0.501)
    assert "was denoised with napari-despeckle" in result.DerivationDescription
    assert "CT_small.dcm" in despeckle("describe", "out.dcm").out
    assert sorted(os.listdir()) == ["out.dcm", "out.npy", "out.npy.despeckle.json"]


def slices(frames):
    Path("ct").mkdir()
    shared = {"SeriesInstanceUID": "1.2.3", "ImageOrientationPatient": SAGITTAL}
    for name, k in enumerate([2, 0, 1]):
        own = {"ImagePositionPatient": [-2 * k, 0, 0], "RescaleSlope": k + 1, "InstanceNumber": k}
        written(f"ct/{name}.dcm", frames[k], **shared, **own)


@pytest.mark.parametrize(("ndim", "folder"), [(2, "out"), (3, "out/ct.dcm")])
def test_a_file_per_slice_comes_out_as_one_new_series(despeckle, frames, ndim, folder):
    slices(frames)
    despeckle("denoise", "ct", "out/", "--format", "dcm", "--ndim", ndim, *COPYING)
    results = [pydicom.dcmread(path) for path in Path(folder).iterdir()]
    assert len({one.SOPInstanceUID for one in results}) == len(results) == 3
    (series,) = {one.SeriesInstanceUID for one in results}
    for one in results:
        np.testing.assert_array_equal(one.pixel_array, frames[one.InstanceNumber])
    despeckle("denoise", "ct/0.dcm", "other.dcm", *KNOWN)
    assert len({"1.2.3", series, pydicom.dcmread("other.dcm").SeriesInstanceUID}) == 3


def test_the_frames_of_an_enhanced_file_keep_their_order_and_their_groups(despeckle, frames):
    def group(depth):
        return item(
            PlanePositionSequence=[item(ImagePositionPatient=[0, 0, depth])],
            PixelValueTransformationSequence=[item(RescaleSlope=depth + 1, RescaleIntercept=-5)],
            MRImageFrameTypeSequence=[item(FrameType=["ORIGINAL", "PRIMARY", "T1", "NONE"])],
        )

    tags = {"SOPClassUID": uid.EnhancedMRImageStorage, "SeriesInstanceUID": "1.2.3"}
    tags |= {"ImageType": ["ORIGINAL", "PRIMARY", "T1", "NONE"], "StudyInstanceUID": "1.2"}
    written("in.dcm", frames[:3], PerFrameFunctionalGroupsSequence=[*map(group, (0, 4, 2))], **tags)
    despeckle("denoise", "in.dcm", "out.dcm", *COPYING)
    result = pydicom.dcmread("out.dcm")
    np.testing.assert_array_equal(result.pixel_array, frames[:3])
    kinds = [one.value for one in result.iterall() if one.keyword in ("FrameType", "ImageType")]
    assert kinds == [["DERIVED", "PRIMARY", "T1", "NONE"]] * 4
    assert not [line for line in complaints("out.dcm") if "Deriv" in line or "Source" in line]


def test_padding_stays_padding_and_no_datum_joins_it_or_leaves_its_bits(despeckle, frames):
    pixels = np.where(frames[0] > 100, 1020, 11).astype("u2")
    pixels[:8] = 3
    padding = {"PixelPaddingValue": 0, "PixelPaddingRangeLimit": 9}
    written("in.dcm", pixels, us=padding, BitsStored=10, HighBit=9)
    run = despeckle("add-noise", "in.dcm", "out.dcm", "--noise", "gaussian", "--sigma", 9)
    stored = np.frombuffer(pydicom.dcmread("out.dcm").PixelData, "<u2").reshape(pixels.shape)
    assert (stored[:8].max(), stored[8:].min(), stored.max()) == (0, 10, 1023)
    assert "clipped" in run.err


def test_a_lookup_table_is_undone(despeckle, frames):
    table = item(LUTDescriptor=[256, 0, 16], ModalityLUTType="US")
    table.add_new("LUTData", "US", [(255 - k) ** 2 for k in range(256)])
    written("in.dcm", frames[0], ModalityLUTSequence=[table])
    despeckle("denoise", "in.dcm", "out.dcm", *COPYING)
    np.testing.assert_array_equal(pydicom.dcmread("out.dcm").pixel_array, frames[0])


def test_only_a_dicom_source_gives_dicom_and_only_of_its_own_type(despeckle, frames):
    np.save("in.npy", frames[0])
    assert "read from DICOM" in despeckle("denoise", "in.npy", "out.dcm", *COPYING, code=1).err
    assert os.listdir() == ["in.npy"]
    run = despeckle("denoise", written("a.dcm", frames), "out.dcm", "--dtype", "float32", *COPYING)
    assert "DICOM keeps the original file's type, uint8" in run.err

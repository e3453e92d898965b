"""DICOM's rules on place, order, values and compression."""

from pathlib import Path

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from pydicom import encaps, uid

from napari_despeckle._notes import collected
from napari_despeckle.files.reading import read

pytestmark = pytest.mark.usefixtures("despeckle")
SAGITTAL = [0, 1, 0, 0, 0, -1]


def item(**values):
    one = pydicom.Dataset()
    one.update(values)
    return one


def written(path, pixels, shown="MONOCHROME2", syntax=None, stream=None, us=(), **tags):
    data = item(SOPClassUID=uid.SecondaryCaptureImageStorage)
    data.set_pixel_data(pixels, shown, 8 * pixels.itemsize)
    data.update(tags)
    for name, value in dict(us).items():
        data.add_new(name, "US", value)
    if syntax:
        data.file_meta.TransferSyntaxUID = syntax
        data.PixelData = encaps.encapsulate([bytes(stream)], fragments_per_frame=3, has_bot=False)
        data["PixelData"].VR, data["PixelData"].is_undefined_length = "OB", True
    data.save_as(path, enforce_file_format=True)
    return path


def declared(form, top, bottom, flags=0, kind=1):
    """A region of an ultrasound screen that is 64 pixels wide."""
    corners = {"MinY0": top, "MaxY1": bottom, "MinX0": 0, "MaxX1": 63}
    places = {f"RegionLocation{end}": at for end, at in corners.items()}
    return item(RegionSpatialFormat=form, RegionDataType=kind, RegionFlags=flags, **places)


def enhanced(pixels, depths):
    frames = [item(PlanePositionSequence=[item(ImagePositionPatient=[0, 0, z])]) for z in depths]
    shared = item(PixelMeasuresSequence=[item(PixelSpacing=[1, 1], SliceThickness=9)])
    groups = {
        "SharedFunctionalGroupsSequence": [shared],
        "PerFrameFunctionalGroupsSequence": frames,
    }
    return read(written("a.dcm", pixels, **groups))


@pytest.mark.parametrize(("output", "result"), [("out.nii", "out.nii"), ("out/", "out/ct.tif")])
def test_a_folder_of_slices_is_a_volume_in_its_place(despeckle, frames, output, result):
    Path("ct").mkdir()
    for name, k in enumerate([3, 0, 4, 1, 2]):
        place = {"ImagePositionPatient": [10 - 2 * k, -20, 30], "ImageOrientationPatient": SAGITTAL}
        written(f"ct/IM{name}", frames[k], PixelSpacing=[0.5, 0.25], RescaleSlope=k + 1, **place)
    despeckle("denoise", "ct", output, "--ndim", 3, "--strength", 0)
    np.testing.assert_array_equal(read(result).data, frames * np.arange(1.0, 6)[:, None, None])
    assert read(result).header.scale == {"Z": 2, "Y": 0.5, "X": 0.25}
    if output.endswith(".nii"):  # column 8, row 4 and slice 3 lie at (4, -18, 28) in DICOM's axes
        np.testing.assert_allclose(nibabel.load(output).affine @ [8, 4, 3, 1], [-4, 18, 28, 1])


def test_without_3d_a_folder_is_still_a_batch(despeckle, frames):
    Path("ct").mkdir()
    for k in range(2):
        written(f"ct/{k}.dcm", frames[k], ImagePositionPatient=[0, 0, k])
    despeckle("denoise", "ct", "out/")
    assert sorted(path.name for path in Path("out").iterdir()) == ["0.tif", "1.tif"]


def test_a_nifti_claims_no_orientation_that_its_source_lacks(despeckle, frames):
    despeckle("denoise", written("a.dcm", frames[0], PixelSpacing=[1, 2]), "out.nii")
    header = nibabel.load("out.nii").header
    assert (header["sform_code"], header["qform_code"], header.get_zooms()) == (0, 0, (2, 1))


@pytest.mark.parametrize(
    ("depths", "axes", "order", "step"),
    [
        ([0, 2, 4, 6], "ZYX", [0, 1, 2, 3], 2),
        ([6, 4, 2, 0], "ZYX", [0, 1, 2, 3], 2),
        ([0, 4, 2, 6], "ZYX", [0, 2, 1, 3], 2),
        ([0, 3, 0, 3], "TZYX", [[0, 1], [2, 3]], 3),
        ([0, 0, 3, 3], "TZYX", [[0, 2], [1, 3]], 3),
        ([5, 5, 5, 5], "TYX", [0, 1, 2, 3], None),
    ],
)
def test_frames_lie_where_their_positions_say(frames, depths, axes, order, step):
    image = enhanced(frames[:4], depths)
    assert (image.header.axes, image.header.scale.get("Z")) == (axes, step)
    np.testing.assert_array_equal(image.data, frames[np.array(order)])


@pytest.mark.parametrize(("depths", "words"), [([0, 1, 2, 9], "1 to 7 mm"), ([0, 1, 2, 0], "lack")])
def test_frames_that_make_no_even_volume_get_a_note(frames, depths, words):
    with collected() as notes:
        enhanced(frames[:4], depths)
    assert words in notes[0]


def test_padding_is_a_range_and_is_found_before_the_lookup_table(frames):
    pixels = frames[0].astype("u2") + 100
    pixels[0, :50] = np.arange(50)
    table = item()
    table.add_new("LUTDescriptor", "US", [400, 0, 16])
    table.add_new("LUTData", "US", list(range(1000, 1400)))
    padding = {"PixelPaddingValue": 49, "PixelPaddingRangeLimit": 0}
    image = read(written("a.dcm", pixels, us=padding, ModalityLUTSequence=[table]))
    np.testing.assert_array_equal(image.data, np.where(pixels < 50, np.nan, pixels + 1000))


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLSLossless, imagecodecs.jpegls_encode),
        (uid.JPEGLosslessSV1, lambda a: imagecodecs.jpeg8_encode(a, lossless=True)),
        (
            uid.JPEG2000Lossless,
            lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k", mct=False),
        ),
        (uid.HTJ2KLossless, lambda a: imagecodecs.htj2k_encode(a, reversible=True)),
    ],
)
def test_codecs_give_signed_values_and_rgb(frames, syntax, encode):
    signed = frames[0].astype("i2") - 100
    stream = encode(signed.view("u2"))
    np.testing.assert_array_equal(
        read(written("a.dcm", signed, syntax=syntax, stream=stream)).data, signed
    )
    rgb = np.dstack(frames[:3])
    ybr = pydicom.pixels.convert_color_space(rgb, "RGB", "YBR_FULL")
    image = read(written("b.dcm", ybr, "YBR_FULL", syntax, encode(ybr)))
    assert np.abs(image.data - rgb.astype(int)).max() <= 2


def test_a_compressed_file_is_not_parsed_again_for_a_frame(frames, monkeypatch):
    stream = imagecodecs.jpeg8_encode(frames[0].astype("u2") * 8, 100, bitspersample=12)
    pixels, bits = frames[0].astype("u2"), {"BitsStored": 12, "HighBit": 11}
    image = read(written("a.dcm", pixels, syntax=uid.JPEGExtended12Bit, stream=stream, **bits))
    monkeypatch.delattr(pydicom, "dcmread")
    np.testing.assert_allclose(image.data, pixels * 8.0, atol=3)


def test_a_short_compressed_file_is_refused(frames):
    stream = imagecodecs.jpegls_encode(frames[0])
    path = Path(written("a.dcm", frames[0], syntax=uid.JPEGLSLossless, stream=stream))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match="truncated"):
        read(path)

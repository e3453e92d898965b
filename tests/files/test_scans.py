"""DICOM, NIfTI and MRC."""

from pathlib import Path

import imagecodecs
import mrcfile
import nibabel
import numpy as np
import pydicom
import pytest
import tifffile
from PIL import Image
from pydicom import examples, uid

import napari_despeckle as nd
from napari_despeckle.files.reading import read


def dicom(pixels, shown="MONOCHROME2", **tags):
    data = pydicom.Dataset()
    data.set_pixel_data(pixels, shown, 8 * pixels.itemsize)
    data.update(
        {"SOPClassUID": uid.SecondaryCaptureImageStorage, "PatientName": "Secret^Name", **tags}
    )
    return data


@pytest.mark.parametrize("output", ["out.tif", "out.zarr"])
def test_rescaled_frames_keep_their_spacing_and_lose_their_patient(despeckle, frames, output):
    data = dicom(
        frames.astype("u2"),
        RescaleSlope=2,
        RescaleIntercept=-1000,
        PixelSpacing=[0.2, 0.3],
        FrameTime=40,
    )
    data.save_as("1.2.840.5", enforce_file_format=True)
    despeckle("denoise", "1.2.840.5", output, "--noise", "gaussian")
    result = read(output)
    expected = nd.denoise(2 * frames.astype("f4") - 1000, noise="gaussian")
    np.testing.assert_array_equal(result.data, expected)
    assert result.header.scale == {"T": 40, "Y": 0.2, "X": 0.3}
    assert not any(
        b"Secret" in file.read_bytes()
        for file in [Path(output), *Path(output).rglob("*")]
        if file.is_file()
    )


@pytest.mark.parametrize(
    "syntax",
    [uid.RLELossless, uid.JPEGLSLossless, uid.JPEGLosslessSV1, uid.DeflatedExplicitVRLittleEndian],
)
def test_compressed_dicom(tmp_path, frames, syntax):
    data = dicom(frames)
    if syntax == uid.RLELossless:
        data.compress(syntax)
    elif syntax.is_encapsulated:
        encode = (
            imagecodecs.jpegls_encode if syntax == uid.JPEGLSLossless else imagecodecs.ljpeg_encode
        )
        data.PixelData = pydicom.encaps.encapsulate([bytes(encode(frame)) for frame in frames])
        data["PixelData"].is_undefined_length = True
    data.file_meta.TransferSyntaxUID = syntax
    data.save_as(tmp_path / "a.dcm", enforce_file_format=True)
    np.testing.assert_array_equal(read(tmp_path / "a.dcm").data, frames)


@pytest.mark.parametrize(
    "name", ["ybr_color", "rgb_color", "palette_color", "ct", "mr", "rt_dose", "jpeg2k"]
)
def test_pydicoms_examples(name):
    data = getattr(examples, name)
    expected = pydicom.pixels.apply_modality_lut(data.pixel_array, data)
    expected = expected * float(data.get("DoseGridScaling", 1))
    if name == "palette_color":
        expected = data.pixel_array
        expected = pydicom.pixels.apply_color_lut(expected, data) >> 8
    found = read(examples.get_path(name)).data.compute()
    np.testing.assert_allclose(np.where(np.isnan(found), expected, found), expected, rtol=1e-12)
    assert np.isnan(found).mean() < 0.01


def test_a_cine_loop_is_despeckled_inside_its_fan():
    frame = examples.ybr_color.pixel_array[10, ..., 0]
    result = nd.denoise(frame)
    assert np.std((result - frame)[frame > 20]) > 2.5
    assert np.abs(result - frame)[frame == 0].mean() < 0.5


@pytest.mark.xfail(reason="its speckle is underestimated, so it changes by 2.95", strict=True)
def test_a_cine_loop_changes_by_three_grey_levels():
    frame = examples.ybr_color.pixel_array[10, ..., 0]
    assert np.std((nd.denoise(frame) - frame)[frame > 20]) > 3


def test_white_zero_still_looks_white(despeckle, frames):
    dicom(frames[0], "MONOCHROME1").save_as("in.dcm", enforce_file_format=True)
    for name in "out.tif", "out.png":
        despeckle("denoise", "in.dcm", name, "--strength", 0)
    with tifffile.TiffFile("out.tif") as file, Image.open("out.png") as picture:
        assert file.pages.first.photometric == tifffile.PHOTOMETRIC.MINISWHITE
        np.testing.assert_array_equal(picture, 255 - frames[0])
    assert "cannot hold the white zero" in despeckle("denoise", "in.dcm", "out.npy").err


@pytest.mark.parametrize(("source", "output"), [("in.nii", "out.nii.gz"), ("in.nii.gz", "out.nii")])
@pytest.mark.parametrize("dtype", ["float32", "same"])
def test_nifti(despeckle, frames, source, output, dtype):
    affine = [[0, -0.5, 0, 7], [0.5, 0, 0, -3], [0, 0, 2, 1], [0, 0, 0, 1]]
    volume = nibabel.Nifti1Image(frames.T.astype("i2"), np.array(affine))
    volume.header.set_slope_inter(0.5, 10)
    volume.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    volume.to_filename(source)
    despeckle("denoise", source, output, "--ndim", 3, "--dtype", dtype)
    result = nibabel.load(output)
    np.testing.assert_array_equal(result.affine, affine)
    assert result.header.extensions[0].get_content() == b"kept"
    expected = nd.denoise(0.5 * frames + 10, ndim=3, spacing=(2, 0.5, 0.5))
    np.testing.assert_allclose(
        result.get_fdata().T, expected, atol=0.26 if dtype == "same" else 0.01
    )


def test_mrc(despeckle, frames):
    with mrcfile.new("in.mrc", frames.astype("i2")) as file:
        file.voxel_size, file.header.origin.x = (2, 3, 8), 40
    despeckle("denoise", "in.mrc", "out.mrc")
    assert mrcfile.validate("out.mrc")
    with mrcfile.open("out.mrc") as file:
        assert (file.voxel_size.tolist(), file.header.origin.x) == ((2, 3, 8), 40)
        np.testing.assert_array_equal(file.data, nd.denoise(frames))


@pytest.mark.parametrize("route", ["a.nii", "a.mrc", "a.h5", "a.nc"])
def test_the_voxel_size_survives_other_formats(despeckle, frames, route):
    tifffile.imwrite(
        "in.tif",
        frames,
        imagej=True,
        resolution=(4, 5),
        metadata={"axes": "ZYX", "spacing": 2, "unit": "um"},
    )
    despeckle("denoise", "in.tif", route, "--strength", 0)
    image = read(route)
    np.testing.assert_array_equal(image.data, frames)
    spacing = np.array(image.header.spacing((0, 1, 2))) * (1e-4 if route == "a.mrc" else 1)
    np.testing.assert_allclose(spacing, [2, 0.2, 0.25], rtol=1e-6)

import dask.array as da
import numpy as np
import pytest
import tifffile
import xarray as xr
from helpers import Store
from skimage import data

import napari_despeckle as nd

SCENES = [one[100:196, 100:196] + 10.0 for one in (data.coins(), data.brick(), data.camera())]
SCENES += [data.gravel()[:96, :96] + 10.0, data.text()[:96, :96] + 10.0]


def noisy(clean):
    return nd.add_noise(np.array(clean), nd.Gaussian(20), seed=0)


def assert_chooses(image, axis, **options):
    chosen, named = (nd.denoise(image, joint_axis=one, **options) for one in ("auto", axis))
    np.testing.assert_array_equal(chosen, named)


@pytest.mark.parametrize("quality", ["fast", "best"])
@pytest.mark.parametrize("axis", [0, 1])
def test_frames_are_taken_and_stains_are_not(axis, quality):
    movie = [[np.roll(scene, 3 * k, 1) for scene in SCENES[:2]] for k in range(6)]
    assert_chooses(np.moveaxis(noisy(movie), 0, axis), axis, quality=quality)


@pytest.mark.parametrize("quality", ["fast", "best"])
def test_of_two_axes_that_help_it_takes_the_better(rng, quality):
    changes = rng.normal(0, 14, (6, 16, 16)).repeat(6, 1).repeat(6, 2)
    stack = noisy([SCENES[0] + changes] * 6)
    assert_chooses(stack, 0, quality=quality)
    assert_chooses(stack.swapaxes(0, 1), 1, quality=quality)


@pytest.mark.parametrize("count", [2, 5])
def test_unrelated_planes_and_a_single_one_come_out_alone(count):
    assert_chooses(noisy(SCENES[:count]), None, quality="best")
    assert_chooses(noisy(SCENES[0]), None)


def test_colours_are_taken():
    assert_chooses(noisy(data.chelsea()[60:180, 120:240]), -1)


def test_a_lazy_movie_is_not_read_and_other_stacks_only_a_little():
    frames = np.tile(noisy([SCENES[0]] * 10), (20, 1, 1))
    store = Store(frames, (1, 96, 96))
    nd.denoise(store, joint_axis="auto")
    assert not store.reads
    store = Store(np.stack([frames, frames[:, ::-1]], 1), (1, 1, 96, 96))
    result = nd.denoise(store, joint_axis="auto")
    assert len(store.planes_read) <= 15
    np.testing.assert_array_equal(result[7], nd.denoise(da.from_array(store[:]), joint_axis=0)[7])


def test_a_dimension_of_that_name_is_meant():
    stack = noisy([SCENES[:2]] * 5)
    named = xr.DataArray(stack, dims=("time", "auto", "y", "x"))
    np.testing.assert_array_equal(nd.denoise(named, joint_axis="auto"), nd.denoise(stack))


def chosen(image, **options):
    return nd.describe(image, joint_axis="auto", **options).as_dict()["joint_axis"]


def test_what_may_be_stains_is_never_taken_however_alike():
    two, three, six = (noisy([SCENES[0]] * count) for count in (2, 3, 6))
    assert chosen(two) is chosen(three) is chosen(np.moveaxis(two, 0, -1)) is None
    assert chosen(six, channel_axis=0) is chosen(xr.DataArray(six, dims=[*"cyx"])) is None
    assert chosen(xr.DataArray(np.moveaxis(three, 0, -1), dims=[*"yxc"])) is None
    assert chosen(xr.DataArray(three, dims=[*"tyx"])) == chosen(six) == 0


def test_stains_that_were_saved_as_colours_are_not_taken():
    merged = noisy([SCENES[0], SCENES[0], SCENES[1]])
    assert chosen(np.moveaxis(merged, 0, -1)) is None


def test_polarisations_are_taken():
    both = nd.add_noise(np.array([SCENES[0] ** 2, SCENES[0] ** 2 / 5]), nd.Speckle(2), seed=0)
    assert chosen(both) == chosen(xr.DataArray(both, dims=("pol", "y", "x"))) == 0


@pytest.mark.parametrize(("axes", "is_joint"), [("CYX", False), ("TYX", True)])
def test_the_command_goes_by_the_file_s_axes(despeckle, axes, is_joint):
    stack = noisy([SCENES[0]] * 6)
    tifffile.imwrite("a.tif", stack, imagej=True, metadata={"axes": axes})
    despeckle("denoise", "a.tif", "b.tif", "--joint-axis", "auto")
    expected = nd.denoise(stack, joint_axis=0 if is_joint else None)
    np.testing.assert_allclose(tifffile.imread("b.tif"), expected, atol=1e-3)
    assert (
        "each frame was denoised separately" in despeckle("denoise", "a.tif", "c.tif").err
    ) == is_joint

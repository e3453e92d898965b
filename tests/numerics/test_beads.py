import numpy as np
import pytest
from scipy import ndimage, signal

import napari_despeckle as nd
from napari_despeckle.numerics.blur import psf
from napari_despeckle.numerics.blur.beads import background_of, offset_of
from napari_despeckle.numerics.blur.support import cut_to_fit, folded_to_depth, resampled, trimmed

OIL = {"na": 1.3, "wavelength": 520, "refractive_index": 1.515}


def transfer_error(a, b):
    """The largest difference of what two centred PSFs do to any frequency."""
    shape = np.maximum(a.shape, b.shape)
    a, b = (
        np.pad(one, [((n - m) // 2,) * 2 for n, m in zip(shape, one.shape, strict=True)])
        for one in (a, b)
    )
    return np.abs(np.fft.fftn(a - b)).max()


def photographed(rng, kernel, shape, places, peak=2000):
    points = np.zeros(shape)
    for place, height in places:
        spot = np.zeros(shape)
        spot[tuple(np.round(place).astype(int))] = height * peak / kernel.max()
        points += ndimage.shift(signal.fftconvolve(spot, kernel, "same"), place - np.round(place))
    return rng.poisson(points.clip(0) + 10) + rng.normal(100, 3, shape)


@pytest.mark.parametrize("microscope", ["widefield", "confocal"])
def test_beads_among_a_clump_a_pair_and_the_border(rng, microscope):
    truth = nd.optical_psf((0.2, 0.07, 0.07), microscope=microscope, **OIL)
    singles = [(16.3, 30.2, 31.6), (15.6, 40.7, 110.1), (17.1, 112.4, 35.5), (16, 105.5, 118.3)]
    others = [((16, 75, 75), 3), ((16, 140, 80), 1), ((16, 140, 86), 1), ((16, 1, 70), 1)]
    places = [(np.array(at), height) for at, height in [*((at, 1) for at in singles), *others]]
    found = nd.measured_psf(photographed(rng, truth, (33, 160, 160), places))
    assert np.abs(offset_of(found)).max() < 0.1
    assert (found.min(), found.sum()) >= (0, 1 - 1e-9)
    assert transfer_error(found, truth) < 0.12


def test_one_bead_off_centre_in_a_plane_and_on_other_pixels(rng):
    beads = photographed(rng, psf.gaussian(3), (45, 50), [(np.array([18.4, 29.3]), 1)])
    assert transfer_error(nd.measured_psf(beads), psf.gaussian(3)) < 0.03
    coarse = nd.measured_psf(beads, spacing=(0.05, 0.05), to_spacing=(0.1, 0.1))
    assert transfer_error(coarse, psf.gaussian(1.52)) < 0.03


def test_hot_pixels_and_saturated_beads_are_left_out(rng):
    heights = {(20, 20): 1, (22, 70): 1, (70, 25): 1.6, (68, 72): 1.6}
    places = [(np.array(at), height) for at, height in heights.items()]
    beads = photographed(rng, psf.gaussian(2), (90, 90), places)
    hot = beads.copy()
    hot[45, 45] = 6e4
    for spoilt in hot, np.minimum(beads, 2250):
        assert transfer_error(nd.measured_psf(spoilt), psf.gaussian(2)) < 0.025
    with pytest.warns(UserWarning, match="saturated"):
        nd.measured_psf(np.minimum(beads, 1200))


@pytest.mark.parametrize("kind", ["zeros", "mixed", "nan", "masked", "nodata"])
def test_the_padding_of_a_deskewed_stack_is_no_background(rng, kind):
    truth, shape = psf.gaussian(1.5, 2), (24, 40, 110)
    places = [(np.array(at), 1) for at in ((12, 12, 42), (11, 28, 56), (12, 28, 33))]
    whole, (z, _, x) = photographed(rng, truth, shape, places), np.indices(shape)
    share = np.clip(np.minimum(x - 2.7 * z, 2.7 * z + 44 - x), 0, 1)
    beads, nodata = {
        "zeros": (np.where(share > 0, whole, 0), None),
        "mixed": (whole * share, None),
        "nan": (np.where(share > 0, whole, np.nan), None),
        "masked": (np.ma.masked_array(whole, share == 0), None),
        "nodata": (np.where(share > 0, whole, 65535), 65535),
    }[kind]
    found = nd.measured_psf(beads, nodata=nodata)
    assert found.max() == pytest.approx(truth.max(), rel=0.1)
    assert transfer_error(found, truth) < 0.08


def test_each_voxel_is_interpolated_for_one_bead_at_most(rng, monkeypatch):
    """So the work grows with the image, and not with the square of the beads in it."""
    points, counts, interpolate = np.zeros((240, 240)), [], ndimage.map_coordinates
    points[6::12, 6::12] = 20_000
    beads = rng.poisson(ndimage.convolve(points, psf.gaussian(1.2)) + 100)

    def counted(image, places, **options):
        counts.append(places[0].size)
        return interpolate(image, places, **options)

    monkeypatch.setattr(ndimage, "map_coordinates", counted)
    assert transfer_error(nd.measured_psf(beads), psf.gaussian(1.2)) < 0.03
    assert len(counts) > 300
    assert sum(counts) <= beads.size


def test_resampling_gives_the_optics_of_the_other_voxels():
    fine, coarse = (0.1, 0.04, 0.04), (0.3, 0.12, 0.12)
    made = resampled(nd.optical_psf(fine, microscope="confocal", **OIL), fine, coarse)
    assert transfer_error(made, nd.optical_psf(coarse, microscope="confocal", **OIL)) < 0.02


@pytest.mark.parametrize(
    ("beads", "options", "message"),
    [
        (np.random.default_rng(0).normal(100, 3, (40, 40)), {}, "no spot"),
        (np.ones((9, 9)), {}, "no spot"),
        (np.full((9, 9), np.nan), {}, "beads holds only missing pixels"),
        (np.ones(9), {}, "one plane or volume"),
        (psf.gaussian(2), {"to_spacing": (1, 1)}, "needs the spacing"),
        (psf.gaussian(2), {"spacing": (1, 1, 1)}, "2 numbers"),
        (psf.gaussian(2), {"spacing": (0.1, 0.1), "to_spacing": (100, 100)}, "to_spacing"),
        (psf.gaussian(2), {"spacing": (100, 100), "to_spacing": (0.1, 0.1)}, "to_spacing"),
        (psf.gaussian(2), {"spacing": (0.1, 0.1), "to_spacing": (5, 5)}, "to_spacing"),
        (np.broadcast_to(np.uint8(1), (2000,) * 3), {}, "beads is too large"),
    ],
)
def test_bad_beads_are_named(beads, options, message):
    with pytest.raises(ValueError, match=message):
        nd.measured_psf(beads, **options)


@pytest.mark.parametrize(
    "kernel",
    [
        np.ones((11, 11)),
        psf.gaussian(4)[10:-10, 10:-10],
        psf.disk(6),
        psf.motion(15, 30),
        nd.optical_psf((0.3, 0.1, 0.1), **OIL),
    ],
)
def test_a_true_psf_has_no_background_and_one_on_an_offset_has(kernel):
    assert background_of(kernel) is None
    lifted = np.pad(kernel / kernel.max(), 6) + 0.2
    assert background_of(lifted).level == pytest.approx(0.2)


def test_the_haze_of_an_aberrated_psf_is_no_background():
    assert (
        background_of(nd.optical_psf((0.25, 0.1, 0.1), **OIL, sample_index=1.33, depth=30)) is None
    )


@pytest.mark.parametrize("side", [40, 41])
def test_cropping_keeps_the_centre(side):
    wide = np.zeros((side, side))
    wide[20, 19:24] = 1, 2, 3, 4, 5
    np.testing.assert_array_equal(trimmed(wide), [[0, 0, 1, 2, 3, 4, 5]])
    assert cut_to_fit(wide, (10, 12))[4, 5] == 2


@pytest.mark.parametrize("slices", [7, 14, 15])
def test_a_folded_psf_blurs_a_stack_as_the_whole_one_does(rng, slices):
    whole, stack = rng.random((slices, 3, 3)), rng.random((3, 6, 6))
    folded = folded_to_depth(whole, len(stack))
    assert len(folded) == 7
    assert folded.sum() == pytest.approx(whole.sum())
    results = (ndimage.convolve(stack, one, mode="constant") for one in (folded, whole))
    np.testing.assert_allclose(*results)


def test_a_measured_psf_fits_the_image_that_it_came_from(rng):
    beads = 1e4 / (1 + np.hypot(*np.ogrid[-16:16, -16:16]) ** 2 / 4) + rng.normal(100, 2, (32, 32))
    assert nd.measured_psf(beads).shape == (31, 31)

from dataclasses import replace

import numpy as np
import psf as peer
import psfmodels
import pytest
from scipy import signal, special

import napari_despeckle as nd
from napari_despeckle.numerics.blur.optics import Optics

OIL = {"na": 1.3, "wavelength": 520, "refractive_index": 1.515}
DEPTHS, RADII = np.linspace(0, 2, 64), np.linspace(0, 1.5, 192)


@pytest.mark.parametrize(("na", "index"), [(1.3, 1.515), (1.1, 1.333), (0.6, 1.0)])
@pytest.mark.parametrize(
    ("microscope", "kind", "pinhole"),
    [
        ("widefield", peer.EMISSION, 1),
        ("two_photon", peer.TWOPHOTON, 1),
        ("confocal", peer.CONFOCAL, 1),
        ("confocal", peer.CONFOCAL, 0.5),
    ],
)
def test_it_agrees_with_the_psf_package(na, index, microscope, kind, pinhole):
    """That package weighs the field along the axis twice as much, which widens a sharp focus."""
    laser = 900 if microscope == "two_photon" else 488
    theirs = peer.PSF(
        peer.ISOTROPIC | kind,
        shape=(len(DEPTHS), len(RADII)),
        dims=(DEPTHS[-1], RADII[-1]),
        ex_wavelen=laser,
        em_wavelen=520,
        num_aperture=na,
        refr_index=index,
        underfilling=1e-3,
        pinhole_radius=pinhole * 0.61 * 0.52 / na,
    ).data
    ours = Optics(na, 520, index, microscope, laser, pinhole).profiles(DEPTHS, RADII)
    ours, theirs = ours / ours.max(), theirs / theirs.max()
    np.testing.assert_allclose(ours[:, 0], theirs[:, 0], atol=0.02)
    np.testing.assert_allclose(ours, theirs, atol=0.1 * (na / index) ** 2)


def test_it_is_the_sum_of_the_plane_waves_that_the_objective_passes():
    """Each carries a circular polarisation, tilted to be across its direction."""
    u, v = np.meshgrid(*[np.linspace(-1, 1, 400) * 1.3 / 1.515] * 2)
    passed = np.hypot(u, v) < 1.3 / 1.515
    sine, turn = np.hypot(u, v)[passed], np.arctan2(v, u)[passed]
    cosine = np.sqrt(1 - sine**2)
    radial = np.array([cosine * np.cos(turn), cosine * np.sin(turn), -sine])
    tangential = np.array([-np.sin(turn), np.cos(turn), 0 * turn])
    waves = np.exp(1j * turn) * (radial + 1j * tangential) / np.sqrt(cosine)
    k, depths, radii = 2 * np.pi * 1.515 / 0.52, np.array([0, 0.4]), np.linspace(0, 0.5, 11)
    phases = (k * (z * cosine + np.outer(radii, u[passed])) for z in depths)
    expected = np.array([np.sum(np.abs(np.exp(1j * one) @ waves.T) ** 2, 1) for one in phases])
    ours = Optics(**OIL).profiles(depths, radii)
    np.testing.assert_allclose(ours / ours.max(), expected / expected.max(), atol=0.002)


def test_a_low_aperture_gives_the_airy_pattern():
    ours = nd.optical_psf((0.1, 0.1), na=0.1, wavelength=500, refractive_index=1)
    line = ours[len(ours) // 2, len(ours) // 2 :]
    v = 2 * np.pi * 0.1 / 0.5 * np.maximum(0.1 * np.arange(len(line)), 1e-9)
    np.testing.assert_allclose(line / line[0], (2 * special.j1(v) / v) ** 2, atol=0.004)


@pytest.mark.parametrize("microscope", ["widefield", "confocal", "two_photon"])
@pytest.mark.parametrize("spacing", [(0.3, 0.1, 0.07), (0.05, 0.05), (5, 2, 2)])
def test_it_is_centred_and_sums_to_one(microscope, spacing):
    psf = nd.optical_psf(spacing, microscope=microscope, **OIL)
    assert psf.ndim == len(spacing)
    assert psf.argmax() == psf.size // 2
    assert psf.sum() == pytest.approx(1)
    np.testing.assert_array_equal(psf, np.flip(psf))


def test_a_wide_pixel_gathers_the_light_of_the_narrow_ones_in_it():
    coarse, fine = (nd.optical_psf((step, step), **OIL) for step in (0.3, 0.02))
    middle = slice(len(fine) // 2 - 7, len(fine) // 2 + 8)
    assert coarse.max() == pytest.approx(fine[middle, middle].sum(), rel=0.02)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"na": 1.6}, "under the refractive_index"),
        ({"wavelength": 0.52}, "nanometres"),
        ({"microscope": "sted"}, "microscope must be"),
        ({"spacing": (3e-7, 1e-7, 1e-7)}, "micrometres"),
        ({"spacing": (300, 100, 100)}, "too coarse"),
        ({"spacing": (300, 0.1, 0.1)}, "too coarse"),
        ({"spacing": 0.1}, "2 or 3 lengths"),
        ({"pinhole": -1}, "pinhole"),
        ({"spacing": (1e-5, 5, 5)}, "spacing .* too fine"),
        ({"spacing": (1e-6, 5)}, "spacing .* too fine"),
        ({"spacing": (1e-320, 0.1, 0.1)}, "spacing .* too fine"),
        ({"na": 1e-200}, "na must be"),
        ({"sample_index": 0.5}, "sample_index"),
        ({"sample_index": 1.33, "depth": -1}, "depth"),
        ({"sample_index": 1.33, "depth": 15_000}, "depth, in micrometres"),
        ({"sample_index": 1.33, "depth": 5000}, "depth is too great"),
        ({"first_slice": "top"}, "first_slice"),
        ({"thickness": 2}, "applies only to a light sheet"),
        ({"microscope": "light_sheet", "thickness": 2000}, "thickness"),
    ],
)
def test_bad_optics_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        nd.optical_psf(**({"spacing": (0.3, 0.1, 0.1)} | OIL | change))


def of_psfmodels(model, defocus, depth, nanometres, lens, specimen, side=41, pixel=0.05):
    """Its z counts into the specimen, and equals the depth at the paraxial focus."""
    index = lens["refractive_index"]
    indices = {"ni": index, "ni0": index, "ng": index, "ng0": index, "ns": specimen}
    z = depth + depth * (1 - index / specimen) - defocus
    made = psfmodels.scalar_psf if model == "scalar" else psfmodels.vectorial_psf
    options = {"nx": side, "dxy": pixel, "pz": depth, "wvl": nanometres / 1000, "normalize": False}
    return made(z, params={"NA": lens["na"], **indices}, **options)


def peak_of_psfmodels(depth, lens, specimen):
    defocus = np.arange(-12, 12, 0.02)
    light = of_psfmodels("scalar", defocus, depth, 520, lens, specimen, side=3, pixel=0.01)
    return defocus[light[:, 1, 1].argmax()]


def assert_alike(ours, theirs, tolerance):
    np.testing.assert_allclose(ours / ours.max(), theirs / theirs.max(), atol=tolerance)


STEPS, HALVES, OFFSETS = (0.2, 0.05, 0.05), (12, 20, 20), 0.2 * np.arange(-12, 13)


@pytest.mark.parametrize(
    ("na", "index", "specimen", "depth"),
    [(1.25, 1.515, 1.33, 15), (1.4, 1.515, 1.33, 4), (1.1, 1.333, 1.45, 30), (0.75, 1.0, 1.33, 20)],
)
def test_at_a_depth_it_agrees_with_psfmodels(na, index, specimen, depth):
    lens = {"na": na, "wavelength": 520, "refractive_index": index}
    ours = Optics(**lens, sample_index=specimen, depth=depth).on_grid(STEPS, HALVES)
    defocus = peak_of_psfmodels(depth, lens, specimen) + OFFSETS
    assert_alike(ours, of_psfmodels("scalar", defocus, depth, 520, lens, specimen), 0.03)


def test_with_matching_indices_it_is_the_vectorial_psf_of_psfmodels_at_any_depth():
    ours = Optics(**OIL, sample_index=1.515, depth=40).on_grid(STEPS, HALVES)
    assert_alike(ours, of_psfmodels("vectorial", OFFSETS, 0, 520, OIL, 1.515), 0.02)


@pytest.mark.parametrize("depth", [0, 10])
def test_the_other_microscopes_are_products_of_the_beams_of_psfmodels(depth):
    """The disk is drawn here hole by hole, on a hexagonal lattice of five diameters."""
    specimen, model = (1.33, "scalar") if depth else (1.515, "vectorial")
    green = Optics(**OIL, excitation=488, sample_index=specimen, depth=depth)
    defocus = OFFSETS + (peak_of_psfmodels(depth, OIL, specimen) if depth else 0)
    radius, (y, x) = 0.61 * 0.52 / 1.3, 0.05 * (np.indices((201, 201)) - 100)
    holes = [(10 * radius * j * 0.75**0.5, 10 * radius * (i + j / 2)) for i, j in np.ndindex(9, 9)]
    holes = np.subtract(holes, holes[40])
    disk = sum(np.clip((radius - np.hypot(y - v, x - u)) / 0.05 + 0.5, 0, 1) for v, u in holes)

    def beam(nanometres, side=41, at=defocus):
        return of_psfmodels(model, at, depth, nanometres, OIL, specimen, side)

    def through(mask):
        return signal.fftconvolve(emitted, mask[None], "valid")

    def ours(microscope, **more):
        """With the defocus of its slices."""
        optics = replace(green, microscope=microscope, **more)
        return optics.on_grid(STEPS, HALVES), optics._green._axis.peak + OFFSETS

    made, at = ours("confocal")
    emitted = beam(520, 241, at)
    assert_alike(made, beam(488, at=at) * through(disk * (np.hypot(y, x) < 2 * radius)), 0.03)
    single, (made, at) = made, ours("spinning_disk")
    emitted = beam(520, 241, at)
    theirs = beam(488, at=at) * through(disk)
    assert_alike(made, theirs, 0.03)
    assert made[0].sum() == pytest.approx(theirs[0].sum() / theirs.sum(), rel=0.3)
    assert made[-1].sum() > 1.5 * single[-1].sum()  # the haze that other holes let through
    made, at = ours("two_photon", excitation=900)
    assert_alike(made, beam(900, at=at) ** 2, 0.03)
    sheet = np.exp(-4 * np.log(2) * (OFFSETS / 1.5) ** 2)[:, None, None]
    assert_alike(ours("light_sheet", thickness=1.5)[0], sheet * beam(520), 0.03)


@pytest.mark.parametrize("depth", [3, 11, 40])
def test_an_aberrated_psf_peaks_at_its_centre_and_turns_over_with_the_stack(depth):
    deep = {"spacing": (0.25, 0.1, 0.1), **OIL, "sample_index": 1.33, "depth": depth}
    psf = nd.optical_psf(**deep)
    assert psf.flat[psf.size // 2] > 0.97 * psf.max()
    assert psf.sum() == pytest.approx(1)
    np.testing.assert_allclose(nd.optical_psf(**deep, first_slice="shallowest"), psf[::-1])
    on_axis = psf[:, psf.shape[1] // 2, psf.shape[2] // 2]
    assert on_axis[:4].sum() > 1.5 * on_axis[-4:].sum()  # under oil, the tail points inwards


def test_a_thick_stack_gets_a_psf_for_each_depth_and_a_thin_one_a_single():
    optics, steps = Optics(**OIL, sample_index=1.33, depth=20), (0.3, 0.1, 0.1)
    np.testing.assert_array_equal(optics.for_stack(steps, 3), optics.psf(steps))
    layers = optics.for_stack(steps, 100)
    assert layers.places[[0, -1]] == pytest.approx([0, 99])
    peaks = layers.psfs.max(axis=(1, 2, 3))
    assert peaks[-1] > 1.5 * peaks[0]  # the last slice is nearest the coverslip
    turned = replace(optics, first_slice="shallowest").for_stack(steps, 100)
    np.testing.assert_allclose(turned.psfs, layers.psfs[::-1, ::-1], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"microscope": "two_photon"}, "too short"),
        ({"microscope": "light_sheet"}, "no thickness"),
        ({"depth": 10}, "no effect"),
    ],
)
def test_what_was_probably_not_meant_gets_a_warning(change, message):
    with pytest.warns(UserWarning, match=message):
        nd.optical_psf((0.3, 0.1, 0.1), **OIL, **change)

import numpy as np
import psf as peer
import pytest
from scipy import special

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
    ],
)
def test_bad_optics_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        nd.optical_psf(**({"spacing": (0.3, 0.1, 0.1)} | OIL | change))

"""The test against the data: its filters, and what it gives back and leaves."""

import numpy as np
import pytest
from scipy import ndimage

import napari_despeckle as nd
from napari_despeckle._phantom import landscape
from napari_despeckle.noise.random_fields import gaussian_field
from napari_despeckle.restore.fidelity import constants
from napari_despeckle.restore.fidelity.bank import FINDING, LARGE, TALLY, TRIED, bank_for
from napari_despeckle.restore.fidelity.blobs import find_blobs, taps_of
from napari_despeckle.restore.fidelity.lines import find_lines
from napari_despeckle.restore.fidelity.pursuit import pursued
from napari_despeckle.restore.fidelity.residual import Pyramid, Residual
from napari_despeckle.restore.fidelity.search import search

WHITE = bank_for((0.0, 0.0))
Y, X = np.indices((160, 200))
qualities = pytest.mark.parametrize("quality", ["fast", "best"])


def residual_of(values):
    values = np.array(values, np.float32, ndmin=3)
    return Residual(values, np.zeros_like(values), np.ones_like(values))


def run(group, bank, residual):
    filters, level = bank.filters[group.filters], Pyramid(residual).level(*group[:2])
    tallies, found = np.zeros((len(filters), len(TALLY))), np.zeros(10**5, FINDING)
    find = find_lines if filters["length"][0] else find_blobs
    return filters, tallies, found[: find(level, group.cell, filters, tallies, found)]


def ridge(slope, is_level=False):
    along, across = (X - 100, Y - 80) if is_level else (Y - 80, X - 100)
    return np.exp(-0.5 * ((across - slope * along) / 0.8) ** 2) * (abs(along) < 50)


def test_the_search_for_blobs_follows_its_statement(rng):
    values = rng.normal(0, 1.4, (60, 70))
    filters, tallies, found = run(WHITE.groups[0], WHITE, residual_of(values))
    for k, blob in enumerate(filters):
        taps = taps_of(float(blob["width"]), 1)
        window = np.r_[taps[:0:-1], taps]
        z = ndimage.convolve(values, np.outer(window, window)) / blob["in_mean"]
        assert tallies[k, LARGE] == pytest.approx(np.sum(abs(z) > 1), abs=1)
        is_peak = np.where(z > 0, ndimage.maximum_filter(z, 3), ndimage.minimum_filter(z, 3)) == z
        expected = is_peak & (abs(z) > blob["low"] - constants.MOST_RELIEF)
        own = found[found["filter"] == k]
        np.testing.assert_array_equal(np.c_[own["row"], own["column"]], np.argwhere(expected))
        np.testing.assert_allclose(own["removed"], z[expected], rtol=1e-4)


@pytest.mark.parametrize("correlation", [(0.0, 0.0), (0.7, 0.3), (0.3, 0.5, 0.5)], ids=str)
def test_each_filter_knows_the_noise_under_it(correlation, rng):
    """Of Gaussian noise, 31.7% lies further out than one standard deviation."""
    shape, bank = [(1200, 1200), (40, 300, 300)][len(correlation) - 2], bank_for(correlation)
    residual = residual_of(gaussian_field(shape, correlation, rng))
    for group in (one for one in bank.groups if one.cell <= 2):
        _, tallies, _ = run(group, bank, residual)
        assert tallies[:, LARGE].sum() / tallies[:, TRIED].sum() == pytest.approx(0.317, abs=0.06)


@pytest.mark.parametrize("is_level", [False, True])
@pytest.mark.parametrize("slope", [-0.9, -0.3, 0, 0.12, 0.6, 1])
def test_a_line_at_any_angle_is_found_with_its_sum_and_taken_out(slope, is_level):
    line = ridge(slope, is_level)
    filters, _, findings = search(residual := residual_of(line), WHITE)
    first = filters[findings[0]["filter"]]
    assert 0.65 < findings[0]["removed"] / np.linalg.norm(line) < 1.05
    assert abs(slope) == 1 or first["is_level"] == is_level
    row, column = findings[0]["row"] - 80, findings[0]["column"] - 100
    assert abs(row - slope * column if is_level else column - slope * row) < 0.8
    assert first["slope"] == pytest.approx(slope, abs=0.04)
    assert np.linalg.norm(pursued(findings, filters, residual)) < 0.35 * np.linalg.norm(line)


def test_only_a_ridge_in_the_result_speaks_for_a_faint_bright_line():
    line = ridge(0)
    residual = residual_of(4.8 * line / np.linalg.norm(line))

    def is_found(result):
        filters, _, findings = search(residual._replace(result=np.float32(result)[None]), WHITE)
        return filters[findings["filter"]]["length"].any()

    assert is_found(0.3 * line)
    assert not is_found(-0.3 * line)
    spots = (0.8 * line * (abs(Y - row) < 2) for row in range(40, 120, 3))
    assert not any(map(is_found, spots))


def test_the_pursuit_projects_a_blob_out():
    blob = 3 * np.exp(-((Y - 70) ** 2 + (X - 90) ** 2) / (2 * 1.3**2))
    filters, _, findings = search(residual := residual_of(blob), WHITE)
    assert abs(pursued(findings, filters, residual)).max() < 0.03
    assert findings[findings["taken"] != 0]["taken"] == pytest.approx([np.linalg.norm(blob)], 0.01)


def test_no_line_is_drawn_through_the_gaps_of_a_row_of_spots(rng):
    spots = 2 * np.exp(-((Y - 80) ** 2 + (X % 12 - 6) ** 2) / (2 * 1.3**2))
    spots += rng.normal(size=spots.shape)
    filters, _, findings = search(residual := residual_of(spots), WHITE)
    assert filters[findings[0]["filter"]]["length"]
    given = spots - pursued(findings, filters, residual).reshape(spots.shape)
    assert given[80, 24:180:12].mean() < 0.1


@pytest.mark.parametrize(
    "model", [nd.Gaussian(10), nd.Poisson(1), nd.Speckle(25, "amplitude", 0.3)], ids=str
)
def test_what_a_supplied_prior_erases_comes_back(model):
    spot = 14 * np.exp(-((Y - 40) ** 2 + (X - 40) ** 2) / 32)
    line = 20 * ridge(0.4)
    noisy = nd.add_noise(100 + spot + line, model, seed=0)
    result = nd.denoise(noisy, noise=model, prior=lambda v, _: np.full_like(v, np.median(v))) - 100
    for thing in spot, line:
        assert np.sum(result * thing) / np.sum(thing**2) == pytest.approx(1, abs=0.3)
    assert result[:, 150:].std() < 1


@pytest.mark.parametrize("model", [nd.Gaussian(20), nd.Poisson(50), nd.Speckle(2)], ids=str)
@pytest.mark.parametrize("how", [{}, {"joint_axis": 0}, {"ndim": 3}], ids=str)
@qualities
def test_flat_noise_gains_hardly_any_spots(quality, how, model):
    noisy = nd.add_noise(np.full((8, 176, 176), 100.0), model, seed=4)
    result = nd.denoise(noisy, noise=model, quality=quality, **how)
    assert ndimage.label(abs(result - result.mean()) > noisy.std())[1] <= 5


def test_what_is_given_back_makes_no_step_at_the_border_of_a_tile():
    noisy = nd.add_noise(clean := landscape(800), nd.Speckle(4, "amplitude"), seed=0)
    error = nd.denoise(noisy) / clean
    for axis in 0, 1:
        steps = abs(np.diff(error, axis=axis)).mean(1 - axis)
        assert steps[399] < 1.25 * np.median(steps[390:410])


def test_a_high_strength_gives_less_back():
    noisy = nd.add_noise(100 + 11 * ridge(0.4), nd.Gaussian(10), seed=0)
    usual, smooth = (nd.denoise(noisy, strength=s)[ridge(0.4) > 0.7].mean() - 100 for s in (1, 3))
    assert usual > 5 > 3 > smooth


def test_a_row_of_close_dots_stays_dotted():
    dots = np.zeros((200, 200))
    dots[20::32, 20:180:3] = 1
    dots = ndimage.gaussian_filter(dots, 0.6)
    dots *= 50 / dots.max()
    result = nd.denoise(nd.add_noise(100 + dots, nd.Gaussian(10), seed=0), quality="best")
    beads = dots[20::32, 30:168] - dots[20::32, 30:168].mean()
    assert np.sum(result[20::32, 30:168] * beads) / np.sum(beads**2) > 0.5


def test_the_rare_high_pulses_of_a_photomultiplier_are_no_beads(rng):
    photons = 0.05 + 0.5 * ndimage.gaussian_filter(
        1.0 * (np.hypot(Y % 80 - 40, X % 50 - 25) < 11), 1.5
    )
    noisy = rng.gamma(2 * rng.poisson(photons), 50) + rng.normal(0, 8, photons.shape)
    result = nd.denoise(noisy, quality="best")
    assert np.abs(result - ndimage.median_filter(result, 3)).max() < 50  # half a photon


def test_a_faint_line_survives_deblurring():
    line, psf = 9 * ridge(0.4), np.outer(*[[1, 4, 6, 4, 1]] * 2)
    noisy = nd.add_noise(100 + 1.6 * line, nd.Gaussian(10), psf=psf, seed=0)
    blurred = ndimage.convolve(1.6 * line, psf / psf.sum())
    assert np.sum((nd.deblur(noisy, psf) - 100) * blurred) / np.sum(blurred**2) > 0.7


def test_slices_that_have_moved_are_no_worse_in_3_d():
    layers = 60 + 60.0 * (np.arange(200) // 9 % 2)
    clean = np.stack([np.tile(layers[k : k + 96, None], 96) for k in (0, 5, 1, 7, 3, 9, 2, 6)])
    noisy = nd.add_noise(clean, nd.Gaussian(20), seed=0)
    assert nd.metrics.isnr(clean, nd.denoise(noisy, ndim=3), nd.denoise(noisy)) > -0.3

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_despeckle.numerics.blur import scaled_gradient_kernels as kernels
from napari_despeckle.numerics.blur.layered import Layered
from napari_despeckle.numerics.blur.operator import OpenBlur
from napari_despeckle.numerics.blur.scaled_gradient import ScaledGradient
from napari_despeckle.numerics.blur.structure_tv import Penalty, StructureTV
from napari_despeckle.numerics.smoothing import gaussian_blur

LAW, SPACING = np.float32([0.5, 1, 0.02, 0.8]), np.array([2.2, 1, 1.2])
SHAPE = (3, 4, 32)


def variance(u, law=LAW):
    return np.maximum(law[0] + law[1] * u + law[2] * u * u, law[3])


@given(st.lists(st.integers(1, 6), min_size=3, max_size=3))
def test_the_blur_follows_scipy_and_has_its_adjoint(sides):
    rng = np.random.default_rng(sides)
    kernel = rng.random(sides)
    blur = OpenBlur(kernel, (6, 7, 9))
    u, r = rng.normal(size=(2, *blur.shape)).astype("f4")
    blurred = ndimage.convolve(u, kernel, mode="wrap")
    np.testing.assert_allclose(blur.forward(u, whole=True), blurred, atol=1e-4)
    np.testing.assert_allclose(blur.forward(u), blurred[blur.inside], atol=1e-4)
    for part in (...), blur.inside:
        assert np.vdot(blurred[part], r[part]) == pytest.approx(
            np.vdot(u, blur.adjoint(r[part])), abs=0.01
        )


@pytest.mark.parametrize(
    "shape", [(1, 1, 1), (13, 58, 75), (28, 31, 33), (46, 23, 107), (22, 96, 290)]
)
def test_every_radix_and_any_number_of_threads_give_the_same_blur(rng, shape):
    kernel = rng.random((3, 4, 5))
    blur, shared = OpenBlur(kernel, shape), OpenBlur(kernel, shape, threads=3)
    u = rng.normal(size=blur.shape).astype("f4")
    expected = ndimage.convolve(u, kernel, mode="wrap")[blur.inside]
    np.testing.assert_allclose(blur.forward(u), expected, atol=1e-4)
    np.testing.assert_array_equal(shared.forward(u), blur.forward(u))


def test_a_layered_blur_gives_each_slice_its_psf_and_has_its_adjoint(rng):
    layers = Layered(rng.random((4, 3, 3, 3)), np.array([2, 6, 8.5, 40]))
    blur = OpenBlur(layers, (10, 7, 9))
    for z, shares in (0, [1, 0, 0, 0]), (3, [0.75, 0.25, 0, 0]), (8, [0, 0.2, 0.8, 0]):
        point = np.zeros(blur.shape, "f4")
        point[z, 3, 4] = 1
        expected = ndimage.convolve(point, np.tensordot(shares, layers.psfs, 1), mode="wrap")
        np.testing.assert_allclose(blur.forward(point, whole=True), expected, atol=1e-5)
    u, r = rng.normal(size=blur.shape).astype("f4"), rng.normal(size=(10, 7, 9)).astype("f4")
    assert np.vdot(blur.forward(u), r) == pytest.approx(np.vdot(u, blur.adjoint(r)), abs=0.01)


def one_sided_gradients(u, law=LAW):
    """The eight gradients of w at each voxel, each as (depth, height, width, 3)."""
    for sides in product((-1, 1), repeat=3):
        others = [np.roll(u, -side, axis) for axis, side in enumerate(sides)]
        slopes = [(other - u) / np.sqrt(variance((other + u) / 2, law)) for other in others]
        yield np.stack(slopes, -1) * sides / SPACING


def diffusivity(u, penalty, law=LAW):
    products = np.mean([g[..., None] * g[..., None, :] for g in one_sided_gradients(u, law)], 0)
    for p, q in np.ndindex(3, 3):
        products[..., p, q] = gaussian_blur(products[..., p, q], penalty.window / SPACING)
    values, vectors = np.linalg.eigh(products)
    scaled = vectors * penalty.weight / np.sqrt(values + penalty.huber**2)[..., None, :]
    return scaled @ vectors.swapaxes(-1, -2)


def test_the_prior_has_the_slope_and_the_stiffness_of_its_lagged_energy(rng):
    law, penalty = np.float32([1, 0, 0, 1]), Penalty(0.4, 0.3, 0.6)  # so that w is u
    u, change = rng.uniform(0.1, 9, (2, *SHAPE)).astype("f4")
    prior, tensor = StructureTV(penalty, SHAPE, law, SPACING), diffusivity(u, penalty, law)
    prior.renew(u)

    def energy(w):
        sums = (np.einsum("...p,...pq,...q", g, tensor, g) for g in one_sided_gradients(w, law))
        return sum(one.sum() for one in sums) / 16

    wanted = (energy(u + change) - energy(u - change)) / 2
    assert np.vdot(prior.slope(u), change) == pytest.approx(wanted, abs=2e-3 * energy(u) ** 0.5)
    for voxel in (0, 0, 0), (1, 2, 15), (2, 1, 16), (2, 3, 31):
        impulse = np.zeros(SHAPE)
        impulse[voxel] = 1
        assert prior.stiffness[voxel] == pytest.approx(2 * energy(impulse), rel=2e-3)


def test_the_diffusivity_counts_slopes_in_deviations_of_the_noise(rng):
    u, penalty = rng.uniform(0.1, 9, SHAPE).astype("f4"), Penalty(0.4, 0.3, 0.6)
    prior = StructureTV(penalty, SHAPE, LAW, SPACING)
    prior.renew(u)
    expected = np.moveaxis(diffusivity(u, penalty)[..., *np.triu_indices(3)], -1, 0)
    np.testing.assert_allclose(prior._tensor, expected, atol=2e-3)


def test_the_kernels_match_numpy(rng):
    u, slope, sensitivity, pull, stiffness, before = rng.uniform(0.1, 9, (6, *SHAPE)).astype("f4")
    stepped = slope - 4
    kernels.scaled_step(u, sensitivity, pull, stiffness, LAW, stepped)
    resistance = sensitivity / u + kernels.CAUTION * stiffness / variance(u)
    expected = u - (slope - 4 + pull / np.sqrt(variance(u))) / resistance
    np.testing.assert_allclose(stepped, np.maximum(expected, kernels.LEAST_SHARE * u), rtol=1e-3)

    misfit, (data, precision) = u.flatten(), rng.random((2, u.size), "f4")
    kernels.weigh_misfit(misfit, data, precision, LAW)
    expected = precision * (u.ravel() - data) / variance(u.ravel())
    np.testing.assert_allclose(misfit, expected, atol=1e-5)

    ahead = np.empty_like(u)
    kernels.extrapolate(u.ravel(), before.ravel(), 0.97, ahead.ravel())
    np.testing.assert_allclose(
        ahead, u + 0.97 * (u - before) * np.minimum(u / before, 1), rtol=1e-3
    )
    assert ahead.min() > 0
    assert (ahead < 2 * u).all()


def test_with_no_prior_a_step_is_richardson_lucys(rng):
    kernel, data = np.full((3, 3, 3), 1 / 27), rng.poisson(30, (6, 8, 8)).astype("f4")
    blur, seen, law = (
        OpenBlur(kernel, data.shape),
        np.ones_like(data),
        np.array([0, 1, 0, 1e-3]),
    )
    descent = ScaledGradient(blur, data, seen, law, np.ones(3), Penalty(0.0, 0.3, 0.5))
    u = descent.u.copy()
    descent.step()
    expected = (u * blur.adjoint(data / blur.forward(u)))[blur.inside]
    np.testing.assert_allclose(
        descent.u[blur.inside], expected / blur.adjoint(seen)[blur.inside], rtol=1e-4
    )

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from napari_despeckle.numerics.blur import scaled_gradient_kernels as kernels
from napari_despeckle.numerics.blur.circular import CircularBlur
from napari_despeckle.numerics.blur.scaled_gradient import ScaledGradient

LAW, LINKS = np.float32([0.5, 1, 0.02, 0.8]), np.float32([0.2, 1, 0.7])


def variance(u):
    return np.maximum(LAW[0] + LAW[1] * u + LAW[2] * u * u, LAW[3])


@given(st.lists(st.integers(1, 6), min_size=3, max_size=3))
def test_the_blur_follows_scipy_and_has_its_adjoint(sides):
    rng = np.random.default_rng(sides)
    kernel = rng.random(sides)
    blur = CircularBlur(kernel, (6, 7, 9))
    u, r = rng.normal(size=(2, *blur.shape)).astype("f4")
    np.testing.assert_allclose(blur.forward(u), ndimage.convolve(u, kernel, mode="wrap"), atol=1e-4)
    assert np.vdot(blur.forward(u), r) == pytest.approx(np.vdot(u, blur.adjoint(r)), abs=0.01)


def test_the_kernels_match_numpy(rng):
    u, slope, sensitivity, before = rng.uniform(0.1, 9, (4, 3, 4, 21)).astype("f4")
    found, lines = np.empty_like(u), np.empty((2, 23), "f4")
    kernels.diffusivity(u, LAW, LINKS, 0.4, 0.3, lines[0], found)
    nexts = [np.roll(u, -1, axis) for axis in range(3)]
    squares = sum(
        a * (n - u) ** 2 / variance((n + u) / 2) for a, n in zip(LINKS, nexts, strict=True)
    )
    np.testing.assert_allclose(found, 0.4 / np.sqrt(squares + 0.09), rtol=1e-4)

    pull, stiffness = slope - 4, 0
    for axis, shift in np.ndindex(3, 2):
        other = np.roll(u, 2 * shift - 1, axis)
        g = (
            LINKS[axis]
            * np.roll(found, shift, axis)
            / np.sqrt(variance(u) * variance((u + other) / 2))
        )
        pull, stiffness = pull + g * (u - other), stiffness + g
    stepped = slope - 4
    kernels.scaled_step(u, found, sensitivity, LAW, LINKS, lines, stepped)
    expected = np.maximum(u - pull / (sensitivity / u + 2 * stiffness), kernels.LEAST_SHARE * u)
    np.testing.assert_allclose(stepped, expected, rtol=1e-3)

    misfit, (data, precision) = u.copy(), rng.random((2, 2, 3, 18), "f4")
    kernels.weigh_misfit(misfit, data, precision, LAW)
    inside = u[:2, :3, :18]
    expected = np.pad(precision * (inside - data) / variance(inside), ((0, 1), (0, 1), (0, 3)))
    np.testing.assert_allclose(misfit, expected, atol=1e-5)

    before = u * rng.uniform(0.8, 1.2, u.shape).astype("f4")
    kernels.extrapolate(u.ravel(), before.ravel(), 0.6, found.ravel())
    np.testing.assert_allclose(found, u * (u / before) ** 0.6, rtol=1e-3)


def test_with_no_prior_a_step_is_richardson_lucys(rng):
    kernel, data = np.full((3, 3, 3), 1 / 27), rng.poisson(30, (6, 8, 8)).astype("f4")
    blur = CircularBlur(kernel, data.shape)
    descent = ScaledGradient(blur, data, np.ones_like(data), np.array([0, 1, 0, 1e-3]), np.ones(3))
    u, (ratio, seen) = descent.u.copy(), np.zeros((2, *blur.shape), "f4")
    ratio[blur.inside], seen[blur.inside] = data / blur.forward(u)[blur.inside], 1
    descent.step(0.0, 0.3)
    expected = (u * blur.adjoint(ratio))[blur.inside] / blur.adjoint(seen)[blur.inside]
    np.testing.assert_allclose(descent.u[blur.inside], expected, rtol=1e-4)

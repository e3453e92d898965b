import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage import data

from napari_despeckle.numerics.cells import BLOCK, doubled
from napari_despeckle.numerics.compiled.jit import kernel
from napari_despeckle.numerics.compiled.simd import LANES
from napari_despeckle.numerics.motion import flow_kernels
from napari_despeckle.numerics.motion.flow import Moving, Reference
from napari_despeckle.numerics.motion.warp import MARGIN, framed, warped

SCENE = ndimage.gaussian_filter(data.coins().astype("f4"), 1) / 10
enlarge, refine, solve = (
    kernel(one.py_func) for one in (flow_kernels.enlarge, flow_kernels.refine, flow_kernels.solve)
)


def per_pixel(blocks):
    return np.repeat(np.repeat(blocks, BLOCK, -2), BLOCK, -1)


def block_sums(pixels):
    return pixels.reshape(-1, BLOCK, pixels.shape[1] // BLOCK, BLOCK).sum((1, 3))


def shifted(source, flow):
    return warped(source, source, flow)[1]


@pytest.mark.parametrize("mode", ["constant", "symmetric"])
@pytest.mark.parametrize("shape", [(1, 3), (13, 21), (32, 40)])
def test_a_frame_is_as_numpy_pads_it(rng, shape, mode):
    plane, margins = rng.random(shape, "f4"), [(MARGIN, MARGIN + -side % BLOCK) for side in shape]
    np.testing.assert_array_equal(framed(plane, mode), np.pad(plane, margins, mode))


def lanczos(source, flow):
    """The framed plane at p + flow, as a sum over 6 x 6 pixels."""
    places = np.indices(per_pixel(flow).shape[1:]) + per_pixel(flow) + MARGIN
    nearby = np.floor(places).astype(int)[..., None] + np.arange(-2, 4)
    taps = np.sinc(nearby - places[..., None]) * np.sinc((nearby - places[..., None]) / 3)
    taps /= taps.sum(-1, keepdims=True)
    patches = source[nearby[0][..., :, None], nearby[1][..., None, :]]
    return np.einsum("yxa,yxb,yxab->yx", *taps, patches), np.prod((taps**2).sum(-1), 0)


@pytest.mark.parametrize("shape", [(8, 8), (13, 21), (24, 40)])
def test_the_warps_match_numpy(rng, shape):
    source = framed(rng.normal(size=shape), "symmetric")
    grid = (2, *(-(-side // BLOCK) for side in shape))
    flow = (rng.integers(-500, 500, grid) / 64).astype("f4")
    values, _, kept = warped(source, source, flow)
    expected, share = lanczos(source, flow)
    np.testing.assert_allclose(values, expected, atol=1e-5)
    np.testing.assert_allclose(per_pixel(kept), share, atol=1e-5)
    nearest = np.indices(values.shape) + np.floor(per_pixel(flow) + 0.5).astype(int) + MARGIN
    np.testing.assert_array_equal(shifted(source, flow), source[*nearest])


@given(st.floats(24, 1e6), st.sampled_from([-1, 1]), st.integers(0, 1))
def test_a_block_that_has_left_the_plane_holds_nothing_of_it(distance, sign, axis):
    flow = np.zeros((2, 2, 3), "f4")
    flow[axis] = sign * distance
    assert not shifted(framed(np.ones((16, 24)), "constant"), flow).any()


def in_blocks(planes):
    count, height, width = planes.shape
    blocks = planes.reshape(count, height // BLOCK, BLOCK, width // BLOCK, BLOCK)
    return blocks.transpose(1, 3, 0, 2, 4).copy()


@pytest.mark.parametrize("shape", [(1, 1), (13, 21), (24, 40)])
def test_the_reference_holds_the_scaled_gradient_less_its_mean_in_each_block(rng, shape):
    values, scale = rng.normal(size=(2, *shape)).astype("f4")
    planes = np.stack([values, scale, 0 * scale, 0 * scale])
    planes[2, 1:-1] = scale[1:-1] * (values[2:] - values[:-2]) / 2
    planes[3, :, 1:-1] = scale[:, 1:-1] * (values[:, 2:] - values[:, :-2]) / 2
    expected = in_blocks(np.pad(planes, [(0, 0), *((0, -side % BLOCK) for side in shape)]))
    expected[:, :, 2:] -= expected[:, :, 2:].mean((3, 4), keepdims=True)
    np.testing.assert_allclose(Reference.of(values, scale).blocks[0], expected, atol=1e-5)


def equations_after(source, presence, reference, flows, passes=0):
    """Those for the last of these flows, and the same pooled, each as (5, rows, columns)."""
    rows, columns = flows[0].shape[1:]
    room, planes = np.empty((2 * rows + 1, columns, LANES), "f4"), (source, presence)
    for flow in flows:
        settings = 1, passes, 1.0, 1.0, flow is flows[0]
        refine(*planes, in_blocks(reference), *settings, room, np.stack([flow, flow]))
    return (np.moveaxis(one, -1, 0)[:5] for one in (room[:rows], room[rows:-1]))


def test_the_normal_equations_match_numpy_where_blocks_have_moved_and_where_not(rng):
    source, presence = (framed(one, "constant") for one in rng.random((2, 16, 24)))
    flow = (rng.integers(-100, 100, (2, 2, 3)) / 64).astype("f4")
    flow[:, 1, 1] = 1, -2
    earlier = flow + np.float32([[[0, 1, 0]], [[0, 0, 0.5]]])
    reference = rng.normal(0, 2, (4, 16, 24)).astype("f4")
    out, _ = equations_after(source, presence, reference, [earlier, flow])

    values, scale, *g = reference
    p, r = shifted(presence, flow), (lanczos(source, flow)[0] - values) * scale
    mean, square = (block_sums(p * r**n) / block_sums(p) for n in (1, 2))
    variance = np.maximum(square - mean**2, 1)
    matrix = np.array([[block_sums(p * a * b) for b in g] for a in g]) / variance
    right = np.einsum("abij,bij->aij", matrix, flow) - [block_sums(p * r * a) / variance for a in g]
    np.testing.assert_allclose(out, [*matrix[[0, 0, 1], [0, 1, 1]], *right], rtol=1e-3, atol=1e-3)


def test_pooling_is_a_binomial_blur(rng):
    source, presence = (framed(one, "constant") for one in rng.random((2, 40, 72)))
    reference = rng.normal(0, 0.1, (4, 40, 72)).astype("f4")
    expected, pooled = equations_after(source, presence, reference, [np.ones((2, 5, 9), "f4")], 2)
    for _ in range(2):
        expected = ndimage.convolve(
            expected, np.outer(*[[1, 2, 1]] * 2)[None] / 16, mode="constant"
        )
    np.testing.assert_allclose(pooled, expected, atol=1e-6)


@pytest.mark.parametrize("shape", [(2, 1, 1), (2, 5, 8), (2, 6, 7)])
def test_a_finer_level_has_twice_the_flow(rng, shape):
    coarse = rng.normal(size=(2, -(-shape[1] // 2), -(-shape[2] // 2))).astype("f4")
    enlarge(coarse, fine := np.empty(shape, "f4"))
    np.testing.assert_allclose(fine, 2 * doubled(coarse, shape), atol=1e-6)


@pytest.mark.parametrize("threshold", [0, 0.5, 100])
def test_a_step_solves_the_ridge_regression_and_drops_what_explains_little(rng, threshold):
    root, prior, move = rng.normal(size=(2, 2)), rng.normal(size=2), np.array([0.7, -0.4])
    matrix = root @ root.T
    gradient = (matrix + 2 * np.eye(2)) @ move
    equations = np.float32([*matrix[[0, 0, 1], [0, 1, 1]], *(gradient + matrix @ prior)])
    flow = np.float32(prior).reshape(2, 1, 1)
    solve(equations.reshape(1, 1, 5), flow.copy(), 2.0, float(threshold), flow)
    garrote = max(1 - threshold / (move @ gradient), 0)
    np.testing.assert_allclose(flow.ravel(), prior + garrote * move, atol=1e-3)


def flow_between(reference, plane, rng):
    noisy = (plane + rng.normal(size=plane.shape)).astype("f4")
    return Reference.of(reference, np.ones_like(reference)).flow_to(Moving.of(noisy, None))[0]


@pytest.mark.parametrize("shift", [(0.4, -0.7), (3.3, 2), (-9.5, 6.2)])
def test_a_shift_is_found_under_noise_and_an_offset(rng, shift):
    moved = ndimage.shift(SCENE, shift) + 3
    flow = flow_between(SCENE[40:200, 40:200].copy(), moved[40:200, 40:200], rng)
    assert np.median(np.abs(flow - np.reshape(shift, (2, 1, 1)))) < 0.15


def test_two_halves_move_apart_and_a_still_scene_stays(rng):
    still = SCENE[40:200, 40:232].copy()
    assert np.median(np.abs(flow_between(still, still, rng))) == 0
    moved = np.hstack([SCENE[38:198, 40:136], SCENE[42:202, 136:232]])
    down = flow_between(still, moved, rng)[0]
    assert [np.median(down[:, :9]), np.median(down[:, 15:])] == pytest.approx([2, -2], abs=0.3)

"""The kernels that make a network's input and read its output, against NumPy."""

import numpy as np
import pytest

from napari_despeckle.restore.priors.learned.architecture import INPUTS, OUTPUTS
from napari_despeckle.restore.priors.learned.packing import (
    Difference,
    compressed,
    pack,
    shape_of_cells,
    unpacked,
)

SHAPES = [(2, 2), (8, 24), (6, 74)]


def folded(plane):
    """The four pixels of each cell, along a last axis."""
    return np.stack([plane[y::2, x::2] for y, x in np.ndindex(2, 2)], -1)


@pytest.mark.parametrize("shape", SHAPES)
def test_channels_are_packed_in_the_order_of_their_counts(rng, shape):
    values, base, scale = rng.normal(size=(3, *shape)) * 10.0 ** rng.integers(-2, 5, shape)
    presence, plane = rng.random(shape) < 0.8, rng.normal(size=folded(values).shape[:2])
    values, base = np.float32(values), np.float32(base)
    values.flags.writeable = False
    channels = {
        "number": 3,
        "several": [Difference(values), Difference(0.0), Difference(1.0, base, 0.5)],
        "planes": [plane, 0.5],
        "full": Difference(values, base, scale, presence, -2),
    }
    cells = np.full(shape_of_cells(19, shape), np.nan, "f4")
    pack(channels, {"full": 4, "planes": 2, "number": 1, "several": 12}, cells)

    full = (-2 * (values - base) * scale * presence).clip(-1e6, 1e6)
    differences = [compressed(folded(one)) for one in (full, values, 0 * base, (1 - base) / 2)]
    others, zeros = np.stack(np.broadcast_arrays(plane, 0.5, 3), -1), np.zeros((*plane.shape, 13))
    expected = np.concatenate([differences[0], others, *differences[1:], zeros], -1)
    np.testing.assert_allclose(cells, expected, rtol=2e-6, atol=2e-6)


def test_a_difference_that_overflows_is_bounded_and_absent_in_a_hole():
    cells, presence = np.empty(shape_of_cells(4, (2, 2)), "f4"), np.float32([[1, 0], [0, 1]])
    pack({"one": Difference(1e30, scale=1e36, presence=presence)}, {"one": 4}, cells)
    np.testing.assert_allclose(cells[0, 0, :4], compressed(1e6) * presence.ravel(), rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("alternatives", [0, 6, 9])
def test_the_output_moves_the_pilot_towards_the_detail_and_the_alternatives(
    rng, shape, alternatives
):
    pilot, detail, sigma = rng.normal(size=(3, *shape))
    outputs, cells = (rng.normal(size=shape_of_cells(n, shape)).astype("f4") for n in (32, 64))
    w = unpacked(outputs, cells, alternatives, pilot, detail, (sigma, 0.7))
    expected = folded(pilot) + folded(sigma) * outputs[..., :4] + folded(detail) * outputs[..., 4:8]
    for k in range(alternatives):
        expected += 0.7 * outputs[..., OUTPUTS + k, None] * cells[..., INPUTS + 4 * k :][..., :4]
    np.testing.assert_allclose(folded(w), expected, atol=1e-5)

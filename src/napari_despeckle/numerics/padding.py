"""Constant regions: zero padding, the outside of an ultrasound fan, saturation."""

import numpy as np

from .._types import Array, Mask

#: In pixels: the shortest line of zeros that is padding, and the widest that a square may miss.
_SHORTEST_LINE, _WIDEST_LINE = 16, 15
#: In pixels: how far from such a line the data may begin, as they do along a slanting edge.
_WIDEST_GAP = 4
#: In pixels: how far a cubic spline mixes padding into the data.
MIXED = 2


def padding_of(plane: Array, side: int, reach: int = 0) -> Mask | None:
    """The `constant_regions` and the `zero_lines`, or None if there are neither."""
    regions, lines = constant_regions(plane, side, reach), zero_lines(plane)
    if lines is None:
        return regions
    lines = _with_tips(plane, lines, reach)
    return lines if regions is None else regions | lines


def zero_lines(plane: Array) -> Mask | None:
    """Straight runs of zeros, however thin, that lie along a run without any. None if none do.

    Drift correction leaves them at the borders, and stitching between the tiles. Noise that gives
    zeros with any chance p makes such a pair of runs of n with a chance of p^n (1 - p)^n <= 4^-n.
    """
    zeros = plane == 0
    if not _may_hold_line(zeros):
        return None
    data = (plane > 0) | (plane < 0)
    rows = _zero_rows(zeros, data)
    columns = _zero_rows(zeros.swapaxes(-1, -2), data.swapaxes(-1, -2)).swapaxes(-1, -2)
    lines = rows | columns
    return lines if lines.any() else None


def _may_hold_line(zeros: Mask) -> bool:
    """Any run of 16 fills a whole byte of its row's bits, or eight rows in step with the bytes."""
    packed = np.packbits(zeros, axis=-1)
    if (packed == 255).any():
        return True
    *slices, height, width = packed.shape
    eights = packed[..., : height // 8 * 8, :].reshape(*slices, height // 8, 8, width)
    return bool(np.bitwise_and.reduce(eights, axis=-2).any())


def _zero_rows(zeros: Mask, data: Mask) -> Mask:
    lines = np.zeros_like(zeros)
    if zeros.shape[-1] < _SHORTEST_LINE or not (runs := _runs(zeros)).any():
        return lines
    full, sure = _runs(data), np.zeros_like(runs)
    for gap in range(1, _WIDEST_GAP + 1):
        sure[..., gap:, :] |= runs[..., gap:, :] & full[..., :-gap, :]
        sure[..., :-gap, :] |= runs[..., :-gap, :] & full[..., gap:, :]
    if sure.any():
        runs &= widened(sure, _WIDEST_LINE // 2)
        for start in range(_SHORTEST_LINE):
            lines[..., start : start + runs.shape[-1]] |= runs
    return lines


def _runs(mask: Mask) -> Mask:
    """Where a run of the shortest line's length starts, along the last axis."""
    for doubling in range(_SHORTEST_LINE.bit_length() - 1):
        mask = mask[..., 2**doubling :] & mask[..., : -(2**doubling)]
    return mask


def widened(mask: Mask, reach: int) -> Mask:
    """With all that lies within `reach` pixels in its plane, along either axis or both."""
    margins = [(0, 0)] * (mask.ndim - 2) + [(reach, reach)] * 2
    return _slide(np.pad(mask, margins), 2 * reach + 1, np.logical_or)


def constant_regions(plane: Array, side: int, reach: int = 0) -> Mask | None:
    """The pixels that lie in a `side` x `side` square of one value, or None if there are none.

    A square may overhang the border by half its side, so a thin frame counts too. Regions then
    grow by up to `reach` steps through equal neighbours, into corners too sharp for a square.
    A volume is searched slice by slice.
    """
    if min(plane.shape[-2:]) < 2:
        return None
    if not _may_hold_region(plane, side):
        return None
    if plane.ndim > 2:
        return stacked([constant_regions(one, side, reach) for one in plane], plane.shape)
    equal = _constant_squares(plane[:-1], plane[1:])
    overhang = side // 2
    squares = _slide(np.pad(equal, overhang, mode="edge"), side - 1, np.logical_and)
    if not squares.any():
        return None
    covered = _slide(np.pad(squares, side - 1), side, np.logical_or)
    return _with_tips(plane, covered[overhang:-overhang, overhang:-overhang], reach)


def _may_hold_region(plane: Array, side: int) -> bool:
    """Any region shows in every (side - 1)th pair of rows or in the last, for half its side."""
    height, width = plane.shape[-2:]
    upper = np.array([*range(0, height - 1, side - 1), height - 2])
    run = _constant_squares(plane.take(upper, axis=-2), plane.take(upper + 1, axis=-2))
    for _ in range(min((side - 1) // 2, width - 1) - 1):
        if not run.any():
            return False
        run = run[..., 1:] & run[..., :-1]
    return bool(run.any())


def _constant_squares(upper: Array, lower: Array) -> Mask:
    """Which 2 x 2 squares between these rows hold one value."""
    same = upper == lower
    return np.asarray(same[..., :-1] & same[..., 1:] & (upper[..., :-1] == upper[..., 1:]))


def stacked(masks: list[Mask | None], shape: tuple[int, ...]) -> Mask | None:
    """The masks of a volume's slices as one. None stands for an empty mask."""
    if all(mask is None for mask in masks):
        return None
    return np.stack([np.zeros(shape[1:], bool) if mask is None else mask for mask in masks])


def is_constant(plane: Array, valid: Mask | None) -> bool:
    if valid is None and plane.flat[0] != plane.flat[-1]:
        return False
    values = plane if valid is None else plane[valid]
    return not values.size or bool(values.min() == values.max())


def _with_tips(plane: Array, region: Mask, reach: int) -> Mask:
    if not reach:
        return region
    down = plane[..., 1:, :] == plane[..., :-1, :]
    across = plane[..., 1:] == plane[..., :-1]
    for _ in range(reach):
        before = np.count_nonzero(region)
        for grid, equal in (region, down), (region.swapaxes(-1, -2), across.swapaxes(-1, -2)):
            joined = equal & (grid[..., 1:, :] | grid[..., :-1, :])
            grid[..., 1:, :] |= joined
            grid[..., :-1, :] |= joined
        if np.count_nonzero(region) == before:
            break
    return region


def _slide(mask: Mask, side: int, combine: np.ufunc) -> Mask:
    """Combine each `side` x `side` window that fits, doubling the window at every step."""
    covered = 1
    while covered < side:
        step = min(covered, side - covered)
        mask = combine(mask[..., step:, :], mask[..., :-step, :])
        mask = combine(mask[..., step:], mask[..., :-step])
        covered += step
    return mask

"""Between float32 planes and their cells of 2 x 2 pixels. A volume goes slice by slice."""

import numpy as np

from .._types import Array
from .compiled.jit import kernel
from .smoothing import gaussian_blur

#: In pixels: the side of a block, which holds 4 x 4 cells.
BLOCK = 8


def on_whole_blocks(plane: Array) -> Array:
    """Mirrored down and to the right."""
    margins = [(0, -side % BLOCK) for side in plane.shape]
    return np.pad(plane, margins, "symmetric") if any(after for _, after in margins) else plane


def halved(image: Array) -> Array:
    """The mean of each cell. An odd side repeats its last pixel."""
    *deep, height, width = image.shape
    out = np.empty((*deep, -(-height // 2), -(-width // 2)), np.float32)
    _halve(_as_slices(image), _as_slices(out))
    return out


def doubled(cells: Array, shape: tuple[int, ...]) -> Array:
    """Bilinear between the cells' centres."""
    out, line = np.empty(shape, np.float32), np.empty(cells.shape[-1] + 2, np.float32)
    _double(_as_slices(cells), line, _as_slices(out))
    return out


def _as_slices(image: Array) -> Array:
    return np.ascontiguousarray(image, np.float32).reshape(-1, *image.shape[-2:])


def blurred(image: Array, sigma: float) -> Array:
    return (
        gaussian_blur(image, sigma)
        if image.ndim == 2
        else np.stack([gaussian_blur(one, sigma) for one in image])
    )


@kernel
def _halve(planes: Array, out: Array) -> None:
    _, height, width = planes.shape
    for n in range(len(out) * out.shape[1]):
        k, i = divmod(n, out.shape[1])
        upper, lower, row = planes[k, 2 * i], planes[k, min(2 * i + 1, height - 1)], out[k, i]
        row[-1] = np.float32(0.5) * (upper[-1] + lower[-1])
        for j in range(width // 2):
            row[j] = np.float32(0.25) * (
                upper[2 * j] + upper[2 * j + 1] + lower[2 * j] + lower[2 * j + 1]
            )


@kernel
def _double(cells: Array, line: Array, out: Array) -> None:
    _, rows, columns = cells.shape
    near, far = np.float32(0.75), np.float32(0.25)
    for n in range(len(out) * out.shape[1]):
        k, i = divmod(n, out.shape[1])
        own, other = cells[k, i // 2], cells[k, min(max(i // 2 + 2 * (i % 2) - 1, 0), rows - 1)]
        for j in range(columns):
            line[j + 1] = near * own[j] + far * other[j]
        line[0], line[-1], row = line[1], line[-2], out[k, i]
        row[-1] = near * line[columns] + far * line[columns - 1]
        for j in range(out.shape[2] // 2):
            row[2 * j] = near * line[j + 1] + far * line[j]
            row[2 * j + 1] = near * line[j + 1] + far * line[j + 2]

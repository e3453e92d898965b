"""The passes of `volume_fft`. Each does the slices or the columns from `first` to `last`.

The spectrum of a slice is a row of `spectra`. It has a line along x for each sixteen frequencies
along y, of which a real slice needs only half. A column is one element of that row, in all slices.

A real line x of length 2 h goes as the line z = x[0::2] + i x[1::2]. With w = exp(-i pi / h),

    2 X[k] = (Z[k] + Z*[h - k]) - i w^k (Z[k] - Z*[h - k])

`real` holds the place of each Z[k] in its line, and the powers of w as a plan holds its roots.
"""

import numpy as np

from ..._types import Array
from ..compiled.jit import helper, inline, kernel
from ..compiled.simd import LANES, load, prefetch, splat, store
from . import fft_kernels as fft
from .fft_kernels import WIDTH, Complex, Plan

#: How many columns ahead the slices are fetched. The processor does not foresee so many streams.
_AHEAD = 2


@helper
def _lines(count: int, elements: int) -> Array:
    """Zeros that start on a cache line."""
    memory = np.zeros(count * elements * WIDTH + LANES, np.float32)
    return memory[-np.intp(memory.ctypes.data) % 64 // 4 :]


@inline
def _sum_and_difference(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """a + b* and a - b*"""
    return (a[0] + b[0], a[1] - b[1]), (a[0] - b[0], a[1] + b[1])


@kernel
def to_spectra(
    volume: Array,
    spectra: Array,
    down: Plan,
    real: tuple[Array, Array],
    across: Plan,
    first: int,
    last: int,
) -> None:
    """Twice those of the slices of `volume`, which fill the first corner of the grid."""
    (places, powers), half, width = real, down[1].size // 2, across[1].size // 2
    _, rows, columns = volume.shape
    bands = half // LANES + 1
    line, frequencies, flat = _lines(1, half), _lines(bands, LANES), volume.ravel()
    for z in range(first, last):
        spectrum = spectra[z]
        for x in range(0, width, LANES):
            lanes = max(min(columns - x, LANES), 0)
            for y in range(2 * half):
                at = (z * rows + y) * columns + x
                if y < rows and lanes == LANES:
                    prefetch(flat, at + 2 * LANES)
                    store(line, y * LANES, load(flat, at))
                else:
                    store(line, y * LANES, splat(0))
                    for j in range(lanes if y < rows else 0):
                        line[y * LANES + j] = flat[at + j]
            fft.forward(line, 0, down)
            for k in range(half + 1):
                own, mirrored = fft.get(line, places[k]), fft.get(line, places[half - k])
                even, odd = _sum_and_difference(own, mirrored)
                odd = fft.times(odd, fft.root(powers, k))
                fft.put(frequencies, k * WIDTH, (even[0] + odd[1], even[1] - odd[0]))
            for band in range(bands):
                fft.transpose(
                    frequencies, band * LANES * WIDTH, spectrum, (band * width + x) * WIDTH
                )
        for band in range(bands):
            fft.forward(spectrum, band * width * WIDTH, across)


@kernel
def from_spectra(
    spectra: Array,
    volume: Array,
    down: Plan,
    real: tuple[Array, Array],
    across: Plan,
    first: int,
    last: int,
) -> None:
    """The first corner of each slice, times the grid's pixels. The spectra are overwritten."""
    (places, powers), half, width = real, down[1].size // 2, across[1].size // 2
    _, rows, columns = volume.shape
    bands = half // LANES + 1
    line, frequencies, flat = _lines(1, half), _lines(bands, LANES), volume.ravel()
    for z in range(first, last):
        spectrum = spectra[z]
        for band in range(bands):
            fft.inverse(spectrum, band * width * WIDTH, across)
        for x in range(0, columns, LANES):
            for band in range(bands):
                fft.transpose(
                    spectrum, (band * width + x) * WIDTH, frequencies, band * LANES * WIDTH
                )
            for k in range(half):
                own = fft.get(frequencies, k * WIDTH)
                even, odd = _sum_and_difference(own, fft.get(frequencies, (half - k) * WIDTH))
                odd = fft.times_conjugate(odd, fft.root(powers, k))
                fft.put(line, places[k], (even[0] - odd[1], even[1] + odd[0]))
            fft.inverse(line, 0, down)
            for y in range(rows):
                at = (z * rows + y) * columns + x
                if x + LANES <= columns:
                    prefetch(flat, at + 2 * LANES)
                    store(flat, at, load(line, y * LANES))
                else:
                    for j in range(columns - x):
                        flat[at + j] = line[y * LANES + j]


@inline
def _gather(spectra: Array, column: int, slices: int, line: Array, depth: int) -> None:
    """With zeros beyond so many slices."""
    for z in range(slices):
        at = z * spectra.shape[1] + column * WIDTH
        prefetch(spectra, at + _AHEAD * WIDTH)
        prefetch(spectra, at + _AHEAD * WIDTH + LANES)
        fft.put(line, z * WIDTH, fft.get(spectra, at))
    for z in range(slices, depth):
        fft.put(line, z * WIDTH, (splat(0), splat(0)))


@inline
def _scatter(line: Array, spectra: Array, column: int, slices: int) -> None:
    for z in range(slices):
        fft.put(spectra, z * spectra.shape[1] + column * WIDTH, fft.get(line, z * WIDTH))


@kernel
def to_transfer(spectra: Array, deep: Plan, transfer: Array, first: int, last: int) -> None:
    """Each column's transform, as a row of `transfer`."""
    depth = len(spectra)
    for column in range(first, last):
        _gather(spectra, column, depth, transfer[column], depth)
        fft.forward(transfer[column], 0, deep)


@kernel
def convolve_columns(
    spectra: Array,
    slices: tuple[int, int],
    deep: Plan,
    transfers: Array,
    shares: Array,
    first: int,
    last: int,
) -> None:
    """column <- inverse(sum over j of transfers[j] forward(shares[j] column))

    `slices` are how many come in, and how many are wanted.
    """
    (layers, depth), columns = shares.shape, transfers.shape[1]
    given, part, total = _lines(1, depth), _lines(1, depth), _lines(1, depth)
    for column in range(first, last):
        _gather(spectra, column, slices[0], given, depth)
        for j in range(layers):
            for z in range(depth):
                fft.put(part, z * WIDTH, fft.scaled(fft.get(given, z * WIDTH), shares[j, z]))
            fft.forward(part, 0, deep)
            start = (j * columns + column) * depth * WIDTH
            for at in range(0, depth * WIDTH, WIDTH):
                product = fft.times(fft.get(part, at), fft.get(transfers, start + at))
                fft.put(total, at, fft.plus(product, fft.get(total, at)) if j else product)
        fft.inverse(total, 0, deep)
        _scatter(total, spectra, column, slices[1])


@kernel
def correlate_columns(
    spectra: Array,
    slices: tuple[int, int],
    deep: Plan,
    transfers: Array,
    shares: Array,
    first: int,
    last: int,
) -> None:
    """column <- sum over j of shares[j] inverse(transfers[j]* forward(column))"""
    (layers, depth), columns = shares.shape, transfers.shape[1]
    given, part, total = _lines(1, depth), _lines(1, depth), _lines(1, depth)
    for column in range(first, last):
        _gather(spectra, column, slices[0], given, depth)
        fft.forward(given, 0, deep)
        for j in range(layers):
            start = (j * columns + column) * depth * WIDTH
            for at in range(0, depth * WIDTH, WIDTH):
                transfer = fft.get(transfers, start + at)
                fft.put(part, at, fft.times_conjugate(fft.get(given, at), transfer))
            fft.inverse(part, 0, deep)
            for z in range(slices[1]):
                at = z * WIDTH
                share = fft.scaled(fft.get(part, at), shares[j, z])
                fft.put(total, at, fft.plus(share, fft.get(total, at)) if j else share)
        _scatter(total, spectra, column, slices[1])

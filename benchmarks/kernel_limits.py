"""Cycles per pixel and iteration of the two main sweeps, beside what the core could do.

Usage: python benchmarks/kernel_limits.py

It reads the x86-64 machine code of each inner loop. The clock is measured by a chain of dependent
multiply-adds, which take four cycles each.
"""

import re
from functools import partial

import numba
import numpy as np
from report import table
from timing import best_times

from napari_despeckle.catalogue.rof import bands_kernels
from napari_despeckle.numerics.compiled.jit import kernel
from napari_despeckle.numerics.compiled.simd import LANES, aligned_empty, load, store
from napari_despeckle.numerics.tv import data_term_kinds, metric, primal_dual
from napari_despeckle.numerics.tv.steps import step_sizes

SIDE, STEPS = 512, 16


def clock(x, count):
    value = load(x, 0)
    for _ in range(count):
        value = value * value + 0.1
    store(x, 0, value)


def update(x, count):
    for _ in range(count):
        for i in range(0, x.size, LANES):
            store(x, i, load(x, i) * 0.5 + 1)


def seconds(function):
    function()
    return best_times(function, repeats=30)[0]


def cycles_per_line(kibibytes, hertz):
    x, count = aligned_empty((kibibytes * 256,)), max(2**14 // kibibytes, 1)
    x.fill(1)
    return seconds(partial(update, x, count)) * hertz / (count * x.size / LANES)


def arithmetic(compiled, wanted):
    """The vector instructions, moves aside, of the inner loop that has each of `wanted`."""
    fresh = numba.njit(fastmath=True, error_model="numpy")(compiled.py_func)
    fresh.compile(compiled.signatures[0])
    code = fresh.inspect_asm(fresh.signatures[0])
    loops = re.findall(r"^(\.LBB\w+):\n((?:\t.*\n)*?)\tj\w+\t\1$", code, re.MULTILINE)
    matching = [body for _, body in loops if all(body.count(op) >= n for op, n in wanted.items())]
    body = min(matching, key=len)
    assert "call" not in body
    assert not re.search(r"\tv\w+s[sd]\t", body), "the loop has scalar arithmetic"
    return len(re.findall(r"\tv(?!mov)", body))


def sweeps(image):
    """(title, one pass, its kernel, what marks its loop, cache lines per vector of state)."""
    steps, vectors = step_sizes(0, STEPS, 0.5, 6), SIDE // LANES
    state = aligned_empty((SIDE, vectors + 1, 4, LANES))
    state.fill(0)
    state[:, :-1, bands_kernels.DATA] = image.reshape(SIDE, vectors, LANES)
    links, sums = (np.arange(SIDE) < SIDE - 1).astype("f4"), np.zeros((STEPS + 1, 4, LANES))
    rates = np.stack([steps[:, 1], steps[:, 0] / (1 + steps[:, 0])], axis=1)
    run = partial(bands_kernels.iterate, state, links, 0.1, rates, 0, SIDE, sums)
    yield "ROF, with its energy and gap", run, bands_kernels.iterate, {"sqrt": 2}, 4
    plain = metric.plain_metric(metric.links_of(image.shape, None, (1, 1)), 1.0)
    state = primal_dual.new_state(image, image, plain)
    for title, kind, marks in (
        ("`denoise`, Gaussian", data_term_kinds.GAUSSIAN, {"sqrt": 1}),
        ("`denoise`, speckle", data_term_kinds.GAMMA, {"sqrt": 1, "vpslld": 1}),
    ):
        run = partial(primal_dual.iterate, state, kind, 0.5, 0.015, steps)
        yield title, run, primal_dual._sweep, marks, 8


def main():
    hertz = 4e6 / seconds(partial(clock, np.zeros(LANES, "f4"), 10**6))
    near, far = cycles_per_line(256, hertz), cycles_per_line(2**18, hertz)
    rows = []
    for title, run, compiled, marks, lines in sweeps(
        np.random.default_rng(0).random((SIDE, SIDE), "f4")
    ):
        measured = seconds(run) * hertz / (SIDE * SIDE * STEPS)
        limits = arithmetic(compiled, marks) / 2, lines * near, lines * far / STEPS
        rows.append((title, f"{measured:.1f}", *(f"{limit / LANES:.2f}" for limit in limits)))
    header = ["Sweep", "Measured", "Arithmetic", "Second-level cache", "Main memory"]
    table(f"Cycles per pixel and iteration, at {hertz / 1e9:.1f} GHz", header, rows)


if __name__ == "__main__":
    clock, update = kernel(clock), kernel(update)
    main()

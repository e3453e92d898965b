"""Sixteen Fourier transforms at once, one in each lane of a vector, in place.

A line is a flat float32 array in which each element takes `WIDTH` numbers: a vector of real parts,
and one of imaginary parts. The forward transform decimates in frequency and the inverse in time
(Gentleman and Sande, 1966), so the spectrum lies in the order of its reversed digits. A convolution
need not sort it.

A plan is (radices, roots). The radices, from 2 to 7, multiply to the length n, and the roots are
the real and imaginary parts of exp(-2 pi i k / n), in turns.
"""

import math

from ..._types import Array
from ..compiled.jit import helper, inline
from ..compiled.simd import LANES, Vector, load, load_halves, load_one, store, zip_high, zip_low

WIDTH = 2 * LANES
_SIN_THIRD = math.sin(2 * math.pi / 3)
_COS_FIFTH, _SIN_FIFTH = math.cos(2 * math.pi / 5), math.sin(2 * math.pi / 5)
_COS_TWO_FIFTHS, _SIN_TWO_FIFTHS = math.cos(4 * math.pi / 5), math.sin(4 * math.pi / 5)
_COS_SEVENTHS = tuple(math.cos(2 * math.pi * k / 7) for k in (1, 2, 3))
_SIN_SEVENTHS = tuple(math.sin(2 * math.pi * k / 7) for k in (1, 2, 3))

Complex = tuple[Vector, Vector]
Plan = tuple[Array, Array]


@inline
def get(line: Array, at: int) -> Complex:
    return load(line, at), load(line, at + LANES)


@inline
def put(line: Array, at: int, z: Complex) -> None:
    store(line, at, z[0])
    store(line, at + LANES, z[1])


@inline
def plus(a: Complex, b: Complex) -> Complex:
    return a[0] + b[0], a[1] + b[1]


@inline
def minus(a: Complex, b: Complex) -> Complex:
    return a[0] - b[0], a[1] - b[1]


@inline
def scaled(a: Complex, factor: float) -> Complex:
    return factor * a[0], factor * a[1]


@inline
def times(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inline
def times_conjugate(a: Complex, b: Complex) -> Complex:
    return a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]


@inline
def root(roots: Array, k: int) -> Complex:
    return load_one(roots, 2 * k), load_one(roots, 2 * k + 1)


@inline
def _turned_both_ways(a: Complex, b: Complex) -> tuple[Complex, Complex]:
    """a - i b and a + i b"""
    return (a[0] + b[1], a[1] - b[0]), (a[0] - b[1], a[1] + b[0])


@inline
def _read(line: Array, at: int, roots: Array, k: int, is_inverse: bool) -> Complex:
    """The inverse is the transposed transform, with the two parts of each number swapped."""
    if is_inverse:
        return times((load(line, at + LANES), load(line, at)), root(roots, k))
    return get(line, at)


@inline
def _write(line: Array, at: int, roots: Array, k: int, is_inverse: bool, z: Complex) -> None:
    put(line, at, (z[1], z[0]) if is_inverse else times(z, root(roots, k)))


@inline
def _two(line: Array, at: int, gap: int, roots: Array, k: int, back: bool) -> None:
    a, b = _read(line, at, roots, 0, back), _read(line, at + gap, roots, k, back)
    _write(line, at, roots, 0, back, plus(a, b))
    _write(line, at + gap, roots, k, back, minus(a, b))


@inline
def _three(line: Array, at: int, gap: int, roots: Array, k: int, back: bool) -> None:
    a, b = _read(line, at, roots, 0, back), _read(line, at + gap, roots, k, back)
    c = _read(line, at + 2 * gap, roots, 2 * k, back)
    even, odd = plus(b, c), scaled(minus(b, c), _SIN_THIRD)
    first, second = _turned_both_ways(minus(a, scaled(even, 0.5)), odd)
    _write(line, at, roots, 0, back, plus(a, even))
    _write(line, at + gap, roots, k, back, first)
    _write(line, at + 2 * gap, roots, 2 * k, back, second)


@inline
def _four(line: Array, at: int, gap: int, roots: Array, k: int, back: bool) -> None:
    a, b = _read(line, at, roots, 0, back), _read(line, at + gap, roots, k, back)
    c = _read(line, at + 2 * gap, roots, 2 * k, back)
    d = _read(line, at + 3 * gap, roots, 3 * k, back)
    first, third = _turned_both_ways(minus(a, c), minus(b, d))
    _write(line, at, roots, 0, back, plus(plus(a, c), plus(b, d)))
    _write(line, at + gap, roots, k, back, first)
    _write(line, at + 2 * gap, roots, 2 * k, back, minus(plus(a, c), plus(b, d)))
    _write(line, at + 3 * gap, roots, 3 * k, back, third)


@inline
def _five(line: Array, at: int, gap: int, roots: Array, k: int, back: bool) -> None:
    a, b = _read(line, at, roots, 0, back), _read(line, at + gap, roots, k, back)
    c = _read(line, at + 2 * gap, roots, 2 * k, back)
    d = _read(line, at + 3 * gap, roots, 3 * k, back)
    e = _read(line, at + 4 * gap, roots, 4 * k, back)
    outer, inner, outer_odd, inner_odd = plus(b, e), plus(c, d), minus(b, e), minus(c, d)
    first, fourth = _turned_both_ways(
        plus(a, plus(scaled(outer, _COS_FIFTH), scaled(inner, _COS_TWO_FIFTHS))),
        plus(scaled(outer_odd, _SIN_FIFTH), scaled(inner_odd, _SIN_TWO_FIFTHS)),
    )
    second, third = _turned_both_ways(
        plus(a, plus(scaled(outer, _COS_TWO_FIFTHS), scaled(inner, _COS_FIFTH))),
        minus(scaled(outer_odd, _SIN_TWO_FIFTHS), scaled(inner_odd, _SIN_FIFTH)),
    )
    _write(line, at, roots, 0, back, plus(a, plus(outer, inner)))
    _write(line, at + gap, roots, k, back, first)
    _write(line, at + 2 * gap, roots, 2 * k, back, second)
    _write(line, at + 3 * gap, roots, 3 * k, back, third)
    _write(line, at + 4 * gap, roots, 4 * k, back, fourth)


@inline
def _mixed(z: tuple[Complex, Complex, Complex], a: float, b: float, c: float) -> Complex:
    return plus(scaled(z[0], a), plus(scaled(z[1], b), scaled(z[2], c)))


@inline
def _seven(line: Array, at: int, gap: int, roots: Array, k: int, back: bool) -> None:
    a, b = _read(line, at, roots, 0, back), _read(line, at + gap, roots, k, back)
    c = _read(line, at + 2 * gap, roots, 2 * k, back)
    d = _read(line, at + 3 * gap, roots, 3 * k, back)
    e = _read(line, at + 4 * gap, roots, 4 * k, back)
    f = _read(line, at + 5 * gap, roots, 5 * k, back)
    g = _read(line, at + 6 * gap, roots, 6 * k, back)
    even, odd = (plus(b, g), plus(c, f), plus(d, e)), (minus(b, g), minus(c, f), minus(d, e))
    (c1, c2, c3), (s1, s2, s3) = _COS_SEVENTHS, _SIN_SEVENTHS
    first, sixth = _turned_both_ways(plus(a, _mixed(even, c1, c2, c3)), _mixed(odd, s1, s2, s3))
    second, fifth = _turned_both_ways(plus(a, _mixed(even, c2, c3, c1)), _mixed(odd, s2, -s3, -s1))
    third, fourth = _turned_both_ways(plus(a, _mixed(even, c3, c1, c2)), _mixed(odd, s3, -s1, s2))
    _write(line, at, roots, 0, back, plus(plus(a, even[0]), plus(even[1], even[2])))
    _write(line, at + gap, roots, k, back, first)
    _write(line, at + 2 * gap, roots, 2 * k, back, second)
    _write(line, at + 3 * gap, roots, 3 * k, back, third)
    _write(line, at + 4 * gap, roots, 4 * k, back, fourth)
    _write(line, at + 5 * gap, roots, 5 * k, back, fifth)
    _write(line, at + 6 * gap, roots, 6 * k, back, sixth)


@inline
def _butterflies(line: Array, start: int, roots: Array, radix: int, span: int, back: bool) -> None:
    """One pass, over each run of `radix` elements that lie `span` apart."""
    blocks, gap = roots.size // (2 * radix * span), span * WIDTH
    for block in range(blocks):
        for j in range(span):
            at, k = start + block * radix * gap + j * WIDTH, j * blocks
            if radix == 4:
                _four(line, at, gap, roots, k, back)
            elif radix == 3:
                _three(line, at, gap, roots, k, back)
            elif radix == 5:
                _five(line, at, gap, roots, k, back)
            elif radix == 7:
                _seven(line, at, gap, roots, k, back)
            else:
                _two(line, at, gap, roots, k, back)


@helper
def forward(line: Array, start: int, plan: Plan) -> None:
    radices, roots = plan
    span = roots.size // 2
    for radix in radices:
        span //= radix
        _butterflies(line, start, roots, radix, span, False)


@helper
def inverse(line: Array, start: int, plan: Plan) -> None:
    """It does not divide by the length."""
    radices, roots = plan
    span = 1
    for k in range(radices.size - 1, -1, -1):
        _butterflies(line, start, roots, radices[k], span, True)
        span *= radices[k]


@inline
def _zipped(v: tuple[Vector, ...]) -> tuple[Vector, ...]:
    return (
        zip_low(v[0], v[4]),
        zip_high(v[0], v[4]),
        zip_low(v[1], v[5]),
        zip_high(v[1], v[5]),
        zip_low(v[2], v[6]),
        zip_high(v[2], v[6]),
        zip_low(v[3], v[7]),
        zip_high(v[3], v[7]),
    )


@inline
def _halves(line: Array, at: int, k: int) -> Vector:
    return load_halves(line, at + k * WIDTH, at + (k + LANES // 2) * WIDTH)


@helper
def transpose(source: Array, start: int, target: Array, to: int) -> None:
    """Exchange the lanes with the elements, in a run of sixteen."""
    for part in range(4):  # either half of the lanes, of the real and of the imaginary parts
        at = start + part * (LANES // 2)
        v = (
            _halves(source, at, 0),
            _halves(source, at, 1),
            _halves(source, at, 2),
            _halves(source, at, 3),
            _halves(source, at, 4),
            _halves(source, at, 5),
            _halves(source, at, 6),
            _halves(source, at, 7),
        )
        first = to + part // 2 * LANES + part % 2 * (LANES // 2) * WIDTH
        for k, vector in enumerate(_zipped(_zipped(_zipped(v)))):
            store(target, first + k * WIDTH, vector)

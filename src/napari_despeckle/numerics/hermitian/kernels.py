"""Functions of a matrix at each pixel, through its eigendecomposition.

Arrays are (D², pixels) float32 `elements`. A pixel is worked on in double precision.
"""

import math

import numpy as np

from ..._types import Array
from ..compiled.jit import inline, kernel

#: Jacobi's sweeps end when all that is off the diagonal is under this share of the matrix.
_CONVERGED, _MOST_SWEEPS = 1e-7, 8
#: Eigenvalues of a logarithm that lie closer count as one.
_EQUAL = 1e-3
#: In nepers: the longest Newton step of an entry, and the range of an exponent.
_LONGEST_STEP, _LARGEST_EXPONENT = 2.0, 80.0
_LOGARITHM, _EXPONENTIAL, _POSITIVE_PART = range(3)


@inline
def _load(elements: Array, pixel: int, matrix: Array) -> None:
    k = 0
    for i in range(len(matrix)):
        matrix[i, i] = elements[k, pixel]
        k += 1
        for j in range(i + 1, len(matrix)):
            matrix[i, j] = complex(elements[k, pixel], elements[k + 1, pixel])
            matrix[j, i] = matrix[i, j].conjugate()
            k += 2


@inline
def _store(matrix: Array, elements: Array, pixel: int) -> None:
    k = 0
    for i in range(len(matrix)):
        elements[k, pixel] = matrix[i, i].real
        k += 1
        for j in range(i + 1, len(matrix)):
            elements[k, pixel], elements[k + 1, pixel] = matrix[i, j].real, matrix[i, j].imag
            k += 2


@inline
def _power(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def _rotate(a: Array, vectors: Array, p: int, q: int) -> None:
    """One of Jacobi's rotations, which makes a[p, q] zero."""
    size = math.sqrt(_power(a[p, q]))
    if size < 1e-150:
        return
    cotangent = (a[q, q].real - a[p, p].real) / (2 * size)
    tangent = math.copysign(1, cotangent) / (abs(cotangent) + math.sqrt(1 + cotangent**2))
    cosine = 1 / math.sqrt(1 + tangent**2)
    sine = a[p, q] * (tangent * cosine / size)
    a[p, p] -= tangent * size
    a[q, q] += tangent * size
    a[p, q] = a[q, p] = 0
    for r in range(len(a)):
        left, right = vectors[r, p], vectors[r, q]
        vectors[r, p] = cosine * left - sine.conjugate() * right
        vectors[r, q] = sine * left + cosine * right
        if r != p and r != q:
            left, right = a[r, p], a[r, q]
            a[r, p], a[r, q] = (
                cosine * left - sine.conjugate() * right,
                sine * left + cosine * right,
            )
            a[p, r], a[q, r] = a[r, p].conjugate(), a[r, q].conjugate()


@inline
def _diagonalise(a: Array, vectors: Array) -> None:
    """a <- its eigenvalues, on the diagonal. Their vectors are the columns of `vectors`."""
    whole = 0.0
    for i in range(len(a)):
        for j in range(len(a)):
            vectors[i, j] = 1.0 if i == j else 0.0
            whole += _power(a[i, j])
    for _ in range(_MOST_SWEEPS):
        off = 0.0
        for p in range(len(a)):
            for q in range(p + 1, len(a)):
                off += _power(a[p, q])
        if off <= _CONVERGED**2 * whole:
            return
        for p in range(len(a)):
            for q in range(p + 1, len(a)):
                _rotate(a, vectors, p, q)


@inline
def _transform(a: Array, vectors: Array, is_back: bool, spare: Array) -> None:
    """a <- V* a V, or V a V* if it `is_back`."""
    for i in range(len(a)):
        for j in range(len(a)):
            total = 0j
            for k in range(len(a)):
                total += a[i, k] * (vectors[j, k].conjugate() if is_back else vectors[k, j])
            spare[i, j] = total
    for i in range(len(a)):
        for j in range(i, len(a)):
            total = 0j
            for k in range(len(a)):
                total += (vectors[i, k] if is_back else vectors[k, i].conjugate()) * spare[k, j]
            a[i, j], a[j, i] = total, total.conjugate()


@inline
def _exp(x: float) -> float:
    return math.exp(min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT))


@kernel
def _mapped(
    function: int, elements: Array, sides: tuple[int, ...], least: float, out: Array
) -> None:
    """`sides` has D entries, so each size is compiled apart, and its loops unroll."""
    size = len(sides)
    a, vectors, spare = np.empty((3, size, size), np.complex128)
    for pixel in range(elements.shape[1]):
        _load(elements, pixel, a)
        _diagonalise(a, vectors)
        floor = 1e-36
        for i in range(size):
            floor = max(floor, least * a[i, i].real)
        for i in range(size):
            value = a[i, i].real
            if function == _LOGARITHM:
                value = math.log(max(value, floor))
            elif function == _EXPONENTIAL:
                value = _exp(value)
            else:
                value = max(value, 0.0)
            for j in range(size):
                a[i, j] = value if i == j else 0.0
        _transform(a, vectors, True, spare)
        _store(a, out, pixel)


@kernel
def _newton_step(x: Array, centre: Array, data: Array, sides: tuple[int, ...], beta: float) -> None:
    size = len(sides)
    a, vectors, spare, pull, seen = np.empty((5, size, size), np.complex128)
    inverse = np.empty(size)
    for pixel in range(x.shape[1]):
        _load(x, pixel, a)
        _load(centre, pixel, pull)
        _load(data, pixel, seen)
        _diagonalise(a, vectors)
        _transform(pull, vectors, False, spare)
        _transform(seen, vectors, False, spare)
        for i in range(size):
            inverse[i] = _exp(-a[i, i].real)
        for i in range(size):
            value, ratio = a[i, i].real, max(seen[i, i].real, 0.0) * inverse[i]
            step = (beta * (value - pull[i, i].real) + 1 - ratio) / (beta + ratio)
            pull[i, i] = value - min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
            for j in range(i + 1, size):
                # The first and second divided differences of exp(-x), up to their signs.
                gap = value - a[j, j].real
                first, of_i, of_j = (
                    0.5 * (inverse[i] + inverse[j]),
                    0.5 * inverse[i],
                    0.5 * inverse[j],
                )
                if abs(gap) > _EQUAL:
                    first = (inverse[j] - inverse[i]) / gap
                    of_i, of_j = (first - inverse[i]) / gap, (inverse[j] - first) / gap
                curvature = max(seen[i, i].real * of_i + seen[j, j].real * of_j, 0.0)
                pull[i, j] = (beta * pull[i, j] + first * seen[i, j]) * (1 / (beta + curvature))
                pull[j, i] = pull[i, j].conjugate()
        _transform(pull, vectors, True, spare)
        _store(pull, x, pixel)


def _flat(elements: Array) -> tuple[Array, tuple[int, ...]]:
    flat = np.ascontiguousarray(elements, np.float32).reshape(len(elements), -1)
    return flat, (0,) * math.isqrt(len(elements))


def _function_of(function: int, elements: Array, least: float = 0.0) -> Array:
    out = np.empty(elements.shape, np.float32)
    _mapped(function, *_flat(elements), least, out.reshape(len(out), -1))
    return out


def logarithm(elements: Array, least: float) -> Array:
    """Eigenvalues under the share `least` of the largest are raised to that."""
    return _function_of(_LOGARITHM, elements, least)


def exponential(elements: Array) -> Array:
    return _function_of(_EXPONENTIAL, elements)


def positive_part(elements: Array) -> Array:
    """The nearest matrices without a negative eigenvalue."""
    return _function_of(_POSITIVE_PART, elements)


def newton_step(x: Array, centre: Array, data: Array, beta: float) -> Array:
    """Towards the minimiser of beta |x - centre|² / 2 + tr(x + data exp(-x)).

    That is Wishart's negative log-likelihood per look, for the covariance exp(x). The Hessian is
    taken as diagonal in the eigenvectors of x, which is exact if the data share them. The data
    must have no negative eigenvalue, or there is no minimum.
    """
    flat, sides = _flat(np.array(x, np.float32))
    _newton_step(flat, _flat(centre)[0], _flat(data)[0], sides, beta)
    return flat.reshape(x.shape)

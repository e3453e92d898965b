"""Between a caller's field of matrices and the stack of their elements."""

from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from ..numerics.hermitian import elements
from .containers import is_lazy

#: How far a matrix may lie from its conjugate transpose, as a share of its trace.
_TOLERANCE = 1e-3


def _elements(matrices: Array, nodata: float | None) -> Array:
    """A masked matrix becomes NaN."""
    is_masked = np.ma.getmaskarray(matrices).any((-2, -1), keepdims=True)
    matrices = (
        np.where(is_masked, np.nan, np.ma.getdata(matrices))
        if is_masked.any()
        else np.ma.getdata(matrices)
    )
    powers = np.einsum("...ii->...i", matrices)
    with np.errstate(invalid="ignore"):
        asymmetry = np.abs(matrices - matrices.swapaxes(-2, -1).conj()).max((-2, -1))
        is_wrong = (asymmetry > _TOLERANCE * np.abs(powers).sum(-1)) & (powers != nodata).all(-1)
    if is_wrong.any():
        raise ValueError(
            "matrices must be Hermitian, with each entry the conjugate of its mirror image: "
            f"{np.count_nonzero(is_wrong)} are not. Convert scattering matrices to covariance "
            "matrices first"
        )
    return elements.of_matrices(matrices).astype(np.result_type(matrices.real.dtype, "f4"))


def as_elements(matrices: Any, nodata: float | None) -> Any:
    """(..., D², rows, columns). Lazy matrices are checked when they are read."""
    if matrices.ndim < 4 or matrices.shape[-2:] not in ((2, 2), (3, 3)):
        raise ValueError(
            f"matrices must have the shape (..., height, width, D, D) with D of 2 or 3, "
            f"not {matrices.shape}"
        )
    if not is_lazy(matrices):
        return _elements(matrices, nodata)
    import dask.array as da

    *outer, y, x, _, _ = indices = range(matrices.ndim)
    return da.blockwise(
        partial(_elements, nodata=nodata),
        (*outer, -1, y, x),
        matrices,
        tuple(indices),
        new_axes={-1: matrices.shape[-1] ** 2},
        concatenate=True,
        meta=np.empty((0,) * (matrices.ndim - 1), np.result_type(matrices.real.dtype, "f4")),
    )


def _matrices(planes: Array, source: Array, nodata: float | None) -> Array:
    result, stored = elements.as_matrices(planes), np.ma.getdata(source)
    is_hole = ~np.isfinite(stored).all((-2, -1)) | np.ma.getmaskarray(source).any((-2, -1))
    is_hole |= (np.einsum("...ii->...i", stored) == nodata).any(-1)
    result[is_hole] = stored[is_hole]
    return result


def as_matrices(planes: Any, source: Any, nodata: float | None) -> Any:
    """The inverse of `as_elements`, with the holes just as the `source` has them."""
    if not is_lazy(planes):
        return _matrices(planes, source, nodata)
    import dask.array as da

    *outer, y, x, _, _ = indices = tuple(range(source.ndim))
    source = source.rechunk((*planes.chunks[:-3], *planes.chunks[-2:], -1, -1))
    return da.blockwise(
        partial(_matrices, nodata=nodata),
        indices,
        *(planes, (*outer, -1, y, x), source, indices),
        concatenate=True,
        meta=np.empty((0,) * source.ndim, np.complex64),
    )

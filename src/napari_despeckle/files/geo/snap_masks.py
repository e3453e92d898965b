"""SNAP's `VALID_MASK_TERM`: an expression of band maths that is false in a band's holes.

It is parsed as Python once its operators are respelt, and is never run as a program.
"""

import ast
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import dask.array as da
import numpy as np

from ..._notes import note
from ..decoding import holed
from ..header import Image
from .snap_bands import Band

#: Python's ~ binds as tightly as SNAP's ! and `not` do.
_SPELLINGS = {
    r"&&|\band\b": " and ",
    r"\|\||\bor\b": " or ",
    r"!(?!=)|\bnot\b": "~",
    r"\btrue\b": "1",
    r"\bfalse\b": "0",
    r"\s+": " ",
}
_OPERATORS: dict[type, Any] = {
    **{ast.And: np.logical_and, ast.Or: np.logical_or, ast.Invert: np.logical_not},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal, ast.USub: np.negative},
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
}
_FUNCTIONS = {"nan": np.isnan, "inf": np.isinf, "abs": np.abs}


@dataclass(frozen=True)
class Operands:
    """The bands that an expression may name."""

    bands: Sequence[Band]
    #: Gives the lazy numbers that one of them stores.
    stored: Callable[[Band], Any]

    def value_of(self, node: ast.expr) -> Any:
        """Raises LookupError for whatever is not understood."""
        match node:
            case ast.Constant(int(number) | float(number)):
                return number
            case ast.Name(name):
                band = self._band(name)
                return band._replace(packing=replace(band.packing, fill=None)).values(
                    self.stored(band)
                )
            case ast.Attribute(ast.Name(name), "raw"):
                return self.stored(self._band(name)).astype(float)
            case ast.Attribute(ast.Name(name), flag):
                band = self._band(name)
                return self.stored(band).astype(np.int64) & band.flags[flag] == band.flags[flag]
            case ast.UnaryOp(operator, operand):
                return _OPERATORS[type(operator)](self.value_of(operand))
            case ast.BinOp(left, operator, right):
                return _OPERATORS[type(operator)](self.value_of(left), self.value_of(right))
            case ast.BoolOp(operator, operands):
                return reduce(_OPERATORS[type(operator)], map(self.value_of, operands))
            case ast.Compare(left, [operator], [right]):
                return _OPERATORS[type(operator)](self.value_of(left), self.value_of(right))
            case ast.Call(ast.Name(name), [argument]):
                return _FUNCTIONS[name](self.value_of(argument))
        raise LookupError(node)

    def _band(self, name: str) -> Band:
        return {band.name: band for band in self.bands}[name]


def _valid(band: Band, operands: Operands, shape: tuple[int, ...]) -> Any:
    """None if it has no expression, or one that cannot be worked out here."""
    if not (term := band.valid_term):
        return None
    for pattern, spelling in _SPELLINGS.items():
        term = re.sub(pattern, spelling, term, flags=re.IGNORECASE)
    try:
        value = operands.value_of(ast.parse(term.strip(), mode="eval").body)
        return da.broadcast_to(value != 0, shape)
    except (LookupError, SyntaxError, RecursionError, TypeError, ValueError):
        note(
            f"the valid-pixel expression of {band.name}, '{band.valid_term}', is not understood, "
            "so the pixels that it excludes are treated as data. In SNAP, set them to nodata first"
        )
        return None


def without_invalid(image: Image, bands: Sequence[Band], operands: Operands) -> Image:
    """With NaN wherever the expression of one of its `bands` is false."""
    header, axis = image.header, image.header.channel_axis
    planes = [image.data] if axis is None else list(np.moveaxis(image.data, axis, 0))
    masks = [_valid(band, operands, planes[0].shape) for band in bands]
    if all(mask is None for mask in masks):
        return image
    holed_planes = [holed(plane, header.marked_nodata) for plane in planes]
    planes = [
        plane if mask is None else da.where(mask, plane, np.float32(np.nan))
        for plane, mask in zip(holed_planes, masks, strict=True)
    ]
    data = planes[0] if axis is None else da.stack(planes, axis)
    return Image(data, replace(header, nodata=math.nan, packing=None), image.files)

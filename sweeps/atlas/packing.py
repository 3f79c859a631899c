"""Arrays as compact text for the page, which static/arrays.js reads back.

An array is the rising table of its distinct values, and for each element its rank in the table.
Floats are first rounded to four digits, and numbered in order, so that neighbours on a smooth
surface have nearly the same rank.
"""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..plots.scales import Values

_MANTISSAS, _LEAST_POWER, _INFINITE_POWER = 9000, -400, 400
_NAN = -(2**24)


@dataclass(frozen=True)
class Packed:
    layout: dict[str, Any]
    text: str  # the table's bytes and then the ranks', deflated, in base 64


def pack(values: Values) -> Packed:
    is_float = values.dtype.kind == "f"
    codes = _numbered(values.ravel()) if is_float else values.ravel().astype(np.int32)
    table, ranks = np.unique(codes, return_inverse=True)
    width = next(n for n in (1, 2, 4) if len(table) <= 256**n)
    ranks = ranks.astype(f"<u{width}")
    # Classes repeat from row to row, which deflate finds by itself.
    content = _planes(_steps(table.astype("<u4"))) + _planes(_steps(ranks) if is_float else ranks)
    layout = {"isFloat": is_float, "distinct": len(table), "count": len(ranks), "width": width}
    return Packed(layout, base64.b64encode(zlib.compress(content, 6)).decode())


def _numbered(values: Values) -> Values:
    """0 for zero, and from there the numbers of four digits counted outwards."""
    ordinary = np.isfinite(values) & (values != 0)
    size = np.where(ordinary, np.abs(values), 1).astype(float)
    power = np.floor(np.log10(size))
    half = np.floor(power / 2)  # 10**-power itself may overflow
    mantissa = np.rint(size * 10.0**-half * 10.0 ** (3 - power + half))  # 10000 carries over
    power[np.isinf(values)] = _INFINITE_POWER
    codes = np.sign(values) * ((power - _LEAST_POWER) * _MANTISSAS + mantissa - 1000)
    return np.where(np.isnan(values), _NAN, codes).astype(np.int32)


def _steps(numbers: Values) -> Values:
    """The differences, wrapped round, as 0, 1, 2, 3 for 0, -1, 1, -2."""
    signed = np.diff(numbers, prepend=numbers.dtype.type(0)).view(f"<i{numbers.itemsize}")
    return np.asarray(((signed << 1) ^ (signed >> (8 * numbers.itemsize - 1))).view(numbers.dtype))


def _planes(numbers: Values) -> bytes:
    """All the lowest bytes, then all the next, as the high ones are mostly 0."""
    return numbers.view(np.uint8).reshape(len(numbers), numbers.itemsize).T.tobytes()

"""Sums of floats that are exact, and so come out the same in any order.

A finite double is a whole multiple of 2^-1074. It is written in base 2^26, in which it has at most
three digits that are not 0, and the digits of each place are added as integers.
"""

from fractions import Fraction

import numpy as np

from ..._core.layout import Array

_BITS = 26
#: The digit in place j counts units of 2^(_BITS j - _OFFSET).
_OFFSET = 44 * _BITS
PLACES = 85


def add_exactly(digits: Array, values: Array) -> None:
    """Add all of values[..., i] into the integers digits[..., place]."""
    _, exponents = np.frexp(values)
    top = (exponents - 1 + _OFFSET) // _BITS  # the place of the leading bit
    rest = np.ldexp(values, _OFFSET - _BITS * top)
    first_places = np.arange(0, digits.size, PLACES).reshape(*values.shape[:-1], 1)
    for place in (top, top - 1, top - 2):
        digit = np.trunc(rest)
        where = (first_places + place).ravel()
        np.add.at(digits.reshape(-1), where, digit.astype(np.int64).ravel())
        rest = np.ldexp(rest - digit, _BITS)


def means(digits: Array, count: int) -> Array:
    """Return each sum over ``count``, correctly rounded."""
    found = []
    for row in digits.reshape(-1, PLACES).tolist():
        total = sum(digit << (_BITS * place) for place, digit in enumerate(row) if digit)
        found.append(float(Fraction(total, count << _OFFSET)))
    return np.reshape(found, digits.shape[:-1])

"""Arrays that start on a cache line. NumPy's do not, so a vector often straddles two lines."""

import ctypes
import math
from typing import Any

import numpy as np

from . import Array

_CACHE_LINE = 64
_DOUBLE = np.dtype(np.float64)


def aligned_empty(shape: tuple[int, ...], dtype: np.dtype[Any] = _DOUBLE) -> Array:
    """Do as `numpy.empty`, at the start of a cache line."""
    room = np.empty(math.prod(shape) * dtype.itemsize + _CACHE_LINE, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(room.data))  # room.ctypes is slower
    return np.ndarray(shape, dtype, room, -address % _CACHE_LINE)

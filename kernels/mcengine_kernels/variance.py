"""Variances of partial sums at every split.

Equation numbers are those of Lavancier, Leipus, Philippe and Surgailis. Raw prefix sums of
S_j cancel badly, so the scans update sums of the *centred* partial sums b_j instead. Point k
moves the fit by a multiple of its prediction error e, and each b_j by -e g_k(j), whose sums
over j have closed forms. The newest centred sum, b_k, is always zero.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from . import Array
from ._compile import fills, helper, inline
from ._lanes import load, load_as, store

#: A sum in single precision takes in this many terms apart, and then adds them on at once.
BLOCK = 64


def _gains(k: Any, centring: float) -> tuple[Any, Any, Any, Any, Any]:
    """Return what `scan_level` needs at point k, where g_k(j) = j / k.

    They are 1 / k, the sums of g_k(j) and of j g_k(j) over j < k, the weight of the squared sum
    of the b_j, and 1 / k^2.
    """
    inverse = 1.0 / k
    sum_g = 0.5 * k - 0.5
    sum_jg = (k - 1.0) * (k * (1 / 3) - 1 / 6)
    return inverse, sum_g, sum_jg, centring * inverse, inverse * inverse


_compute_gains = inline(_gains)


@lru_cache(maxsize=4)
def _table_of_gains(n: int, centring: float, dtype: np.dtype[Any]) -> Array:
    return np.column_stack(_gains(np.arange(1.0, n + 1), centring)).astype(dtype)


def gains_for(paths: Array, centring: float, in_double: bool = False) -> Array | None:
    """Return a table of gains for lanes, which it speeds up. A long row is spared its memory.

    It has the precision of the paths, unless it is wanted ``in_double``.
    """
    precision = np.dtype(np.float64) if in_double else paths.dtype
    return _table_of_gains(paths.shape[1], centring, precision) if paths.ndim == 3 else None


@inline
def _read_gains(gains: Array, i: int) -> tuple[Any, Any, Any, Any, Any]:
    inverse = load(gains, (i, 0))
    sum_g = load(gains, (i, 1))
    sum_jg = load(gains, (i, 2))
    weight = load(gains, (i, 3))
    scale = load(gains, (i, 4))
    return inverse, sum_g, sum_jg, weight, scale


@helper
@fills
def _scan_level_in_single(
    x: Array, first: int, step: int, count: int, gains: Array, out: Array
) -> None:
    """Do as `scan_level`, in two thirds of its time, on lanes in single precision.

    Plain running sums in single precision would keep only two digits on a long path. Here they keep
    four to six: they are taken in blocks, and the origin follows the mean, so the total is small.
    """
    single = gains.dtype
    origin = load_as(single, x, first)
    total = sum_b = sum_jb = sum_bb = 0.0
    last_inverse = 0.0
    for start in range(0, count, BLOCK):
        stop = min(start + BLOCK, count)
        earlier_b = sum_b
        earlier_jb = sum_jb
        earlier_bb = sum_bb
        block_b = block_jb = block_bb = 0.0
        for i in range(start, stop):
            inverse, sum_g, sum_jg, weight, scale = _read_gains(gains, i)
            value = load_as(single, x, first + step * i) - origin
            e = value - total * last_inverse
            total += value
            last_inverse = inverse
            before_jb = sum_jb
            block_b -= e * sum_g
            block_jb -= e * sum_jg
            sum_b = earlier_b + block_b
            sum_jb = earlier_jb + block_jb
            block_bb -= (e * inverse) * (before_jb + sum_jb)
            sum_bb = earlier_bb + block_bb
            store(out, i + 1, (sum_bb - sum_b * weight * sum_b) * scale)
        mean = origin + total * last_inverse
        total -= (mean - origin) * stop
        origin = mean


@helper
@fills
def scan_level(
    x: Array, first: int, step: int, count: int, centring: float, gains: Array | None, out: Array
) -> None:
    """Put V_k of (3.1) in out[k], or Kim's U_k of (1.2) if ``centring`` is 0.

    The series is x[first], x[first + step], ..., and b_j = S_j - (j / k) S_k. ``gains`` comes
    from `gains_for`, with the same ``centring``. If it is None, they are computed on the way.
    The arithmetic is in double precision, unless the gains are in single.
    """
    if gains is not None and gains.itemsize == 4:
        _scan_level_in_single(x, first, step, count, gains, out)
        return
    origin = load(x, first)
    total = sum_b = sum_jb = sum_bb = 0.0
    last_inverse = 0.0
    for i in range(count):
        if gains is None:
            inverse, sum_g, sum_jg, weight, scale = _compute_gains(i + 1.0, centring)
        else:
            inverse, sum_g, sum_jg, weight, scale = _read_gains(gains, i)
        value = load(x, first + step * i) - origin
        e = value - total * last_inverse
        total += value
        last_inverse = inverse
        before_jb = sum_jb
        sum_b -= e * sum_g
        sum_jb -= e * sum_jg
        sum_bb -= (e * inverse) * (before_jb + sum_jb)
        store(out, i + 1, (sum_bb - sum_b * weight * sum_b) * scale)


@helper
@fills
def scan_trend(x: Array, first: int, step: int, count: int, out: Array) -> None:
    """Put the de-trended variance (6.4) in out[k]. These b_j sum to zero, so V_k = U_k.

    Here b_j sums the residuals from a line, and g_k(j) = j (3j - 2k + 1) / (k (k + 1)).
    """
    origin = load(x, first)
    forecast = slope = sum_jb = sum_jjb = sum_bb = 0.0
    k = 0.0
    for i in range(count):
        k += 1.0
        inverse = 1.0 / (k * (k + 1.0))
        e = (load(x, first + step * i) - origin) - forecast
        forecast = (forecast + slope) + e * ((4.0 * k + 4.0) * inverse)
        slope += e * (6.0 * inverse)
        before_jb = sum_jb
        before_jjb = sum_jjb
        common = (k - 1.0) * (k - 2.0)
        odd = 2.0 * k - 1.0
        sum_jb -= e * (common * (1 / 12))
        sum_jjb -= e * (common * odd * (1 / 20))
        sum_bb -= e * inverse * (3.0 * (before_jjb + sum_jjb) - odd * (before_jb + sum_jb))
        store(out, i + 1, sum_bb * (inverse * (k + 1.0)) ** 2)

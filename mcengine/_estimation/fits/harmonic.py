"""Breitung and Hassler's regression, and the least-squares estimate of d whose score it is."""

import math
from functools import lru_cache

import numpy as np

import mcengine_kernels as kernels

from ..._core.layout import Array, along_time
from .whittle import LocalWhittle, wide_bandwidth

#: The d that the filter takes. Its integral diverges at -1.
BOUNDS = (-0.75, 2.5)
_SCORING_STEPS = 3


@lru_cache(maxsize=16)
def _quadrature(n: int, rough: bool) -> tuple[Array, Array]:
    """Return nodes s and widths ds that integrate exp(-j s) s^d for every j up to n.

    This is the trapezoidal rule in u, where n s = exp(u - exp(-u)). Its relative error is near
    1e-12, or 1e-4 if ``rough``, which serves simulations in single precision.
    """
    low, high, step = (-2.6, 16.0, 0.8) if rough else (-4.2, 70.0, 0.25)
    span = math.log(high * n) - low
    abreast = kernels.harmonic.ABREAST
    u, width = np.linspace(
        low, low + span, math.ceil(span / step / abreast) * abreast, retstep=True
    )
    s = np.exp(u - np.exp(-u)) / n
    return s, s * (1 + np.exp(-u)) * width


def whiten(paths: Array, d: Array | float) -> Array:
    """Return w, the residuals of the truncated (1 - L)^d[path] x on that filter of a constant.

    Its weight at lag j is -sin(pi d) / pi times the integral of exp(-j s) (exp(s) - 1)^d.
    """
    s, ds = (along_time(a, paths) for a in _quadrature(paths.shape[1], paths.itemsize == 4))
    memory = np.array(d, float).reshape(len(paths), *paths.shape[2:])
    differences = np.digitize(memory, [0.5, 1.5])
    part = (memory - differences)[:, None]
    weights = -np.sin(np.pi * part) / np.pi * np.exp(part * np.log(np.expm1(s)) - s) * ds
    return kernels.harmonic.whiten(paths, memory, np.exp(-s).ravel(), weights)


def regress(w: Array, backward: bool = False) -> tuple[Array, Array]:
    """Regress w_t on the sum of w_(t-j) / j. Return t^2[path, k], and the whole slope[path].

    The values are those up to k, or if ``backward`` those after it, with time reversed.
    """
    s, ds = _quadrature(w.shape[1], w.itemsize == 4)  # 1 / j is the integral of exp(-j s)
    return kernels.harmonic.regress(w, np.exp(-s), np.exp(-s) * ds, backward)


def least_squares_d(paths: Array) -> Array:
    """Estimate d of FARIMA(0, d, 0) by Gauss-Newton steps from the local Whittle estimate."""
    d = LocalWhittle(wide_bandwidth(paths.shape[1]))(paths)
    for _ in range(_SCORING_STEPS):
        d = np.clip(d + regress(whiten(paths, d))[1].ravel(), *BOUNDS)
    return d

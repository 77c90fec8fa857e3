"""The lowest Fourier frequencies of real paths of any length, across lanes.

This is Bluestein's method. As in `fft`, a path of n values is read as the complex numbers
z_j = x_2j + i x_(2j+1), and its transform at 2 pi k / n follows from Z_k and Z_-k, where

    Z_k = sum_j z_j exp(-2 pi i 2jk / n).

Since 2jk = j^2 + k^2 - (k - j)^2, the chirp c_j = exp(-2 pi i j^2 / n) makes that a convolution,

    Z_k = c_k sum_j (z_j c_j) conj c_(k-j),

which is taken around a circle whose length h suits `fft`.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from . import LANES, Array
from ._aligned import aligned_empty
from ._compile import fills, kernel
from ._complex_lanes import conjugate, load_complex, spread, store_complex
from ._lanes import load, store
from .fft import plan_for, require_lanes, transform


@kernel
@fills
def _chirp_transform(
    paths: Array,
    chirp: Array,
    transfer: Array,
    turns: Array,
    places: Array,
    steps: Array,
    twiddles: Array,
    work: Array,
    out: Array,
) -> None:
    n = paths.shape[1]
    h = len(transfer)
    z = work[0]
    convolved = work[1]
    for g in range(len(paths)):
        x = paths[g]
        spectrum = out[g]
        for j in range(n // 2):
            store_complex(z, places[j], load_complex(x, j) * spread(chirp, j))
        for j in range(n // 2, h):
            store(z, 2 * places[j], 0.0)
            store(z, 2 * places[j] + 1, 0.0)
        if n % 2:
            last = places[n // 2]
            store(z, 2 * last, load(x, n - 1))
            store_complex(z, last, load_complex(z, last) * spread(chirp, n // 2))
        transform(z, steps, twiddles)
        for j in range(h):
            store_complex(convolved, places[j], load_complex(z, j) * spread(transfer, j))
        transform(convolved, steps, twiddles)
        # Transforming twice in one direction reverses the circle, so Z_k has come out at -k.
        for k in range(len(turns)):
            here = load_complex(convolved, h - k if k > 0 else 0) * spread(chirp, k)
            mirror = conjugate(load_complex(convolved, k) * spread(chirp, k))
            odd = (here - mirror) * conjugate(spread(turns, k))
            store_complex(spectrum, k, (here + mirror + odd) * 0.5)


def least_circle(n: int, m: int) -> int:
    """Return the number of lags k - j that meet in the frequencies from -m to m."""
    return (n + 1) // 2 + 2 * m


@lru_cache(maxsize=8)
def _weights(n: int, m: int, h: int, precision: np.dtype[Any]) -> tuple[Array, ...]:
    """Return the chirp, the transform of its conjugate over h, and i exp(2 pi i k / n)."""
    longest_lag = (n - 1) // 2 + m
    chirp = np.exp(-2j * np.pi / n * (np.arange(longest_lag + 1) ** 2 % n))
    lags = np.arange(-longest_lag, m + 1)
    around = np.zeros(h, complex)
    around[lags] = chirp[np.abs(lags)].conj()
    turns = 1j * np.exp(2j * np.pi / n * np.arange(m + 1))
    complex_type = np.result_type(precision, np.complex64)
    return tuple(each.astype(complex_type) for each in (chirp, np.fft.ifft(around), turns))


def forward(paths: Array, m: int, size: int) -> Array:
    """Return the sum of x_t exp(-2 pi i tk / n) for k = 0..m, laid out as `fft.forward` has it.

    ``size`` is twice the circle's length, and must be one that `fft` takes.
    """
    require_lanes(paths, size)
    n = paths.shape[1]
    if size < 2 * least_circle(n, m):
        raise ValueError(f"a transform of length {size} cannot give {m} frequencies of {n} values")
    plan = plan_for(size, paths.dtype)
    chirp, transfer, turns = _weights(n, m, size // 2, paths.dtype)
    work = aligned_empty((2, size, LANES), paths.dtype)
    out = aligned_empty((len(paths), 2 * (m + 1), LANES), paths.dtype)
    paths = np.ascontiguousarray(paths)
    _chirp_transform(
        paths, chirp, transfer, turns, plan.places, plan.steps, plan.twiddles, work, out
    )
    return out

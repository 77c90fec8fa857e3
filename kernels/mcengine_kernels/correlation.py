"""The correlation of a short series with a filter, summed directly. That beats an FFT."""

import numpy as np

from . import LANES, Array
from ._compile import fills, kernel
from ._lanes import load, load_run, store

#: The runs of LANES results that are summed side by side, so that no sum waits for another.
_RUNS = 6
_BLOCK = _RUNS * LANES


@kernel
@fills
def _correlate(v: Array, h: Array, out: Array) -> None:
    """Fill out[i, run, lane]. Both v and h are padded, v with zeros after it and h before it."""
    n = v.shape[1] - LANES
    for i in range(len(v)):
        for run in range(0, out.shape[1], _RUNS):
            start = run * LANES
            sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = 0.0
            for t in range(start, n):
                # The values from t on meet each later run at a lag that is LANES shorter.
                values = load_run(v, (i, t))
                lag = _BLOCK + t - start
                sum_0 += values * load(h, (i, lag))
                sum_1 += values * load(h, (i, lag - LANES))
                sum_2 += values * load(h, (i, lag - 2 * LANES))
                sum_3 += values * load(h, (i, lag - 3 * LANES))
                sum_4 += values * load(h, (i, lag - 4 * LANES))
                sum_5 += values * load(h, (i, lag - 5 * LANES))
            store(out, (i, run), sum_0)
            store(out, (i, run + 1), sum_1)
            store(out, (i, run + 2), sum_2)
            store(out, (i, run + 3), sum_3)
            store(out, (i, run + 4), sum_4)
            store(out, (i, run + 5), sum_5)


def correlate(v: Array, h: Array) -> Array:
    """Return sum_j v[..., t + j] h[..., j] as out[..., t]. v is broadcast against h."""
    *rows, n = h.shape
    padded_v = np.zeros((*rows, n + LANES))
    padded_v[..., :n] = v
    padded_h = np.zeros((*rows, _BLOCK + n))
    padded_h[..., _BLOCK:] = h
    out = np.empty((h.size // n, -(-n // _BLOCK) * _RUNS, LANES))
    _correlate(padded_v.reshape(len(out), -1), padded_h.reshape(len(out), -1), out)
    return out.reshape(*rows, -1)[..., :n]

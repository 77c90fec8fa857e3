"""Boutahar et al.'s estimator of the STAR model: steps 1 to 4 of their section 4.2."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.progress import progress_bar
from .._core.segments import require_variation
from .bai_perron import bai_perron
from .fits.exact_whittle import ExactWhittle
from .fits.whittle import wide_bandwidth

#: The cost grows as the square of the length.
MAX_LENGTH = 100_000


def recursive_estimates(
    rows: Array, start: int, sequence: str, advance: Callable[[float], object]
) -> Array:
    """Return out[row, prefix]: d, or its t-ratio, for every prefix of ``start`` values or more."""
    estimate = ExactWhittle(rows)
    found = []
    for k in range(start, rows.shape[1] + 1):
        m = wide_bandwidth(k)
        found.append(np.multiply(estimate(k, m), 2 * math.sqrt(m) if sequence == "t-ratios" else 1))
        advance(k)
    return np.array(found).T


def regime_estimate(x: Array) -> tuple[float, float]:
    """Return d of one stretch of the arranged series, and its standard error."""
    m = wide_bandwidth(len(x))
    return ExactWhittle(x[None])(len(x), m)[0], 0.5 / math.sqrt(m)


def arrange(x: Array) -> tuple[Array, Array]:
    """Return x[t - 1] in increasing order, and x[t] in the same order."""
    order = np.argsort(x[:-1], kind="stable")
    return x[order], x[order + 1]


def fit(x: Array, sequence: str, progress: bool) -> dict[str, Any]:
    """Return the fields of a ``StarFit``."""
    lagged, arranged = arrange(x)
    n = len(arranged)
    start = len(x) // 5
    try:
        require_variation(arranged, "c", start, start)
    except ValueError as error:
        raise ValueError(f"once sorted by the previous value, {error}") from None
    work = (n + start) * (n - start + 1) / 2
    with progress_bar("Recursive estimates", work, progress) as advance:
        paths = recursive_estimates(np.array([arranged, arranged[::-1]]), start, sequence, advance)
    for path in paths:
        if np.ptp(path) < 1e-6:
            raise ValueError(f"every recursive estimate is {path[0]:.4g}, so none has a break")
    found = [start - 1 + np.array(bai_perron(path).break_indices) for path in paths]
    # The breaks of the decreasing order are counted from the other end.
    t1, t2 = (int(k) for k in (found[0] + (n - found[1])[::-1]) // 2)
    gap = lagged[t2 - 1] - lagged[t1 - 1]
    (d1, se1) = regime_estimate(arranged[:t1])
    (d2, se2) = regime_estimate(arranged[t2:])
    return {
        "d1": d1,
        "d2": d2,
        "gamma": float(4 / gap) if gap else math.inf,
        "se": {"d1": se1, "d2": se2},
        "t1": t1,
        "t2": t2,
        "notes": ("The arranged estimates of d are biased toward 0; prefer method='likelihood'.",),
    }

"""Stretches of a series that were filled in by straight-line interpolation."""

import numpy as np

from .._core.layout import Array
from .._series.series import TimeSeries, name_of
from .fits.extremes import close_gaps

#: The fewest values in a row, and in all, that are reported.
_FEWEST = 4
_EPS = float(np.finfo(float).eps)


def runs_of(marked: Array) -> list[tuple[int, int]]:
    """Return the start and the stop of each run of true values."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _copies(steps: Array, is_midway: Array, rounding: float) -> Array:
    """Count the steps of the same size as each, among those that are not beside a midway value.

    A size that is common there comes from coarse rounding, and so repeats by chance.
    """
    is_beside = np.append(is_midway, False) | np.append(False, is_midway)
    others = np.sort(np.abs(steps[~is_beside]))
    sizes = np.abs(steps)
    up_to_size = others.searchsorted(sizes + rounding, "right")
    copies: Array = up_to_size - others.searchsorted(sizes - rounding)
    return copies


def interpolated(x: Array) -> Array:
    """Mark the values that lie midway between their neighbours more often than by chance.

    Filled values may have been rounded as the others were. Rounded data also lie midway by
    chance, so a run must be too long for chance, or the values too many.
    """
    n = len(x)
    halves = 0.5 * close_gaps(x)
    steps = halves[1:] - halves[:-1]
    bends = np.abs(steps[1:] - steps[:-1])
    marked = np.zeros(n, bool)
    ordered = np.sort(halves)
    rounding = 8 * _EPS * max(-float(ordered[0]), float(ordered[-1]))
    gaps = ordered[1:] - ordered[:-1]
    resolution = float(gaps[gaps > rounding].min(initial=np.inf))
    if np.count_nonzero(bends <= rounding + 1.01 * resolution) < _FEWEST:
        return marked

    typical = float(np.quantile(bends, 0.75))
    is_rounded = resolution < 0.1 * typical
    tolerance = rounding + (1.01 * resolution if is_rounded else 0.0)
    is_midway = (bends <= tolerance) & (np.abs(steps[1:] + steps[:-1]) > rounding)
    expected = n * resolution / typical if is_rounded else 0.0
    is_midway &= _copies(steps, is_midway, rounding)[1:] <= 2 + 3 * expected
    count = int(np.count_nonzero(is_midway))
    if count < _FEWEST:
        return marked

    # The share of values that lie midway by chance follows from those that nearly do.
    width = max(10 * tolerance, 1.01 * resolution)
    nearly = int(np.count_nonzero((bends > tolerance) & (bends <= tolerance + width)))
    in_tolerance = 1.5 * resolution if is_rounded else 0.5 * resolution
    chance = min((nearly + 1) * in_tolerance / width / max(n - count, 1), 0.9)
    if count > _FEWEST + 5 * n * chance and count > 0.02 * n and chance < 0.05:
        marked[1:-1] = is_midway
        return marked
    for start, stop in runs_of(is_midway):
        if stop - start >= _FEWEST and n * chance ** (stop - start) < 1e-5:
            marked[start + 1 : stop + 1] = True
    return marked


def interpolation_notes(series: TimeSeries, marked: Array) -> tuple[str, ...]:
    """Return a note on the values that `interpolated` has marked, if there are any."""
    if not marked.any():
        return ()
    start, stop = max(runs_of(marked), key=lambda run: run[1] - run[0])
    if stop - start < _FEWEST:
        start, stop = np.flatnonzero(marked)[[0, -1]] + [0, 1]
        where = "They lie between"
    else:
        where = "The longest stretch lies between"
    return (
        f"{np.count_nonzero(marked):,} values lie on a straight line through their neighbours, as "
        f"if they were interpolated. {where} {name_of(series, start - 1)} and "
        f"{name_of(series, stop)}. Such values are smoother than real ones, which passes for more "
        "memory. Test the series without them.",
    )

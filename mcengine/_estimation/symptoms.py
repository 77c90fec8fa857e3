"""Quick checks for what misleads a method that expects Gaussian FARIMA, each with advice."""

import math
from functools import lru_cache

import numpy as np

from .._core import fourier
from .._core.fourier import fft_length
from .._core.layout import Array
from .._core.segments import remove_line, standardise
from .._series.series import TimeSeries, name_of
from .fits.extremes import close_gaps

#: A longer series has its spectrum and its quantiles taken from this many values.
_ENOUGH = 65_536
_NEXT = "`diagnose` and `memory_change_test` allow for it."


@lru_cache(maxsize=4)
def _windows(n: int) -> tuple[Array, Array]:
    """Return Hann's taper, and the gain of a difference at each frequency."""
    return np.hanning(n), np.sin(np.linspace(0, np.pi / 2, fft_length(n) // 2 + 1)) ** 2


def _season(x: Array) -> float:
    """Return the period of a peak that towers over its neighbours and holds much of the variance.

    It must do so in the spectra of both the values and their differences, since long memory makes
    the one fall and the other rise. Return 0 if there is none.
    """
    size = fft_length(len(x))
    periods = []
    taper, gain = _windows(len(x))
    transform = fourier.rfft((x - x @ taper / taper.sum()) * taper, size)
    falling = transform.real**2 + transform.imag**2 + 1e-300
    spectra = falling, falling * gain
    for power in spectra:
        j = int(power[5:].argmax()) + 5
        if power[j] > 0.025 * power.sum():
            near = np.r_[max(j - 50, j // 2) : j - 4, j + 5 : min(j + 50, 4 * j, len(power))]
            if all(each[j] > 40 * np.sort(each[near])[len(near) // 2] for each in spectra):
                a, b, c = np.log(falling[[j - 1, j, min(j + 1, size - j - 1)]])
                periods.append(size / (j + np.clip((a - c) / (2 * (a + c) - 4 * b - 1e-9), -1, 1)))
    return max(periods, default=0.0)


def symptoms(series: TimeSeries, trend: object, may_wander: bool = False) -> list[str]:
    """Return a note for a strong season, wandering, many ties, heavy skew and an outlier."""
    n = len(series)
    values = series.values
    notes = []
    if n < 20:
        return []
    x = standardise(close_gaps(values))
    x = remove_line(x) if trend == "ct" else x - x.sum() / n
    steps = x[1:] - x[:-1]
    stride = n // _ENOUGH + 1
    if period := _season(x[-_ENOUGH:]):
        notes.append(
            f"The series has a strong season, of about {float(f'{period:.3g}'):g} values, which "
            f"can pass for memory or for a change. Take it out first; {_NEXT}"
        )
    wanders = not period and steps @ steps < min(0.02 + 15 / n, 0.2) * (x @ x)
    if wanders and not may_wander:
        notes.append(
            "The series wanders or trends, as levels such as prices do. If its changes are what "
            "matter, difference it or take returns: transform='diff' or 'log-diff' when reading."
        )
    ordered = np.sort(values[::stride])
    middle = ordered[len(ordered) // 2]
    if (tied := np.count_nonzero(ordered == middle) / len(ordered)) >= 0.5:
        what = "zeros" if middle == 0 else f"equal to {middle:g}"
        ties = f"{tied:.0%} of the values are {what}, and so many ties spoil the null law."
        return [*notes, f"{ties} Sum over longer periods, or use `memory_change_test`."]
    shocks = steps if wanders else x
    ordered = np.sort(shocks[::stride])
    tail = len(ordered) // 20
    low, middle, high = ordered[[tail, len(ordered) // 2, -tail - 1]]
    skewed = abs(high + low - 2 * middle) > (0.35 + 2 / math.sqrt(n)) * (high - low)
    if skewed:
        notes.append(
            "The values are heavily skewed, so a few large ones decide the result. Take logs, if "
            f"they are positive; {_NEXT}"
        )
    sizes = np.abs(shocks - middle)
    worst = int(sizes.argmax())
    # The middle 90% of a normal law spans 3.29 standard deviations.
    if sizes[worst] > (20 if skewed else 7) * (high - low) / 3.29 > 0:
        # A spike in levels makes two large steps, and lies between them.
        is_step_back = worst > 0 and sizes[worst - 1] > sizes[worst] / 2
        if wanders and not is_step_back:
            worst += 1
        notes.append(
            f"An outlier at {name_of(series, worst)} ({values[worst]:.4g}) may decide the result. "
            f"Check that value, and try without it; {_NEXT}"
        )
    return notes


def has_slow_swings(x: Array) -> bool:
    """Say whether the means of short blocks are autocorrelated, as they are under long memory."""
    block = round(len(x) ** (1 / 3) / 2)
    means = standardise(x)[: len(x) // block * block].reshape(-1, block).sum(axis=1)
    means -= means.mean()
    return bool(means[1:] @ means[:-1] > 2.3 / math.sqrt(len(means)) * (means @ means))


def long_memory_notes(x: Array, assumption: str) -> list[str]:
    """Return a note if the series plainly has long memory, which belies the ``assumption``."""
    if len(x) < 50 or not has_slow_swings(x):
        return []
    from .robust.mean_shifts import plain_long_memory  # few series get this far

    d = plain_long_memory(x)
    if d is None:
        return []
    return [
        f"{assumption}, but the series seems to have long memory: d is about {d:.2f}, even with "
        "level shifts allowed. Its slow swings can pass for a change. `mean_change_test`, "
        "`trend_test` and `memory_change_test` allow for them."
    ]

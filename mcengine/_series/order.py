"""The order and the spacing of a series' times, checked here for files and containers alike."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.layout import Array
from .._core.text import plural

#: A step is a long gap if it is this many times the usual one: three values are missing.
_LONG = 3.5
#: The most days that a market closes for: two weeks at the lunar new year.
_HOLIDAY = 14
#: The fewest equal steps that make a spacing, as from Monday to Friday.
_RUN = 4
#: How every note on the spacing ends.
UNEVEN = "The values are taken as evenly spaced."


@dataclass(frozen=True)
class Times:
    """When each value was seen."""

    labels: Array
    #: Dates or numbers, which grow with time.
    ticks: Array
    #: False for short years or bare numbers: if they turn back they may have been misread.
    sortable: bool = True
    #: False if the ticks give only the order.
    measured: bool = True
    #: For dates, the place of each in ``dates.FREQUENCIES``.
    frequencies: Array | None = None

    def __getitem__(self, where: Array | slice) -> Times:
        frequencies = None if self.frequencies is None else self.frequencies[where]
        return replace(
            self, labels=self.labels[where], ticks=self.ticks[where], frequencies=frequencies
        )


@dataclass(frozen=True)
class Arrangement:
    """What puts values in time order. A fault is a note in a container, and refuses a file."""

    order: Array | slice
    note: str | None = None
    fault: str | None = None
    #: Where the fault first shows, and how many times come again.
    position: int = 0
    repeats: int = 0

    @property
    def moves(self) -> bool:
        """Whether the values were not in order."""
        return not isinstance(self.order, slice) or self.order != slice(None)


def plain(label: Any) -> Any:
    """Return a label as a number or as text."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto")).replace("T", " ")
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, (int, float)) else str(label).removesuffix(" 00:00:00")


def arrange(times: Times) -> Arrangement:
    """Turn newest-first times round and sort shuffled ones; report any that repeat."""
    ticks = times.ticks
    keep = slice(None)
    later = ticks[1:] > ticks[:-1]
    if later.all():
        return Arrangement(keep)
    earlier = ticks[1:] < ticks[:-1]
    if earlier.sum() > later.sum():
        order = slice(None, None, -1)
        note = "The data ran newest first, and were put in time order."
        back = later
    else:
        order = keep
        note = None
        back = earlier
    same = ~(later | earlier)
    if not (back | same).any():
        return Arrangement(order, note)

    at = int((back if back.any() else same).argmax()) + 1
    label = plain(times.labels[at])
    repeats = len(ticks) - len(np.unique(ticks))
    if repeats and _are_intraday_repeats(ticks, back, repeats):
        kept = f"Rows that repeat a time of day were kept ({repeats:,}), the first at {label}."
        return Arrangement(order, f"{note} {kept}" if note else kept, None, at, repeats)
    if not back.any():
        fault = (
            f"{label} comes again ({repeats:,} repeated in all), as if several series were mixed "
            "or a row were entered twice"
        )
        return Arrangement(order, note, fault, at, repeats)
    if repeats:
        fault = f"the times go back at {label} and some repeat, as if several series were stacked"
        return Arrangement(keep, None, fault, at, repeats)
    if not times.sortable:
        return Arrangement(keep, None, "the times are out of order: they change direction", at)
    note = "The dates were out of order, as if shuffled, and the data were sorted by them."
    return Arrangement(np.argsort(ticks), note)


def _are_intraday_repeats(ticks: Array, back: Array, repeats: int) -> bool:
    """Say whether a few repeats are trades within one tick, or a clock put back by an hour."""
    if ticks.dtype.kind != "M" or repeats > len(ticks) / 4:
        return False
    hours = np.abs(np.diff(ticks) / np.timedelta64(1, "h"))
    return bool(np.median(hours) <= 1 and (hours[back] <= 1).all())


def _usual_steps(steps: Array) -> tuple[Array, Array]:
    """Return the usual size of each step, and the steps at which that size changes."""
    # Runs of equal steps set the usual size. Months differ by up to 11%.
    starts = np.flatnonzero(np.append(True, np.abs(steps[1:] - steps[:-1]) > 0.12 * steps[1:]))
    lengths = np.diff(starts, append=len(steps))
    long_enough = (lengths >= _RUN) & (steps[starts] > 0)
    if lengths[long_enough].sum() < len(steps) / 3:
        return np.full(len(steps), np.quantile(steps, 0.75)), np.empty(0, int)
    starts = starts[long_enough]
    stops = starts + lengths[long_enough]
    paces = steps[starts]
    before = paces[:-1]
    after = paces[1:]
    changed = np.maximum(before, after) > 1.4 * np.minimum(before, after)
    changes = np.where(after < before, starts[1:], stops[:-1])[changed]
    # Runs alternate with the stretches between them, where the longer pace is the usual one.
    edges = np.concatenate([[0], np.stack([stops, np.roll(starts, -1)], 1).ravel()])
    edges[-2:] = len(steps)
    sizes = np.stack([paces, np.maximum(paces, np.append(after, 0))], 1).ravel()
    return np.repeat(sizes, np.diff(edges)), changes


def irregular_steps(ticks: Array) -> tuple[Array, Array, Array]:
    """Find the long gaps and the changes of spacing in rising times, and each step's usual size.

    Step i leads from value i to value i + 1. Sizes are in days if the times are dates.
    """
    dated = ticks.dtype.kind == "M"
    since = (ticks - ticks[0]) / np.timedelta64(1, "D") if dated else ticks.astype(float)
    steps = since[1:] - since[:-1]
    if len(steps) < 3 or steps.max() <= 1.2 * steps.min():
        return np.empty(0, int), np.empty(0, int), steps
    usual, changes = _usual_steps(steps)
    gaps = np.flatnonzero((steps > _LONG * usual) & (usual > 0))
    if len(gaps) and (dated or since[0] > 10_000):  # as a spreadsheet counts days
        days = ticks.astype("datetime64[D]") if dated else ticks
        weekdays = np.bincount(days.astype(np.int64) % 7, minlength=7)
        # Nights are no gaps, nor are holidays where some day of the week is closed.
        closed = weekdays.min() < weekdays.mean() / 2
        gaps = gaps[steps[gaps] > (_HOLIDAY if closed else 1)]
    return gaps, changes, usual


def _span(size: float, dated: bool) -> str:
    """Write the size of a step: for dates, in the largest unit that suits it."""
    if not dated:
        return f"{size:.4g}"
    units = {"year": 365.25, "month": 30.44, "day": 1, "hour": 1 / 24, "minute": 1 / 1440}
    for unit, days in units.items():
        if 0.9 < size / days < 1.05 or size > 1.9 * days:
            count = round(size / days)
            return f"{count:g} {plural(unit, count)}"
    seconds = float(f"{size * 86400:.3g}")
    return f"{seconds:g} {plural('second', seconds)}"


def describe_gap(times: Times, i: int) -> str:
    """Give the length and both sides of a step."""
    step = times.ticks[i + 1] - times.ticks[i]
    dated = times.ticks.dtype.kind == "M"
    size = _span(step / np.timedelta64(1, "D") if dated else step, dated)
    return f"{size}, between {plain(times.labels[i])} and {plain(times.labels[i + 1])}"


def describe_change(times: Times, i: int, usual: Array) -> str:
    """Give the spacing on both sides of a change, and its date."""
    dated = times.ticks.dtype.kind == "M"
    before, after = (_span(size, dated) for size in usual[i - 1 : i + 1])
    return f"from {before} to {after} at {plain(times.labels[i])}"


def spacing_notes(times: Times) -> list[str]:
    """Point out the long gaps and the changes of spacing in a series that is in time order."""
    if not times.measured or len(times.ticks) < 4:
        return []
    gaps, changes, usual = irregular_steps(times.ticks)
    notes = []
    if len(gaps):
        longest = np.sort(gaps[np.argsort(times.ticks[gaps] - times.ticks[gaps + 1])[:3]])
        count = f"{len(gaps):,} long gaps, among them" if len(gaps) > 1 else "a gap of"
        listed = "; ".join(describe_gap(times, i) for i in longest)
        notes.append(f"The series has {count} {listed}. {UNEVEN}")
    if len(changes):
        listed = ", then ".join(describe_change(times, i, usual) for i in changes[:3])
        more = f", and {len(changes) - 3:,} times more" if len(changes) > 3 else ""
        notes.append(f"The spacing changes {listed}{more}. {UNEVEN}")
    return notes

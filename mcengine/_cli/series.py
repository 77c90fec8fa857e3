"""``mcengine test``, ``mcengine diagnose`` and ``mcengine estimate``."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import mcengine

from .._core.axes import as_list
from .._files.many import read_aligned
from .._files.reader import read_series
from .._inference.run import run_test
from .._series.series import TimeSeries, describe_series
from .._statistics.public import resolve
from .parser import DEFAULT_STATISTIC, READING, options_of
from .printing import Picture, present, tell
from .statistics import load, with_estimated

_ESTIMATORS = {
    "d": "estimate_d",
    "break": "estimate_break",
    "regimes": "segment_memory",
    "star": "fit_star",
    "bai-perron": "bai_perron",
}


def test(family: str = DEFAULT_STATISTIC, **options: Any) -> None:
    """Test the series in a file."""
    statistic = load(family)
    definition = resolve(statistic)
    accepted = [axis.name for axis in options_of(definition)]
    if definition.tabulated:
        accepted += ["d", "method", "table", "kind", "smallest_alpha"]
    _refuse_others(options, [*accepted, "alpha", "seed", "replications", "jobs"], f"test {family}")
    read = _read_several if definition.null.several else _read_one
    _run(partial(run_test, statistic), read, **with_estimated(definition, options))


def diagnose(**options: Any) -> None:
    """Say what changed in the series in a file."""
    _run(mcengine.diagnose, _read_one, **options)


def estimate(what: str, **options: Any) -> None:
    """Estimate from the series in a file."""
    if "bounds" in options:
        options["bounds"] = as_list("bounds", options["bounds"])
    function = getattr(mcengine, _ESTIMATORS[what])
    accepted = [name for name in inspect.signature(function).parameters if name != "progress"]
    _refuse_others(options, accepted[1:], f"estimate {what}")
    unknown: dict[str, Any] = {
        name: None for name in ("c", "breaks") if options.get(name) == "estimated"
    }
    _run(function, _read_one, **options | unknown)


def _refuse_others(given: Iterable[str], accepted: list[str], command: str) -> None:
    for name in set(given) - {*accepted, *READING, "source", "plot", "json"}:
        flag, *valid = (f"--{each.replace('_', '-')}" for each in (name, *accepted))
        raise ValueError(f"{flag} does not apply to {command}, which takes {', '.join(valid)}")


def _read_one(source: str, **reading: Any) -> TimeSeries:
    series = read_series(source, **reading)
    _tell_what_was_read(source, series)
    return series


def _read_several(source: str, **reading: Any) -> list[TimeSeries]:
    columns = read_aligned(source, **reading)
    for series in columns:
        _tell_what_was_read(source, series)
    return columns


def _tell_what_was_read(source: str, series: TimeSeries) -> None:
    where = "standard input" if source == "-" else source
    tell(f"Read {where}: {describe_series(series)}; {series.n_missing:,} rows dropped")


def _run(
    function: Callable[..., Any],
    read: Callable[..., Any],
    /,
    source: str,
    plot: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    reading = {name: options.pop(name) for name in READING if name in options}
    picture = Picture(plot) if plot else None
    present(function(read(source, **reading), **options), json, picture)

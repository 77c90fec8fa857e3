"""``mcengine test``, ``mcengine diagnose`` and ``mcengine estimate``."""

import inspect
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import mcengine

from .._core.axes import as_list
from .._files.reader import read_series
from .._inference.run import run_test
from .._series.series import describe_series
from .._statistics.public import resolve
from .parser import DEFAULT_STATISTIC, READING
from .printing import Picture, present, tell
from .statistics import load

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
    found = resolve(statistic)
    accepted = [axis.name for axis in (*found.axes, *found.series_options)]
    if found.tabulated:
        accepted += ["d", "method", "table", "kind"]
    _refuse_others(options, [*accepted, "alpha", "seed", "replications", "jobs"], f"test {family}")
    _run(partial(run_test, statistic), **options)


def diagnose(**options: Any) -> None:
    """Say what changed in the series in a file."""
    _run(mcengine.diagnose, **options)


def estimate(what: str, **options: Any) -> None:
    """Estimate from the series in a file."""
    if "bounds" in options:
        options["bounds"] = as_list("bounds", options["bounds"])
    function = getattr(mcengine, _ESTIMATORS[what])
    accepted = [name for name in inspect.signature(function).parameters if name != "progress"]
    _refuse_others(options, accepted[1:], f"estimate {what}")
    _run(function, **options)


def _refuse_others(given: Iterable[str], accepted: list[str], command: str) -> None:
    for name in set(given) - {*accepted, *READING, "source", "plot", "json"}:
        flag, *valid = (f"--{each.replace('_', '-')}" for each in (name, *accepted))
        raise ValueError(f"{flag} does not apply to {command}, which takes {', '.join(valid)}")


def _run(
    function: Callable[..., Any],
    source: str,
    plot: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    reading = {name: options.pop(name) for name in READING if name in options}
    picture = Picture(plot) if plot else None
    series = read_series(source, **reading)
    where = "standard input" if source == "-" else source
    tell(f"Read {where}: {describe_series(series)}; {series.n_missing:,} rows dropped")
    unknown = {name: None for name in ("d", "c", "breaks") if options.get(name) == "estimated"}
    result = function(series, **options | unknown)
    present(result, json, picture)

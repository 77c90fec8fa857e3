"""``mcengine test`` and ``mcengine estimate``."""

import inspect
from collections.abc import Callable
from typing import Any

import mcengine

from .._core import checks
from .._core.axes import as_list
from .._input.reader import read_series
from .._input.series import describe_series
from .._statistic import FAMILIES
from .parser import READING
from .printing import Picture, print_json, tell

_ESTIMATORS = {
    "d": "estimate_d",
    "break": "estimate_break",
    "star": "fit_star",
    "bai-perron": "bai_perron",
}


def test(family: str, **options: Any) -> None:
    """Test the series in a file."""
    names = [name.replace("_", "-") for name in (*FAMILIES, "star")]
    checks.known_names("test", [family.replace("_", "-")], names)
    _run(getattr(mcengine, f"{family.replace('-', '_')}_test"), f"test {family}", **options)


def estimate(what: str, **options: Any) -> None:
    """Estimate from the series in a file."""
    if "bounds" in options:
        options["bounds"] = as_list("bounds", options["bounds"])
    if "plot" in options and what in ("d", "bai-perron"):
        raise ValueError(f"estimate {what} has no picture")
    _run(getattr(mcengine, _ESTIMATORS[what]), f"estimate {what}", **options)


def _run(
    function: Callable[..., Any],
    command: str,
    source: str,
    plot: str | None = None,
    json: bool = False,
    **options: Any,
) -> None:
    reading = {name: options.pop(name) for name in READING if name in options}
    accepted = list(inspect.signature(function).parameters)[1:]
    for name in options.keys() - accepted:
        flags = [f"--{each.replace('_', '-')}" for each in (name, *accepted)]
        valid = ", ".join(flag for flag in flags[1:] if flag not in ("--jobs", "--progress"))
        raise ValueError(f"{flags[0]} does not apply to {command}, which takes {valid}")
    picture = Picture(plot) if plot else None
    series = read_series(source, **reading)
    where = "standard input" if source == "-" else source
    tell(f"Read {where}: {describe_series(series)}; {series.n_missing:,} rows dropped")
    unknown = {name: None for name in ("d", "c", "breaks") if options.get(name) == "estimated"}
    result = function(series, **options | unknown)
    if json:
        print_json(result.to_dict())
    else:
        print(result)
    if picture:
        picture.save(result.plot())

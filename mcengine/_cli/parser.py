"""The commands and their flags. A flag that is left out is not passed, so defaults live once."""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any

from .._core import checks
from .._core.axes import parse_scalar
from .._core.version import __version__
from .._statistic import FAMILIES
from .._statistic.family import KIND, D, N

#: Every family's own axes, by name. The first family to have a name explains it.
AXES = {axis.name: axis for family in reversed(FAMILIES.values()) for axis in family.axes}

_FAMILIES = ", ".join(name.replace("_", "-") for name in FAMILIES)
_LISTS = "A LIST is 0.05,0.1 or START:STOP:STEP, with both ends included."
_PROCESS = 'such as "Farima(0.3, ar=0.7)" or "MemoryBreak(0, 0.4) + MeanShift(1)"'


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)
        self.flags: list[str] = []

    def flag(self, name: str, metavar: str | None, text: str, *short: str, **options: Any) -> None:
        """Add a flag whose value is read as a number where it is one. No metavar makes a switch."""
        kind: dict[str, Any] = {"metavar": metavar, "type": parse_scalar}
        self.flags.append("--" + name.replace("_", "-"))
        options = (kind if metavar else {"action": "store_true"}) | options
        self.add_argument(*short, self.flags[-1], help=text.replace("%", "%%"), **options)

    def axes(self, metavar: str, names: Iterable[str] = ("n", "d", *AXES, "kind")) -> None:
        """Add a flag for each axis."""
        for name in names:
            axis = {"n": N, "d": D, "kind": KIND, **AXES}[name]
            same = (a for family in FAMILIES.values() for a in family.axes if a.name == name)
            choices = dict.fromkeys(choice for each in (axis, *same) for choice in each.choices)
            listed = f": {', '.join(map(str, choices))}" if choices else ""
            self.flag(name, metavar, axis.help + listed)

    def workers(self) -> None:
        """Add the flags of a simulation."""
        self.flag("replications", "R", "paths for each cell")
        self.flag("seed", "S", "1 by default")
        self.flag("jobs", "J", "worker processes; -1, the default, for every core")
        self.flag("scheduler", "ADDRESS", "a Dask scheduler, as tcp://HOST:PORT", type=str)

    def data(self) -> None:
        """Add a data file, and the flags of ``read_series``."""
        self.add_argument("source", metavar="DATAFILE", help="CSV, text or xlsx; - for stdin")
        for name, (metavar, text) in READING.items():
            self.flag(name, metavar, text, type=parse_scalar if name == "skip" else str)
        self.flag("plot", "FILE", "save a picture", type=str)
        self.flag("json", None, "print strict JSON")


READING = {
    "column": ("NAME", "a name, a number from 1, or all to read each line across"),
    "transform": ("NAME", "log, diff, log-diff or abs-log-diff"),
    "missing": ("drop", "drop the missing values inside the series"),
    "missing_codes": ("LIST", "more spellings of a missing value"),
    "date_column": ("NAME", "the column of dates, or none"),
    "date_order": ("ORDER", "day-first or month-first"),
    "decimal": ("MARK", "point or comma"),
    "delimiter": ("NAME", "comma, semicolon, tab, pipe, space or none"),
    "encoding": ("NAME", "such as cp1250"),
    "sheet": ("NAME", "of a workbook"),
    "skip": ("LINES", "lines to ignore at the top"),
}


def _build(p: _Parser) -> None:
    p.add_argument("source", metavar="FAMILY|RECIPE.toml", help=_FAMILIES)
    p.flag("output", "FILE", "the HDF5 file; the same command resumes it", "-o", type=str)
    p.axes("LIST")
    p.workers()
    p.flag("method", "NAME", "calibrated, to allow for an estimated d")
    p.flag("precision", "SHARE", "run until every 5% value has this relative error")
    p.flag("process", "TEXT", f"the null in place of FARIMA, {_PROCESS}", type=str)
    p.flag("extrapolate", None, "serve longer series by a law in n")
    p.flag("compact", None, "keep four significant digits")
    p.flag("dry_run", None, "only report the cells, memory, file size and time")


def _show(p: _Parser) -> None:
    p.add_argument("source", metavar="FILE", help="a table, or the name of a shipped one")
    p.axes("LIST")
    p.flag("alpha", "LIST", "the levels; 0.1,0.05,0.01 by default")
    p.flag("format", "NAME", "text, csv, markdown or latex")
    p.flag("rows", "AXES", "the axes down the side, outermost first", type=str)
    p.flag("columns", "AXES", "the axes across the top; alpha by default", type=str)
    p.flag("digits", "N", "decimal places")
    p.flag("no_errors", None, "leave out the Monte Carlo errors")
    p.flag("method", "NAME", "calibrated, for critical values by estimated d")
    p.flag("plot", "FILE", "save a picture of the quantile curves", type=str)
    p.flag("along", "AXIS", "the horizontal axis of the picture")


def _lookup(p: _Parser) -> None:
    p.add_argument("source", metavar="FAMILY|FILE", help=_FAMILIES)
    p.flag("alpha", "A", "print the critical value at this level")
    p.flag("value", "V", "print the p-value of this statistic")
    p.axes("X")
    p.flag("method", "NAME", "calibrated, if d is the test's own estimate")
    p.flag("json", None, "print strict JSON")


def _verify(p: _Parser) -> None:
    p.add_argument("source", metavar="FILE", help="a table, or the name of a shipped one")
    p.workers()
    p.flag("cells", "N", "how many cells to simulate again; 24 by default")


def _test(p: _Parser) -> None:
    p.add_argument("family", metavar="FAMILY", help=f"{_FAMILIES}, or star")
    p.data()
    p.axes("X", (*AXES, "kind"))
    p.flag("d", "X", "the memory, taken as known, or: estimated")
    p.flag("alpha", "A", "the level of the decision; 0.05 by default")
    p.flag("method", "NAME", "calibrated, plug-in or asymptotic")
    p.flag("table", "FILE", "your own table", type=str)
    p.flag("replications", "R", "for a null that is simulated on the spot")
    p.flag("seed", "S", "for the same")


def _estimate(p: _Parser) -> None:
    p.add_argument("what", choices=("d", "break", "star", "bai-perron"))
    p.data()
    methods = "d: nelw, lw, felw or averaged-periodogram; star: likelihood or arranged"
    p.flag("method", "NAME", methods)
    p.axes("X", ("m", "q", "trend"))
    p.flag("bounds", "LOW,HIGH", "d: the range to search")
    p.flag("tau", "X", "break, bai-perron: the shortest segment, as a fraction")
    p.flag("level", "X", "break: the coverage of the interval")
    p.flag("replications", "R", "break: simulations for the interval")
    p.flag("seed", "S", "break: their seed")
    p.flag("c", "X", "star: the midpoint, or: estimated")
    p.flag("lags", "N", "star: the length of the moving average")
    p.flag("sequence", "NAME", "star, arranged: estimates or t-ratios")
    p.flag("breaks", "N", "bai-perron: how many, or: estimated")


def _simulate(p: _Parser) -> None:
    p.add_argument("process", metavar="PROCESS", help=_PROCESS)
    p.flag("n", "N", "series length", required=True)
    p.flag("size", "K", "the number of series, one a column")
    p.flag("seed", "S", "1 by default")
    p.flag("output", "FILE", "the CSV file; standard output by default", "-o", type=str)


def _power(p: _Parser) -> None:
    p.add_argument("family", metavar="FAMILY", help=_FAMILIES)
    p.add_argument("process", metavar="PROCESS", nargs="+", help=_PROCESS)
    p.axes("LIST")
    p.flag("alpha", "LIST", "the levels; 0.05 by default")
    p.flag("method", "LIST", "calibrated, plug-in or asymptotic")
    p.flag("table", "FILE", "your own table", type=str)
    p.workers()
    p.flag("output", "FILE", "the CSV file; the same command resumes it", "-o", type=str)
    p.flag("format", "NAME", "text, csv, markdown or latex")
    p.flag("plot", "FILE", "save a picture of the power curves", type=str)
    p.flag("along", "AXIS", "the horizontal axis of the picture")
    p.flag("json", None, "print strict JSON")


#: Each command's module, flags and summary.
_COMMANDS = {
    "build": ("building", _build, "simulate a table of critical values"),
    "show": ("tables", _show, "lay out any slice of a table"),
    "lookup": ("tables", _lookup, "read one critical value or p-value"),
    "verify": ("building", _verify, "check a table against a fresh simulation"),
    "test": ("series", _test, "test a series for a change in memory or in the mean"),
    "estimate": ("series", _estimate, "estimate d, a break date or the STAR model"),
    "simulate": ("studies", _simulate, "write paths of a process as CSV"),
    "power": ("studies", _power, "simulate a test's size or power"),
}


def _join_negatives(arguments: Sequence[str]) -> list[str]:
    """Attach a value such as -0.4:0.4:0.1 to its flag, or argparse would take it for another."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _own_axes(rest: list[str], flags: list[str], allowed: bool) -> dict[str, Any]:
    """Read the flags that name the axes of a user's own function."""
    words = [word for argument in rest for word in argument.split("=", 1)]
    names = words[::2]
    if not allowed or len(words) % 2 or not all(name.startswith("--") for name in names):
        checks.known_names("flag", [word for word in words if word.startswith("-")][:1], flags)
        if words:
            raise ValueError(f"unexpected argument {words[0]!r}")
    values = map(parse_scalar, words[1::2])
    return {name[2:].replace("-", "_"): v for name, v in zip(names, values, strict=True)}


def parse(arguments: Sequence[str]) -> tuple[Callable[..., int | None], dict[str, Any]]:
    """Return a command's function and its keyword arguments."""
    summary = "Monte Carlo critical values, and tests for a change in long memory or in the mean."
    top = _Parser(prog="mcengine", description=summary)
    top.add_argument("--version", action="version", version=f"mcengine {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND", required=True)
    parsers = {}
    for name, (_, add_flags, text) in _COMMANDS.items():
        epilog = _LISTS if name in ("build", "show", "power") else None
        parsers[name] = commands.add_parser(name, help=text, description=text, epilog=epilog)
        if name in arguments:
            add_flags(parsers[name])
    known, rest = top.parse_known_args(_join_negatives(arguments or ["--help"]))
    options = vars(known)
    name = options.pop("command")
    options |= _own_axes(rest, parsers[name].flags, name in ("show", "lookup"))
    return getattr(import_module(f".{_COMMANDS[name][0]}", __package__), name), options

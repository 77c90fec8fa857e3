"""The commands and their flags. A flag that is left out is not passed, so defaults live once."""

import argparse
import re
from collections.abc import Callable, Collection, Sequence
from importlib import import_module
from typing import Any

from .._core import checks
from .._core.axes import Axis, parse_scalar
from .._core.version import __version__
from .._processes.farima_null import KIND, D
from .._statistics.axes import N
from .._statistics.catalogue import BUILT_IN
from .._statistics.definition import Definition
from .._statistics.public import resolve
from .statistics import load, names_code

_STATISTIC = "a name from `mcengine list`, or FILE.py:NAME"
DEFAULT_STATISTIC = "memory-change"
_LISTS = "A LIST is 0.05,0.1 or START:STOP:STEP, with both ends included."
_SMALLEST_ALPHA = "reach p-values as small as this, down to 1e-10"
_PROCESS = 'such as "Farima(0.3, ar=0.7)" or "MemoryBreak(0, 0.4) + MeanShift(1)"'


def options_of(statistic: Definition) -> tuple[Axis, ...]:
    """Return a statistic's options, and the parameters of its null other than d and kind."""
    null_axes = (axis for axis in statistic.null.axes if axis.name not in (D.name, KIND.name))
    return (*statistic.axes, *statistic.series_options, *null_axes)


class _Parser(argparse.ArgumentParser):
    def __init__(self, statistics: Sequence[Definition] = (), **options: Any) -> None:
        super().__init__(**options, argument_default=argparse.SUPPRESS, allow_abbrev=False)
        self.statistics = statistics
        self.flags: list[str] = []
        self.writes_a_file = False

    def flag(self, name: str, metavar: str | None, text: str, *short: str, **options: Any) -> None:
        """Add a flag whose value is read as a number where it is one. No metavar makes a switch."""
        flag = "--" + name.replace("_", "-")
        if flag in self.flags:
            raise ValueError(f"rename your option {name!r}: the command has a {flag} of its own")
        self.flags.append(flag)
        if metavar:
            options = {"metavar": metavar, "type": parse_scalar} | options
        else:
            options = {"action": "store_true"} | options
        self.add_argument(*short, flag, help=text.replace("%", "%%"), **options)

    def axes(self, metavar: str, names: Collection[str] | None = None) -> None:
        """Add a flag for each axis of the statistics, or for the named ones."""
        axes = [N, D, *(axis for each in self.statistics for axis in options_of(each)), KIND]
        wanted = names or [name for each in self.statistics for name in each.all_axes]
        for name in dict.fromkeys(axis.name for axis in axes):
            if name not in wanted:
                continue
            namesakes = [axis for axis in axes if axis.name == name]
            default = namesakes[0].default
            text = namesakes[0].help
            if choices := dict.fromkeys(choice for axis in namesakes for choice in axis.choices):
                text += f": {', '.join(map(str, choices))}"
            if len(self.statistics) == 1 and name != "d" and default is not None:
                text += f"; {default} by default"
            read = str if isinstance(default, str) else parse_scalar
            if name == "output" and self.writes_a_file:
                self.flag("output_name", metavar, text, type=read, dest=name)
            else:
                self.flag(name, metavar, text, type=read)

    def output_file(self, text: str, **options: Any) -> None:
        """Add -o and --output. A statistic's own axis ``output`` then has --output-name."""
        self.flag("output", "FILE", text, "-o", type=str, dest="output_file", **options)
        self.writes_a_file = True

    def newer_flag(self, name: str, metavar: str | None, text: str) -> None:
        """Add a flag, unless a user's statistic has an option of that name."""
        if "--" + name.replace("_", "-") not in self.flags:
            self.flag(name, metavar, text)

    def workers(self) -> None:
        """Add the flags of a simulation."""
        self.flag("replications", "R", "paths for each cell")
        self.flag("seed", "S", "1 by default")
        self.flag("jobs", "J", "worker processes; -1, the default, for every core")
        self.flag("scheduler", "ADDRESS", "a Dask scheduler, as tcp://HOST:PORT", type=str)

    def data(self) -> None:
        """Add a data file, and the flags of ``read_series``."""
        self.add_argument("source", metavar="DATAFILE", help="CSV, xlsx and more; - for stdin")
        for name, (metavar, text) in READING.items():
            self.flag(name, metavar, text, type=parse_scalar if name == "skip" else str)
        self.flag("plot", "FILE", "save a picture", type=str)
        self.flag("json", None, "print strict JSON")


READING = {
    "column": ("NAME", "a name or a number from 1; all to read across the lines; A,B for several"),
    "transform": ("NAME", "log, diff, log-diff or abs-log-diff"),
    "missing": ("drop", "drop the missing values inside the series"),
    "missing_codes": ("LIST", "more spellings of a missing value"),
    "date_column": ("NAME", "the column of dates, or none"),
    "date_order": ("ORDER", "day-first or month-first"),
    "decimal": ("MARK", "point or comma"),
    "delimiter": ("NAME", "comma, semicolon, tab, pipe, space or none"),
    "encoding": ("NAME", "such as cp1250"),
    "sheet": ("NAME", "of a workbook, or a file in a zip archive"),
    "skip": ("LINES", "lines to ignore at the top"),
}


def _build(p: _Parser) -> None:
    p.add_argument("source", metavar="STATISTIC|RECIPE.toml", help=_STATISTIC)
    p.output_file("the HDF5 file; the same command resumes it")
    p.axes("LIST")
    p.workers()
    p.flag("method", "NAME", "calibrated, to allow for an estimated d")
    p.flag("precision", "SHARE", "run until every 5% value has this relative error")
    p.flag("process", "TEXT", f"the null in place of FARIMA, {_PROCESS}", type=str)
    p.flag("extrapolate", None, "serve longer series by a law in n")
    p.flag("compact", None, "keep four significant digits")
    p.flag("dry_run", None, "only report the cells, memory, file size and time")
    p.newer_flag("smallest_alpha", "P", _SMALLEST_ALPHA)
    p.newer_flag("curve", None, "tabulate the statistic's whole curve, at one n")
    p.newer_flag("split", "LIST", "with --curve, the splits to keep; all by default")


def _show(p: _Parser) -> None:
    p.add_argument("source", metavar="FILE", help="a table, or the name of a shipped one")
    p.axes("LIST")
    p.flag("alpha", "LIST", "the levels; 0.1,0.05,0.01 by default")
    p.flag("format", "NAME", "text, csv, markdown or latex")
    p.flag("rows", "AXES", "the axes down the side, outermost first", type=str)
    p.flag(
        "columns",
        "AXES",
        "the axes across the top, alpha by default; or numbers of series",
        type=str,
    )
    p.flag("digits", "N", "decimal places")
    p.flag("no_errors", None, "leave out the Monte Carlo errors")
    p.flag("method", "NAME", "calibrated, for critical values by estimated d")
    p.flag("plot", "FILE", "save a picture of the quantile curves", type=str)
    p.flag("along", "AXIS", "the horizontal axis of the picture")


def _lookup(p: _Parser) -> None:
    p.add_argument(
        "source", metavar="STATISTIC|FILE", help="a name from `mcengine list`, or a table"
    )
    p.flag("alpha", "A", "print the critical value at this level")
    p.flag("value", "V", "print the p-value of this statistic")
    p.axes("X")
    p.flag("method", "NAME", "calibrated, if d is the test's own estimate")
    p.flag("json", None, "print strict JSON")


def _compare(p: _Parser) -> None:
    p.add_argument("source", metavar="TABLE", help="a table, or the name of a shipped one")
    p.add_argument("published", metavar="PUBLISHED.csv", help="columns: the axes, alpha, value")
    p.axes("X")
    p.flag("method", "NAME", "calibrated, for critical values by estimated d")
    p.flag("format", "NAME", "text, csv, markdown or latex")
    p.flag("json", None, "print strict JSON")


def _export(p: _Parser) -> None:
    p.add_argument("source", metavar="TABLE", help="a table, or the name of a shipped one")
    p.output_file("a name that ends in .py or .R", required=True)
    p.flag("output_name", "LIST", "of a statistic that has several", type=str, dest="output")
    p.axes("LIST")
    p.flag("method", "NAME", "calibrated, for critical values by estimated d")


def _verify(p: _Parser) -> None:
    p.add_argument("source", metavar="FILE", help="a table, or the name of a shipped one")
    p.workers()
    p.flag("cells", "N", "how many cells to simulate again; 24 by default")
    p.flag("statistic", "FILE.py:NAME", "the function of your own table", type=str)


def _test_flags(p: _Parser) -> None:
    text = f"{_STATISTIC}; {DEFAULT_STATISTIC} by default"
    p.add_argument("family", metavar="STATISTIC", nargs="?", help=text)
    p.data()
    p.axes("X", ["kind", *(axis.name for each in p.statistics for axis in options_of(each))])
    p.flag("d", "X", "the memory, taken as known, or: estimated")
    p.flag("alpha", "A", "the level of the decision; 0.05 by default")
    p.flag("method", "NAME", "calibrated, plug-in, asymptotic or bootstrap")
    p.flag("table", "FILE", "your own table", type=str)
    p.newer_flag("smallest_alpha", "P", _SMALLEST_ALPHA)


def _test(p: _Parser) -> None:
    _test_flags(p)
    p.flag("replications", "R", "for a null that is simulated on the spot")
    p.flag("seed", "S", "for the same")
    p.flag("jobs", "J", "worker processes for the same; 1 by default")


def _screen(p: _Parser) -> None:
    p.output_file("save every series' result, as CSV or as FILE.nc")
    _test_flags(p)
    p.flag("adjust", "NAME", "fdr, the default, holm or none")
    p.flag("dim", "NAME", "the dimension of time, in a NetCDF grid", type=str)
    p.workers()


def _diagnose(p: _Parser) -> None:
    p.data()
    p.axes("X", ["period"])
    p.flag("alpha", "A", "the level of the test for a change in memory; 0.05 by default")


def _estimate(p: _Parser) -> None:
    p.add_argument("what", choices=("d", "break", "regimes", "star", "bai-perron"))
    p.data()
    methods = "d: nelw, lw, felw, robust, averaged-periodogram, gph or hou-perron"
    methods += "; star: likelihood or arranged"
    p.flag("method", "NAME", methods)
    p.axes("X", ("m", "q", "trend", "period"))
    p.flag("bounds", "LOW,HIGH", "d: the range to search")
    p.flag("tau", "X", "break, regimes, bai-perron: the shortest segment, as a fraction")
    p.flag("level", "X", "break: the coverage of the interval")
    p.flag("replications", "R", "break: simulations for the interval")
    p.flag("seed", "S", "break: their seed")
    p.flag("c", "X", "star: the midpoint, or: estimated")
    p.flag("lags", "N", "star: the length of the moving average")
    p.flag("sequence", "NAME", "star, arranged: estimates or t-ratios")
    p.flag("breaks", "N", "regimes, bai-perron: how many, or: estimated")


def _simulate(p: _Parser) -> None:
    p.add_argument("process", metavar="PROCESS", help=_PROCESS)
    p.flag("n", "N", "series length", required=True)
    p.flag("size", "K", "the number of series, one a column")
    p.flag("seed", "S", "1 by default")
    p.output_file("the CSV file; standard output by default")


def _power(p: _Parser) -> None:
    p.add_argument("family", metavar="STATISTIC[,...]", help=_STATISTIC)
    by_name = "or a name alone, such as LocalToUnity, whose parameters are then flags"
    p.add_argument("process", metavar="PROCESS", nargs="+", help=f"{_PROCESS}; {by_name}")
    p.output_file("the CSV file; the same command resumes it")
    p.axes("LIST")
    p.flag("alpha", "LIST", "the levels; 0.05 by default")
    p.flag("method", "LIST", "calibrated, plug-in, asymptotic or bootstrap")
    p.flag("table", "FILE", "your own table", type=str)
    p.workers()
    p.flag("precision", "ERROR", "run until every rate has this Monte Carlo error")
    p.newer_flag("size_adjusted", "NULL", "take critical values from this null: c=0, or a process")
    p.flag("format", "NAME", "text, csv, markdown or latex")
    p.flag("plot", "FILE", "save a picture of the power curves", type=str)
    p.flag("along", "AXIS", "the horizontal axis of the picture")
    p.flag("json", None, "print strict JSON")


#: Each command's function, flags and summary.
_COMMANDS: dict[str, tuple[str, Callable[[_Parser], None], str]] = {
    "list": ("statistics.list_statistics", lambda _: None, "list the built-in statistics"),
    "build": ("building.build", _build, "simulate a table of critical values"),
    "show": ("tables.show", _show, "lay out any slice of a table"),
    "lookup": ("tables.lookup", _lookup, "read one critical value or p-value"),
    "compare": ("tables.compare", _compare, "set a printed table beside a simulated one"),
    "export": ("tables.export", _export, "write a table as stand-alone Python or R"),
    "verify": ("building.verify", _verify, "check a table against a fresh simulation"),
    "test": ("series.test", _test, "test a series for a change in memory or in the mean"),
    "screen": ("screening.screen", _screen, "test every series of a file or a grid"),
    "diagnose": ("series.diagnose", _diagnose, "say what changed in a series"),
    "estimate": ("series.estimate", _estimate, "estimate d, breaks, regimes or the STAR model"),
    "simulate": ("studies.simulate", _simulate, "write paths of a process as CSV"),
    "power": ("studies.power", _power, "simulate a test's size or power"),
}
_TAKE_CODE = ("build", "test", "screen", "power")


def _join_negatives(arguments: Sequence[str]) -> list[str]:
    """Attach a value such as -0.4:0.4:0.1 to its flag, or argparse would take it for another."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-(\.?\d|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _tell_outputs_apart(words: list[str], statistics: Sequence[Definition]) -> list[str]:
    """Take --output as the statistic's axis if it names outputs, or if -o gives the file."""
    axes = [each.all_axes["output"] for each in statistics if "output" in each.all_axes]
    labels = {str(label) for axis in axes for label in axis.choices}
    has_file = "-o" in words
    renamed = []
    for word, following in zip(words, [*words[1:], ""], strict=True):
        flag, equals, attached = word.partition("=")
        value = attached if equals else following
        if flag == "--output" and (has_file or set(value.split(",")) <= labels):
            word = f"--output-name{equals}{attached}"
        renamed.append(word)
    return renamed


def _set_apart(words: list[str], flags: list[str]) -> tuple[list[str], list[str]]:
    """Return the words of the command's own, and then all other flags with their values."""
    own = []
    others = []
    takes_value = False
    for word in words:
        if word.startswith("--"):
            is_other = word.partition("=")[0] not in flags
            takes_value = is_other and "=" not in word
        else:
            is_other = takes_value
            takes_value = False
        if is_other:
            others.append(word)
        else:
            own.append(word)
    return own, others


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


def _statistics(words: Sequence[str]) -> list[Definition]:
    """Return the statistics whose flags to offer: the user's own, and the built-in ones.

    Help on one statistic shows only its flags.
    """
    names = [name for word in words if word[:1] != "-" for name in word.split(",")]
    own = [resolve(load(name)) for name in names if names_code(name)]
    keys = [name.replace("-", "_") for name in names]
    named = own + [BUILT_IN[key] for key in keys if key in BUILT_IN]
    wants_help = "-h" in words or "--help" in words
    if own or (named and wants_help):
        return named
    return list(BUILT_IN.values())


def parse(arguments: Sequence[str]) -> tuple[Callable[..., int | None], dict[str, Any]]:
    """Return a command's function and its keyword arguments."""
    name, *words = _join_negatives(arguments or ["--help"])
    if name not in _COMMANDS:
        summary = "Monte Carlo critical values, and tests for a change in long memory or the mean."
        top = _Parser(prog="mcengine", description=summary)
        top.add_argument("--version", action="version", version=f"mcengine {__version__}")
        commands = top.add_subparsers(metavar="COMMAND", required=True)
        for each, (_, _, text) in _COMMANDS.items():
            commands.add_parser(each, help=text)
        top.parse_args([name])  # prints the help, the version or an error, and exits
    home, add_flags, text = _COMMANDS[name]
    module, function = home.split(".")
    statistics = _statistics(words if name in _TAKE_CODE else ())
    epilog = _LISTS if name in ("build", "show", "export", "power") else None
    parser = _Parser(statistics, prog=f"mcengine {name}", description=text, epilog=epilog)
    add_flags(parser)
    if "--output-name" in parser.flags and words:
        words = _tell_outputs_apart(words, statistics)
    known, rest = parser.parse_known_intermixed_args(words)
    names_a_process = name == "power" and known.process[0].isidentifier()
    if names_a_process:  # the values of its parameters have been taken for further processes
        words, parameters = _set_apart(words, parser.flags)
        known, rest = parser.parse_known_intermixed_args(words)
        rest += parameters
    options = vars(known) | _own_axes(rest, parser.flags, module == "tables" or names_a_process)
    return getattr(import_module(f".{module}", __package__), function), options

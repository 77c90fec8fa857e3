"""Reading series from a file as people save it: bytes, cells, a table, its layout, the values."""

import inspect
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from .._core.text import names_an_option, option, plural
from .._series.order import Times, spacing_notes
from .._series.series import TimeSeries
from .._series.text.cells import CellGrid, spread
from .._series.text.dates import ORDERS
from .._series.text.kinds import Kind
from .._series.text.numbers import DECIMALS
from .._series.transforms import TRANSFORMS, apply_transform
from .along import table_in
from .columns import words_of
from .dated_table import DatedTable, SeriesCells, in_order
from .delimiters import DELIMITERS, choose_delimiter, cut, unwrapped
from .formats import load
from .layouts import find_all, find_one, survey
from .table import FileTable
from .values import choose_decimal, read_numbers


@dataclass
class ReadOptions:
    """The options of `read_series`, checked."""

    column: Any
    transform: str | None
    missing: str
    missing_codes: Any
    date_column: Any
    date_order: str | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    skip: int

    def __post_init__(self) -> None:
        checks.one_of("missing", self.missing, ("refuse", "drop"))
        marks = {mark: name for name, mark in DELIMITERS.items()}
        self.decimal = {".": "point", ",": "comma"}.get(str(self.decimal), self.decimal)
        self.delimiter = marks.get(str(self.delimiter), self.delimiter)
        for name, choices in (
            ("transform", TRANSFORMS),
            ("date_order", ORDERS),
            ("decimal", DECIMALS),
            ("delimiter", DELIMITERS),
        ):
            if getattr(self, name) is not None:
                checks.one_of(name, getattr(self, name), choices)
        self.skip = checks.whole("skip", self.skip, 0)
        if (codes := self.missing_codes) is not None:
            listed = codes.split(",") if isinstance(codes, str) else np.ravel(codes)
            self.missing_codes = {str(code).strip() for code in listed}


def read_series(
    source: Any,
    *,
    column: str | int | None = None,
    transform: str | None = None,
    missing: str = "refuse",
    missing_codes: str | Sequence[str] | None = None,
    date_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int = 0,
) -> TimeSeries:
    """Read a series, in time order, from text, xlsx, Parquet, Stata or NetCDF, zipped or not.

    Titles, comments, unit rows and footers are passed over. Where the file can be read in two
    ways, the error names the argument that settles it.

    Parameters
    ----------
    source : path, open file or "-"
        Up to 100 MB. "-" is standard input.
    column : str or int, optional
        A name in any case, or a number from 1. It may also name a row, a series in a column of
        names, or a frequency; join several with commas. "all" reads one series across the lines.
    transform : {"log", "diff", "log-diff", "abs-log-diff"}, optional
    missing : {"refuse", "drop"}
        What to do with missing values inside the series. Those at its ends are always dropped.
    missing_codes : str or list of str, optional
        More spellings of a missing value, such as "Ice,Eqp". Once any are given, numbers such as
        -999 are no longer taken for codes.
    date_column : str or int, optional
        The column of dates or years. "none" takes the rows as they come.
    date_order : {"day-first", "month-first"}, optional
    decimal : {"point", "comma"}, optional
    delimiter : {"comma", "semicolon", "tab", "pipe", "space", "none"}, optional
    encoding : str, optional
    sheet : str, optional
        A sheet of a workbook, or a file in a zip archive.
    skip : int
        Lines to ignore at the top.

    Returns
    -------
    TimeSeries
    """
    options = ReadOptions(
        column,
        transform,
        missing,
        missing_codes,
        date_column,
        date_order,
        decimal,
        delimiter,
        encoding,
        sheet,
        skip,
    )
    with _surveyed(source, options) as dated_tables:
        return _read(find_one(dated_tables, words_of(column)), dated_tables[0].table, options)


def read_many(source: Any, column: Any = None, **keywords: Any) -> dict[str, TimeSeries | str]:
    """Read every series of a wide or a long file, or those named as in "A,B".

    The keywords are those of `read_series`. A series that cannot be read has the reason in its
    place; only a fault of the whole file is an error.
    """
    column = None if column == "all" else column
    arguments = inspect.signature(read_series).bind(source, column=column, **keywords)
    arguments.apply_defaults()
    options = ReadOptions(**arguments.kwargs)
    results = dict[str, TimeSeries | str]()
    with _surveyed(source, options) as dated_tables:
        table = dated_tables[0].table
        for name, found in find_all(dated_tables).items():
            try:
                results[name] = found if isinstance(found, str) else _read(found, table, options)
            except ValueError as error:
                results[name] = str(error)
    return results


@contextmanager
def _surveyed(source: Any, options: ReadOptions) -> Iterator[list[DatedTable]]:
    """Survey a file's first table. Errors name the file, and any other table in it."""
    others: list[str] = []
    grid = None
    try:
        grid = _cells(source, options)
        rows = np.arange(np.searchsorted(grid.lines, options.skip, "right"), len(grid.lines))
        table = table_in(grid, rows, words_of(options.column))
        others = _other_tables(table)
        yield survey(table, options.column, options.date_column, options.date_order)
    except ValueError as error:
        where = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "the file"
        where = "standard input" if where == "-" else where
        message = ". ".join([f"{where}: {error}", *others])
        if grid is not None and not names_an_option(str(error)):
            message += _by_hand(grid, source)
        raise ValueError(message) from None


def _by_hand(grid: CellGrid, source: Any) -> str:
    """Show a file's first lines, and how to pass its values in without the reader."""
    lines = ["", "It begins:"]
    for r in np.flatnonzero(~grid.blank)[:5]:
        written = grid.lines[r] <= len(grid.head)
        text = grid.head[grid.lines[r] - 1] if written else " | ".join(grid.row(r))
        lines.append(f"    {text[:100].expandtabs().rstrip()}")
    path = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "-"
    arguments = "FILE" if path == "-" else repr(path)
    by_ending = {".parquet": "read_parquet", ".dta": "read_stata"}
    function = {None: "read_excel", " ": "read_fwf"}.get(grid.delimiter, "read_csv")
    function = by_ending.get(os.path.splitext(path)[1].lower(), function)
    if function == "read_csv" and grid.delimiter not in (",", ""):
        arguments += f", sep={grid.delimiter!r}"
    lines += [
        "You can also read it with pandas, and pass the values in, oldest first:",
        f"    frame = pandas.{function}({arguments})",
        "    mcengine.memory_change_test(frame[COLUMN])",
    ]
    return "\n".join(lines)


def _cells(source: Any, options: ReadOptions) -> CellGrid:
    """Return a file's cells. Lines that are skipped stay as blank rows, to keep the numbering."""
    content, has_decimal_points = load(source, options.sheet, options.encoding)
    if has_decimal_points:
        options.decimal = "point"
    if isinstance(content, CellGrid):
        return content
    parts = content.split(b"\n", min(options.skip, len(content)))
    text = unwrapped(b"".join(parts[options.skip :]))
    if options.delimiter is None:
        delimiter = choose_delimiter(text, options.decimal)
    else:
        delimiter = DELIMITERS[options.delimiter]
    return cut(b"\n" * (len(parts) - 1) + text, delimiter)


def _other_tables(table: FileTable) -> list[str]:
    if (line := table.next_table) is None:
        return []
    return [f"Another table follows, from line {line}; read it with {option('skip', line - 1)}."]


def _read(found: SeriesCells, table: FileTable, options: ReadOptions) -> TimeSeries:
    """Read a series' cells, put them in time order, and drop the missing ones."""
    cells = found.cells
    times = found.times or _count_as_times(table.margins, len(found.cells))
    order, sorting = in_order(times, cells)
    notes = [*table.notes, *_other_tables(table), *found.notes, *sorting]
    others = (spread(table.column(j)) for j in table.of_kind(Kind.NUMBER)[:30])
    decimal = options.decimal or choose_decimal(cells, others, notes)
    values = read_numbers(cells, decimal, options.missing_codes, table.margins, notes)[order]
    kept = _positions_to_keep(values, found, order, options.missing, notes)
    values = values[kept]
    times = times[order][kept]
    notes += spacing_notes(times)
    dropped = len(cells) - len(values)
    series = TimeSeries(values, times.labels, found.name or None, dropped, tuple(notes))
    return apply_transform(series, options.transform) if options.transform else series


def _count_as_times(title: str, count: int) -> Times:
    """Label values from 1, or by the years of a title such as "Rain, 1813-1912" if they fit."""
    spans = re.findall(r"\b(\d{3,4}) ?(?:-|–|to) ?(\d{4})\b", title)
    first = next((int(a) for a, b in spans if int(b) - int(a) + 1 == count), 1)
    labels = np.arange(first, first + count)
    return Times(labels, labels)


def _positions_to_keep(
    values: Array, found: SeriesCells, order: Array | slice, missing: str, notes: list[str]
) -> Array | slice:
    """Return the positions of the values to keep."""
    kept = np.flatnonzero(~np.isnan(values))
    if not len(kept):
        column = f"the column {found.name!r}" if found.name else "that column"
        raise ValueError(f"{column} is empty: every value in it is missing")
    inside = kept[0] + np.flatnonzero(np.isnan(values[kept[0] : kept[-1]]))
    if len(inside) and missing != "drop":
        first = np.arange(len(values))[order][inside]
        when = "" if found.times is None else f" ({found.times.labels[first[0]]})"
        raise ValueError(
            f"the series has {len(inside):,} {plural('missing value', len(inside))} inside it, "
            f"the first{when} on line {found.cells.line(first[0])}; drop them with "
            + option("missing", "drop")
            + "".join(f". {note}" for note in notes if "as a code" in note)
        )
    if len(kept) < len(values):
        ends = len(values) - len(kept) - len(inside)
        notes.append(f"Missing values were dropped: {len(inside):,} inside, {ends:,} at the ends.")
    return kept if len(inside) else slice(kept[0], kept[-1] + 1)

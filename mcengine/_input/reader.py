"""Reading one series from a file as people save it."""

import os
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from . import columns
from .block import Block, find_block
from .cells import DELIMITERS, choose_delimiter, split, spread
from .dates import ORDERS
from .numbers import DECIMALS, choose_decimal, is_number, missing_codes, parse_numbers
from .series import TimeSeries, time_order
from .source import decode, is_workbook, option, read_bytes, workbook_rows
from .transforms import TRANSFORMS, apply_transform


def read_series(
    source: Any,
    *,
    column: str | int | None = None,
    transform: str | None = None,
    missing: str = "refuse",
    date_column: str | int | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    skip: int = 0,
) -> TimeSeries:
    """Read a series, in time order, from CSV, TSV, columns of text or an xlsx workbook.

    Titles, comments, unit rows and footers are passed over. Where the file can be read in two
    ways, the error names the argument that settles it.

    Parameters
    ----------
    source : path, open file or "-"
        Up to 100 MB. "-" is standard input.
    column : str or int, optional
        A name in any case, or a number from 1. "all" reads every line across, as one series.
    transform : {"log", "diff", "log-diff", "abs-log-diff"}, optional
    missing : {"refuse", "drop"}
        What to do with missing values inside the series. Those at its ends are always dropped.
    date_column : str or int, optional
        The column of dates or years. "none" takes the rows as they come.
    date_order : {"day-first", "month-first"}, optional
    decimal : {"point", "comma"}, optional
    delimiter : {"comma", "semicolon", "tab", "pipe", "space", "none"}, optional
    encoding, sheet : str, optional
    skip : int
        Lines to ignore at the top.

    Returns
    -------
    TimeSeries
    """
    checks.one_of("missing", missing, ("refuse", "drop"))
    marks = {mark: name for name, mark in DELIMITERS.items()}
    decimal = {".": "point", ",": "comma"}.get(str(decimal), decimal)
    delimiter = marks.get(str(delimiter), delimiter)
    for name, value, choices in (
        ("transform", transform, TRANSFORMS),
        ("date_order", date_order, ORDERS),
        ("decimal", decimal, DECIMALS),
        ("delimiter", delimiter, DELIMITERS),
    ):
        if value is not None:
            checks.one_of(name, value, choices)
    skip = checks.whole("skip", skip, 0)
    try:
        data, mark = read_bytes(source), None
        if is_workbook(data):
            rows = list(enumerate(workbook_rows(data, sheet), 1))
        else:
            lines = decode(data, encoding).split("\n")
            mark = DELIMITERS[delimiter] if delimiter else choose_delimiter(lines[skip:], decimal)
            rows = list(split([""] * min(skip, len(lines)) + lines[skip:], mark))
        block = find_block(rows, mark, skip)
        series = _read_block(block, mark, column, date_column, date_order, decimal, missing)
        return apply_transform(series, transform) if transform else series
    except ValueError as error:
        where = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "the file"
        raise ValueError(f"{'standard input' if where == '-' else where}: {error}") from None


def _check_widths(block: Block, delimiter: str | None) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    width = len(block.kinds)
    for line, cells in block.rows:
        # Between spaces, an empty cell leaves no trace of which column it was in.
        short = delimiter == " " and 1 < len(cells) < width
        if len(cells) != width and (short or any(cells[width:])):
            raise ValueError(
                f"line {line} has {len(cells)} cells where the others have {width}; mend it, or "
                f"give {option('delimiter', 'NAME')}"
            )


def _read_block(
    block: Block,
    delimiter: str | None,
    column: Any,
    date_column: Any,
    date_order: str | None,
    decimal: str | None,
    missing: str,
) -> TimeSeries:
    notes = [
        f"Line {line} was passed over, although it has a number: {' '.join(cells).strip()[:50]!r}."
        for line, cells in (*block.above[-1:], *block.below[:3])
        if any(map(is_number, cells)) and cells not in block.headers
    ]
    roles: dict[str, int] = {}
    if (column == "all" and "all" not in block.names) or (
        column is None and columns.runs_across(block)
    ):
        name, cells = None, [cell for _, row in block.rows for cell in row]
        lines = [line for line, row in block.rows for _ in row]
        notes.append(f"The file was read across, {len(block.kinds)} values a line.")
    else:
        _check_widths(block, delimiter)
        j = None if column is None else columns.find_column(block, column)
        if date_column in (None, "none"):
            roles = columns.time_columns(block, j)
        else:
            roles = columns.role_of(block, columns.find_column(block, date_column))
        j = columns.value_column(block, roles) if j is None else j
        name, cells, lines = block.names[j] or None, block.column(j), block.lines
    others = (cell for _, row in spread(block.rows) for cell in row)
    values = parse_numbers(cells, lines, decimal or choose_decimal(cells, others, delimiter))
    if (coded := missing_codes(values)).any():
        notes.append(f"The value {values[coded][0]:g} was taken as a code for a missing one.")
        values[coded] = np.nan
    order: Array | slice = slice(None)
    if roles and date_column != "none":
        labels, times = columns.read_times(block, roles, date_order)
        order = order if times is None else _order(times, labels, lines, notes)
    else:
        years = columns.years_in_title(block, len(values))
        labels = np.arange(1, len(values) + 1) if years is None else years
    values, labels = values[order], labels[order]
    kept = _present(values, np.array(lines)[order], missing, notes)
    return TimeSeries(values[kept], labels[kept], name, int(np.sum(~kept)), tuple(notes))


def _order(times: Array, labels: Array, lines: list[int], notes: list[str]) -> Array | slice:
    """Put the rows in time order, unless repeated dates say that they are not one series."""
    ignore = f"or take the rows as they come with {option('date_column', 'none')}"
    try:
        order, note = time_order(times)
    except ValueError as error:
        raise ValueError(f"{error}, {ignore}") from None
    notes += [note] if note else []
    repeated = np.flatnonzero(times[1:] == times[:-1]) + 1
    if len(repeated):
        first = f"{labels[repeated[0]]} comes again on line {lines[repeated[0]]}"
        if len(repeated) > len(times) / 4:
            raise ValueError(f"{first}, as if several series were mixed; select one, {ignore}")
        notes.append(f"Rows that repeat a date were kept ({len(repeated):,}): {first}.")
    return order


def _present(values: Array, lines: Array, missing: str, notes: list[str]) -> Array:
    """Mark the values to keep."""
    kept: Array = ~np.isnan(values)
    if not kept.any():
        raise ValueError("every value in that column is missing")
    first, last = np.flatnonzero(kept)[[0, -1]]
    inside = lines[first:last][~kept[first:last]]
    if len(inside) and missing != "drop":
        raise ValueError(
            f"the series has {len(inside):,} missing value{'s' * (len(inside) > 1)} inside it, the "
            f"first on line {inside.min()}; drop them with {option('missing', 'drop')}"
        )
    if not kept.all():
        ends = np.sum(~kept) - len(inside)
        notes.append(f"Missing values were dropped: {len(inside):,} inside, {ends:,} at the ends.")
    return kept

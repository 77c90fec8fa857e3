"""Reading one series from a file as people save it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core import checks
from .._core.layout import Array
from . import across, times
from .block import Block, find_block
from .cells import DELIMITERS, choose_delimiter, split, spread
from .columns import find_column, value_column
from .dates import ORDERS
from .numbers import DECIMALS, choose_decimal, is_number, looks_coded, parse_numbers
from .series import TimeSeries
from .source import decode, is_workbook, option, read_bytes, workbook_rows
from .transforms import TRANSFORMS, apply_transform


@dataclass(frozen=True)
class _Wishes:
    """The arguments that apply once the cells are found."""

    column: Any
    date_column: Any
    date_order: str | None
    decimal: str | None
    missing: str
    missing_codes: set[str] | None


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
    missing_codes : str or list of str, optional
        More spellings of a missing value, such as "Ice,Eqp". Once any are given, numbers such as
        -999 are no longer taken for codes.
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
    listed = missing_codes.split(",") if isinstance(missing_codes, str) else missing_codes
    codes = None if listed is None else {str(code).strip() for code in np.ravel(listed)}
    wishes = _Wishes(column, date_column, date_order, decimal, missing, codes)
    try:
        data, mark = read_bytes(source), None
        if is_workbook(data):
            rows = list(enumerate(workbook_rows(data, sheet), 1))
        elif sheet is not None:
            raise ValueError("it is not a workbook, so it has no sheets")
        else:
            lines = decode(data, encoding).split("\n")
            mark = DELIMITERS[delimiter] if delimiter else choose_delimiter(lines[skip:], decimal)
            rows = list(split([""] * min(skip, len(lines)) + lines[skip:], mark))
        series = _read_block(find_block(rows, mark, skip), mark, wishes)
        return apply_transform(series, transform) if transform else series
    except ValueError as error:
        where = os.fspath(source) if isinstance(source, (str, os.PathLike)) else "the file"
        raise ValueError(f"{'standard input' if where == '-' else where}: {error}") from None


def _check_widths(block: Block, delimiter: str | None) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    width = len(block.kinds)
    for line, cells in block.rows:
        if len(cells) == width:
            continue
        if delimiter != " ":
            slipped = any(cells[width:])
        else:  # an empty cell leaves no trace, so only a flag at the end may come and go
            lost = 1 < len(cells) < width and "number" in block.kinds[len(cells) :]
            slipped = lost or any(re.search(r"\d", cell) for cell in cells[width:])
        if slipped:
            raise ValueError(
                f"line {line} has {len(cells)} cells where the others have {width}; fill its gaps "
                f"with NA, or if the columns are cut wrongly give {option('delimiter', 'NAME')}"
            )


def _passed_over(block: Block) -> list[str]:
    """Point out the lines next to the data that might have been data, or might not be."""
    near = [row for row in block.above[-1:] if row[1] not in block.headers] + block.below
    doubtful = [(line, cells) for line, cells in near if any(map(is_number, cells))]
    notes = [
        f"Line {line} was passed over, although it has a number: {' '.join(cells).strip()[:50]!r}."
        for line, cells in doubtful[:3]
    ]
    notes += [f"So were {len(doubtful) - 3:,} more lines."] * (len(doubtful) > 3)
    line, first = block.rows[0]
    if not block.headers and first == [str(j) for j in range(len(first))]:
        notes.append(f"Line {line} was read as data. If it is pandas' header, give --skip {line}.")
    return notes


def _read_block(block: Block, delimiter: str | None, wishes: _Wishes) -> TimeSeries:
    notes, name, labels = _passed_over(block), None, None
    order: Array | slice = slice(None)
    if (wishes.column == "all" and "all" not in block.names) or (
        wishes.column is None and across.runs_across(block)
    ):
        cells, lines, labels = across.read_across(block)
        notes.append(f"The file was read across, {lines.count(lines[0])} values a line.")
    else:
        _check_widths(block, delimiter)
        j = None if wishes.column is None else find_column(block, wishes.column)
        if wishes.date_column in (None, "none"):
            roles = times.time_columns(block, j)
        else:
            roles = times.role_of(block, find_column(block, wishes.date_column))
        j = value_column(block, roles) if j is None else j
        name, cells, lines = block.names[j] or None, block.column(j), block.lines
        if roles and wishes.date_column != "none":
            labels, order = times.read_times(block, roles, wishes.date_order, notes)
        elif wishes.date_column != "none":
            notes += times.unread_times(block, j)
    if wishes.missing_codes:
        cells = ["" if cell in wishes.missing_codes else cell for cell in cells]
    others = (cell for _, row in spread(block.rows) for cell in row)
    values = parse_numbers(cells, lines, wishes.decimal or choose_decimal(cells, others))
    coded = looks_coded(values) if wishes.missing_codes is None else np.zeros(len(values), bool)
    if coded.any():
        notes.append(f"The value {values[coded][0]:g} was taken as a code for a missing one.")
        values[coded] = np.nan
    labels = across.years_in_title(block, len(values)) if labels is None else labels
    labels = (np.arange(1, len(values) + 1) if labels is None else labels)[order]
    kept = _present(values[order], np.array(lines)[order], wishes.missing, notes)
    return TimeSeries(values[order][kept], labels[kept], name, int(np.sum(~kept)), tuple(notes))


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
            + "".join(f". {note}" for note in notes if "as a code" in note)
        )
    if not kept.all():
        ends = np.sum(~kept) - len(inside)
        notes.append(f"Missing values were dropped: {len(inside):,} inside, {ends:,} at the ends.")
    return kept

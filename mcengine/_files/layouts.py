"""From a table to the cells of its series, or to the question that must be settled first."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.text import option
from .._series.order import arrange
from .._series.text.kinds import TIME_NAME, Kind
from .._series.text.roles import Roles, given_column, time_columns, unread_times
from .._series.text.times import read_times
from .across import read_across
from .columns import Choice, choose, find_column, name_columns, titles_of, value_columns
from .dated_table import SCREEN, DatedTable, SeriesCells
from .stacks import by_name, check_joined_codes, one_frequency, without_copies
from .table import NOT_UNDERSTOOD, FileTable

_CHOOSE = option("column", "NAME|NUMBER")


def survey(
    table: FileTable, column: Any, date_column: Any, date_order: str | None
) -> list[DatedTable]:
    """Find what was asked for, in the table or in each of several that stand side by side."""
    choice = choose(table, column)
    whole = [(table, range(len(table.kinds)))]
    dated_tables = []
    for part, columns in _side_by_side(table) if date_column is None else whole:
        chosen = [j for j in choice.columns if j in columns]
        if chosen or not choice.columns:
            own_choice = replace(choice, columns=chosen)
            dated_tables.append(_dated_table(part, columns, own_choice, date_column, date_order))
    return dated_tables


def _side_by_side(table: FileTable) -> Iterator[tuple[FileTable, range]]:
    """Yield the columns of each table, as in Date, A, Date, B, with the rows that it fills."""
    names = [name.casefold().partition(".")[0] for name in table.names]  # pandas writes Date.1
    width = len(table.kinds)
    starts = [j for j, name in enumerate(names) if name == names[0]]
    timed = TIME_NAME.fullmatch(names[0]) or all(table.kinds[j] == Kind.DATE for j in starts)
    each_has_values = np.diff([*starts, width]).min() >= 2
    if len(starts) < 2 or not timed or not each_has_values:
        yield table, range(width)
        return
    for start, stop in pairwise([*starts, width]):
        filled = np.flatnonzero(table.column(start).raw != b"")
        if len(filled):
            yield table.part(slice(filled[0], filled[-1] + 1)), range(start, stop)


def _dated_table(
    table: FileTable, columns: range, choice: Choice, date_column: Any, date_order: str | None
) -> DatedTable:
    """Find out what the times are, and which columns are left for values."""
    notes = list[str]()
    times = None
    free = left = sorted({*columns} - {*choice.columns, *choice.rows})
    if table.turned is not None:  # only the one or two rows that `along` put first tell the time
        free = left[: {"Date": 1, "Year": 2}.get(table.names[0], 0)]
    if date_column in (None, "none"):
        roles = time_columns(table, free)
    else:
        roles = given_column(table, free, find_column(table, date_column))
    values, unreadable = ([], []) if choice.columns else value_columns(table, roles, left)
    if date_column is None:
        check_joined_codes(table, roles)
    if date_column == "none":
        notes += _notes_on_ignored_times(table, roles)
    elif roles:
        times = read_times(table, roles, date_order, notes)
    elif len(columns) > 1 and time_columns(table, choice.columns[:1]):
        notes.append(
            f"Column {table.listed(choice.columns[:1])} was read as asked, but looks like times."
        )
    else:
        notes += unread_times(table, sorted({*free} - {*values}))
    return DatedTable(table, choice, times, values, unreadable, tuple(notes))


def _notes_on_ignored_times(table: FileTable, roles: Roles) -> list[str]:
    """Say what is amiss with times that are to be ignored."""
    if not roles:
        return []
    try:
        found = arrange(read_times(table, roles, None, []))
    except ValueError:
        return ["The rows were taken as they come. Check that the oldest is first."]
    if not (found.fault or found.moves):
        return []
    return [f"The rows were taken as they come, though {found.fault or 'the oldest is not first'}."]


def find_one(dated_tables: list[DatedTable], asked: list[str]) -> SeriesCells:
    """Return the one series that is meant."""
    if len(dated_tables) > 1:
        columns = [j for dated in dated_tables for j in dated.choice.columns or dated.values]
        raise ValueError(_several_series_message(dated_tables[0], columns))
    parts = by_name(dated_tables[0])
    if len(parts) > 1:
        listed = "; ".join(list(parts)[:20])
        if len(parts) > 20:
            listed += "; ..."
        raise ValueError(
            f"it has {len(parts):,} series, stacked or mixed ({listed}); choose one with "
            f"{option('column', ','.join([*asked, 'NAME']))}, or {SCREEN}"
        )
    ((name, dated),) = parts.items()
    dated = without_copies(one_frequency(dated))
    found = read_across(dated)
    if found is None:
        j, notes = _only_column(dated)
        found = replace(_read_down(dated, [j])[0], notes=notes)
        if not name and dated.choice.header > 0:  # name it as it was asked for
            name = dated.table.headers[dated.choice.header][j]
    return replace(found, name=name or found.name, notes=dated.notes + found.notes)


def find_all(dated_tables: list[DatedTable]) -> dict[str, SeriesCells | str]:
    """Return every series by its name, or the reason why its cells cannot be told."""
    results = dict[str, SeriesCells | str]()
    for i, dated in enumerate(dated_tables, 1):
        for name, found in _find_all(dated).items():
            results[f"{name} ({i})" if name in results else name] = found
    return results


def _find_all(dated: DatedTable) -> dict[str, SeriesCells | str]:
    table = dated.table
    parts = by_name(dated)
    results = dict[str, SeriesCells | str]()
    columns = sorted(dated.values + dated.unreadable)
    if "" in parts and columns and table.turned is None:
        # Among the series of a wide file, text is a series gone wrong.
        texts = (j for j in name_columns(table) if table.names[j] and table.kinds[j] == Kind.TEXT)
        columns = sorted({*columns, *(j for j in texts if columns[0] < j <= columns[-1] + 1)})
    if not (columns := dated.choice.columns or columns):
        raise ValueError(f"{NOT_UNDERSTOOD}: no column of numbers was found other than its times")
    for name, part in parts.items():
        try:
            part = without_copies(one_frequency(part))
            all_cells = [found] if (found := read_across(part)) else _read_down(part, columns)
        except ValueError as error:
            if len(parts) == 1:
                raise
            results[name] = str(error)
            continue
        for found in all_cells:
            title = f"{name}, {found.name}" if name and len(all_cells) > 1 else name or found.name
            results[title or "1"] = replace(found, name=title, notes=part.notes + found.notes)
    return results


def _read_down(dated: DatedTable, columns: list[int]) -> list[SeriesCells]:
    """Return the series that runs down each of the columns."""
    table = dated.table
    table.check_widths(max(table.of_kind(Kind.NUMBER), default=0) + 1)
    titles = zip(columns, titles_of(table, columns), strict=True)
    return [SeriesCells(table.column(j), dated.times, name=title) for j, title in titles]


def _only_column(dated: DatedTable) -> tuple[int, tuple[str, ...]]:
    """Return the one column that can be meant, and any note; or say why there is none."""
    table = dated.table
    values = dated.choice.columns or dated.values
    unreadable = dated.unreadable
    if len(values) > 1:
        raise ValueError(_several_series_message(dated, values))
    if not values:  # reading the likeliest column shows what is wrong with it
        if not (unreadable or table.kinds[-1] in (Kind.TEXT, Kind.MISSING, Kind.DAMAGED)):
            raise ValueError(
                f"{NOT_UNDERSTOOD}: no column of numbers was found other than its times"
            )
        return [*unreadable, len(table.kinds) - 1][0], ()
    if not unreadable or table.turned is not None:
        return values[0], ()
    doubt = f"column {table.listed(unreadable[:1])} is empty or unreadable"
    if unreadable[0] < values[0]:
        raise ValueError(f"{doubt}; if {table.listed(values)} is the series, choose with {_CHOOSE}")
    return values[0], (f"Column {table.listed(values)} was read, as {doubt}.",)


def _several_series_message(dated: DatedTable, columns: list[int]) -> str:
    """Say that there are several series, with only such advice as cannot lead to a misread."""
    table = dated.table
    what = "columns" if table.turned is None else "rows"
    listed = table.listed(columns)
    advice = f"choose one with {_CHOOSE}, or {SCREEN}"
    if dated.choice.columns:
        return f"several {what} were chosen ({listed}); {advice}"
    with suppress(ValueError):
        if not dated.choice.across and read_across(replace(dated, choice=Choice(across=True))):
            advice += ". If they are one series that runs across the lines, give --column all"
            return f"it has several {what} of numbers ({listed}); {advice}"
    # With no names, many numbers after a code may as well be one series as several.
    if dated.times is None:
        after_a_code = table.kinds[0] in (Kind.TEXT, Kind.DAMAGED)
    else:
        after_a_code = dated.times.ticks.dtype.kind == "f" and dated.times.ticks.min() > 1e6
    if after_a_code and not table.headers and len(columns) >= 8:
        return f"{NOT_UNDERSTOOD}: its lines have {len(columns)} numbers with no names"
    if not dated.choice.across:
        return f"it has several {what} of numbers ({listed}); {advice}"
    if dated.times is None and table.headers and table.grid.delimiter == " ":
        advice += f". If their names are only a title, pass over it with {option('skip', 'LINES')}"
    return (
        f"nothing shows that its {what} ({listed}) are one series, and --column all would mix "
        f"separate series; {advice}"
    )

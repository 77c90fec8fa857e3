"""Which series were asked for: by a column's name or number, or by a name in a column of names."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._core.layout import Array
from .._series.text.cells import distinct, spread
from .._series.text.dates import FREQUENCIES
from .._series.text.kinds import ENTITY_NAME, REMARK_NAME, Kind, are_years, kind_of
from .._series.text.numbers import as_floats
from .._series.text.roles import Roles, counts_rows, time_columns, years_in
from .table import NOT_UNDERSTOOD, FileTable

_FREQUENCY_WORDS = {name: i for i, name in enumerate(FREQUENCIES)} | {"annual": 0}
_CALENDAR_NAME = re.compile(r"(\w+[ _.])?date|year|yr|quarter|month|week|day|doy", re.IGNORECASE)
_VALUE_NAME = re.compile(r"obs[ _]?value|value", re.IGNORECASE)


@dataclass
class Choice:
    """What ``column`` asked for."""

    columns: list[int] = field(default_factory=list)
    #: For each column of names that was chosen from, the marks of the rows to keep.
    rows: dict[int, Array] = field(default_factory=dict)
    frequency: int | None = None
    across: bool = False
    #: The header that named the columns.
    header: int = 0


def words_of(column: Any) -> list[str]:
    """Return the names or numbers in ``column``, as text."""
    words = [] if column is None else column if isinstance(column, (list, tuple)) else [column]
    for word in words:
        if isinstance(word, bool) or not isinstance(word, (str, int, np.integer)):
            raise ValueError(f"a column is a name or a number from 1, not {column!r}")
    return [str(word).strip() for word in words]


def _by_header(table: FileTable, word: Any) -> tuple[int, list[int]] | None:
    """Return the header that has a name, and the columns under it; or else a column by number."""
    for fold in (str, str.casefold) if isinstance(word, str) else ():
        for h, names in enumerate(table.headers):
            if found := [j for j, name in enumerate(names) if fold(name) == fold(word)]:
                return h, found
    numbered = str(word).isdecimal() and 1 <= int(word) <= len(table.kinds)
    return (0, [int(word) - 1]) if numbered else None


def _identifies(table: FileTable, j: int) -> bool:
    """Say whether a column of numbers holds the numbers of stations, firms or the like."""
    if not ENTITY_NAME.fullmatch(table.names[j]):
        return j < 5 and _numbers_stacked_series(table, j)
    values = table.floats(j)
    few = len(np.unique(values)) <= len(values) / 2
    return not (values % 1).any() and (few or counts_rows(table, j))


def _numbers_stacked_series(table: FileTable, j: int) -> bool:
    """Say whether a column keeps one whole number for each run of rows, while the times repeat."""
    sample = spread(table.column(j)).raw
    if not np.strings.isdigit(sample).all() or (np.diff(distinct(sample)[1]) < 0).any():
        return False
    firsts, ids = distinct(table.column(j).raw)
    if not 1 < len(firsts) <= len(ids) / 8 or (np.diff(ids) < 0).any():
        return False
    if len(firsts) in (4, 12, 24, 31, 52, 53) and table.floats(j).max() <= len(firsts):
        return False  # these may be quarters or months, under a name that is not known
    columns = list(range(len(table.kinds)))
    roles = time_columns(table, columns)
    if not roles or j in roles.values() or are_years(table.floats(j)):
        return False
    times = list(zip(*(table.column(k).raw.tolist() for k in roles.values()), strict=True))
    return len(set(times)) < 0.9 * len(set(zip(times, ids.tolist(), strict=True)))


def name_columns(table: FileTable) -> list[int]:
    """List the columns that may say which series a row belongs to."""
    if table.turned is not None:
        return []
    texts = table.of_kind(Kind.TEXT, Kind.DAMAGED)[:50]
    texts = [j for j in texts if not REMARK_NAME.fullmatch(table.names[j])]
    return texts + [j for j in table.of_kind(Kind.NUMBER)[:20] if _identifies(table, j)]


def _by_name(table: FileTable, word: str) -> tuple[int, Array] | None:
    """Return the column that has a name among its cells, and the marks of its rows."""
    for j in name_columns(table) + table.of_kind(Kind.PERIOD)[:5]:
        firsts, ids = distinct(table.column(j).raw)
        names = [name.casefold() for name in table.column(j)[firsts].texts()]
        if word.casefold() in names:
            return j, (np.array(names) == word.casefold())[ids]
    return None


def _no_such(table: FileTable, word: Any) -> ValueError:
    what = "column" if table.turned is None else "row"
    if not table.headers and len(table.kinds) > 8 and not str(word).isdecimal():
        return ValueError(f"{NOT_UNDERSTOOD}: no {what} or series named {word!r} was found")
    return ValueError(
        f"it has no {what} {word!r}; its {what}s are {table.listed(range(len(table.kinds)))}"
    )


def find_column(table: FileTable, word: Any) -> int:
    """Return the position of one column given by name, in any case, or by number from 1."""
    text = words_of([word])[0]
    if not (found := _by_header(table, text if isinstance(word, str) else word)):
        raise _no_such(table, word)
    if len(found[1]) > 1:
        raise ValueError(
            f"several columns have that name ({table.listed(found[1])}); give the number of one"
        )
    return found[1][0]


def choose(table: FileTable, column: Any) -> Choice:
    """Look up ``column``. Names in one header add up, and names in several narrow each other."""
    choice = Choice()
    by_header: dict[int, list[int]] = {}

    def take(word: Any) -> bool:
        """Add to the choice whatever a word names, and say whether it names anything."""
        if found := _by_header(table, word):
            header, columns = found
            by_header.setdefault(header, []).extend(columns)
        elif word == "all":
            choice.across = True
        elif named := _by_name(table, str(word)):
            j, rows = named
            choice.rows[j] = choice.rows.get(j, False) | rows
        elif str(word).casefold() in _FREQUENCY_WORDS:
            choice.frequency = _FREQUENCY_WORDS[word.casefold()]
        else:
            return False
        return True

    given = column if isinstance(column, (list, tuple)) else [column]
    for word, text in zip(given, words_of(column), strict=False):
        if not isinstance(word, str):
            if not take(word):
                raise _no_such(table, word)
            continue
        # A name may have commas of its own, so try the longest runs of pieces first.
        pieces = text.split(",")
        while pieces:
            for count in [len(pieces), *range(min(len(pieces) - 1, 8), 0, -1)]:
                if take(",".join(pieces[:count]).strip()):
                    del pieces[:count]
                    break
            else:
                raise _no_such(table, pieces[0])
    every = list(dict.fromkeys(j for columns in by_header.values() for j in columns))
    common = set(every).intersection(*by_header.values())
    choice.columns = [j for j in every if j in common] or every
    choice.header = min(by_header, default=0)
    return choice


def value_columns(table: FileTable, roles: Roles, left: list[int]) -> tuple[list[int], list[int]]:
    """Return the columns of values, and those that should be but are empty or unreadable."""
    names = table.names
    free = [j for j in left if j not in roles.values()]
    values = [j for j in free if table.kinds[j] == Kind.NUMBER]
    if table.turned is not None:
        return values, sorted(set(free) - set(values))

    unreadable = []
    for j in free:
        named_as_series = j > 0 and names[j] and not _is_attribute(names[j])
        if named_as_series and table.kinds[j] in (Kind.MISSING, Kind.DAMAGED):
            # The kinds come from a sample of the rows, which may have missed a few numbers.
            if Kind.NUMBER in table.column(j).map(kind_of):
                values.append(j)
            else:
                unreadable.append(j)
    values = [j for j in sorted(values) if not _tells_time_again(table, roles, j)]

    first_is_unnamed = values and table.headers and not names[values[0]]
    if first_is_unnamed and len(values + unreadable) > 1 and counts_rows(table, values[0]):
        values = values[1:]
    proper = [j for j in values if not (REMARK_NAME.fullmatch(names[j]) or _identifies(table, j))]
    if proper or unreadable:
        values = proper
    # Statistical offices surround the one value with columns of attributes.
    sole = [j for j in values if _VALUE_NAME.fullmatch(names[j])]
    if len(sole) == 1 and (len(values) == 1 or len(table.of_kind(Kind.TEXT)) > 1):
        return sole, []
    return values, unreadable


def _is_attribute(name: str) -> bool:
    """Say whether a column is named as a remark, an identifier or a unit is."""
    if REMARK_NAME.fullmatch(name) or ENTITY_NAME.fullmatch(name):
        return True
    return "unit" in name.lower()


def _tells_time_again(table: FileTable, roles: Roles, j: int) -> bool:
    """Say whether a column is a year, or a decimal year, beside the date that has it."""
    if roles and _CALENDAR_NAME.fullmatch(table.names[j]):
        return True
    year = roles.get("year", roles.get("number", roles.get("date")))
    if year is None or len(table.kinds) > 50:
        return False
    values = as_floats(spread(table.column(j)))
    return are_years(values) and bool((values // 1 == years_in(spread(table.column(year)))).all())


def titles_of(table: FileTable, columns: list[int]) -> list[str]:
    """Name columns so that they differ, from further headers or else by their numbers."""
    titles = {j: table.names[j] for j in columns}
    for names in table.headers[1:]:
        longer = {j: f"{title}, {names[j]}".strip(", ") for j, title in titles.items()}
        titles = longer if len({*longer.values()}) > len({*titles.values()}) else titles
    if len({*titles.values()}) == len(titles):
        return list(titles.values())
    return [f"{title} ({j + 1})" if title else str(j + 1) for j, title in titles.items()]

"""Which of a block's columns hold the time, and which the series."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.layout import Array
from .block import TIME_NAME, Block
from .cells import spread
from .dates import COMPACT, MONTHS, parse_dates
from .numbers import is_number, parse_numbers
from .source import option

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "année", "año"),
    "month": ("month", "mo", "mon", "mm", "monat", "mois", "mes"),
    "quarter": ("quarter", "qtr", "quartal"),
    "day": ("day", "dy", "dd", "tag", "jour", "día"),
    "hour": ("hour", "hr", "hh", "stunde"),
}


def _list_columns(block: Block, chosen: Sequence[int]) -> str:
    listed = [f"{j + 1} {block.names[j][:40]!r}" if block.names[j] else str(j + 1) for j in chosen]
    return ", ".join(listed[:30]) + ", ..." * (len(listed) > 30)


def find_column(block: Block, column: Any) -> int:
    """Return the position of a column given by name, in any case, or by number from 1."""
    if isinstance(column, bool) or not isinstance(column, (str, int, np.integer)):
        raise ValueError(f"a column is a name or a number from 1, not {column!r}")
    if isinstance(column, str):
        for fold in (str, str.casefold):
            for names in block.headers:
                found = [j for j, name in enumerate(names) if fold(name) == fold(column.strip())]
                if len(found) == 1:
                    return found[0]
                if found:
                    raise ValueError(
                        f"several columns have that name ({_list_columns(block, found)}); give "
                        "the number of one"
                    )
    if str(column).isdecimal() and 1 <= int(column) <= len(block.kinds):
        return int(column) - 1
    columns = _list_columns(block, range(len(block.kinds)))
    raise ValueError(f"it has no column {column!r}; its columns are {columns}")


def _as_floats(cells: Sequence[str]) -> Array | None:
    try:
        return np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        return None


def _are_years(values: Array | None) -> bool:
    return values is not None and bool(values.min() >= 1000 and values.max() <= 2200)


def _counts_rows(block: Block, j: int) -> bool:
    """Say whether a column of numbers is an index: it moves in equal steps, or steadily unnamed."""
    values = _as_floats(block.column(j))
    if values is None or len(values) < 3:
        return False
    steps = np.diff(values)
    steady = bool((steps > 0).all() or (steps < 0).all())
    even = np.ptp(steps) <= 1e-9 * abs(steps[0])
    return steady and (even or (not block.names[j] and len(values) >= 10))


def role_of(block: Block, j: int) -> dict[str, int]:
    """Say whether a column of times holds dates, 20200131 among them, or plain numbers."""
    is_date = block.kinds[j] != "number" or all(map(COMPACT.fullmatch, block.column(j)))
    return {"date" if is_date else "number": j}


def time_columns(block: Block, values: int | None) -> dict[str, int]:
    """Return the columns that tell the time, by their role."""
    kinds, others = block.kinds, [j for j in range(len(block.kinds)) if j != values]
    if dates := [j for j in others if kinds[j] == "date"]:
        timed = dates[0] + 1 in others and kinds[dates[0] + 1] == "clock"
        complete = timed and all(block.column(dates[0] + 1))
        return {"date": dates[0], **({"clock": dates[0] + 1} if complete else {})}
    if sum(kind == "number" for kind in kinds) < 2:
        return {}
    names = [name.casefold() for name in block.names]
    parts = {role: j for role, known in _PARTS.items() for j in others[::-1] if names[j] in known}
    if "month" in kinds:
        parts["month"] = kinds.index("month")
    if "year" not in parts and 0 in others and _are_years(_as_floats(spread(block.column(0)))):
        second = _as_floats(block.column(1)) if len(kinds) > 2 and not names[1] else None
        if second is not None and set(second) == set(range(1, 13)):
            parts["month"] = 1
        parts |= {"year": 0} if parts.keys() & {"month", "quarter"} else {}
    if parts.keys() >= {"year", "quarter"} and "month" not in parts:
        return {role: parts[role] for role in ("year", "quarter")}
    if "month" in parts and parts.keys() & {"year", "day"}:
        return {role: j for role, j in parts.items() if role != "quarter"}
    for j in others:
        if kinds[j] == "number" and TIME_NAME.fullmatch(names[j]):
            return role_of(block, j)
    if 0 in others and kinds[0] == "number" and _counts_rows(block, 0):
        return role_of(block, 0)
    return {}


def value_column(block: Block, times: dict[str, int]) -> int:
    """Return the only column of numbers that is neither time nor a row's number."""
    numeric = [j for j, kind in enumerate(block.kinds) if kind == "number"]
    free = [j for j in numeric if j not in times.values()]
    if len(free) > 1 and not block.names[free[0]] and _counts_rows(block, free[0]):
        free = free[1:] if block.headers else free
    if len(free) == 1:
        return free[0]
    across = "" if block.headers else ", or read each line across with --column all"
    raise ValueError(
        f"it has several columns of numbers ({_list_columns(block, free or numeric)}); choose with "
        f"{option('column', 'NAME|NUMBER')}{across}"
    )


def runs_across(block: Block) -> bool:
    """Say whether the file is one series, several values a line: its last line is then short."""
    *full, (_, last) = block.rows
    width = len(block.kinds)
    return (
        set(block.kinds) == {"number"}
        and len(last) < width
        and all(len(cells) == width for _, cells in full)
        and not (block.headers and all(len(name.split()) == 1 for name in block.names))
        and not _counts_rows(block, 0)
    )


def years_in_title(block: Block, count: int) -> Array | None:
    """Return the years of a title such as "Rainfall, 1813-1912", if they are as many as values."""
    for _, cells in block.above:
        for first, last in re.findall(r"\b(\d{3,4}) ?(?:-|–|to) ?(\d{4})\b", " ".join(cells)):
            if int(last) - int(first) + 1 == count:
                return np.arange(int(first), int(last) + 1)
    return None


def read_times(
    block: Block, roles: dict[str, int], order: str | None
) -> tuple[Array, Array | None]:
    """Return the rows' labels, and numbers that put the rows in time order if they can."""
    cells, lines = {role: block.column(j) for role, j in roles.items()}, block.lines
    if "number" in cells:
        if not all(map(is_number, cells["number"])):
            i = next(i for i, cell in enumerate(cells["number"]) if not is_number(cell))
            raise ValueError(
                f"line {lines[i]}: {cells['number'][i][:40]!r} is not a time; mend it, or ignore "
                f"that column with {option('date_column', 'none')}"
            )
        mark = "comma" if any("," in cell for cell in cells["number"]) else "point"
        times = parse_numbers(cells["number"], lines, mark)
        whole = (times % 1 == 0).all() and np.abs(times).max() < 2**53
        return times.astype(np.int64) if whole else times, times
    if "date" in cells:
        return parse_dates(
            [" ".join(row) for row in zip(*cells.values(), strict=True)], lines, order
        )
    if "quarter" in cells:
        pairs = zip(cells["year"], cells["quarter"], strict=True)
        return parse_dates([f"{y}Q{q.upper().lstrip('Q')}" for y, q in pairs], lines, None)
    months = [str(MONTHS.get(cell.lower().rstrip("."), cell)) for cell in cells["month"]]
    parts = [cells.get("year", ["2000"] * len(lines)), months, *filter(None, [cells.get("day")])]
    texts = ["-".join(row) for row in zip(*parts, strict=True)]
    if "hour" in cells and "day" in cells:
        texts = [f"{text} {hour}:00" for text, hour in zip(texts, cells["hour"], strict=True)]
    labels, times = parse_dates(texts, lines, None)
    # Without a year, December may come before January.
    return (labels, times) if "year" in cells else (np.array([text[5:] for text in labels]), None)

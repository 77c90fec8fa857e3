"""Which columns tell the time, and putting the rows in its order."""

import re
from collections.abc import Sequence

import numpy as np

from .._core.layout import Array
from .block import TIME_NAME, Block
from .cells import spread
from .dates import COMPACT, MONTHS, parse_dates
from .index import time_order
from .numbers import is_number, parse_numbers
from .source import option

_PARTS = {
    "year": ("year", "yr", "yyyy", "jahr", "année", "año"),
    "month": ("month", "mo", "mon", "mm", "monat", "mois", "mes"),
    "quarter": ("quarter", "qtr", "quartal"),
    "day": ("day", "dy", "dd", "tag", "jour", "día"),
    "hour": ("hour", "hr", "hh", "stunde"),
}
#: A column with one of these names is time whatever it holds. Other names only hint at it.
_SURELY_TIME = re.compile(r"date|datum|fecha|year|yr|jahr|année|año|timestamp", re.IGNORECASE)
_AS_THEY_COME = f"take the rows as they come with {option('date_column', 'none')}"


def _as_floats(cells: Sequence[str]) -> Array:
    """Return the cells' values, or a NaN if any is not a plain number."""
    try:
        return np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        return np.array([np.nan])


def are_years(cells: Sequence[str]) -> bool:
    """Say whether all the cells could be years of four digits."""
    values = _as_floats(cells)
    return bool(values.min() >= 1000 and values.max() <= 2200)


def _runs_one_way(cells: Sequence[str]) -> bool:
    steps = np.diff(_as_floats(cells))
    return len(steps) > 0 and bool((steps >= 0).all() or (steps <= 0).all()) and bool(steps.any())


def counts_rows(block: Block, j: int) -> bool:
    """Say whether a column of numbers is an index: it moves in equal steps, or steadily unnamed."""
    steps = np.diff(_as_floats(block.column(j)))
    if len(steps) < 2 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.ptp(steps) <= 1e-9 * abs(steps[0])) or (not block.names[j] and len(steps) > 8)


def role_of(block: Block, j: int) -> dict[str, int]:
    """Say whether a column of times holds dates, 20200131 among them, or plain numbers."""
    is_date = block.kinds[j] != "number" or all(map(COMPACT.fullmatch, block.column(j)))
    return {"date" if is_date else "number": j}


def _date_parts(block: Block, others: list[int]) -> dict[str, int]:
    """Return the columns of a date that is written as a year, a month and so on."""
    kinds, names = block.kinds, [name.casefold() for name in block.names]
    parts = {role: j for role, known in _PARTS.items() for j in others[::-1] if names[j] in known}
    if "month" in kinds:
        parts["month"] = kinds.index("month")
    if "year" not in parts and 0 in others and are_years(spread(block.column(0))):
        if len(kinds) > 2 and not names[1] and set(_as_floats(block.column(1))) == {*range(1, 13)}:
            parts["month"] = 1
        parts |= {"year": 0} if parts.keys() & {"month", "quarter"} else {}
    if parts.keys() >= {"year", "quarter"} and "month" not in parts:
        return {role: parts[role] for role in ("year", "quarter")}
    if "month" in parts and parts.keys() & {"year", "day"}:
        return {role: j for role, j in parts.items() if role != "quarter"}
    return {}


def time_columns(block: Block, values: int | None) -> dict[str, int]:
    """Return the columns that tell the time, by their role."""
    kinds, others = block.kinds, [j for j in range(len(block.kinds)) if j != values]
    if dates := [j for j in others if kinds[j] == "date"]:
        j = max(dates, key=lambda each: len(set(block.column(each))))  # not "last updated"
        timed = j + 1 in others and kinds[j + 1] == "clock" and all(block.column(j + 1))
        return {"date": j, **({"clock": j + 1} if timed else {})}
    if sum(kind == "number" for kind in kinds) < 2:
        return {}
    if parts := _date_parts(block, others):
        return parts
    for j in (j for j in others if kinds[j] == "number"):
        hinted = TIME_NAME.fullmatch(block.names[j]) and _runs_one_way(block.column(j))
        if hinted or _SURELY_TIME.fullmatch(block.names[j]):
            return role_of(block, j)
    return role_of(block, 0) if 0 in others and counts_rows(block, 0) else {}


def unread_times(block: Block, values: int) -> list[str]:
    """Say so if a column may hold times in a spelling that is not known."""
    for j, kind in enumerate(block.kinds):
        if j != values and kind != "missing":
            cells = spread(block.column(j))
            dated = (
                kind != "number" and sum(bool(re.search(r"\d", c)) for c in cells) > len(cells) / 2
            )
            if len(set(cells)) > len(cells) / 2 and (dated or (j == 0 and _runs_one_way(cells))):
                return [
                    f"Column {j + 1} ({cells[0][:30]!r}, ...) was not read as dates, so the rows "
                    "were taken as they come. Check that the oldest is first."
                ]
    return []


def _read_numbers(cells: list[str], lines: list[int]) -> tuple[Array, Array]:
    for cell, line in zip(cells, lines, strict=True):
        if not is_number(cell):
            raise ValueError(
                f"line {line}: {cell[:40]!r} is not a time; mend it, or {_AS_THEY_COME}"
            )
    times = parse_numbers(cells, lines, "comma" if any("," in c for c in cells) else "point")
    whole = (times % 1 == 0).all() and np.abs(times).max() < 2**53
    return times.astype(np.int64) if whole else times, times


def _join_parts(cells: dict[str, list[str]]) -> list[str]:
    """Write a date's columns as one."""
    if "date" in cells:
        return [" ".join(row) for row in zip(*cells.values(), strict=True)]
    cells = {role: [cell.removesuffix(".0") for cell in column] for role, column in cells.items()}
    if "quarter" in cells:
        pairs = zip(cells["year"], cells["quarter"], strict=True)
        return [f"{year}Q{quarter.upper().lstrip('Q')}" for year, quarter in pairs]
    months = [str(MONTHS.get(cell.lower().rstrip("."), cell)) for cell in cells["month"]]
    parts = [cells.get("year", ["2000"] * len(months)), months, *filter(None, [cells.get("day")])]
    texts = ["-".join(row) for row in zip(*parts, strict=True)]
    if "hour" in cells and "day" in cells:
        return [f"{text} {hour}:00" for text, hour in zip(texts, cells["hour"], strict=True)]
    return texts


def read_times(
    block: Block, roles: dict[str, int], date_order: str | None, notes: list[str]
) -> tuple[Array, Array | slice]:
    """Return the rows' labels, and the index that puts the rows in time order."""
    cells, lines = {role: block.column(j) for role, j in roles.items()}, block.lines
    if "number" in cells:
        labels, times = _read_numbers(cells["number"], lines)
        sortable = labels.dtype.kind == "i" and are_years(cells["number"])
    else:
        texts = _join_parts(cells)
        labels, times = parse_dates(texts, lines, date_order)
        if not cells.keys() & {"date", "year"}:  # without a year, December may precede January
            return np.array([label[5:] for label in labels]), slice(None)
        sortable = bool(re.search(r"\d{4}", texts[0]))
    steps = np.diff(times)
    if not sortable and (steps > 0).any() and (steps < 0).any():
        # A short year or a bare number that seems to go back is more likely misread than misplaced.
        turn = max(np.argmax(steps > 0), np.argmax(steps < 0)) + 1
        column = block.column(next(iter(roles.values())))
        raise ValueError(
            f"line {lines[turn]}: the times change direction at {column[turn][:40]!r}; write them "
            f"in full, or {_AS_THEY_COME}"
        )
    try:
        order, note = time_order(times)
    except ValueError as error:
        raise ValueError(f"{error}, or {_AS_THEY_COME}") from None
    notes += [note] if note else []
    if len(repeated := np.flatnonzero(steps == 0) + 1):
        first = f"{labels[repeated[0]]} comes again on line {lines[repeated[0]]}"
        if len(repeated) > len(times) / 4:
            raise ValueError(
                f"{first}, as if several series were mixed or the time had another part; select "
                f"one series, or {_AS_THEY_COME}"
            )
        notes.append(f"Rows that repeat a date were kept ({len(repeated):,}): {first}.")
    return labels, order

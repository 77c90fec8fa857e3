"""Finding the block of data among a file's titles, headers, comments and footers."""

import re
from collections import Counter
from dataclasses import dataclass

from .cells import Row, is_clock, is_comment, split, spread
from .dates import MONTHS, is_date
from .numbers import is_missing, is_number

TIME_NAME = re.compile(
    r"(\w+[ _])?(date|datetime|time|timestamp|year|period|datum|jahr|zeit|année|fecha|año)"
    r"([ _]\(.*\)|_period)?|t|yr|obs|index|frame|day|week|month|quarter|yyyymm(dd)?",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?total|sum|mean|average|summe|gesamt|mittel", re.IGNORECASE)
#: A damaged number is data, to be reported, and never a title or a footer.
_NEARLY_A_NUMBER = re.compile(
    r"([<>≤≥~(] ?)?[-+]?([.,]?\d[\d.,]* ?\S{0,3}\d*|inf(inity)?)|#\S+", re.IGNORECASE
)


@dataclass(frozen=True)
class Block:
    """Rows of data, with each column's kind and names."""

    rows: list[Row]
    #: "number", "date", "clock", "month", "text" or "missing".
    kinds: list[str]
    names: list[str]
    #: Every row above the data that might name the columns.
    headers: list[list[str]]
    above: list[Row]
    below: list[Row]

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def column(self, j: int) -> list[str]:
        """Return one column's cells."""
        return [cells[j] if j < len(cells) else "" for _, cells in self.rows]


def _kind(cell: str) -> str:
    tests = {"missing": is_missing, "number": is_number, "date": is_date, "clock": is_clock}
    found = (kind for kind, test in tests.items() if test(cell))
    return next(found, "month" if cell.lower().rstrip(".") in MONTHS else "text")


def _kinds(rows: list[Row]) -> list[str]:
    """Return the commonest kind of each column, over the rows of the commonest width."""
    sample = [cells for _, cells in spread(rows) if any(map(is_number, cells))]
    sample = sample or [cells for _, cells in rows if any(map(is_number, cells))][:300]
    if not sample:
        raise ValueError("it has no column of numbers")
    widths = Counter(map(len, sample))
    width = max(widths, key=lambda each: (widths[each], each))
    kinds = []
    for column in zip(*(cells for cells in sample if len(cells) == width), strict=True):
        counts = Counter(kind for kind in map(_kind, column) if kind != "missing")
        kinds.append(counts.most_common(1)[0][0] if counts else "missing")
    return kinds


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    """Tell data from a title or a footer: by its date if there is one, or else its first number."""
    whole = len(cells) == len(kinds) and all(cells) and any(map(str.isdigit, "".join(cells[1:])))
    cells = [*cells, *[""] * (len(kinds) - len(cells))]
    numbers = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]
    if "date" in kinds:
        date = cells[kinds.index("date")]
        damaged = not date or re.match(r"\d{1,4}[-/.]\d|\d{6}", date)
        return is_date(date) or bool(damaged and any(map(is_number, numbers)))
    if not any(numbers) or (
        kinds[0] == "number" and numbers == ["", *map(str, range(len(cells) - 1))]
    ):
        return False  # the second is the header that pandas writes for unnamed columns
    if _TOTAL.fullmatch(cells[0]):
        return False
    if len(numbers) > 1 and any(_kind(cell) == "text" for cell in numbers[1:]):
        return is_number(numbers[0]) and (
            whole or any(map(_NEARLY_A_NUMBER.fullmatch, numbers[1:]))
        )
    first = next(cell for cell in numbers if cell)
    return is_number(first) or is_missing(first) or bool(_NEARLY_A_NUMBER.fullmatch(first))


def _headers(
    above: list[Row], kinds: list[str], delimiter: str | None, body: list[Row]
) -> list[list[str]]:
    """List the rows that could name the columns, the likeliest first."""
    width, first, found = len(kinds), body[0][1][0], []
    widest = max(len(cells) for _, cells in body)  # some rows may end with a flag
    row_names = first == "1" or (delimiter == " " and not is_number(first))
    for i, (_, cells) in enumerate(above):
        if cells and is_comment(cells[0]):
            if i + 2 < len(above) or delimiter is None:  # a row of units may follow
                continue
            cells = next(split([cells[0].lstrip("#%/ ")], delimiter))[1]  # as NumPy writes it
        elif len(cells) == width - 1 > 0 and i + 1 == len(above) and row_names:
            cells = ["", *cells]  # R leaves its row names without a heading
        named = [j for j, cell in enumerate(cells) if cell]
        needed = [j for j, kind in enumerate(kinds) if kind == "number"]
        fits = len(cells) in (width, widest) or (len(cells) > needed[-1] and delimiter != " ")
        if fits and set(named) & set(needed[-1:]):
            timed = any(TIME_NAME.fullmatch(cell) for cell in cells[:-1])
            block = sum(not any(row) for _, row in above[:i])
            rank = (len(set(named) & set(needed)), timed, block, i if width == 1 else -i)
            found.append((rank, [*cells, *[""] * (width - len(cells))]))
    return [cells for _, cells in sorted(found, reverse=True)]


def find_block(rows: list[Row], delimiter: str | None, skip: int) -> Block:
    """Return the rows from the first that holds data to the last."""
    rows = [row for row in rows if row[0] > skip]
    content = [row for row in rows if any(row[1]) and not is_comment(row[1][0])]
    kinds = _kinds(content)
    if "number" not in kinds:
        raise ValueError("it has no column of numbers")
    start = next((line for line, cells in content if _is_data(cells, kinds)), None)
    if start is None:
        raise ValueError("it has no rows of data")
    stop = next(line for line, cells in reversed(content) if _is_data(cells, kinds))
    body = [row for row in content if start <= row[0] <= stop]
    blank = [row for row in rows if start < row[0] < stop and not any(row[1])]
    # In a lone column an empty line is an empty cell, unless all the lines are spaced out.
    spaced = len(blank) == len(body) - 1 > 1 and all((line - start) % 2 for line, _ in blank)
    if not spaced and len(kinds) == 1:
        body = sorted(body + blank)
    above = [row for row in rows if row[0] < start][-200:]
    if above and re.fullmatch(
        r"1\.0+e[-+]\d+ ?\*", scale := " ".join(above[-1][1] or above[-2:][0][1])
    ):
        raise ValueError(f"its values are scaled by {scale!r}, as Matlab prints them; save them")
    headers = _headers(above, kinds, delimiter, body)
    names = headers[0] if headers else [""] * len(kinds)
    if len(names) > len(kinds):  # columns that most rows leave off
        kinds += ["missing"] * (len(names) - len(kinds))
    below = [row for row in content if row[0] > stop]
    return Block(body, kinds, names, headers, above, below)

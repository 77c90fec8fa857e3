"""Cutting text into cells, at the delimiter that makes the most sense of its digits."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeAlias, TypeVar

from .dates import is_date
from .numbers import is_missing, is_number
from .source import option

#: A line's number, and its cells.
Row: TypeAlias = tuple[int, list[str]]
T = TypeVar("T")

#: By name, in the order that wins a tie. "none" keeps each line whole.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?", re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def is_clock(cell: str) -> bool:
    """Say whether a cell is a time of day."""
    return bool(_CLOCK.fullmatch(cell))


def is_comment(line: str) -> bool:
    """Say whether a line, or its first cell, is a comment. #N/A and #DIV/0! are cells."""
    line = line.lstrip()
    return line.startswith(("#", "%", "//")) and not re.match(
        r"#(N/?A|NV|[A-Z/0]+[!?])(\W|$)", line
    )


def spread(items: Sequence[T], count: int = 300) -> Sequence[T]:
    """Return a sample from all through a sequence."""
    return items[:: max(len(items) // count, 1)]


def split(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows. A comment stays whole, as one cell."""
    if delimiter in (" ", ""):
        for number, line in enumerate(lines, 1):
            if delimiter and not is_comment(line):
                yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]
            else:
                yield number, [line.strip().strip('"').strip()] if line.strip() else []
        return
    # A quote inside a comment must not open a field.
    text = ("\n" if is_comment(line) else line + "\n" for line in lines)
    reader, first = csv.reader(text, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            comment = not cells and is_comment(lines[first - 1])
            if reader.line_num > first + 20:
                raise csv.Error
            yield first, [lines[first - 1].strip()] if comment else [c.strip() for c in cells]
            first = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"line {first}: a quote is never closed, or a cell is too long") from None


def _cut(line: str, delimiter: str) -> list[str]:
    return next(split([line], delimiter))[1]


def _understood(rows: list[list[str]]) -> float:
    """Return the mean share of a row's digits that lie in numbers and dates."""
    shares = []
    for row in rows:
        digits = [sum(map(str.isdigit, cell)) for cell in row]
        clean = [is_number(cell) or is_date(cell) or is_clock(cell) for cell in row]
        shares.append(
            sum(d for d, ok in zip(digits, clean, strict=True) if ok) / (sum(digits) or 1)
        )
    return sum(shares) / len(shares)


def _commas_divide(rows: list[list[str]], header: str | None) -> bool:
    """Decide whether lines such as 1,5 are two cells or one number."""
    if header is not None and len(_cut(header, ",")) > 1:
        return True
    firsts = [int(row[0]) for row in rows if row[0].isdigit()]
    if len(firsts) == len(rows) > 2 and firsts == list(range(firsts[0], firsts[0] + len(rows))):
        return True
    padded = any(re.match(r"0\d", cell) for row in rows for cell in row[1:])
    if header is not None or padded or len(set(map(len, rows))) > 1:
        return False
    raise ValueError(
        f"a line such as {','.join(rows[0])!r} may be one number or several; give "
        f"{option('delimiter', 'comma|none')}"
    )


def choose_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    """Return the delimiter that a file declares, or that leaves its numbers and dates whole."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0])):
        return declared[1]
    content = [line for line in lines if line.strip() and not is_comment(line)]
    # Prose has few digits, and says nothing about the columns.
    dense = [line[:2000] for line in spread(content) if re.search(r"\d", line)]
    sample = [line for line in dense if not re.search(r"[^\W\d]{2} [^\W\d]+ [^\W\d]{2}", line)]
    if not (sample := sample or dense):
        raise ValueError("it holds no numbers")
    cuts = {mark: [_cut(line, mark) for line in sample] for mark in DELIMITERS.values()}
    widths = {mark: Counter(map(len, rows)).most_common(1)[0] for mark, rows in cuts.items()}
    scores = {
        mark: _understood(rows) + 0.01 * widths[mark][1] / len(rows)
        for mark, rows in cuts.items()
        if widths[mark][0] > 1 or not mark
    }
    # A tab, a semicolon or a bar on most lines is there for a reason.
    for mark in "\t;|":
        if mark in scores and scores[mark] > 0.5 * max(scores.values()):
            return mark
    best = max(scores, key=lambda mark: round(scores[mark], 3))
    if "," in scores and scores[best] < 0.95 and widths[","][1] > 0.9 * len(sample):
        # No cut explains every digit, so a header that agrees with the commas decides.
        heads = (_cut(line[:2000], ",") for line in content[:50])
        if any(len(cells) == widths[","][0] and not any(map(is_number, cells)) for cells in heads):
            return ","
    start = next((i for i, line in enumerate(content) if is_number(line.strip())), None)
    if start is None or "," not in scores or min(scores[","], scores[""]) < scores[best] - 0.02:
        return best
    header = content[start - 1] if start and not is_missing(content[start - 1]) else None
    rows = [_cut(line, ",") for line in content[start : start + 1000] if is_number(line.strip())]
    return "," if decimal != "comma" and _commas_divide(rows, header) else ""

"""Cutting text into cells, at the delimiter that makes the most sense of its digits."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from .._core.text import option
from .._series.text.cells import CELL, COMMENT, ROW, CellGrid, blocks, buffer_of, find, spread
from .._series.text.dates import COMPACT
from .._series.text.kinds import Kind, kind_of

#: By name, in the order that wins a tie. "none" keeps each line whole.
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": ""}

#: Where two cells of fixed width touch: 12****, -99.9-99.9.
_TOUCHING = re.compile(rb"(\.\d+(?=-\d+\.)|\d(?=\*{3})|\*{3}(?=[-\d]))")
_QUOTED_COMMENT = re.compile(rb"\n" + COMMENT.encode() + rb'[^\n"]*"[^\n]*')
_PROSE = re.compile(r"[^\W\d]{2} [^\W\d]+ [^\W\d]{2}")


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if not delimiter:
        return ([line.strip().strip('"')] for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def split_line(line: str, delimiter: str) -> list[str]:
    """Return the cells of one short line."""
    return [cell.strip() for cell in next(_rows([line], delimiter))]


def _cut_at_once(text: bytes, delimiter: str, head: list[str]) -> CellGrid | None:
    """Cut all the lines in one go, unless their quotes need a parser."""
    buffer = buffer_of(text, b"\n")
    mark = ord(delimiter or "\n")
    ends = find(buffer, lambda chars: (chars == mark) | (chars == ord("\n")))
    if b'"' in text:
        quotes = find(buffer, lambda chars: chars == ord('"'))
        beside = np.append(buffer.take(quotes[::2] - 1), buffer.take(quotes[1::2] + 1))
        if len(quotes) % 2 or ((beside != mark) & (beside != ord("\n"))).any():
            return None
        quoted = np.searchsorted(quotes, ends) % 2 == 1
        if (buffer.take(ends[quoted]) == ord("\n")).any():
            return None
        ends = ends[~quoted]
        buffer[quotes] = ord(" ")
    for at in blocks(len(ends)):
        places = ends[at].astype(np.intp)
        buffer[places] = np.where(buffer.take(places) == ord("\n"), ord(ROW), ord(CELL))
    return CellGrid(buffer, ends, delimiter, head)


def unwrapped(text: bytes) -> bytes:
    """Undo the quotes that a spreadsheet puts round whole lines, when it held them in one cell."""
    whole = rb'(?m)^"((?:[^"\n]|"")*)"$'
    lines = [re.fullmatch(whole, line) for line in text[:5000].split(b"\n")[1:-1]]
    cells = [line[1].decode() for line in lines if line]
    if len(cells) < max(len(lines), 3) or any(kind_of(cell) <= Kind.NUMBER for cell in cells):
        return text
    return re.sub(whole, lambda line: line[1].replace(b'""', b'"'), text)


def cut(text: bytes, delimiter: str) -> CellGrid:
    """Cut UTF-8 text into cells."""
    head = (text[:200_001] + b"\n")[:200_000].decode(errors="ignore").split("\n")[:-1]
    if delimiter == " " and (b"*" in text or re.search(rb"-(?<=\d-)\d+\.", text)):
        text = _TOUCHING.sub(rb"\1 ", text)
    if b'"' in text and any(mark in text for mark in (b"#", b"%", b"//")):
        # A quote inside a comment must not open a cell.
        text = _QUOTED_COMMENT.sub(lambda found: found[0].replace(b'"', b""), b"\n" + text)[1:]
    if delimiter == " ":
        for wide, narrow in ((b"\t", b" "), (b"  ", b" "), (b"\n ", b"\n"), (b" \n", b"\n")):
            while wide in text:
                text = text.replace(wide, narrow)
        text = text.strip(b" ")
    if grid := _cut_at_once(text, delimiter, head):
        return grid
    lines = io.TextIOWrapper(io.BytesIO(text + b"\n\n"), "utf-8")
    try:
        grid = CellGrid.of(rows := _rows(lines, delimiter), delimiter, head)
    except csv.Error:
        line = getattr(rows, "line_num", 0)
        raise ValueError(f"by line {line}, a quote is never closed") from None
    # The blank line that was added is a row of its own, unless a quote swallowed it.
    if (unclosed := np.append(np.diff(grid.lines) > 20, ~grid.blank[-1])).any():
        raise ValueError(f"line {grid.lines[unclosed.argmax()]}: a quote is never closed")
    return grid


def _understood(rows: list[list[str]]) -> float:
    """Return the mean share of a row's digits that lie in numbers and dates."""
    shares = []
    for row in rows:
        clean = "".join(cell for cell in row if kind_of(cell) <= Kind.PERIOD)
        digits = sum(map(str.isdigit, "".join(row)))
        shares.append(sum(map(str.isdigit, clean)) / max(digits, 1))
    return sum(shares) / len(shares)


def _commas_divide(rows: list[list[str]], header: str | None) -> bool:
    """Decide whether lines such as 1,5 are two cells or one number."""
    if header is not None and re.search(r"\w \w.*, |, .*\w \w", header):
        header = None  # it is a title, whose commas say nothing
    if header is not None and len(split_line(header, ",")) > 1:
        return True
    # A first column of dates, or one that counts the rows, is a cell of its own.
    firsts = [int(row[0]) for row in rows if row[0].isdecimal()]
    if len(firsts) == len(rows) and len(rows) > 2:
        dated = len(set(firsts)) > 12 and all(COMPACT.fullmatch(row[0]) for row in rows)
        if dated or set(np.diff(firsts)) in ({1}, {-1}):
            return True
    leading_zeros = any(re.match(r"0\d", cell) for row in rows for cell in row[1:])
    if header is not None or leading_zeros or len(set(map(len, rows))) > 1:
        return False
    raise ValueError(
        f"a line such as {','.join(rows[0])[:40]!r} may be one number or several; give "
        f"{option('delimiter', 'comma|none')}"
    )


def _some_lines(text: bytes) -> tuple[list[str], list[str]]:
    """Return the first lines that are not comments, and a sample from all through the text."""

    def content(lines: list[bytes]) -> list[str]:
        cut_short = (line[:600].decode(errors="ignore") for line in lines)
        return [line for line in cut_short if line.strip() and not re.match(COMMENT, line)]

    lines = text[:500_000].split(b"\n", 300)
    first = content(lines[:300])
    if len(lines) <= 300 and len(text) <= 500_000:
        return first, spread(first, 60)
    spots = (text.find(b"\n", at) + 1 for at in range(0, len(text), len(text) // 60))
    sample = content([text[at : at + 600].split(b"\n")[0] for at in spots])
    return first, sample if len(sample) > 10 else first + content(text[-5000:].split(b"\n")[1:])


def _lines_of_figures(first: list[str], sample: list[str]) -> list[str]:
    """Keep the lines that look like data, and drop the titles and the prose."""
    lines = [line for line in sample if re.search(r"\d", line)]
    lines = lines or [line for line in first if re.search(r"\d", line)][:100]
    if len(lines) < 12:  # a few long rows outweigh their titles
        digits = [sum(map(str.isdigit, line)) for line in lines]
        lines = [line for line, n in zip(lines, digits, strict=True) if n > max(digits) / 4]
    without_prose = [line for line in lines if not _PROSE.search(line)]
    return without_prose if len(without_prose) > len(lines) / 10 else lines


def choose_delimiter(text: bytes, decimal: str | None) -> str:
    """Return the delimiter that a file declares, or that leaves its numbers and dates whole."""
    if declared := re.match(rb'"?sep=([\t -~])"?\n', text):
        return declared[1].decode()
    first, sample = _some_lines(text)
    sample = _lines_of_figures(first, sample)
    if not sample:
        raise ValueError("it holds no numbers")

    # Score each delimiter by the digits that it explains. Rows of one width break a tie.
    cuts = {mark: [split_line(line, mark) for line in sample] for mark in DELIMITERS.values()}
    scores = {}
    for mark, rows in cuts.items():
        width, share = _commonest_width(rows)
        if width > 1 or not mark:
            scores[mark] = _understood(rows) + 0.01 * share
    # A tab, a semicolon or a bar on most lines is there for a reason.
    for mark in "\t;|":
        if mark in scores and scores[mark] > 0.5 * max(scores.values()):
            return mark
    best = max(scores, key=lambda mark: round(scores[mark], 3))
    if "," not in scores:
        return best

    middle = cuts[","][len(sample) // 2]
    begins_with_date = kind_of(middle[0]) == Kind.DATE
    if begins_with_date and kind_of(middle[-1]) == Kind.NUMBER:
        return ","  # in 2020-01-31 17:00:00,12 it is no fraction of a second
    width, share = _commonest_width(cuts[","])
    unsure = scores[best] < 0.95 or (best == " " and scores[","] > scores[best] - 0.05)
    if unsure and scores[","] > 0.1 and share > 0.9:
        if best == " " and begins_with_date:
            return ","
        # No cut alone explains every digit, so a header that agrees with the commas decides.
        for line in first[:50]:
            cells = split_line(line, ",")
            if len(cells) == width and Kind.NUMBER not in map(kind_of, cells):
                return ","

    # What is left is a file of lines such as 1,5, which may be one number or two.
    if min(scores[","], scores[""]) < scores[best] - 0.02:
        return best
    numbers = [i for i, line in enumerate(first) if kind_of(line.strip()) == Kind.NUMBER]
    if not numbers:
        return best
    if decimal == "comma":
        return ""
    header = first[numbers[0] - 1] if numbers[0] else ""
    has_header = kind_of(header.strip(' "')) != Kind.MISSING
    rows = [split_line(first[i], ",") for i in numbers]
    return "," if _commas_divide(rows, header if has_header else None) else ""


def _commonest_width(rows: list[list[str]]) -> tuple[int, float]:
    """Return the commonest number of cells in a row, and the share of the rows that have it."""
    width, count = Counter(map(len, rows)).most_common(1)[0]
    return width, count / len(rows)

"""Numbers as people write them, and the spellings of a missing one."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Array
from .cells import Cells

DECIMALS = ("point", "comma")

_MISSING = re.compile(
    r"|\.+|…|[-–—]+|\*+|\?|:( @?[a-z]{1,3})?|n/?a|n\.[ad]\.|-?nan|nat|null|none|nil|missing|nd|<na>"
    r"|#(n/?a|nv)( n/a)?|\(na\)|(?-i:MM?)",
    re.IGNORECASE,
)
#: Marks such as "estimated" or "provisional". A letter that may multiply, as in 12k, is not one.
_FLAG = (
    r" ?(?:[*#†‡]+|\((?:[A-Za-z]{1,4}\.?|\d)\)|\[\w{1,4}\])|[eprEPR]| (?:[bcdefprsu]{1,3}|[AEPR])"
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    mark = f"[{group} ']"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?"
    before = r"(?:(?:[$€£¥] ?)?(?P<bracket>\()[$€£¥]?|[-+–]?(?:[$€£¥] ?)?|[$€£¥]-)"
    after = rf"(?: ?[%€])?(?(bracket)\)|(?P<flag>{_FLAG})?)"
    return re.compile(rf"{before}(?P<digits>{digits}){after}", re.ASCII)


NUMBER_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_TO_POINT = {
    "point": (bytes.maketrans(b"dD", b"ee"), b", '"),
    "comma": (bytes.maketrans(b"dD,", b"ee."), b". '"),
}


def is_missing(cell: str) -> bool:
    """Say whether a cell stands for a missing value."""
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark."""
    return any(pattern.fullmatch(cell) for pattern in NUMBER_PATTERNS.values())


class MarkCounts(NamedTuple):
    """What some cells say about their decimal mark."""

    #: How many are numbers only with a decimal point, and how many only with a decimal comma.
    point: int
    comma: int
    #: The first that is a different number with each, such as 1,234.
    doubtful: str | None
    any_whole: bool


def count_marks(runs: Iterable[Cells]) -> MarkCounts:
    """Count the evidence for each decimal mark."""
    point = comma = 0
    doubtful = None
    any_whole = False
    for cells in runs:
        for cell, at in cells.groups:
            as_point = NUMBER_PATTERNS["point"].fullmatch(cell)
            as_comma = NUMBER_PATTERNS["comma"].fullmatch(cell)
            any_whole |= cell.isdigit()
            if as_point and as_comma:
                if doubtful is None and ("," in cell or "." in cell):
                    doubtful = cell
            elif as_point:
                point += len(at)
            elif as_comma:
                comma += len(at)
    return MarkCounts(point, comma, doubtful, any_whole)


def _magnitudes(cells: Cells, at: Array, start: int, digits: str, decimal: str) -> Array:
    """Convert a group's numbers, spelt like ``digits`` from ``start`` on, as `float` would."""
    places = [start + i for i, char in enumerate(digits) if char.isdigit()]
    values = np.empty(len(at))
    doubtful = np.arange(len(at))
    wide: Any = np.float64 if len(places) < 16 else np.longdouble
    exact = 10 ** len(places) < 2 ** min(np.finfo(wide).nmant + 1, 64)
    if len(at) > max(500, len(cells) / 100) and exact and not re.search("[eEdD]", digits):
        # Both numbers are exact, so their ratio is rounded rightly, unless it is rounded twice
        # and falls halfway between two doubles.
        power = len(digits.partition("." if decimal == "point" else ",")[2])
        ratio = cells.integers(at, places).astype(wide) / wide(10) ** power
        values = ratio.astype(np.float64, copy=False)
        error = 2 * (ratio - values).astype(np.float64)
        doubtful = np.flatnonzero((error != 0) & (values + error - values == error))
    if len(doubtful):
        text = cells.chars[start : start + len(digits), at[doubtful]].T.tobytes()
        text = text.translate(*_TO_POINT[decimal])
        with np.errstate(over="ignore"):
            values[doubtful] = np.frombuffer(text, f"S{len(text) // len(doubtful)}").astype(float)
        values[np.isinf(values)] = np.nan
    return values


def as_floats(cells: Cells, decimal: str | None = None) -> Array:
    """Return the cells' values, with NaN for all that are not numbers."""
    if decimal is None:
        point, comma, doubtful, _ = count_marks([cells])
        if doubtful and "," in doubtful:
            comma += 1
        decimal = "comma" if comma > point else "point"
    values = np.full(len(cells), np.nan)
    for cell, at in cells.groups:
        if match := NUMBER_PATTERNS[decimal].fullmatch(cell):
            before = cell[: match.start("digits")]
            sizes = _magnitudes(cells, at, len(before.encode()), match["digits"], decimal)
            values[at] = -sizes if re.search("[-–(]", before) else sizes
    return values

"""Numbers as people write them, and the spellings of a missing one."""

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from .._core.layout import Array
from .source import option

DECIMALS = ("point", "comma")

_MISSING = {"", ".", "..", "...", "…", "-", "--", "---", "–", "—", "?", ":", "na", "n/a", "n.a."}
_MISSING |= {"nan", "-nan", "null", "none", "nil", "missing", "nd", "<na>", "#n/a", "#na", "#nv"}
#: Codes for a missing value. One counts as such only where it is far from all the others.
_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -1e30)
_HIGH_CODES = (999.9, 9999, 9999.9, 99999, 1e20, 1e30, 9.96921e36)

_SPACES = " \u00a0\u202f\u2009'’"
_TO_POINT = {
    "point": str.maketrans("−–dD", "--ee", f",%$€£¥{_SPACES}"),
    "comma": str.maketrans("−–dD,", "--ee.", f".%$€£¥{_SPACES}"),
}


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    mark = f"[{group}{_SPACES}]"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{mark}\d{{3}})+|[1-9]\d?(?:{mark}\d\d)+{mark}\d{{3}}|\d+)"
    digits = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?"
    return re.compile(rf"(?:[-+−–]?[$€£¥]?|[$€£¥]-){digits}(?:[ \u00a0]?[%€])?", re.ASCII)


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def is_missing(cell: str) -> bool:
    """Say whether a cell stands for a missing value."""
    return cell.lower() in _MISSING or not cell.strip("*")


def is_number(cell: str) -> bool:
    """Say whether a cell is a number with either decimal mark."""
    return bool(_PATTERNS["point"].fullmatch(cell) or _PATTERNS["comma"].fullmatch(cell))


def _votes(cells: Iterable[str]) -> tuple[int, int, str | None]:
    """Count the cells that only a point or only a comma explains, and return one that both do."""
    point = comma = 0
    doubtful = None
    for cell in cells:
        if not cell.isdigit():
            as_point, as_comma = (bool(_PATTERNS[name].fullmatch(cell)) for name in DECIMALS)
            point, comma = point + (as_point > as_comma), comma + (as_comma > as_point)
            if as_point and as_comma and ("," in cell or "." in cell):
                doubtful = doubtful or cell
    return point, comma, doubtful


def choose_decimal(cells: Sequence[str], others: Iterable[str]) -> str:
    """Tell the decimal mark from a column, or failing that from the file's other numbers."""
    point, comma, doubtful = _votes(cells)
    if doubtful and not (point or comma):
        point, comma, _ = _votes(others)
        # 1.234 is taken as written, unless it stands among whole numbers.
        among_whole = any(cell.isdigit() for cell in cells)
        if bool(point) == bool(comma) and ("," in doubtful or among_whole):
            raise ValueError(
                f"{doubtful!r} may have a decimal mark or a thousands separator; say which mark "
                f"the decimals have with {option('decimal', 'point|comma')}"
            )
    return "comma" if comma > point else "point"


def parse_numbers(cells: Sequence[str], lines: Sequence[int], decimal: str) -> Array:
    """Return the cells' values, with NaN for a missing one."""
    matches, table = _PATTERNS[decimal].fullmatch, _TO_POINT[decimal]
    values = np.empty(len(cells))
    for i, cell in enumerate(cells):
        if matches(cell) and math.isfinite(value := float(cell.translate(table))):
            values[i] = value
        elif is_missing(cell):
            values[i] = np.nan
        else:
            mark = f" with a decimal {decimal}" if is_number(cell) and not matches(cell) else ""
            raise ValueError(f"line {lines[i]}: {cell[:40]!r} is not a finite number{mark}")
    return values


def looks_coded(values: Array) -> Array:
    """Mark the values, such as -999, that are codes and not measurements."""
    low, high = np.isin(values, _CODES), np.isin(values, _HIGH_CODES)
    rest = values[~(low | high | np.isnan(values))]
    if not len(rest):
        return np.zeros(len(values), bool)
    low &= (values < rest.min() - np.ptp(rest)) | (rest.min() >= 0)
    marked: Array = low | (high & (values > rest.max() + 5 * np.ptp(rest)))
    return marked

"""What a cell holds, what a column holds, and what a column's name suggests."""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np

from ..._core.layout import Array
from .dates import MONTHS, is_clock, is_date
from .numbers import is_missing, is_number


class Kind(IntEnum):
    """The kinds of cell. Of two that are as common in a column, the first is the column's."""

    DATE = 0
    NUMBER = 1
    CLOCK = 2
    #: A part of a year: March, M03, Q1.
    PERIOD = 3
    #: Nearly a number. It is data, to be reported, and never a title or a footer.
    DAMAGED = 4
    TEXT = 5
    MISSING = 6


_DAMAGED = re.compile(
    r"([<>≤≥~(] ?)?[-+]?([.,]?\d[\d.,]* ?\S{0,3}\d*|inf(inity)?)|#\S+", re.IGNORECASE
)
_PERIOD = re.compile(r"(M|Q|Qtr ?|S|H(?=\d$)|W)(\d\d?)", re.IGNORECASE | re.ASCII)
_PERIOD_PARTS = {"m": "month", "q": "quarter", "s": "half", "h": "half", "w": "week"}
_ROMAN = ("I", "II", "III", "IV")
_MASK = str.maketrans("23456789", "1" * 8)

TOTAL = re.compile(
    r"(grand |sub)?total|sum|mean|average|avg|annual( average)?|summe|gesamt|mittel", re.IGNORECASE
)
TIME_NAME = re.compile(
    r"<?((\w+[ _.])?(date|datetime|time|timestamp|year|period|datum|jahr|zeit|année|fecha|año)"
    r"([ _]\(.*\)|[ _]period)?|t|yr|obs|index|frame|day|week|month|quarter"
    r"|yy(yy)?(mm)?(dd)?|unix|epoch)>?",
    re.IGNORECASE,
)
#: Columns that say whose series it is, and columns that remark on a value.
ENTITY_NAME = re.compile(
    r"(.*[ _.])?(id|code|no|number|name|station|site|country|ticker|symbol|series|permno|gvkey"
    r"|entity|geo|area|rownames)",
    re.IGNORECASE,
)
REMARK_NAME = re.compile(
    r"(.*[ _.])?(flags?|(foot)?notes?|comments?|remarks?|status|quality|qualifiers?|attributes"
    r"|cd|codes?|unit_mult|decimals|latitude|longitude|terminated)",
    re.IGNORECASE,
)


def period_of(cell: str) -> tuple[str, int] | None:
    """Return the part of a year that a cell names, and its number."""
    if month := MONTHS.get(cell.lower().rstrip(".")):
        return "month", month
    if cell in _ROMAN:
        return "quarter", _ROMAN.index(cell) + 1
    match = _PERIOD.fullmatch(cell)
    return (_PERIOD_PARTS[cell[0].lower()], int(match[2])) if match else None


def kind_of(cell: str) -> Kind:
    """Say what a cell holds."""
    return _kind_of_shape(cell.translate(_MASK)) if len(cell) < 100 else Kind.TEXT


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind:
    tests = (
        (is_missing, Kind.MISSING),
        (is_number, Kind.NUMBER),
        (is_date, Kind.DATE),
        (is_clock, Kind.CLOCK),
        (period_of, Kind.PERIOD),
        (_DAMAGED.fullmatch, Kind.DAMAGED),
    )
    return next((kind for test, kind in tests if test(cell)), Kind.TEXT)


def commonest(kinds: Array) -> list[Kind]:
    """Return the kind of each column of a matrix of kinds."""
    # Dates may have bare years among them, and numbers may have words such as "Ice".
    weights = {Kind.DATE: 4, Kind.NUMBER: 2, Kind.MISSING: 1e-9}
    counts = [(kinds == kind).sum(axis=0) * weights.get(kind, 1) for kind in Kind]
    return [Kind(best) for best in np.argmax(counts, axis=0).tolist()]


def are_years(values: Array) -> bool:
    """Say whether all the values could be years of four digits."""
    return bool(len(values) and values.min() >= 1000 and values.max() <= 2400)


def runs_one_way(values: Array, share: float = 1.0) -> bool:
    """Say whether values change, and that at least a share of their steps never turn back."""
    steps = np.diff(values)
    return bool(steps.any() and max((steps >= 0).mean(), (steps <= 0).mean()) >= share)

"""Dates in their usual spellings. Nothing is guessed: a doubtful order is an error."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from .._core.layout import Array
from .source import option

ORDERS = ("day-first", "month-first")

_MONTH_NAMES = (  # English, German, French and Spanish
    "january february march april may june july august sept/september october november december",
    "januar februar märz/mrz april mai juni juli august september oktober november dezember",
    "janv/janvier févr/février mars avril mai juin juil/juillet août septembre octobre novembre "
    "décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, month in enumerate(names.split(), 1)
    for name in month.split("/")
    for spelling in (name, name[:3])
    if spelling != "jui"
}

_NAME, _YEAR = r"(?P<name>[^\W\d_]{3,10})\.?", r"(?P<year>\d{4}|\d\d)"
_TIME = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|[A-Z]{1,3}T|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?)?"
)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _TIME,
        r"(?P<a>\d\d?)(?P<mark>[-/.]|\. )(?P<b>\d\d?)(?P=mark)" + _YEAR + _TIME,
        rf"(?:[a-z]{{3,9}}, )?(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?{_NAME}[- /,]*{_YEAR}{_TIME}",
        rf"(?:[a-z]{{3,9}},? )?{_NAME}[- ](?P<day>\d\d?)(?:st|nd|rd|th)?[-, ]+{_YEAR}{_TIME}",
        rf"(?P<year>\d{{4}})[- /]{_NAME}(?:[- /](?P<day>\d\d?))?",
        rf"{_NAME}[- /]?{_YEAR}",
        r"(?P<year>\d{4})(?:[-/:]|[- ]?M)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<year>\d{4})[-/: ]?Q(?P<quarter>[1-4])",
        r"Q(?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})",
        r"(?P<quarter>[1-4])Q[-/ ]?(?P<year>\d{4})",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?:(?P<day>\d\d?)日)?",
        r"(?P<year>\d{4})-?W(?P<week>\d\d)",
    )
]
#: These are numbers too, so they are dates only in a column that is known to hold time.
COMPACT = re.compile(r"(?P<year>(?:1[6-9]|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?")


def _fields(cell: str, patterns: Sequence[re.Pattern[str]]) -> dict[str, str] | None:
    for pattern in patterns:
        if match := pattern.fullmatch(cell):
            fields = match.groupdict("")
            if "name" not in fields or fields["name"].lower() in MONTHS:
                return fields
    return None


def is_date(cell: str) -> bool:
    """Say whether a cell is spelt like a date."""
    return len(cell) < 50 and _fields(cell, _SPELLINGS) is not None


def _order(cells: Sequence[str]) -> str:
    """Tell from a column whether 03/04/2020 has its day first."""
    day_first = month_first = 0
    doubtful = None
    for cell in cells:
        if match := _SPELLINGS[1].fullmatch(cell):
            a, b = int(match["a"]), int(match["b"])
            day_first, month_first = day_first + (a > 12), month_first + (b > 12)
            if a != b and "." not in match["mark"]:  # with dots, the day comes first by custom
                doubtful = doubtful or cell
    if doubtful and not (day_first or month_first):
        raise ValueError(
            f"dates such as {doubtful!r} may have the day or the month first; say which with "
            f"{option('date_order', 'day-first|month-first')}"
        )
    return "month-first" if month_first > day_first else "day-first"


def _moment(fields: dict[str, str], order: str, previous: datetime | None) -> datetime:
    get, year = fields.get, int(fields["year"])
    if len(fields["year"]) == 2:  # the century that keeps it nearest to the date before
        near = previous.year if previous else 2000
        year += round((near - year) / 100) * 100
    day, month = get("day"), get("month")
    if "a" in fields:
        day, month = (get("a"), get("b")) if order == "day-first" else (get("b"), get("a"))
    if "week" in fields:
        return datetime.fromisocalendar(year, int(fields["week"]), 1)
    number = MONTHS[fields["name"].lower()] if "name" in fields else int(month or 1)
    if "quarter" in fields:
        number = 3 * int(fields["quarter"]) - 2
    hour, second = int(get("hour") or 0), float(get("second") or 0)
    if get("half"):
        hour = hour % 12 + 12 * (fields["half"].upper() == "PM")
    clock = (hour, int(get("minute") or 0), int(second), int(second % 1 * 1e6 + 0.5) % 10**6)
    if clock == (24, 0, 0, 0):
        return datetime(year, number, int(day or 1)) + timedelta(days=1)
    return datetime(year, number, int(day or 1), *clock)


def _label(moment: datetime, fields: dict[str, str]) -> str:
    if "quarter" in fields:
        return f"{moment.year}-Q{fields['quarter']}"
    text = moment.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")
    return text if fields.get("day") or "a" in fields or "week" in fields else text[:7]


def parse_dates(
    cells: Sequence[str], lines: Sequence[int], order: str | None
) -> tuple[Array, Array]:
    """Return each date's ISO spelling, and a number of seconds that puts the dates in order."""
    spans = (re.fullmatch(r"(\d{4})[-/](\d\d)", cell) for cell in cells)
    if all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans):  # as in 2003/04
        return np.array([c.replace("-", "/") for c in cells]), np.array(
            [float(c[:4]) for c in cells]
        )
    order = order or _order(cells)
    patterns = [*_SPELLINGS, COMPACT]
    labels, times = [], np.empty(len(cells))
    moment = None
    for i, cell in enumerate(cells):
        try:
            if (fields := _fields(cell, patterns)) is None:
                raise ValueError
            moment = _moment(fields, order, moment)
        except ValueError:
            raise ValueError(
                f"line {lines[i]}: {cell[:40]!r} is not a date; mend it, or ignore the dates with "
                f"{option('date_column', 'none')}"
            ) from None
        labels.append(_label(moment, fields))
        times[i] = (moment - datetime(1970, 1, 1)).total_seconds()
        if zone := fields.get("zone"):
            times[i] -= 3600 * int(zone) + 60 * int(zone[0] + (fields["zone_minutes"] or "0"))
    # A run of two-digit years ends by 2068, as POSIX has it, and no sooner than it must.
    if labels and len((_fields(cells[0], patterns) or {})["year"]) == 2:
        shift = (2068 - int(max(labels)[:4])) // 100 * 100
        labels = [f"{int(label[:4]) + shift}{label[4:]}" for label in labels]
    return np.array(labels), times

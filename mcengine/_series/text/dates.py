"""Dates in their usual spellings. Nothing is guessed: a doubtful order is an error."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ..._core.layout import Array
from ..._core.text import option
from ..order import Times
from .cells import Cells, blocks, spread

#: The year, month and so on of each date, with -1 where it has none. "a" and "b" are a day and a
#: month in an unknown order. "short" marks a year of two digits, "dotted" a date such as 3.4.2020,
#: and "west" a time zone that is behind UTC.
type Fields = defaultdict[str, Array]

ORDERS = ("day-first", "month-first")
FREQUENCIES = ("yearly", "half-yearly", "quarterly", "monthly", "daily")
YEARLY, HALF_YEARLY, QUARTERLY, MONTHLY, DAILY = range(5)
#: The month of a year's total, as statistical offices number it.
WHOLE_YEAR = 13
_DAY = 86_400_000_000
NOT_A_DATE = "is not a date; mend it"

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese and Dutch
    "january february march april may june july august sept/september october november december",
    "januar februar märz/mrz april mai juni juli august september oktober november dezember",
    "janv/janvier févr/février mars avril mai juin juil/juillet août septembre octobre novembre "
    "décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "djf jfm fma mam amj mjj jja jas aso son ond ndj",  # a season goes by its middle month
)
MONTHS = {
    spelling: number
    for names in _MONTH_NAMES
    for number, month in enumerate(names.split(), 1)
    for name in month.split("/")
    for spelling in (name, name[:3])
    if spelling != "jui"
}

# Each pattern is matched once for each shape of cell, so none may tell one digit from another.
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?"
    r" ?(?P<noon>[AP]M)? ?(?:Z|UTC|[A-Z]{1,3}T)?(?:(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?"
)
_TIME = rf"(?:(?:[T_:]|,? +){_CLOCK})?"
_DIGITS = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_QUARTER = r"(?:[QTK]|Qtr ?|Quarter )"
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE if "name" in pattern else re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)" + _TIME,
        r"(?P<a>\d\d?)(?P<mark>[-/.]|\. )(?P<b>\d\d?)(?P=mark)" + _YEAR + _TIME,
        rf"(?:[a-z]{{3,9}},? )?(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?{_NAME}[- /,]*{_YEAR}{_TIME}",
        rf"(?:[a-z]{{3,9}},? )?{_NAME}[- /](?P<day>\d\d?)(?:st|nd|rd|th)?[-, /]+{_YEAR}{_TIME}",
        rf"(?P<year>\d{{4}})[- /]?{_NAME}(?:[- /]?(?P<day>\d\d?){_TIME})?",
        rf"{_NAME}[- /]?'?{_YEAR}",
        r"(?P<year>\d{4})(?:[-/:]|[- ]?MM?)(?P<month>\d\d?)",
        r"(?P<month>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<year>\d{4})[-/: ]?" + _QUARTER + r"(?P<quarter>\d)",
        _QUARTER + r"(?P<quarter>\d)(?:[-/ ']+|(?=\d{4}))" + _YEAR,
        r"(?P<quarter>\d)(?:[QT]|(?:st|nd|rd|th) quarter)[-/ ']*" + _YEAR,
        r"(?P<year>\d{4})[- ]?[HS](?P<half>\d)",
        r"(?P<year>\d{4})年(?P<month>\d\d?)月(?:(?P<day>\d\d?)日)?",
        r"(?P<year>\d{4})[- ]?W(?P<week>\d\d?)",
        r"(?P<year>\d{4})-(?P<ordinal>\d{3})",
        r"(?P<year>\d{4})M(?P<month>\d\d)D(?P<day>\d\d)",
        r"(?P<year>\d{4})(?:M(?P<month>\d\d)|Q(?P<quarter>\d))? \[YR\w+\]",
        _DIGITS + r"(?! \d{4}$)[T _:-](?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d))?Z?",
    )
]
#: These are dates only where time is expected.
_BARE = [
    re.compile(pattern, re.IGNORECASE | re.ASCII)
    for pattern in (
        _DIGITS + r"(?:(?P<hour>\d\d)(?:(?P<minute>\d\d)(?P<second>\d\d)?)?)?(?:\.0)?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?:\.0)?",
        r"(?P<year>\d{4})(?P<ordinal>\d{3})",
        r"(?:[XYF]|YR|[CF]Y ?)?(?P<year>\d{4})(?: ?(?:\*+|\(?[a-z]\)?))?",
        r"(?P<year>\d{4})(?:JJ00| (?:year|annual|total))",
        r"[CF]Y ?(?P<year>\d\d)",
        r"(?P<month>\d\d)\.(?P<year>\d{4})",
        _NAME,
        _QUARTER + r"(?P<quarter>\d)",
        _CLOCK,
    )
]
#: Numbers that look like dates: 202001, 2020031, 20200131, 202001311700, 01.2020.
COMPACT = re.compile(
    r"(1[6-9]|20)\d\d((0[1-9]|1[0-3])([0-3]\d([0-2]\d([0-5]\d){0,2})?)?|[0-3]\d\d)(\.0)?"
    r"|(0[1-9]|1[0-2])\.(19|20)\d\d"
)


def _match(cell: str, patterns: list[re.Pattern[str]]) -> re.Match[str] | None:
    """Return the first match in which any name is that of a month."""
    for pattern in patterns:
        if match := pattern.fullmatch(cell):
            name = match.groupdict().get("name")
            if name is None or name.lower() in MONTHS:
                return match
    return None


def is_date(cell: str) -> bool:
    """Say whether a cell is spelt like a date."""
    return _match(cell, _SPELLINGS) is not None


def is_clock(cell: str) -> bool:
    """Say whether a cell is a time of day."""
    return bool(_BARE[-1].fullmatch(cell))


def are_compact(cells: Cells) -> bool:
    """Say whether numbers are dates written without marks. Yearly rows may be among them."""
    sample = [cell for cell in spread(cells).texts() if len(cell) != 4]
    dates = sum(bool(COMPACT.fullmatch(cell)) for cell in sample)
    counting = len(sample) > 12 and sum(cell[4:6] == "13" for cell in sample) > len(sample) / 6
    return dates > 0.95 * len(sample) and not counting


def no_fields(count: int) -> Fields:
    """Return the fields of dates of which nothing is known yet."""
    return defaultdict(lambda: np.full(count, -1, np.int32))


def read_fields(cells: Cells, fields: Fields) -> None:
    """Add what a column of dates or of times of day says to the fields."""
    for cell, at in cells.groups:
        if not (match := _match(cell, _SPELLINGS + _BARE)):
            raise cells.fault(at[0], NOT_A_DATE)
        found = match.groupdict("")
        for name in (name for name, text in found.items() if text[-1:].isdigit()):
            stop = len(cell[: match.end(name)].encode())
            numbers = cells.integers(at, range(stop - len(found[name].lstrip("+-")), stop))
            if len(at) == len(cells):
                fields[name] = numbers
            else:
                fields[name][at] = numbers
        if found.get("name"):
            fields["month"][at] = MONTHS[found["name"].lower()]
        if found.get("noon"):
            afternoon = 12 if found["noon"].upper() == "PM" else 0
            fields["hour"][at] = fields["hour"][at] % 12 + afternoon
        if found.get("fraction"):
            fields["fraction"][at] *= 10 ** (6 - len(found["fraction"]))
        if found.get("zone"):
            fields["west"][at] = found["zone"][0] == "-"
        if len(found.get("year", "")) == 2:
            fields["short"][at] = 1
        if "." in found.get("mark", ""):
            fields["dotted"][at] = 1


def _settle_order(fields: Fields, cells: Cells, order: str | None, notes: list[str]) -> None:
    """Tell from a column whether 03/04/2020 has its day first, and fill in the day and month."""
    at = np.flatnonzero(fields["a"] >= 0)
    first = fields["a"][at]
    second = fields["b"][at]
    day_first = (first > 12).sum()
    month_first = (second > 12).sum()
    # With dots, the day comes first by custom.
    doubtful = (first != second) & (fields["dotted"][at] < 0)
    if not (order or day_first or month_first) and doubtful.any():
        example = cells.text(at[doubtful.argmax()])
        day_first = (first == 1).all()
        month_first = (second == 1).all()
        if not (day_first or month_first) or len(np.unique(fields["year"])) < 3:
            raise ValueError(
                f"dates such as {example!r} may have the day or the month first; say which with "
                f"{option('date_order', 'day-first|month-first')}"
            )
        notes.append(f"Dates such as {example!r} were read as the first days of months.")
    if order is None:
        order = "month-first" if month_first > day_first else "day-first"
    if order == "month-first":
        first, second = second, first
    fields["day"][at] = first
    fields["month"][at] = second


def _add_centuries(fields: Fields, cells: Cells) -> None:
    """Let two-digit years follow on from each other, and end by 2068, as POSIX has it."""
    short = fields["short"] > 0
    year = fields["year"]
    years = np.unwrap(year % 100, period=100)
    if not short.all():
        years += year[short.argmin()] - years[short.argmin()]
    else:
        years += (2068 - years.max()) // 100 * 100
    if np.ptp(years[short]) >= 100 and (jumps := np.abs(np.diff(years)) > 5).any():
        raise cells.fault(
            jumps.argmax() + 1, "leaves its century in doubt; write the years in full"
        )
    year[short] = years[short]


def to_times(fields: Fields, cells: Cells, order: str | None, notes: list[str]) -> Times:
    """Check the fields of dates and join them. ``cells`` are blamed for an impossible date."""
    if "a" in fields:
        _settle_order(fields, cells, order, notes)
    sortable = "short" not in fields
    if not sortable:
        _add_centuries(fields, cells)
    frequencies = np.zeros(len(cells), np.int8)
    months = (fields["year"] - 1970) * 12
    bad = (fields["year"] < 0) | (fields["year"] > 9999)
    for name, frequency, count in (
        ("half", HALF_YEARLY, 2),
        ("quarter", QUARTERLY, 4),
        ("month", MONTHLY, 12),
    ):
        if name in fields:
            if "day" not in fields and (totals := fields[name] == WHOLE_YEAR).sum() > 1:
                fields[name][totals] = -1
            given = fields[name] >= 0
            frequencies[given] = frequency
            bad = bad | (fields[name] == 0) | (fields[name] > count)
            months += given * (fields[name] - 1) * (12 // count)
    # Count the days from 1970 through a table of the months in the span.
    low = months.min()
    firsts = np.arange(low, months.max() + 13).astype("datetime64[M]").astype("datetime64[D]")
    firsts = firsts.astype(np.int32)
    months = (months - low).astype(np.intp)
    days = firsts.take(months)
    for name, span in (("day", 1), ("ordinal", 12)):
        if name in fields:
            given = fields[name] >= 0
            days += given * (fields[name] - 1)
            frequencies[given] = DAILY
            bad |= given & ((fields[name] == 0) | (days >= firsts[span:].take(months)))
    if "week" in fields:  # its Monday. The first week holds 4 January, and day 4 was a Monday
        given = fields["week"] >= 0
        days += given * (3 - (days - 1) % 7 + 7 * (fields["week"] - 1))
        frequencies[given] = DAILY
        bad = bad | (fields["week"] > 53)
    micros = days * np.int64(86_400)
    for name, size, most in (("hour", 3600, 24), ("minute", 60, 59), ("second", 1, 60)):
        if name in fields:
            micros += np.maximum(fields[name], 0) * size
            bad |= fields[name] > most
    micros *= 1_000_000
    if "fraction" in fields:
        micros += np.maximum(fields["fraction"], 0)
    if bad.any():
        raise cells.fault(bad.argmax(), NOT_A_DATE)
    local = ticks = micros.view("datetime64[us]")
    if "zone" in fields:
        minutes = 60 * np.maximum(fields["zone"], 0) + np.maximum(fields["zone_minutes"], 0)
        ticks = local + np.where(fields["west"] > 0, minutes, -minutes).astype("timedelta64[m]")
    fields.clear()  # the labels need the room
    return Times(spell(local, frequencies), ticks, sortable, frequencies=frequencies)


def spell(moments: Array, frequencies: Array) -> Array:
    """Write dates as ISO 8601 does, no more finely than they are known. Years are numbers."""
    if not frequencies.any():
        return moments.astype("datetime64[Y]").astype(np.int64) + 1970
    # Each day and each time of day is written once, and then copied.
    micros = moments.astype("datetime64[us]", copy=False).view(np.int64)
    days, clocks = np.empty((2, len(micros)), np.int64)
    for at in blocks(len(micros)):
        day = micros[at] // _DAY
        # One number holds both the day and which of the five frequencies it has.
        days[at] = 5 * day + frequencies[at]
        clocks[at] = micros[at] - _DAY * day
    keys, which = _factorise(days)
    texts = np.datetime_as_string((keys // 5).astype("datetime64[D]")).astype("U10")
    for frequency, size in ((YEARLY, 4), (MONTHLY, 7)):
        texts[keys % 5 == frequency] = texts[keys % 5 == frequency].astype(f"U{size}")
    for frequency, letter, months in ((QUARTERLY, "Q", 3), (HALF_YEARLY, "H", 6)):
        found = keys % 5 == frequency
        texts[found] = [f"{t[:5]}{letter}{(int(t[5:7]) - 1) // months + 1}" for t in texts[found]]
    if not clocks.any():
        return texts.take(which)
    parts = [clocks[at] for at in blocks(len(clocks))]
    unit = next(
        u for u in (60_000_000, 1_000_000, 1) if all((c // u * u == c).all() for c in parts)
    )
    clocks //= unit
    ticks, which_tick = _factorise(clocks)
    times = np.datetime_as_string((ticks * unit).astype("datetime64[us]"), "auto").tolist()
    hours = np.array(["\0" * 10 + f" {time[11:]}" if time[11:] else "" for time in times])
    labels = texts.astype(hours.dtype).take(which)
    for at in blocks(len(labels), 2048):  # a day's letters and a time's fill different places
        labels[at].view(np.uint32)[:] |= hours.take(which_tick[at]).view(np.uint32)
    return labels


def _factorise(numbers: Array) -> tuple[Array, Array]:
    """Return a short list that holds all the numbers, and the place of each in it.

    To save memory, ``numbers`` may be overwritten.
    """
    low = numbers.min()
    if numbers.max() - low > len(numbers) // 10:
        return np.unique(numbers, return_inverse=True)
    numbers -= low
    return low + np.arange(numbers.max() + 1), numbers


def carried(values: Array, given: Array) -> Array:
    """Carry each given value down over those that follow it and are not."""
    return values[np.maximum.accumulate(np.arange(len(values)) * given)]


def _is_span_of_years(cell: str) -> bool:
    """Say whether a cell is like 2003/04."""
    span = re.fullmatch(r"(\d{4})[-/](\d\d)", cell)
    return span is not None and (int(span[1]) + 1) % 100 == int(span[2])


def read_dates(cells: Cells, order: str | None, notes: list[str]) -> Times:
    """Read one column of dates."""
    if all(map(_is_span_of_years, spread(cells).texts())):
        labels = np.strings.replace(np.array(cells.texts()), "-", "/")
        if (bad := ~cells.map(lambda cell: cell[:4].isdecimal())).any():
            raise cells.fault(bad.argmax(), NOT_A_DATE)
        return Times(labels, labels.astype("U4").astype(int))
    fields = no_fields(len(cells))
    read_fields(cells, fields)
    if fields["year"].min() < 0:  # 2020, Jan, Feb
        fields["year"] = carried(fields["year"], fields["year"] >= 0)
        return replace(to_times(fields, cells, order, notes), sortable=False)
    one_digit = re.fullmatch(r"\d{4}\W\d", cells.text(0))
    if one_digit and len(cells) > 4 and fields["month"].max() == 4:
        fields["quarter"] = fields.pop("month")  # 2020:4, and then 2021:1
    return to_times(fields, cells, order, notes)

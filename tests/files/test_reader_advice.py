"""Every piece of advice in an error leads to the right values, or to another clear refusal.

For a long run, give the first seed and the count:

    PYTHONPATH=tests python tests/files/test_reader_advice.py 1000 20000
"""

import io
import random
import re
import shlex
import sys
from collections import Counter
from dataclasses import dataclass

import pytest

import mcengine as mc

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905


@dataclass
class Case:
    text: str
    values: list
    #: What the user knows the series by, for advice such as --column NAME.
    names: tuple = ("Flow",)


def draw_values(r, count):
    return [r.randint(-80, 900) / 10 for _ in range(count)]


def unfinished_year(r):
    """A year to a line. The last is cut short, but still has some of its summaries."""
    years = r.randint(3, 12)
    last_months = r.randint(1, 11)
    values = draw_values(r, 12 * years + last_months)
    summaries = r.choice([["Ann"], ["Ann", "Win", "Sum"], ["Ann", "Win", "Year"]])
    filler = r.choice(["", "*******"])
    lines = []
    if r.random() < 0.8:
        lines.append("Year" + "".join(f"{name:>7}" for name in MONTHS + summaries))
    for i in range(years + 1):
        months = values[12 * i : 12 * i + 12]
        cells = months + [filler] * (12 - len(months))
        for name in summaries:
            cells.append(1950 + i if name == "Year" else round(sum(months) / len(months), 1))
        lines.append(str(1950 + i) + "".join(f"{cell:>7}" for cell in cells))
    return Case("\n".join(lines) + r.choice(["", "\n"]), values, names=())


def joined_codes(r):
    """Several regions, each with its code and the year in one cell."""
    style = r.choice([["004002", "005002", "110001"], ["US0131", "US0007", "CA1950"]])
    codes = r.sample(style, r.randint(2, 3))
    lines = []
    for code in codes:
        first = r.choice([1895, 1951, 1951])
        for year in range(first, first + r.randint(5, 30)):
            lines.append(" ".join(map(str, [f"{code}{year}", *draw_values(r, 12)])))
    return Case("\n".join(lines), [], names=(2, "all"))


def dated_rows(r):
    """A series down a column, either way in time, with up to two things wrong."""
    count = r.randint(30, 80)
    values = draw_values(r, count)
    spell = r.choice(["{y}-{m:02}", "{y}{m:02}", "{y},{m}", "15/{m:02}/{y}", "{decimal:.3f}"])
    header = ["Year,Month" if "," in spell else "Date", "Flow"]
    times = [
        spell.format(y=1990 + i // 12, m=i % 12 + 1, decimal=1990 + (i + 0.5) / 12)
        for i in range(count)
    ]
    rows = [[time, str(value)] for time, value in zip(times, values, strict=True)]
    faults = r.sample(["date", "word", "code", "gap", "twice", "stacked"], r.randint(1, 2))
    cells = {"word": "Ice", "code": "-9999", "gap": "NA"}
    for fault, i in zip(faults, r.sample(range(5, count - 5), 2), strict=False):
        if fault in cells:
            rows[i][1] = cells[fault]
            values[i] = None
        elif fault == "date":
            rows[i][0] = rows[i][0].replace("19", "1?", 1)
    if "twice" in faults:
        rows.insert(3, rows[3])
    if r.random() < 0.5:
        rows.reverse()
    names = ("Flow",)
    if "stacked" in faults:
        others = [[time, str(x)] for time, x in zip(times, draw_values(r, count), strict=True)]
        rows += others
        if r.random() < 0.7:
            header.insert(0, r.choice(["Station", "KY", "where"]))
            keys = r.choice([("7011", "7012"), ("Peru", "Chad")])
            rows = [[keys[i >= len(rows) - count], *row] for i, row in enumerate(rows)]
            names = ("Flow", keys[0], f"Flow,{keys[0]}")
    if r.random() < 0.3:
        header.append("row")
        rows = [[*row, str(i + 1)] for i, row in enumerate(rows)]
    text = "\n".join(",".join(row) for row in [header, *rows])
    return Case(text, [value for value in values if value is not None], names)


def advice_in(message, case):
    """Yield the options that a message suggests. Where it leaves a blank, try every answer."""
    for flag, value in re.findall(r"--([a-z-]+) ('[^']*'|[^\s,]\S*)", message.split("\n")[0]):
        name = flag.replace("-", "_")
        if name == "date_column" and value == "NAME":
            answers = [1, 2, 3, 4]
        elif name == "column" and "NAME" in value:
            answers = case.names
        else:
            answers = [shlex.split(value)[0].rstrip(";.")]
        yield from ({name: answer} for answer in answers)


def follow(case, options, tried):
    """Read a case, and follow all its advice in turn. Return how often the values came out."""
    if options in tried:
        return 0
    tried.append(options)
    try:
        series = mc.read_series(io.StringIO(case.text), **options)
    except ValueError as error:
        message = str(error)
    else:
        assert series.values.tolist() == case.values, (options, case.text)
        return 1
    assert "in Python)" in message or "It begins:" in message, message
    return sum(follow(case, options | advice, tried) for advice in advice_in(message, case))


def outcome(make, seed):
    tried = []
    if not follow(make(random.Random(seed)), {}, tried):
        return "refused"
    return "read as advised" if len(tried) > 1 else "read"


@pytest.mark.parametrize(
    ("make", "count", "least_read"),
    [(unfinished_year, 60, 0.7), (joined_codes, 20, 0), (dated_rows, 300, 0.5)],
)
def test_no_advice_leads_to_a_misread(make, count, least_read):
    outcomes = Counter(outcome(make, seed) for seed in range(count))
    assert count - outcomes["refused"] >= least_read * count, outcomes


def test_a_layout_that_is_not_understood_is_shown_with_python_that_runs(tmp_path):
    lines = [
        f"OAK07B  {1800 + 10 * i}" + "".join(f"{11 * i + j:6}" for j in range(10)) for i in range(9)
    ]
    path = tmp_path / "rings.rwl"
    path.write_text("\n".join([*lines, "OAK07B  1890    41   999"]))
    for column in (None, "all", 3):
        with pytest.raises(ValueError, match="its layout is not understood") as refusal:
            mc.read_series(path, column=column)
        message = str(refusal.value)
        assert lines[0] in message and "--" not in message
    names = {"pandas": pytest.importorskip("pandas")}
    exec(message.splitlines()[-2].strip(), names)
    assert names["frame"].shape == (9, 12)


def test_a_short_line_whose_cells_cannot_be_placed_is_noted_or_refused():
    head = " ".join(["Year", *MONTHS, "Ann"])
    years = [f"{year} 1 2 3 4 5 6 7 8 9 10 11 12 6.5" for year in (2001, 2002, 2003)]
    series = mc.read_series(io.StringIO("\n".join([head, *years, "2004 1 2 3"])))
    assert len(series) == 39 and "Line 5 is short" in series.notes[0]
    with pytest.raises(ValueError, match="line 5 has 6 cells"):
        mc.read_series(io.StringIO("\n".join([head, *years, "2004 1 2 3*********2"])))


@pytest.mark.parametrize("step", [1, -1])
def test_decimal_years_order_the_rows_wherever_they_stand(step):
    values = draw_values(random.Random(1), 30)
    rows = [f"{1996.013 + i / 36.8:.5f} {x}" for i, x in enumerate(values)][::step]
    text = "\n".join(["n when height", *(f"{i} {row}" for i, row in enumerate(rows))])
    series = mc.read_series(io.StringIO(text), column="height")
    assert series.values.tolist() == values and series.labels[0] == 1996.013


def test_a_header_may_leave_the_years_unnamed_and_call_their_mean_year():
    rows = [f"{1801 + i}" + f" {i}.5" * 12 + f" {i % 3}.25" for i in range(9)]
    text = "\n".join([" ".join([*MONTHS, "YEAR"]), *rows])
    means = mc.read_series(io.StringIO(text), column="YEAR")
    assert (means[4], means.labels[4]) == (1.25, 1805)
    assert len(mc.read_series(io.StringIO(text))) == 108


@pytest.mark.parametrize("starts", ["2001-01-01," * 3, "2001-01-01,2001-02-01,2001-03-01,"])
def test_dates_among_the_metadata_are_not_the_times(starts):
    head = [",A,B,C", "Frequency,Month,Month,Month", f"Start,{starts[:-1]}", "Code,a1,b1,c1"]
    rows = [f"2001-{month:02},{month % 5},{month % 7},2" for month in range(1, 13)]
    for column in ("B", "b1", 3):
        series = mc.read_series(io.StringIO("\n".join(head + rows)), column=column)
        assert (series[8], series.labels[8]) == (2, "2001-09")
        assert series.name in ("B", "b1")


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for make in (unfinished_year, joined_codes, dated_rows):
        print(make.__name__, Counter(outcome(make, seed) for seed in range(first, first + count)))

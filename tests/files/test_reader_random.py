"""A random series in a random layout is read back, or refused by its cause, and nothing else.

For a long run, give the first seed and the count:

    PYTHONPATH=tests python tests/files/test_reader_random.py 1000 50000
"""

import csv
import gzip
import io
import random
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import pytest

import mcengine as mc

#: For each frequency: its label, its spellings in one cell, and its spellings in parts.
TIMES = {
    "year": ("{t.year}", ["{t.year}", "{t.year} [YR{t.year}]"], ["Year={t.year}"]),
    "quarter": (
        "{t.year}-Q{q}",
        ["{t.year}Q{q}", "{t.year}-Q{q}", "Q{q} {t.year}"],
        ["Year={t.year} Quarter={q}", "year={t.year} period=Q{q}"],
    ),
    "month": (
        "{t:%Y-%m}",
        ["{t:%Y-%m}", "{t:%Y%m}", "{t:%b %Y}", "{t:%YM%m}", "{t:%m/%Y}", "{t:%Y %B}"],
        ["Year={t.year} Month={t.month}", "yyyy={t.year} mm={t:%b}", "Year={t.year} P=M{t:%m}"],
    ),
    "day": (
        "{t:%F}",
        ["{t:%F}", "{t:%Y%m%d}", "{t:%d/%m/%Y}", "{t.month}/{t.day}/{t.year}", "{t:%b %d, %Y}"],
        ["Year={t.year} Month={t:%m} Day={t.day}", "YEAR={t.year} DOY={t:%j}"],
    ),
    "hour": (
        "{t:%F %H:%M}",
        ["{t:%F %T}", "{t:%FT%H:%M}Z", "{t:%Y%m%d %H%M%S}", "{t:%d.%m.%Y %I:%M %p}"],
        ["Date={t:%F} Time={t:%H:%M}", "YYYY={t.year} MM={t:%m} DD={t:%d} hh={t:%H}"],
    ),
}
#: Some values are easily taken for years, months or counts.
VALUES = [
    lambda r: round(r.gauss(0, 1), 2),
    lambda r: round(r.gauss(5000, 2000), r.choice([1, 2])),
    lambda r: round(r.uniform(0, 3), 3),
    lambda r: r.gauss(0, 1e-4),
    lambda r: r.randint(1900, 2020),
    lambda r: r.randint(1, 12),
    lambda r: r.randint(-50, 3_000_000),
]
TITLES = [
    "Made-up data",
    "Table 3. Flows, 1990 to 2020",
    "# Source: a survey",
    "Updated:|2021-03-04",
]
TITLES += ["Station:|4711", "", "% in units of 10"]
FOOTERS = ["Source: table 12", "", "# end", "Total|1234", "(1) Provisional", "© 2021 The Office"]


@dataclass
class Case:
    rows: list
    values: list
    labels: list
    options: dict = field(default_factory=dict)


class Writer:
    """Draws a series, and writes it in each layout."""

    def __init__(self, seed):
        self.r = r = random.Random(seed)
        self.frequency, count = r.choice(list(TIMES)), 12 * r.randint(2, 8)
        self.draw, start = r.choice(VALUES), datetime(r.randint(1850, 2010), 1, 1)
        self.values = [self.draw(r) for _ in range(count)]
        if months := {"year": 12, "quarter": 3, "month": 1}.get(self.frequency):
            steps = (divmod(months * i, 12) for i in range(count))
            self.times = [datetime(start.year + y, m + 1, 1) for y, m in steps]
        else:
            start += timedelta(r.randint(0, 364))
            times = (start + i * timedelta(**{f"{self.frequency}s": 1}) for i in range(2 * count))
            trading = self.frequency == "day" and r.random() < 0.5
            self.times = [t for t in times if not trading or t.weekday() < 5][:count]
        label, self.spellings, self.parts = TIMES[self.frequency]
        self.labels = [text.removesuffix(" 00:00") for text in self.spell(label)]
        self.mark, self.step = r.choice(",,;\t| "), r.choice([1, 1, -1])
        self.decimal = r.choice(["point", "point", "comma"])
        self.grouped = self.mark != " " and r.random() < 0.2
        if self.decimal == "comma" and min(self.values) >= 1900 > max(self.values) - 200:
            self.grouped = False  # nothing could tell a column of 1.948s from what it seems
        self.flag, self.gap = r.choice(["", "", "", "*", "(p)"]), r.choice(["NA", "..", "-9999.9"])

    def spell(self, form):
        return [form.format(t=t, q=(t.month + 2) // 3) for t in self.times]

    def cells(self, values=None):
        """Write the series' values, or others like them."""
        values = values or [self.draw(self.r) for _ in self.values]
        texts = [f"{x:,}" if self.grouped else repr(x) for x in values]
        swap = {44: ".", 46: ","} if self.decimal == "comma" else {}
        return [text.translate(swap) + self.flag * (self.r.random() < 0.1) for text in texts]

    def time_columns(self):
        if self.r.random() < 0.4:
            parts = (part.split("=") for part in self.r.choice(self.parts).split())
            return {name: self.spell(form) for name, form in parts}
        name = self.r.choice(["Date", "TIME_PERIOD", "when", ""][: 3 + (self.mark != " ")])
        return {name: self.spell(self.r.choice(self.spellings))}

    def down(self):
        r, columns = self.r, self.time_columns()
        values, labels, cells = self.values, self.labels, self.cells(self.values)
        if (lost := r.choice([0, 0, 3])) and max(map(abs, values)) < 100:
            cells[:lost] = [self.gap.replace(".9", ",9" if self.decimal == "comma" else ".9")] * 3
            values, labels = values[lost:], labels[lost:]
        others = [(name, self.cells()) for name in r.sample(["a", "b", "c"], r.choice([0, 0, 2]))]
        others.insert(r.randint(0, len(others)), ("Flow", cells))
        columns |= dict(others) | (
            {"Flag": r.choices("AP", k=len(cells))} if r.random() < 0.2 else {}
        )
        if r.random() < 0.15:  # the times come last
            columns = dict(others) | columns
        rows, head = [*map(list, zip(*columns.values(), strict=True))][:: self.step], list(columns)
        named = len(others) > 1 or r.random() < 0.5
        if r.random() < 0.15:
            return Case(rows, values, labels, {"column": head.index("Flow") + 1} if named else {})
        if r.random() < 0.15:
            rows[10:10] = [[], head]
        if r.random() < 0.15:
            rows += [[], ["Another table"], head, *rows[:5]]
        units = [["m3/s" if n in dict(others) else "" for n in head]] * (r.random() < 0.2)
        return Case([head, *units, *rows], values, labels, {"column": "Flow"} if named else {})

    def along(self):
        times = self.spell(self.r.choice(self.spellings))[:: self.step]
        rows = [["Peru", "PER", *self.cells(self.values)[:: self.step]]]
        for name in self.r.sample(["Chad", "Fiji"], self.r.randint(0, 2)):
            rows.insert(self.r.randint(0, len(rows)), [name, name[:3].upper(), *self.cells()])
        heads = [["Name", "Code", *times]]
        if self.frequency in ("month", "quarter") and self.r.random() < 0.5:
            form = "{t:%b}" if self.frequency == "month" else "Q{q}"
            years, periods = (self.spell(each)[:: self.step] for each in ("{t.year}", form))
            if self.mark != " " and self.r.random() < 0.5:  # merged cells
                years = [year * (year not in years[:i]) for i, year in enumerate(years)]
            heads = [["Name", "Code", *years], ["Name", "Code", *periods]]
        return Case([*heads, *rows], self.values, self.labels, {"column": "Peru"})

    def long(self):
        times, series = self.time_columns(), {"Chad": self.cells(), "Peru": self.cells(self.values)}
        rows = [
            (name, i, [name, *(column[i] for column in times.values()), cells[i]])
            for name, cells in series.items()
            for i in range(len(cells))[:: self.step]
        ]
        if self.r.random() < 0.5:
            rows.sort(key=lambda row: self.step * row[1])
        options = {"column": "Peru"} if self.r.random() < 0.8 else {}
        rows = [["Country", *times, "Flow"], *(row for _, _, row in rows)]
        return Case(rows, self.values, self.labels, options)

    def grid(self):
        if self.frequency != "month":
            return self.down()
        cells, head = self.cells(self.values), ["Year", *self.spell("{t:%b}")[:12]]
        rows = [[str(self.times[i].year), *cells[i : i + 12]] for i in range(0, len(cells), 12)]
        if self.r.random() < 0.5:
            rows = [
                [*row, cell] for row, cell in zip([head, *rows], ["Annual", *cells], strict=False)
            ]
            rows[1:] = rows[1:][:: self.step]
        else:
            rows = [head] * (len(rows) < 3 or self.r.random() < 0.5) + rows[:: self.step]
        return Case(rows, self.values, self.labels, {"column": "all"})

    def bare(self):
        width, cells = self.r.choice([1, 1, 5, 7]), self.cells(self.values)
        rows = [cells[i : i + width] for i in range(0, len(cells), width)]
        labels = [str(i + 1) for i in range(len(cells))]
        return Case(rows, self.values, labels, {"column": "all"} if width > 1 else {})

    def file(self):
        """Return a case, and its bytes."""
        r = self.r
        case = r.choice([self.down, self.down, self.along, self.long, self.grid, self.bare])()
        width = len(case.rows[0])
        above, below = (r.sample(each, r.choice([0, 0, 1, 3])) for each in (TITLES, FOOTERS))
        rows = [*(t.split("|") for t in above), *case.rows, *(t.split("|") for t in below)]
        if width <= 2 and len(case.rows[0][0]) and (above or below):
            rows = [row for row in rows if len(row) != 2 or row in case.rows]  # it might be data
        if self.mark != " " and r.random() < 0.2:
            rows = [row + [""] * (width - len(row)) for row in rows]
        quoting = r.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
        end = r.choice(["\n", "\r\n"])
        csv.writer(
            text := io.StringIO(), delimiter=self.mark, quoting=quoting, lineterminator=end
        ).writerows(rows)
        data = text.getvalue().encode(r.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
        return case, gzip.compress(data) if r.random() < 0.1 else data


def outcome(seed):
    """Read one case, following any advice that is true of the file. Say what came of it."""
    writer = Writer(seed)
    case, data = writer.file()
    truths = {"decimal": writer.decimal, "delimiter": writer.mark}
    options, advised = dict(case.options), False
    while True:
        try:
            series = mc.read_series(io.BytesIO(data), **options)
            break
        except ValueError as error:
            message = str(error)
        assert re.search(r"line \d+|--\w+", message), (seed, message)
        name = next((n for n in truths if f"--{n}" in message and n not in options), None)
        if name is None:
            return f"refused: {re.sub(r'[0-9]+', 'N', message)[10:50]}"
        options[name], advised = truths[name], True
    assert series.values.tolist() == case.values, seed
    assert series.labels.astype(str).tolist() == case.labels, seed
    return "read as advised" if advised else "read"


def test_random_layouts():
    outcomes = Counter(map(outcome, range(300)))
    assert outcomes["read"] > 0.8 * 300, outcomes


@pytest.mark.parametrize("seed", [865, 974, 10754, 14542, 14750, 15467, 15515, 22602, 23345])
def test_what_long_runs_found(seed):
    assert outcome(seed).startswith("read")


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    for name, count in Counter(map(outcome, range(first, first + count))).most_common():  # noqa: B020
        print(f"{count:7,} {name}")

"""Each layout is read rightly, or refused by its cause."""

# ruff: noqa: E501

import io

import numpy as np
import pytest

import mcengine as mc
from downloads import (
    DAYS,
    DOWNLOADS,
    ENDS,
    MONTHS,
    NAMES,
    QUARTERS,
    YEARS,
    X,
    along,
    by_year,
    grid,
    rows,
)
from mcengine._files.reader import read_many


def read(text, **options):
    return mc.read_series(io.StringIO(text), **options)


@pytest.mark.parametrize(("times", "column", "text"), DOWNLOADS.values(), ids=DOWNLOADS)
def test_a_download(times, column, text):
    series = read(text, column=column)
    assert series.values.tolist() == X
    assert series.labels[[0, -1]].astype(str).tolist() == ENDS[id(times)]
    assert not [note for note in series.notes if "gap" in note or "spacing" in note]


@pytest.mark.parametrize(("times", "column", "text"), DOWNLOADS.values(), ids=DOWNLOADS)
def test_labels_never_become_values(times, column, text):
    """Whatever is asked for, a series is made of the file's values, one series of them."""
    for asked in (None, "all"):
        try:
            values = read(text, column=asked).values.tolist()
        except ValueError as error:
            assert (
                "--column all " not in f"{error} " or "would mix" in str(error) or column == "all"
            )
        else:
            assert values == X


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("French's factors", "Another table follows, from line 53; read it with --skip 52"),
        ("a longer table below", "Another table follows, from line 51"),
        ("ONS", "(4 yearly, 16 quarterly, 48 monthly), and the monthly ones were read"),
        ("Met Office", "(line 5; 40 in all) have a flag"),
        ("subtotals", "Line 14 was passed over: 'Total 600'"),
        ("Open-Meteo", "Line 2 was passed over"),
        ("Bank of England", "newest first"),
    ],
)
def test_what_was_done_is_said(name, note):
    _, column, text = DOWNLOADS[name]
    assert note in " ".join(read(text, column=column).notes)


def test_the_advice_for_a_second_table_reads_it():
    series = read(DOWNLOADS["French's factors"][2], column="SMB", skip=52)
    assert series.values.tolist() == [x / 2 for x in X[::-1]] and series.labels[0] == 1971


def test_days_and_hours_across():
    days = [f"2001,{m}," + ",".join(str(100 * m + d) for d in range(1, 32)) for m in (1, 2, 3)]
    head = "Year,Month," + ",".join(f"D{d}" for d in range(1, 32))
    series = read("\n".join([head, *days]), column="all")
    assert len(series) == 90 and (series.labels[59], series[59], series[58]) == (
        "2001-03-01",
        301,
        228,
    )
    head = "Date," + ",".join(f"H{h}" for h in range(1, 25))
    series = read(f"{head}\n" + grid("2001-01-{0},{1}", ",", 24, 13), column="all")
    assert list(series) == X and series.labels[25] == "2001-01-14 01:00"


def test_a_water_year_keeps_its_order():
    series = read(f"Year,{','.join(NAMES[9:] + NAMES[:9])}\n" + grid("{0},{1}", ","), column="all")
    assert list(series) == X and series.labels[12] == "2002 Oct"


def test_a_row_with_no_times_is_chosen_by_its_name():
    text = f"GDP,{along('{y}', YEARS)}\nPrices,{along('{x}', YEARS)}\n"
    assert list(read(text, column="prices")) == X
    with pytest.raises(ValueError, match=r"several rows .*'GDP', 2 'Prices'"):
        read(text)


@pytest.mark.parametrize("form", ["{i}", "{decimal:.3f}"])
def test_a_row_of_counts_or_of_decimal_years_is_labels(form):
    assert list(read(along(form, MONTHS) + "\n" + along("{x}", MONTHS), column="all")) == X


def test_a_grid_keeps_its_years_out_however_few_or_uneven():
    text = grid("{0} {1}")
    assert list(read(text.split("\n")[0], column="all")) == X[:12]
    series = read(text.replace("2004", "2009") + "2010 1.5 -9.99\n -9.99\n", column="all")
    assert list(series) == [*X, 1.5] and "between 2003-12 and 2009-01" in series.notes[-1]


def test_a_series_has_the_name_that_it_was_asked_by():
    text = "Title,Cash,Bond\n\nSource,RBA,RBA\nSeries ID,F1,F2\n" + rows("{t:%F},{x},{y}", DAYS)
    assert [read(text, column=name).name for name in ("cash", "F1")] == ["Cash", "F1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f",{along('{t.year},', YEARS)}\n,{along('Men,Women', YEARS)}\nPeru,{along('{x},{y}', YEARS)}", "line 1 has a time over only some"),
        ("Year,Month,x\n" + rows("{t.year},{t.month},{x}", MONTHS).replace(",3,", ",,"), "line 4: '' is not a valid month"),
        ("\n".join(along(form, DAYS) for form in ("{t.year}", "{t:%j}", "{x}")), "separate series"),
        ("Year,Denmark,Malta,Japan,Spain\n" + grid("{0},{1}", ",", 4), "separate series"),
    ],
)  # fmt: skip
def test_times_that_are_half_understood_are_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text, column="all")


def test_stations_are_not_years():
    with pytest.raises(ValueError, match="several columns"):
        read(f"id,{','.join(NAMES)}\n" + grid("{0},{1}", ",", first=101))


def test_times_in_an_unknown_spelling():
    text = "P,x\n" + by_year(QUARTERS, "", "{t.year} {q}e kwartaal,{x}", "{},1.5\n")
    assert "5 rows to a year" in read(text).notes[0]
    years = (rows("{t.year} mes {t.month},{x}", MONTHS[i : i + 12]) for i in (36, 24, 12, 0))
    with pytest.raises(ValueError, match="line 14: the times are out of order"):
        read("P,x\n" + "".join(years))


def test_a_year_may_name_a_column():
    text = "Day,2001,2002,2003\n" + rows("{i},{y},{x},{y}", DAYS)
    assert list(read(text, column="2002")) == X


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Year,Anomaly\n" + rows("{t.year},", YEARS), "'Anomaly' is empty"),
        ("Anno,Valore\n" + rows("{t.year},NA", YEARS), "'Valore' is empty"),
        ("n,x\n" + rows("{i},-999", YEARS), "'x' is empty"),
        (rows("{t.year},", YEARS), "empty"),
        ("Date,x\n" + rows("{t:%F},", DAYS), "'x' is empty"),
        ("Year,Profit\n" + rows("{t.year},{x}bn", YEARS), "line 2: '53.11bn' is not a finite"),
        ("Year,Month,x\n" + rows("{t.year},{t.month},", MONTHS), "'x' is empty"),
        ("Year,Winner\n" + rows("{t.year},Ann", YEARS), "line 2: 'Ann'"),
        ("Year\n" + rows("{t.year}", YEARS), "other than its times"),
        ("Date,Year,x\n" + rows("{t:%F},{t.year},", DAYS), "'x' is empty"),
        ("Date,dec,x\n" + rows("{t:%F},{decimal:.3f},", DAYS), "'x' is empty"),
        (",when,x\n" + rows("{i},{t.year},", YEARS), "'x' is empty"),
        ("Date,Price,Volume\n" + rows("{t:%F},{x}K,{y}", DAYS), "'Price' is empty or unreadable"),
        (
            "Country," + along("{t.year}", YEARS) + "\nPeru," + along("..", YEARS),
            "no numbers under",
        ),
    ],
)
def test_the_labels_do_not_stand_in_for_unreadable_values(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "date,uk,japan\n" + rows("{t:%F},{x},{y}", DAYS),
        rows("{t:%F},{x},{y}", DAYS),
        rows("{t:%Y %m %d} {x} {y}", DAYS),
        rows("{t.year} {x} {y}", YEARS),
        "uk,japan\n" + rows("{x},{y}", DAYS),
        rows("{x} {y} {t.year}", MONTHS),
        "Year," + ",".join("abcdefghijkl") + "\n" + grid("{0},{1}", ","),
        DOWNLOADS["World Bank"][2],
    ],
)
def test_separate_series_are_not_read_across(text):
    with pytest.raises(ValueError, match=r"separate series.*mcengine screen"):
        read(text, column="all")
    with pytest.raises(ValueError, match="mcengine screen") as error:
        read(text)
    assert "--column all" not in str(error.value)


def test_negatives_in_brackets_and_flags():
    series = read('Year,x\n1990,"($1,047.5)"\n1991,3 (e)\n1992,4.5*\n1993,(2)\n1994,7 p\n')
    assert list(series) == [-1047.5, 3, 4.5, -2, 7] and len(series.notes) == 2


@pytest.mark.parametrize("code", [-1, -9.99, 999])
def test_a_likely_code_gets_a_note(code):
    text = "date,count\n" + rows("{t:%F},{x:.2f}", DAYS, [code, code, *X])
    assert f"--missing-codes {code} " in read(text).notes[0]
    assert list(read(text, missing_codes=str(code))) == X[:46]
    assert not read("x\n-1\n3\n-0.5\n2\n").notes


def test_many_series_from_a_wide_file():
    lines = ["date,a,late,gappy,bad,flat,negative"]
    for i, (t, x) in enumerate(zip(DAYS, X, strict=True)):
        late, gappy, bad = x if 5 <= i < 40 else "", x if i != 7 else "NA", x if i != 9 else "oops"
        lines.append(f"{t:%F},{x},{late},{gappy},{bad},,{-x}")
    found = read_many(io.StringIO("\n".join(lines)), transform="log-diff")
    assert list(found) == lines[0].split(",")[1:]
    assert np.allclose(found["a"], np.diff(np.log(X)))
    assert np.allclose(found["late"], np.diff(np.log(X[5:40])))
    assert found["late"].labels[0] == "2003-12-16"
    reasons = {"gappy": "on line 9", "bad": "'oops'", "flat": "empty", "negative": "positive"}
    assert all(reason in found[name] for name, reason in reasons.items())
    chosen = read_many(io.StringIO("\n".join(lines)), "GAPPY,a", missing="drop")
    assert {name: len(series) for name, series in chosen.items()} == {"gappy": 47, "a": 48}


def test_many_series_from_a_long_file_or_from_rows():
    text = "date,ticker,open,close\n" + rows("{t:%F},A,{y},{x}\n{t:%F},B,{x},{y}", DAYS)
    text += rows("{t:%F},C,{y},{x}", DAYS[10:], step=-1) + "2004-01-26,B,1,1\n"
    found = read_many(io.StringIO(text), "close")
    assert (list(found["A"]), list(found["C"])) == (X, X[:38]) and "comes again" in found["B"]
    assert list(read_many(io.StringIO(text), "A,C")) == [
        "A, open",
        "A, close",
        "C, open",
        "C, close",
    ]
    with pytest.raises(ValueError, match=r"3 series.*\(A; B; C\).*--column close,NAME.*screen"):
        read(text, column="close")
    found = read_many(io.StringIO(DOWNLOADS["World Bank"][2]))
    assert list(found["Korea, Rep."]) == X and "empty" in found["Aruba"] and len(found) == 3

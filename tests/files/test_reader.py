"""Files as people save them."""

import csv
import io
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from mcengine._core.text import MAX_BYTES
from support import shared


def read(text, **options):
    data = text if isinstance(text, bytes) else text.encode()
    return mc.read_series(io.BytesIO(data), **options)


def test_downloaded_files():
    with shared("data/as_saved/expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        path = shared(f"data/as_saved/{row['file']}")
        series = mc.read_series(path, column=row["column"] or None, missing="drop")
        x = series.values
        expected = [float(row[name]) for name in ("n_valid", "n_missing", "first", "last", "sum")]
        assert_allclose([len(x), series.n_missing, x[0], x[-1], x.sum()], expected, rtol=1e-12)
        assert list(series.labels[[0, -1]].astype(str)) == [row["first_label"], row["last_label"]]


def test_made_up_files():
    with shared("data/cases/expected.csv").open(encoding="utf-8") as file:
        rows = {row["file"]: row for row in csv.DictReader(file)}
    refused = {
        "empty_values.csv": "'Anomaly' is empty",
        "records.json": "JSON",
        "code_and_year_joined.txt": "3 series, stacked",
        "decade_to_a_line.rwl": "layout is not understood",
        "month_to_a_line_fixed.dly": "layout is not understood",
        "grid_undeclared_fill.nc": "mc.screen",
    }
    for name, cause in refused.items():
        for column in (None, rows.pop(name)["column"] or None):
            with pytest.raises(ValueError, match=cause):
                mc.read_series(shared(f"data/cases/{name}"), column=column)
    for name, row in rows.items():
        path = shared(f"data/cases/{name}")
        codes = None
        if name == "minus_one_code.csv":
            assert "--missing-codes -1" in mc.read_series(path).notes[0]
            codes = "-1"
        if name == "status_word_for_value.txt":
            with pytest.raises(ValueError, match="--missing-codes Eqp"):
                mc.read_series(path)
            codes = "Eqp"
        series = mc.read_series(path, column=row["column"] or None, missing_codes=codes)
        x = series.values
        if not row["count"]:  # formats that are read through an extra
            assert (len(x), series.name) == (100, "x")
            continue
        expected = [float(row[name]) for name in ("count", "first", "last", "sum")]
        assert_allclose([len(x), x[0], x[-1], x.sum()], expected, rtol=1e-9, err_msg=name)
        ends = [row["first_label"], row["last_label"]]
        assert not ends[0] or list(series.labels[[0, -1]].astype(str)) == ends


@pytest.mark.parametrize(
    ("name", "lengths"),
    [
        ("numeric_ids_stacked.csv", [110] * 2),
        ("release_dates_over_columns.csv", [96] * 4),
        ("start_and_end_rows.xlsx", [80] * 4),
    ],
)
def test_made_up_files_of_several_series(name, lengths):
    found = mc.screen("kpss", shared(f"data/cases/{name}"), jobs=1, replications=500)
    assert found.n.tolist() == lengths


DAYS, YEARS, COUNT = ["2021-01-12", "2021-01-13", "2021-01-14"], [1990, 1991, 1992], [1, 2, 3]
FORMS = {
    "plain": ("date,x\n2021-01-12,1.5\n2021-01-13,-2\n2021-01-14,1234.5\n", DAYS),
    "no header": ("1.5\n -2 \n1234.5", COUNT),
    "decimal commas alone": ("x\n1,5\n-2\n1234,5\n", COUNT),
    "semicolons": ("Datum;Wert\n12.01.2021;1,5\n13.01.2021;-2\n14.01.2021;1.234,5\n", DAYS),
    "declared": ("sep=;\nyear;x\n1990;1.5\n1991;-2\n1992;1234.5\n", YEARS),
    "spaces and commas": ("1990  1,5\n1991  −2\n1992  1234,5\n", YEARS),
    "spaced thousands": ("year\tx\n1990\t1,5\n1991\t-2\n1992\t1\u202f234,5\n", YEARS),
    "money": ('d,x\n1/12/21,$1.50\n1/13/21,-$2\n1/14/21,"$1,234.50"\n', DAYS),
    "newest first": ('d,x\n"Jan 14, 2021","1,234.5"\n"Jan 13, 2021",-2\n"Jan 12, 2021",1.5', DAYS),
    "shuffled": ("d|x\n13-Jan-2021|-2\n14-Jan-2021|1234.5\n12-Jan-2021|.15E1\n", DAYS),
    "compact dates": ("date x\n20210112 1.5\n20210113 -2\n20210114 1.2345D3\n", DAYS),
    "in parts": ("Year,Month,Day,x\n2021,1,12,1.5\n2021,1,13,-2\n2021,1,14,1234.5\n", DAYS),
    "trimmings": (
        'Flow, 2021 edition\n# a "comment\n\nyear,x\n,m3/s\n1990,1.5\n1991,-2\n\n1992,1234.5\n'
        "Total,1234\nSource: us\n",
        YEARS,
    ),
    "numbers in the metadata": (
        "d;x\nDigits;4\n2021-01-12;1,5\n2021-01-13;-2\n2021-01-14;1234,5",
        DAYS,
    ),
    "format row": (
        "id\tdt\tx\n5s\t10d\t8n\nA\t2021-01-12\t1.5\nA\t2021-01-13\t-2\nA\t2021-01-14\t1234.5",
        DAYS,
    ),
    "R": ('"x"\n"1" 1.5\n"2" -2\n"3" 1234.5\n', COUNT),
    "pandas": (",0\n0,1.5\n1,-2\n2,1234.5\n", [0, 1, 2]),
    "numpy": ("# year x\n1.990e+03 1.5\n1.991e+03 -2\n1.992e+03 1234.5\n", YEARS),
    "across": ("Rain, inches, 1990-1992\n1.5 -2\n1234.5\n", YEARS),
    "missing ends": ("year,x\n1989,NA\n1990,1.5\n1991,-2\n1992,1234.5\n1993,...\n", YEARS),
    "months": (
        ";;x\n1990;November;1.5\n1990;Dezember;-2\n1991;January;1234.5",
        ["1990-11", "1990-12", "1991-01"],
    ),
    "quarters": ("q,x\n1990Q3,1.5\n1990 Q4,-2\nQ1 1991,1234.5", ["1990-Q3", "1990-Q4", "1991-Q1"]),
    "water years": (
        "y,x\n2011-12,1.5\n2012-13,-2\n2013-14,1234.5",
        ["2011/12", "2012/13", "2013/14"],
    ),
    "labels with spaces": (
        "Time,x\n2001 [YR2001],1.5\n2002 [YR2002],-2\n2003 [YR2003],1234.5",
        [2001, 2002, 2003],
    ),
    "a date that never changes": (
        "updated,t,x\n2021-02-01,2021-01-12,1.5\n2021-02-01,2021-01-13,-2\n2021-02-01,2021-01-14,1234.5",
        DAYS,
    ),
    "flags that come and go": (
        "Date x Flag\n2021-01-12 1.5 A\n2021-01-13 -2\n2021-01-14 1234.5",
        DAYS,
    ),
    "a total": ("name,x\na,1.5\nb,-2\nc,1234.5\nTotal,1234", COUNT),
    "short years": ("m,x\nDec-68,1.5\nJan-69,-2\nFeb-69,1234.5", ["1968-12", "1969-01", "1969-02"]),
    "clocks put back": (
        "t,x\n2021-10-31T02:30+02:00,1.5\n2021-10-31T02:00+01:00,-2\n2021-10-31T02:30+01:00,1234.5",
        ["2021-10-31 02:30", "2021-10-31 02:00", "2021-10-31 02:30"],
    ),
}


@pytest.mark.parametrize(("text", "labels"), FORMS.values(), ids=FORMS)
def test_forms(text, labels):
    series = read(text)
    assert (series.values.tolist(), series.labels.tolist()) == ([1.5, -2, 1234.5], labels)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings_and_line_ends(encoding, end):
    series = read(
        end.join(["Jahr;Höhe;b", "1990;1,5;0", "1991;2;0"]).encode(encoding), column="HÖHE"
    )
    assert (series.name, series.values.tolist()) == ("Höhe", [1.5, 2])


@pytest.mark.parametrize(
    "gap", ["", ".", "NA", "#N/A", "null", "NaN", "***", "-", "-999", "-99.99"]
)
def test_a_gap_is_refused_unless_dropped(gap):
    for text in (f"year,x\n1990,1\n1991,{gap}\n1992,4\n1993,2\n", f"x\n1\n{gap}\n4\n2\n"):
        with pytest.raises(ValueError, match=r"1 missing value .* line 3; .*--missing drop"):
            read(text)
        series = read(text, missing="drop")
        assert (series.values.tolist(), series.n_missing) == ([1, 4, 2], 1)


def test_a_code_among_its_like_is_a_value():
    assert read("x\n-950\n-999\n-1020\n").values.tolist() == [-950, -999, -1020]


@pytest.mark.parametrize(
    ("text", "message", "option", "expected"),
    [
        ("d,x\n01/02/2020,1\n02/01/2020,2", "--date-order", {"date_order": "day-first"}, [2, 1]),
        ('y;x\n1;"1,234"\n2;"2,345"\n3;7', "--decimal", {"decimal": "point"}, [1234, 2345, 7]),
        ("y;x\n1;987\n2;1.234\n3;5", "--decimal", {"decimal": "comma"}, [987, 1234, 5]),
        ("x\n987\n1.012\n995", "--decimal", {"decimal": "comma"}, [987, 1012, 995]),
        ("obs,sim\n10.5,1\n9.5,2\n11.1,3", "--column", {"column": "sim"}, [1, 2, 3]),
        (
            "year,x\n98,5\n99,6\n00,4",
            "change direction.*--date-column",
            {"date_column": "none"},
            [5, 6, 4],
        ),
        ("d,x\nJan-30,5\nJan-31,6\nFeb-01,4", "--date-column", {"date_column": "none"}, [5, 6, 4]),
        (
            "x\n1\nIce\n3\n4",
            "line 3: 'Ice'",
            {"missing_codes": "Ice", "missing": "drop"},
            [1, 3, 4],
        ),
        ("a,b\n5,1\n3,2\n9,1", "1 'a', 2 'b'.*--column", {"column": 2}, [1, 2, 1]),
        ("7,5\n3,25\n4,1", "--delimiter", {"delimiter": "none"}, [7.5, 3.25, 4.1]),
        ("5 1\n3 2\n9 1", "--column all", {"column": "all"}, [5, 1, 3, 2, 9, 1]),
        (
            "year,x\n1990,1\n1991,2\n1990,3",
            "stacked.*keep one series",
            {"date_column": "none"},
            [1, 2, 3],
        ),
        (
            "year,x\n1990,1\n1990,2\n1991,3",
            "mixed.*keep one series",
            {"date_column": "none"},
            [1, 2, 3],
        ),
    ],
)
def test_a_doubt_names_the_flag_that_settles_it(text, message, option, expected):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert read(text, **option).values.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n1\n2\nabc\n4\n", "line 4: 'abc' is not a finite number"),
        ("x\n1.2x\n2\n3\n4\n", "line 2: '1.2x'"),
        ("x\n1\n2\n3\ninf\n", "line 5: 'inf'"),
        ("d,x\n2020-01-01,oops\n2020-01-02,2\n2020-01-03,2", "line 2: 'oops'"),
        ("d,x\n2020-02-28,1\n2020-02-30,2\n", "line 3: '2020-02-30' is not a date"),
        ("y;x\n1;1.5\n2;2,5\n3;3.5\n", "line 3: '2,5' .* with a decimal point"),
        ("year,x\n1990,1\n1991,1,234.5\n1992,2\n", "line 3 has 3 cells"),
        ("year,x\n1871,1.2K\n1872,1\n1873,2", "line 2: '1.2K'"),
        ("x\n1.2\n3.4\n2.2\n< 0.01", "line 5: '< 0.01'"),
        ("1.0e+03 *\n1.5\n2.5", "scaled by"),
        ("", "no numbers"),
        ("<html>404</html>", "HTML"),
        (b"\x1f\x8b\x08", "compressed"),
        (b"PK\x03\x04 half", "not a whole xlsx"),
    ],
)
def test_a_bad_file_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(ValueError, match=r"big\.csv: it is past the limit of 100 MB"):
        mc.read_series(tmp_path / "big.csv")


def test_a_workbook(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["About these data", 2021])
    for name in ("Daily", "Again"):
        page = book.create_sheet(name)
        for row in [["date", "x"], *([datetime(2021, 1, i), i / 8] for i in range(1, 13))]:
            page.append(row)
        book.save(tmp_path / f"{name}.xlsx")
    series = mc.read_series(tmp_path / "Daily.xlsx")
    assert (series.values.sum(), series.labels[-1]) == (9.75, "2021-01-12")
    with pytest.raises(ValueError, match=r"Daily, Again.*--sheet"):
        mc.read_series(tmp_path / "Again.xlsx")
    assert_array_equal(mc.read_series(tmp_path / "Again.xlsx", sheet="again"), series)


def test_dates_follow_the_values_through_sorting_dropping_and_differencing():
    text = "d,x\n2020-01-06,2\n2020-01-03,8\n2020-01-02,.\n2020-01-01,4\n"
    expected = {"diff": [4, -6], "log-diff": np.log([2, 1 / 4]), "abs-log-diff": np.log([2, 4])}
    for transform, values in expected.items():
        series = read(text, missing="drop", transform=transform)
        assert_allclose(series.values, values)
        assert series.labels.tolist() == ["2020-01-03", "2020-01-06"]
    assert "newest first" in series.notes[0]
    with pytest.raises(
        ValueError, match="positive values, but 1 are not; the first is -2, at 2021"
    ):
        read(FORMS["plain"][0], transform="log")


@settings(max_examples=40)
@given(
    cents=st.lists(st.integers(-(10**8), 10**8), min_size=20, max_size=40),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ",")]),
    spelling=st.sampled_from(
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%b %d, %Y", "%Y%m%d"]
    ),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    step=st.sampled_from([1, -1]),
    title=st.sampled_from(["", "Prices, 2020 to 2021\n", "# note\n\n"]),
    footer=st.sampled_from(["", "\nSource: table 12\n"]),
)
def test_what_is_written_is_read_back(
    cents, delimiter, marks, spelling, quoting, step, title, footer
):
    days = [date(2020, 12, 20) + timedelta(i) for i in range(len(cents))]
    numbers = [f"{c / 100:,.2f}".translate({44: marks[0], 46: marks[1]}) for c in cents]
    rows = list(zip((day.strftime(spelling) for day in days), numbers, strict=True))[::step]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("Date", "Price"), *rows])
    series = read(title + text.getvalue() + footer)
    assert series.values.tolist() == [c / 100 for c in cents]
    assert (series.name, series.labels.tolist()) == ("Price", [str(day) for day in days])


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*'0127.,;-/"\t #xe\n\n\n', "2020-01-02", "1990", "NA", "year", "May"])
    )
)
def test_any_text_gives_finite_values_or_a_plain_error(pieces):
    try:
        series = read("".join(pieces))
    except ValueError as error:
        assert str(error).startswith("the file: ")
    else:
        assert np.isfinite(series.values).all() and len(series.labels) == len(series) > 0


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("t,x\n2020 P3,3\n2020 P2,2\n2020 P1,1", "Column 1 ('2020 P3', ...) was not read as dates"),
        ("0\n1.2\n3.4", "pandas' header"),
        ("x,y\n1990,1\n1991,2\n1992,3\nMedian,2", "Line 5 was passed over"),
    ],
)
def test_what_might_be_misread_is_noted(text, note):
    assert note in read(text).notes[0]


def test_a_year_to_a_line():
    rows = [" ".join(map(str, [1949 + i, *range(12 * i, 12 * i + 12)])) for i in range(3)]
    series = read(
        "\n".join(["Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", *rows]), column="all"
    )
    assert list(series) == list(range(36)) and series[13:].labels[0] == "1950-02"

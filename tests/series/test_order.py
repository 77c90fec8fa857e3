"""Order and spacing, which files and containers share."""

import io

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot

import mcengine as mc
from mcengine._series.series import as_series, gap_note, time_axis

X = np.random.default_rng(2).normal(size=120)
YEARS, MONTHS = np.arange(1901, 2021), pd.date_range("2001-01-01", periods=120, freq="MS")
DAYS = pd.bdate_range("2020-01-01", periods=120)
CLOCK = xr.date_range("0001-01-01", periods=120, freq="MS", calendar="noleap", use_cftime=True)
INDEXES = {
    "years": pd.Index(YEARS),
    "years as text": pd.Index(YEARS.astype(str)),
    "early years": pd.Index(YEARS - 1300, name="year"),
    "decimal years": pd.Index(2001 + np.arange(120) / 12),
    "fiscal years": pd.Index([f"FY{year}" for year in YEARS]),
    "spans": pd.Index([f"{year}-{year + 1}" for year in YEARS]),
    "seasons": pd.Index([f"{s} {y}" for y in YEARS[:60] for s in ("Spring", "Autumn")]),
    "compact months": pd.Index(MONTHS.strftime("%Y%m").astype(int)),
    "compact days": pd.Index(DAYS.strftime("%Y%m%d")),
    "month names": pd.Index(MONTHS.strftime("%b %Y")),
    "year and month": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.month]),
    "year and month's name": pd.MultiIndex.from_arrays([MONTHS.year, MONTHS.strftime("%B")]),
    "year and quarter": pd.MultiIndex.from_product([YEARS[:30], [1, 2, 3, 4]]),
    "year, month and day": pd.MultiIndex.from_arrays([DAYS.year, DAYS.month, DAYS.day]),
    "one entity": pd.MultiIndex.from_product([["Peru"], DAYS]),
    "dates": DAYS,
    "periods": MONTHS.to_period(),
    "seconds since 1970": pd.Index(DAYS.as_unit("s").asi8),
    "cftime": CLOCK,
}


def from_file(series, **options):
    return mc.read_series(io.StringIO(series.rename("x").to_csv()), **options)


both = pytest.mark.parametrize("read", [as_series, from_file])


@both
@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_newest_first_is_turned_round(read, index):
    forward, backward = read(pd.Series(X, index)), read(pd.Series(X, index)[::-1])
    assert list(forward) == list(backward) == list(X)
    assert list(forward.labels) == list(backward.labels)
    assert forward.notes == () and len(backward.notes) == 1 and "newest first" in backward.notes[0]


def test_the_result_is_that_of_the_series_in_time_order():
    series = pd.Series(X + 5 * (YEARS > 1930), INDEXES["years as text"])
    result = mc.cusum_ratio_test(series[::-1])
    assert result.break_labels == ("1930", "1931") and "newest first" in result.notes[0]


@both
@pytest.mark.parametrize("name", ["years", "years as text", "dates", "year and month"])
def test_shuffled_times_are_sorted(read, name):
    series = read(pd.Series(X, INDEXES[name]).sample(frac=1, random_state=1))
    assert list(series) == list(X) and "shuffled" in series.notes[0]


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (np.tile(YEARS[:60], 2), "go back at 1901 .* stacked"),
        (DAYS[:60].append(DAYS[:60]), "go back at 2020-01-01 .* stacked"),
        (DAYS[:60].repeat(2), "2020-01-01 comes again"),
        (DAYS[:119].insert(50, DAYS[50]), "2020-03-11 comes again"),
        (pd.MultiIndex.from_product([list("abc"), DAYS[:40]]), "3 series.*screen"),
        (pd.MultiIndex.from_product([YEARS[:40], list("abc")]), "3 series.*screen"),
        (
            pd.MultiIndex.from_product([[7, 9], YEARS[:60]], names=["id", "year"]),
            "2 series.*screen",
        ),
    ],
)
def test_repeated_times_get_a_note_in_a_container_and_refuse_a_file(index, cause):
    series = as_series(pd.Series(X, index))
    assert list(series) == list(X) and pd.Series(series.notes).str.contains(cause).all()
    assert "mc.screen" in series.notes[0]
    with pytest.raises(ValueError, match=cause) as error:
        from_file(pd.Series(X, index))
    assert "--date-column none" not in str(error.value)


def test_ignored_times_still_warn():
    series = from_file(pd.Series(X, DAYS)[::-1], date_column="none")
    assert list(series) == list(X[::-1]) and "oldest is not first" in series.notes[0]


def test_positions_are_left_as_they_come():
    series = pd.Series(X)
    assert as_series(series[series > 0]).notes == ()
    for odd in (series[::-1], series.sample(frac=1, random_state=1), pd.concat([series, series])):
        assert list(as_series(odd)) == list(odd) and len(as_series(odd).notes) == 1


def join(*runs):
    return pd.DatetimeIndex(np.concatenate([pd.date_range(s, periods=60, freq=f) for s, f in runs]))


@both
@pytest.mark.parametrize(
    ("index", "said"),
    [
        (
            join(("1950", "MS"), ("1985", "MS")),
            "gap of 30 years, between 1954-12-01 and 1985-01-01",
        ),
        (join(("1987-10-05", "D"), ("1988-01-14", "D")), "gap of 42 days, between 1987-12-03 and"),
        (join(("2020-01-01", "B"), ("2020-05-01", "B")), "gap of 38 days"),
        (join(("2020-01-01", "4h"), ("2020-01-14", "4h")), "gap of 3 days"),
        (np.r_[1801:1861, 1901:1961], "gap of 41, between 1860 and 1901"),
        (join(("1900", "YS"), ("1960", "D")), "from 1 year to 1 day at 1960-01-01"),
        (join(("2000-01-01", "2D"), ("2000-04-29", "D")), "from 2 days to 1 day at 2000-04-28"),
        (join(("2000", "MS"), ("2005-03", "QS-DEC")), "from 1 month to 3 months at 2004-12-01"),
    ],
)
def test_a_gap_or_a_change_of_spacing_is_dated(read, index, said):
    series = read(pd.Series(X, index))
    assert len(series.notes) == 1 and said in series.notes[0]
    assert said in gap_note(series, 60) and gap_note(series, 30) is None


def test_dropped_values_leave_a_gap():
    series = from_file(pd.Series(X, MONTHS).mask(MONTHS.year == 2005), missing="drop")
    assert "13 months, between 2004-12-01 and 2006-01-01" in gap_note(series, 48)


@both
def test_nights_weekends_and_holidays_are_no_gaps(read):
    days = pd.bdate_range("2019-06-01", "2020-06-01")
    days = days[~days.isin(pd.date_range("2020-01-24", "2020-02-02")) & (days.day != 25)]
    minutes = pd.date_range("2020-01-01", "2020-02-15", freq="30min")
    sessions = minutes[minutes.normalize().isin(days) & minutes.hour.isin([9, 10, 13, 14])]
    for index in (days, sessions, pd.date_range("2000", periods=90, freq="BME")):
        series = read(pd.Series(np.resize(X, len(index)), index))
        assert series.notes == () and not any(gap_note(series, k) for k in range(1, 90))


@pytest.mark.parametrize("dims", [("time", "station"), ("station", "time")])
def test_one_station_of_a_data_array(dims):
    values = X + 5 * (np.arange(120) >= 48)
    array = xr.DataArray(values[:, None], {"station": ["A"], "time": MONTHS}, ("time", "station"))
    assert mc.cusum_ratio_test(array.transpose(*dims)).break_labels == ("2004-12-01", "2005-01-01")


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "proleptic_gregorian"])
def test_model_years_are_drawn(calendar):
    times = xr.date_range("0001-01-01", periods=120, freq="D", calendar=calendar, use_cftime=True)
    array = xr.DataArray(X + 5 * (np.arange(120) >= 20), {"time": times})
    assert isinstance(times[0], cftime.datetime) and as_series(array).notes == ()
    assert np.allclose(time_axis(as_series(array)), 1 + np.arange(120) / 363, atol=0.01)
    result = mc.cusum_ratio_test(array)
    assert result.break_labels == ("0001-01-20", "0001-01-21")
    np.ravel(result.plot())[0].figure.savefig(io.BytesIO())
    pyplot.close("all")


def test_a_frame_of_many_series_points_to_screen():
    for many in (pd.DataFrame({"a": X, "b": X}), np.ones((50, 3)), xr.DataArray(np.ones((50, 3)))):
        with pytest.raises(ValueError, match=r"one series.*mc\.screen"):
            mc.kim_test(many)

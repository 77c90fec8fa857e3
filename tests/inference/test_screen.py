"""Many series in one call. The slow twin is a loop over the single test."""

import json
import os
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from support import Z, command, rate_error, shared

X = np.vstack(
    [mc.Farima(0.2).sample(200, 9, rng=1), mc.MemoryBreak(0, 1).sample(200, 4, rng=2)]
).T.copy()
MONTHS = pd.date_range("1990-01-01", periods=200, freq="MS")
FRAME = pd.DataFrame(X, MONTHS, list("abcdefghijklm"))


def awkward():
    """Series that stress the lanes, and each fault that the single test refuses."""
    rng, t = np.random.default_rng(3), np.arange(200.0)
    x = rng.normal(size=200)
    mirrored = np.r_[x[:100], x[99::-1]]
    flat_ends = [np.where(t < 60, 1, x), np.where(t > 140, t, x), np.where(t < 5, 0, x)]
    others = [
        1e150 * x,
        1e-150 * x,
        1e9 + x,
        x + 1e4 * t,
        x.cumsum().cumsum(),
        np.diff(x, prepend=0),
    ]
    discrete = [rng.poisson(1, 200), t % 2, mirrored]
    return np.column_stack([X, np.ones(200), t, *flat_ends, *others, *discrete])


def agrees(found, statistic, columns, rtol=1e-6, **options):
    """Compare a screen with the single test of each series, errors and all."""
    assert len(found.names) == len(columns)
    for i, (name, x) in enumerate(zip(found.names, columns, strict=True)):
        try:
            single = mc.run_test(statistic, x, **options)
        except ValueError as error:
            assert found.errors[name] == str(error)
            assert np.isnan([found.pvalue[i], found.adjusted[i], found.d[i]]).all()
            assert not found.reject[i] and found.break_index[i] == -1
            continue
        assert name not in found.errors
        ours = [found.statistic[i], found.pvalue[i], found.d[i]]
        assert_allclose(
            ours, [single.statistic, single.pvalue, single.d], rtol, 1e-10, err_msg=name
        )
        assert found.break_index[i] == (single.break_index or -1), name
        assert (found.n[i], found.pvalue_is_bound[i]) == (single.n, single.pvalue_is_bound)


def same(a, b, order=slice(None)):
    for name in ("statistic", "pvalue", "adjusted", "d", "break_index"):
        assert_array_equal(getattr(a, name)[order], getattr(b, name))


@pytest.fixture
def unchecked(monkeypatch):
    """A series that is checked for a season is also scanned, which would hide a sweep's dates."""
    monkeypatch.setattr("mcengine._inference.screening.api._CHECKED", 1)


@pytest.mark.parametrize("name", mc.catalogue())
def test_each_built_in_gives_the_single_tests_results(name, unchecked):
    data = awkward()
    agrees(mc.screen(name, data, jobs=1, replications=500), name, data.T, replications=500)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("variance_ratio", {"trend": "ct", "functional": "W", "alternative": "decrease"}),
        ("variance_ratio", {"d": 0.3, "method": "asymptotic"}),
        ("kim", {"tau": 0.2, "tau_upper": 0.6, "d": 0.1, "replications": 500}),
        ("likelihood_ratio", {"trend": "ct", "alternative": "increase"}),
        ("likelihood_ratio", {"alternative": "decrease", "method": "plug-in", "tau": 0.2}),
        ("cusum_ratio", {"functional": "Z2", "d": None}),
        ("periodogram", {"form": "paper"}),
        ("studentized_kim", {"trend": "ct", "lags": 2, "functional": "exp", "replications": 500}),
        ("kpss", {"trend": "ct", "lags": 3, "d": 0.2, "replications": 500}),
        ("wilcoxon", {"d": 0.2, "replications": 500}),
        ("sup_f", {"breaks": 2, "replications": 200}),
        ("kim", {"method": "bootstrap", "replications": 39, "seed": 5}),
    ],
)
def test_options_are_the_single_tests(name, options, unchecked):
    data = awkward()
    agrees(mc.screen(name, data, jobs=1, **options), name, data.T, **options)


@pytest.mark.parametrize("options", [{}, {"period": 12}, {"period": 0}])
def test_memory_change_takes_each_series_season_from_its_dates(options):
    frame = FRAME.iloc[:, 7:11].add(3 * np.sin(np.arange(200) * np.pi / 6), axis=0)
    frame.iloc[:37, 0] = frame.iloc[15:, 1] = np.nan
    columns = [x.dropna() for _, x in frame.items()]
    agrees(mc.screen("memory_change", frame, **options), "memory_change", columns, **options)


def autocorrelation(x, *, lag=1):
    e = x - x.mean(axis=-1, keepdims=True)
    return np.sum(e[..., lag:] * e[..., :-lag], axis=-1) / np.sum(e * e, axis=-1)


def fussy(x):
    if (x[..., 0] > 1e8).any():
        raise ArithmeticError("too large")
    return np.where(x[..., 0] == x[..., -1], np.nan, x[..., 0])


def scaled_range(x, *, d):
    return np.ptp(np.cumsum(x - x.mean())) / x.std() / len(x) ** (0.5 + d)


def pettitt(x):
    k = np.arange(1, len(x))
    curve = np.abs(2 * np.cumsum(x.argsort().argsort() + 1)[:-1] - k * (len(x) + 1))
    return mc.Scan(curve.max(), k, curve, k[curve.argmax()])


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (mc.statistic(autocorrelation, batch=True, tail="two-sided"), {"lag": 2}),
        (mc.statistic(autocorrelation, tail="lower", process=mc.Farima(0, ar=0.5)), {}),
        (mc.statistic(fussy, batch=True), {}),
        (mc.statistic(scaled_range, d=None, d_range=(0, 0.2)), {}),
        (mc.statistic(scaled_range), {"d": 0.2}),
        (pettitt, {}),
    ],
)
def test_a_users_statistic_gives_the_single_tests_results(statistic, options):
    data, options = awkward(), {"replications": 1000, **options}
    agrees(mc.screen(statistic, data, jobs=1, **options), statistic, data.T, **options)


def test_a_users_table_serves_what_it_covers():
    table = mc.build_table("kim", n=[150, 200], d=[0, 0.2, 0.4], replications=500, jobs=1)
    data = [*X.T, X[:170, 0], X[:100, 0]]
    found = mc.screen("kim", data, table=table)
    agrees(found, "kim", data, table=table)
    assert "widen the table" in found.errors[12] and "n = 100" in found.errors[14]
    assert 0 < len(found.errors) < 13
    with pytest.raises(ValueError, match="a table of kim"):
        mc.screen("variance_ratio", X, table=table)


def test_a_date_that_was_put_off_is_of_the_data_as_they_were():
    data = X.T.copy()
    found = pickle.loads(pickle.dumps(mc.screen("variance_ratio", data, axis=1)))
    kept = mc.screen("variance_ratio", data, axis=1)
    data[:] = 0
    for each in (found, kept):
        agrees(each, "variance_ratio", X.T)


def test_ends_are_trimmed_and_gaps_are_errors():
    frame = FRAME.copy()
    frame.iloc[:30, 0] = frame.iloc[170:, 1] = frame.iloc[50, 2] = frame.iloc[:, 3] = np.nan
    frame.iloc[10:, 4], frame.iloc[7, 5], frame["g"] = np.nan, np.inf, "text"
    found = mc.screen("likelihood_ratio", frame)
    assert [*found.errors] == [*"cdefg"]
    causes = [
        "1 missing value inside it, the first at 1994-03",
        "empty",
        "n = 10",
        "infinite",
        "text",
    ]
    assert all(cause in error for cause, error in zip(causes, found.errors.values(), strict=True))
    rest = {name: frame[name].dropna() for name in "abhijklm"}
    alone = mc.screen("likelihood_ratio", rest)
    agrees(alone, "likelihood_ratio", rest.values())
    same(found, alone, found.n > 0)
    labels = found.to_frame().loc["a", ["before_break", "after_break"]]
    assert [*labels] == [*map(pd.Timestamp, mc.likelihood_ratio_test(rest["a"]).break_labels)]


def test_adjustments_follow_their_definitions():
    data = mc.MemoryBreak(0, 0.4).sample(200, 60, rng=4).T
    p = mc.screen("likelihood_ratio", data, adjust=None).adjusted
    ranked = list(enumerate(sorted(p)))
    fdr = [min(60 * q / (i + 1) for i, q in ranked if q >= each) for each in p]
    holm = [min(max((60 - i) * q for i, q in ranked if q <= each), 1) for each in p]
    for adjust, expected in ("fdr", fdr), ("holm", holm):
        found = mc.screen("likelihood_ratio", data, adjust=adjust, alpha=0.1)
        assert_allclose(found.adjusted, expected)
        assert_array_equal(found.reject, np.array(expected) <= 0.1)
        assert 0 < found.reject.sum() < 60


def test_the_result_says_when_the_least_pvalue_hides_a_break(monkeypatch):
    monkeypatch.setattr("mcengine._inference.screening.far_tail.MOST_SECONDS", 0.0)
    data = np.vstack([X[:, -1], mc.Farima(0.2).sample(200, 1200, rng=5)])
    for adjust, limit in ("holm", "can find nothing"), ("fdr", "at least 3 have"):
        found = mc.screen("likelihood_ratio", data, axis=1, adjust=adjust)
        assert found.pvalue_is_bound[0] and not found.reject[0]
        assert "not started; smallest_alpha=2e-05 asks" in found.notes[-2]
        assert limit in found.notes[-1] and "method='bootstrap'" in found.notes[-1]
    found = mc.screen("likelihood_ratio", data[:500], axis=1, adjust="holm")
    assert found.reject[0] and not any("smallest" in note for note in found.notes)


def test_what_would_mislead_the_test_is_noted():
    data = mc.Farima(0).sample(200, 300, rng=9)
    data[3] += 5 * np.sin(np.arange(200) * np.pi / 6)
    (caution,) = mc.run_test("kim", data[3]).notes
    few, many = (mc.screen("kim", data[:count], axis=1) for count in (5, 300))
    assert "season" in caution and few.notes[0] == f"3: {caution}"
    assert many.to_frame()["note"][3] == caution and "One series in 3 was" in str(many)


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (pettitt, {}),
        (mc.statistic(lambda x: (x > 0).sum(axis=1), batch=True, tail="two-sided"), {}),
        ("variance_ratio", {"tau": 0.045, "kind": 2, "d": 0.6, "functional": "W"}),
    ],
)
def test_many_lengths_share_one_simulation(statistic, options, store):
    rng, options = np.random.default_rng(6), {"replications": 8000, **options}
    data = {n: rng.normal(size=n) for n in range(90, 140)}
    if "d" in options:
        data = {n: mc.Farima(0.6, kind=2).sample(n, rng=n) for n in data}
    found = mc.screen(statistic, data, jobs=1, **options)
    assert len([*store.iterdir()]) == 1 and "interpolated" in " ".join(found.notes)
    for n in (90, 97, 110, 111, 125, 133):
        p = mc.run_test(statistic, data[n], **options).pvalue
        error = 0 if n == 90 else Z * 2 * rate_error(p / 2, 8000) * 2**0.5
        assert found.pvalue[n - 90] == pytest.approx(p, abs=error + 1e-9 + 0.003 * ("d" in options))


def long_frame():
    return FRAME.rename_axis("date").reset_index().melt("date", var_name="who")


CONTAINERS = {
    "rows": lambda: (X.T, {"axis": -1}),
    "list": lambda: ([*X.T], {}),
    "nested lists": lambda: (X.tolist(), {}),
    "cube": lambda: (X.T.reshape(13, 1, 200).swapaxes(1, 2), {"axis": 1}),
    "masked": lambda: (np.ma.masked_equal(np.vstack([X, np.full(13, -9)]), -9), {}),
    "mapping": lambda: (dict(FRAME.items()), {}),
    "newest first": lambda: (FRAME[::-1], {}),
    "shuffled": lambda: (FRAME.sample(frac=1, random_state=1), {}),
    "turned": lambda: (FRAME.T, {"axis": 1}),
    "nullable": lambda: (FRAME.astype({"a": "Float64", "b": object}), {}),
    "date column": lambda: (FRAME.reset_index()[::-1], {}),
    "dates as text": lambda: (
        FRAME.assign(day=MONTHS.astype(str)).reset_index(drop=True)[::-1],
        {},
    ),
    "periods": lambda: (FRAME.to_period()[::-1], {}),
    "year and month": lambda: (FRAME.set_index([MONTHS.year, MONTHS.month])[::-1], {}),
    "polars": lambda: (pl.from_pandas(FRAME.reset_index())[::-1], {}),
    "polars by year": lambda: (pl.from_pandas(FRAME.assign(year=range(1800, 2000)))[::-1], {}),
    "lazy polars": lambda: (pl.from_pandas(FRAME).lazy(), {}),
    "long": lambda: (long_frame().sort_values(["date", "who"], ascending=[False, True]), {}),
    "long polars": lambda: (pl.from_pandas(long_frame()), {}),
    "long by number": lambda: (
        long_frame().assign(id=np.arange(2600) // 200).drop(columns="who"),
        {},
    ),
    "long and undated": lambda: (long_frame().drop(columns="date"), {}),
    "panel index": lambda: (long_frame().set_index(["who", "date"])["value"], {}),
    "stations": lambda: (xr.DataArray(FRAME[::-1]).T, {}),
    "Dataset": lambda: (FRAME.to_xarray(), {}),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container_gives_the_same_numbers(kind):
    data, options = CONTAINERS[kind]()
    found = mc.screen("cusum_ratio", data, **options)
    same(found, mc.screen("cusum_ratio", X))
    assert len(found.to_frame()) == found.to_xarray()["pvalue"].size == 13
    assert found.to_csv().count("\n") == 14 and "13 series of 200 values" in str(found)
    assert len(json.loads(json.dumps(found.to_dict(), allow_nan=False))["break_index"]) == 13
    assert len(found.plot().get_yticklabels()) == 13
    pyplot.close("all")


def test_a_name_that_comes_twice_keeps_both_results():
    frame = pd.DataFrame({0: X[:, 0], 1: 1.0, 2: 2.0, 3: X[:, 1]})
    found = mc.screen("kim", frame.set_axis(["a", "a", "a", "a (2)"], axis=1))
    assert found.names == ["a", "a (3)", "a (4)", "a (2)"] and [*found.errors] == found.names[1:3]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (X, {"adjust": "bh"}, "adjust must be one of"),
        (X, {"tau": 0.6}, "tau must be below 0.5"),
        (X, {"tua": 0.2}, "did you mean 'tau'"),
        (X, {"alpha": 1e-6}, "outside the table"),
        (X, {"method": "bootstrap", "replications": 5}, "at least 19"),
        (X, {"axis": 2}, "axis = 2"),
        (X, {"dim": "time"}, "dim does not apply"),
        (X, {"transform": "log"}, "applies to a file"),
        (X, {"jobs": 0}, "jobs must be"),
        (X.astype(str), {}, "real numbers"),
        (X[:, :0], {}, "no series"),
        ({}, {}, "no series"),
        (None, {}, "must be an array"),
        (xr.DataArray(X), {}, "no dimension of time"),
        (pd.concat([FRAME, FRAME]), {}, "no column names them"),
    ],
)
def test_a_fault_of_the_whole_call_is_an_error(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        mc.screen("kim", data, **options)


def test_nothing_to_test_is_still_a_result():
    found = mc.screen("kim", np.ones((200, 3)))
    assert "3 not tested" in str(found) and found.to_frame()["pvalue"].isna().all()


@pytest.fixture
def grid():
    """Noise with a corner of land, and a strong change where lat is 10."""
    values = mc.Farima(0.1).sample(200, 48, rng=7).reshape(8, 6, 200)
    values[:, 1], values[:2, 4:] = mc.MemoryBreak(0, 1).sample(200, 8, rng=8), np.nan
    coords = {"lon": np.arange(8) * 2.5, "lat": np.arange(6) * 10, "time": MONTHS}
    grid = xr.DataArray(values.astype("f4"), coords, name="sst").transpose("lon", "time", "lat")
    grid["lat"].attrs["units"] = "degrees_north"
    return grid.assign_coords(area=(("lat", "lon"), np.ones((6, 8))), level=5)


def test_a_grid_keeps_its_coordinates(grid, tmp_path):
    found = mc.screen("variance_ratio", grid)
    out, single = found.to_xarray(), mc.variance_ratio_test(grid.sel(lon=7.5, lat=10))
    xr.testing.assert_identical(
        xr.Dataset(coords=out.coords), xr.Dataset(coords=grid.isel(time=0, drop=True).coords)
    )
    cell = out.sel(lon=7.5, lat=10)
    assert (cell["pvalue"], cell["break_index"]) == (
        pytest.approx(single.pvalue),
        single.break_index,
    )
    assert cell["before_break"] == np.datetime64(single.break_labels[0])
    assert [*found.errors] == [(0, 40), (0, 50), (2.5, 40), (2.5, 50)]
    assert found.to_frame().index.names == ["lon", "lat"]
    out.to_netcdf(tmp_path / "out.nc")
    ax = found.plot()
    drawn = ax.collections[1].get_array().filled(np.nan)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("lon", "lat") and found.reject.any()
    assert_array_equal(drawn, dates.date2num(out["before_break"].where(out["reject"]).T.values))
    pyplot.close("all")


class Watched:
    """An array on disk, which records the size of each read."""

    def __init__(self, values):
        self.values, self.reads = values, []
        self.shape, self.dtype, self.ndim = values.shape, values.dtype, values.ndim

    def __getitem__(self, key):
        self.reads.append(self.values[key].size)
        return self.values[key]


def test_a_grid_is_read_once_in_parts(grid, tmp_path):
    expected = mc.screen("variance_ratio", grid)
    grid.to_netcdf(tmp_path / "grid.nc")
    with xr.open_dataarray(tmp_path / "grid.nc") as opened:
        lazy = [opened, opened.chunk(lon=3, lat=4, time=50), tmp_path / "grid.nc"]
        results = [mc.screen("variance_ratio", each) for each in lazy]
    results.append(mc.screen("variance_ratio", watched := Watched(grid.values), axis=1))
    for found in results:
        assert_allclose(found.pvalue, expected.pvalue, 1e-9)
        assert_array_equal(found.break_index, expected.break_index)
    assert sum(watched.reads) == grid.size >= 16 * max(watched.reads)


def test_workers_run_the_callers_code_and_outlive_a_death(tmp_path):
    home, shift = os.getpid(), [0.0]

    def first(x):
        if os.getpid() != home and x[0] == X[0, 9] and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), 9)
        return x[0] + shift[0]

    for shift[0] in (0.0, 1.0):
        found = mc.screen(first, FRAME, jobs=2, replications=200)
        assert_array_equal(found.statistic, X[0] + shift[0])
    assert (tmp_path / "died").exists()
    same(*(mc.screen("kim", awkward(), jobs=jobs) for jobs in (1, 2)))


def test_a_read_that_fails_half_way_is_not_passed_over():
    class Failing(Watched):
        def __getitem__(self, key):
            if len(self.reads) == 9:
                raise OSError("the disk is gone")
            return super().__getitem__(key)

    for jobs in (1, 2):
        with pytest.raises(OSError, match="disk is gone"):
            mc.screen("kim", Failing(X), jobs=jobs)


def test_the_command_reads_wide_and_long_files_and_grids(cli, grid, tmp_path):
    expected = mc.screen("kim", FRAME, adjust=None).to_frame()
    FRAME.assign(z=1).to_csv(tmp_path / "wide.csv", index_label="date")
    long_frame().to_csv(tmp_path / "long.csv", index=False)
    for name in ("wide.csv", "long.csv"):
        flags = ("--adjust", "none", "-o", tmp_path / "out.csv", "--plot", tmp_path / "p.png")
        status, printed, _ = cli("screen", "kim", tmp_path / name, *flags)
        saved = pd.read_csv(tmp_path / "out.csv", index_col=0)[:13]
        assert status == 0 and ("z: the series is constant" in printed) == (name == "wide.csv")
        assert_allclose(saved["adjusted"], expected["pvalue"], 1e-9)
        assert_array_equal(pd.to_datetime(saved["before_break"]), expected["before_break"])
    picked = cli("screen", "kim", tmp_path / "long.csv", "--column", "b,m", "--json")[1]
    assert json.loads(picked)["names"] == ["b", "m"]
    assert cli("screen", "kim", tmp_path / "wide.csv", "--column", "z")[0] == 2
    default = cli("screen", tmp_path / "wide.csv", "--column", "a,m", "--json")[1]
    assert json.loads(default)["family"] == "memory_change"
    xr.Dataset({"sst": grid, "ice": grid}).to_netcdf(source := tmp_path / "grid.nc")
    assert "choose one with --column" in cli("screen", "kim", source)[2]
    assert cli("screen", "kim", source, "--column", "sst", "-o", tmp_path / "out.nc")[0] == 0
    assert_allclose(
        xr.load_dataset(tmp_path / "out.nc")["pvalue"].values.ravel(),
        mc.screen("kim", grid).pvalue,
        1e-9,
    )


def test_four_currencies_in_one_command():
    path, names = shared("data/series/fx_daily.csv"), ["uk", "canada", "japan", "switzerland"]
    flags = ("--column", ",".join(names), "--transform", "abs-log-diff", "--json")
    found = json.loads(command("screen", path, *flags).stdout)
    series = (mc.read_series(path, column=name, transform="abs-log-diff") for name in names)
    singles = list(map(mc.memory_change_test, series))
    assert_allclose(found["pvalue"], [each.pvalue for each in singles], 1e-6)
    assert found["before_break"] == [each.break_labels[0] for each in singles]

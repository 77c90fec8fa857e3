"""What a screen takes and where it runs: containers, grids, workers and the command."""

import json
import os

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from screens import FRAME, MONTHS, X, awkward, same
from support import command, shared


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

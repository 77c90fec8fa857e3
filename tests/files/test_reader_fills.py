"""What binary formats store beside their values: fills, valid ranges, time units and labels."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import mcengine as mc
from support import shared

X = np.round(np.random.default_rng(5).normal(size=(120, 2, 2)), 2)
MONTHS = pd.date_range("1990-01-01", periods=120, freq="MS")
PACKED = {"scale_factor": 0.01, "add_offset": 5.0}
#: The stored type, the attributes, and a stored number that they make a missing value.
FILLS = {
    "default": ("f4", {}, 9.96921e36),
    "default, double": ("f8", {}, 9.969209968386869e36),
    "default, packed": ("i2", PACKED, -32767),
    "undeclared": ("f4", {}, -999.9),
    "undeclared, large": ("f4", {}, 1e20),
    "valid_range": ("f4", {"valid_range": np.float32([-10, 10])}, 55),
    "valid_min": ("f8", {"valid_min": -10.0}, -11),
    "valid_range, packed": ("i2", PACKED | {"valid_range": np.int16([-1500, 500])}, 600),
    "valid_range, unpacked": ("i2", PACKED | {"valid_range": np.float32([-10, 10])}, 600),
}


def save(path, values, attributes, engine="h5netcdf", times=MONTHS):
    dims = ("time", "lat", "lon")[: values.ndim]
    dataset = xr.Dataset({"x": (dims, values, attributes)}, {"time": times})
    dataset.to_netcdf(path, engine=engine, encoding={"x": {"_FillValue": None}})
    return path


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(("dtype", "attributes", "fill"), FILLS.values(), ids=FILLS)
def test_a_fill_is_missing_in_a_grid_as_in_one_series(tmp_path, engine, dtype, attributes, fill):
    stored = (np.round((X - 5) * 100) if dtype == "i2" else X).astype(dtype)
    stored[50, 0, 0] = fill
    stored[-3:, 1, 1] = fill
    grid = save(tmp_path / "grid.nc", stored, attributes, engine)
    with xr.open_dataset(grid) as opened:
        for data in (grid, opened["x"]):
            found = mc.screen("kpss", data, jobs=1)
            assert found.n.tolist() == [0, 120, 120, 117]
            assert "1 missing value inside it, the first at 1994-03-01" in found.errors[0, 0]
            assert_allclose(found.statistic[3], mc.run_test("kpss", X[:-3, 1, 1]).statistic, 1e-5)
    alone = save(tmp_path / "one.nc", stored[:, 0, 0], attributes, engine)
    series = mc.read_series(alone, missing="drop")
    assert_allclose(series.values, np.delete(X[:, 0, 0], 50), atol=1e-6)


def test_a_valid_range_does_not_outlive_arithmetic(tmp_path):
    path = save(tmp_path / "x.nc", X + 280, {"valid_range": [250.0, 320.0]})
    with xr.open_dataset(path) as opened, xr.set_options(keep_attrs=True):
        assert (mc.screen("kpss", opened["x"] - 280, jobs=1).n == 120).all()


def test_one_cell_of_an_opened_grid_shows_its_fill(tmp_path):
    stored = X.astype("f4")
    stored[50] = 9.96921e36
    with xr.open_dataset(save(tmp_path / "x.nc", stored, {})) as opened:
        cell = opened["x"][:, 0, 0].load()
    with pytest.raises(ValueError, match="1 missing value, the first at position 50"):
        mc.run_test("kpss", cell)


def test_the_shared_grid_with_an_undeclared_fill():
    found = mc.screen("kpss", shared("data/cases/grid_undeclared_fill.nc"), jobs=1)
    assert list(found.errors) == [(40, 0)] and not found.reject.any()
    assert found.n[found.names.index((42, 2))] == 149


@pytest.mark.parametrize(
    ("units", "calendar", "times", "labels"),
    [
        ("months since 1960-01-01", "360", np.arange(120) + 0.5, ["1960-01-01", "1969-12-01"]),
        ("months since 1850-7-15", "standard", np.arange(120), ["1850-07-15", "1860-06-15"]),
        ("years since 1900-01-01", "noleap", np.arange(120.0), [1900, 2019]),
        ("years since 0000-1-1", "standard", 850.5 + np.arange(120), [850, 969]),
        ("years since 2000-01-01", "standard", np.arange(120) / 4, [2000, 2029.75]),
    ],
)
def test_times_in_months_or_years(tmp_path, units, calendar, times, labels):
    newest_first = ("time", times[::-1], {"units": units, "calendar": calendar})
    series = mc.read_series(save(tmp_path / "x.nc", X[::-1, 0, 0], {}, times=newest_first))
    assert_array_equal(series.values, X[:, 0, 0])
    assert series.labels[[0, -1]].tolist() == labels
    grid = save(tmp_path / "grid.nc", X[::-1], {}, times=newest_first)
    found = mc.screen("lbi", grid, alternative="increase", jobs=1)
    assert_allclose(
        found.statistic[0], mc.run_test("lbi", series, alternative="increase").statistic
    )


def test_cdf_5_is_not_called_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr("mcengine._files.netcdf.find_spec", lambda name: None)
    path = tmp_path / "empty.nc"
    path.write_bytes(b"CDF\x05" + bytes(44))  # a whole file, with no variables
    for call in (mc.read_series, lambda path: mc.screen("kpss", path)):
        with pytest.raises(ValueError, match=r"CDF-5 format.*netCDF4") as refusal:
            call(path)
        assert "whole" not in str(refusal.value)


@pytest.mark.parametrize("step", [1, -1])
def test_a_range_index_of_years_labels_a_parquet_file(tmp_path, step):
    frame = pd.DataFrame({"x": X[:, 0, 0]}, pd.RangeIndex(1900, 2020))[::step]
    frame.to_parquet(tmp_path / "x.parquet")
    for column in (None, 1):
        series = mc.read_series(tmp_path / "x.parquet", column=column)
        assert_array_equal(series.values, X[:, 0, 0])
        assert_array_equal(series.labels, np.arange(1900, 2020))


@pytest.mark.parametrize("labels", [["10", "20", "30"], ["low", "middle", "high"]])
def test_stata_gives_values_and_not_their_labels(tmp_path, labels):
    codes = np.random.default_rng(1).integers(1, 4, 80)
    frame = pd.DataFrame({"region": np.repeat([1, 2], 40), "year": np.tile(range(1960, 2000), 2)})
    frame["x"] = codes
    value_labels = {"x": dict(enumerate(labels, 1)), "region": {1: "North", 2: "South"}}
    frame.to_stata(tmp_path / "x.dta", write_index=False, value_labels=value_labels)
    assert_array_equal(mc.read_series(tmp_path / "x.dta", column="South"), codes[40:])

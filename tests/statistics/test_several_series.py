"""Statistics of several series: their nulls, their data, and the examples."""

import runpy

import numba
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from support import ROOT, Z, rate_error, same_bits

COUNT = 20_000
WALKS = np.random.default_rng(5).normal(size=(80, 3)).cumsum(axis=0)


def example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))[name]


def squares(x):
    return np.sum(x[-1] ** 2)


def correlation(x):
    return np.corrcoef(x.T)[0, 1]


def assert_follows(table, law, **point):
    for alpha in (0.5, 0.05, 0.01):
        size = law.sf(table.critical_value(alpha, **point))
        assert abs(size - alpha) < Z * rate_error(alpha, table.replications)


@pytest.mark.parametrize(
    ("function", "batch"),
    [(squares, False), (numba.njit(squares), False), (lambda x: np.sum(x[:, -1] ** 2, 1), True)],
)
def test_columns_are_independent_for_every_kind_of_function(function, batch):
    statistic = mc.statistic(function, d=1.0, columns=2, batch=batch)
    table = mc.build_table(statistic, n=9, columns=[1, 2, 5], replications=COUNT, jobs=1)
    for columns in (1, 2, 5):
        assert_follows(table, stats.chi2(columns, scale=9), columns=columns)
    assert table.critical_value(0.05) == table.critical_value(0.05, columns=2)
    with pytest.raises(ValueError, match="columns must be one of 1, 2, 5, not 3"):
        table.critical_value(0.05, columns=3)


def test_each_column_may_have_its_own_process():
    statistic = mc.statistic(lambda x: x[-1] @ [1, 2], process=[mc.Farima(1), mc.Farima(0)])
    table = mc.build_table(statistic, n=12, replications=COUNT, jobs=1)
    assert_follows(table, stats.norm(scale=4))
    with pytest.raises(ValueError, match="draws 2 columns, but columns = 3"):
        mc.run_test(statistic, WALKS)


class Correlated:
    def sample(self, n, size, rng):
        return rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], (size, n))


def test_a_joint_process_keeps_its_correlation():
    statistic = mc.statistic(lambda x: x[0].sum(), process=Correlated(), columns=2)
    table = mc.build_table(statistic, n=5, replications=COUNT, jobs=1)
    assert_follows(table, stats.norm(scale=3**0.5))
    with pytest.raises(ValueError, match="declared with columns=2"):
        mc.build_table(mc.statistic(np.mean, process=Correlated()), n=5, jobs=1)


def test_every_container_gives_pearsons_p_value(tmp_path):
    statistic = mc.statistic(correlation, tail="two-sided", columns=2)
    x = np.random.default_rng(3).normal(size=(30, 2))
    dates = pd.date_range("2000-01-01", periods=30, freq="MS")
    frame = pd.DataFrame(x, dates, ["a", "b"])
    table = mc.build_table(statistic, n=30, replications=COUNT, jobs=1, path=tmp_path / "r.h5")
    exact = stats.pearsonr(*x.T).pvalue
    containers = [
        x,
        x.tolist(),
        list(x.T),
        frame,
        frame[::-1],
        frame.reset_index(),
        [frame["a"], frame["b"][::-1]],
        {"a": frame["a"], "b": frame["b"]},
        pl.DataFrame({"date": dates.to_numpy(), "a": x[:, 0], "b": x[:, 1]}),
    ]
    for data in containers:
        result = mc.run_test(statistic, data, table=tmp_path / "r.h5")
        assert (result.n, result.options["columns"]) == (30, 2)
        assert_allclose(result.statistic, correlation(x))
        assert abs(result.pvalue - exact) < 2 * Z * rate_error(exact / 2, COUNT)
    result = mc.run_test(statistic, frame, table=table)
    assert "a, b: 30 values, 2000-01" in str(result)
    assert [line.get_label() for line in result.plot()[0].lines[:2]] == ["a", "b"]


def test_rows_that_do_not_match_are_named():
    statistic = mc.statistic(correlation, columns=2)
    dates = pd.date_range("2000-01-01", periods=80)
    a, b = (pd.Series(WALKS[:, j], dates, name=name) for j, name in enumerate("ab"))
    for data, message in [
        ([a[1:], b[:-1]], "only a has 2000-03-20; only b has 2000-01-01"),
        (pd.concat([a, b.drop(dates[3])], axis=1), "b is missing at 2000-01-04"),
        ([WALKS[:, 0], WALKS[1:, 1]], "column 1 has 80, column 2 has 79"),
        (WALKS.T, "time must run down the rows"),
        (WALKS[:, 0], "takes several series, and the data are one"),
        (np.column_stack([a, np.ones(80)]), "in column 2, the series is constant"),
    ]:
        with pytest.raises(ValueError, match=message):
            mc.run_test(statistic, data)


def test_collinear_series_get_a_note():
    statistic = mc.statistic(correlation, columns=2)
    x = WALKS[:, 0]
    assert "exact linear" in mc.run_test(statistic, [x, 3 - 2 * x], replications=100).notes[0]
    assert not mc.run_test(statistic, WALKS[:, :2], replications=100).notes


def test_what_needs_one_series_is_refused():
    statistic = mc.statistic(correlation, columns=2)
    with pytest.raises(ValueError, match="the bootstrap resamples one series"):
        mc.run_test(statistic, WALKS, method="bootstrap")
    with pytest.raises(ValueError, match="screen tests one series at a time"):
        mc.screen(statistic, WALKS)
    with pytest.raises(ValueError, match="columns = 2, but the data have 3"):
        mc.run_test(statistic, WALKS, columns=2)
    with pytest.raises(ValueError, match="depends on the other rows"):
        mc.build_table(mc.statistic(lambda x: x[:, 0, 0] - x.mean(), columns=2, batch=True), n=9)


def test_an_option_named_columns_keeps_its_meaning():
    statistic = mc.statistic(lambda x, columns=2, output=1, curve=0: x[0] * columns + curve)
    table = mc.build_table(statistic, n=5, columns=[1, 3], curve=[0, 10], replications=1000, jobs=1)
    low, high = (table.critical_value(0.05, columns=k, curve=c) for k, c in [(1, 0), (3, 10)])
    assert_allclose(high, 3 * low + 10)


def test_workers_give_one_workers_bits():
    grid = {"n": 20, "columns": [2, 3], "output": ["trace", "max"], "replications": 3000}
    johansen = example("johansen")
    assert same_bits(
        mc.build_table(johansen, jobs=1, **grid), mc.build_table(johansen, jobs=2, **grid)
    )


def test_a_failing_replication_holds_all_its_columns():
    statistic = mc.statistic(lambda x: 1 / int(x[0, 1] < 2), columns=3)
    with pytest.raises(ZeroDivisionError) as caught:
        mc.build_table(statistic, n=7, jobs=1)
    assert caught.value.series.shape == (7, 3) and caught.value.series[0, 1] >= 2


def macro_data():
    datasets = pytest.importorskip("statsmodels.datasets")
    return np.log(datasets.macrodata.load_pandas().data[["realcons", "realgdp", "realinv"]])


@pytest.mark.parametrize("lags", [0, 2])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_engle_granger_equals_statsmodels(trend, lags):
    data = macro_data()
    from statsmodels.tsa.stattools import coint

    theirs = coint(data.iloc[:, 0], data.iloc[:, 1:], trend, maxlag=lags, autolag=None)[0]
    result = mc.run_test(example("engle_granger"), data, trend=trend, lags=lags, replications=100)
    assert_allclose(result.statistic, theirs, rtol=1e-8)


# statsmodels casts NumPy's eigenvalues, which are typed as complex even when they are real.
@pytest.mark.filterwarnings("ignore::numpy.exceptions.ComplexWarning:statsmodels")
@pytest.mark.parametrize(("trend", "order"), [("n", -1), ("c", 0)])
def test_johansen_equals_statsmodels(trend, order):
    data = macro_data()
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    theirs = coint_johansen(data, order, 2)
    for output, value in ("trace", theirs.lr1[0]), ("max", theirs.lr2[0]):
        options = {"trend": trend, "lags": 2, "output": output, "replications": 100}
        assert_allclose(mc.run_test(example("johansen"), data, **options).statistic, value, 1e-6)


@pytest.mark.parametrize(
    ("name", "point", "printed"),
    [  # 5% values of MacKinnon (2010), of MacKinnon, Haug and Michelis (1996), and of statsmodels
        ("engle_granger", {"n": 26}, -3.5915),
        ("johansen", {"n": 401, "output": "max"}, 11.2246),
        ("bounds", {"n": 1001, "case": 4, "regressors": "I(1)"}, 4.5836),
    ],
)
def test_the_examples_give_the_printed_values(name, point, printed):
    table = mc.build_table(example(name), replications=10_000, jobs=1, **point)
    assert abs(table.critical_value(0.05) - printed) < 3 * table.standard_error(0.05)


def test_the_test_of_equal_memory_holds_its_level_and_has_power():
    same_memory = example("same_memory")
    processes = [mc.Farima(0), mc.Farima(0.4)]
    study = mc.rejection_rate(same_memory, processes, n=100, replications=10_000, jobs=1)
    assert np.all(np.abs(study.rate - 0.05) < 0.01)
    unequal = [mc.Farima(d).sample(100, rng=1) for d in (-0.4, 0.9)]
    assert mc.run_test(same_memory, unequal).reject


def test_the_examples_are_short():
    for name in ("engle_granger", "johansen", "bounds", "same_memory"):
        assert len((ROOT / "examples" / f"{name}.py").read_text().splitlines()) < 40
    assert_array_equal(example("johansen")(WALKS), np.ravel(example("johansen")(WALKS[None])))

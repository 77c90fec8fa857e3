"""Several outputs from one call, whole curves, and labels."""

from typing import Literal

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from support import Z, rate_error, same_bits

X = np.random.default_rng(2).normal(size=40)


def ends(x):
    return x[0], 2 * x[-1] + 1


def test_outputs_come_from_one_call():
    calls = []

    def counted(x):
        calls.append(len(x))
        return x[:, 0], 2 * x[:, -1] + 1

    def table_of(function, **settings):
        statistic = mc.statistic(function, outputs=["first", "last"], **settings)
        return mc.build_table(statistic, n=9, output=["first", "last"], replications=8192, jobs=1)

    table = table_of(counted, batch=True)
    assert sum(size for size in calls if size > 100) == 8192
    assert same_bits(table, table_of(ends)) and same_bits(table, table_of(numba.njit(ends)))
    size = stats.norm(1, 2).sf(table.critical_value(0.05, output="last"))
    assert abs(size - 0.05) < Z * rate_error(0.05, 8192)
    assert table.critical_value(0.05) == table.critical_value(0.05, output="first")


def test_a_test_takes_the_output_that_is_named():
    statistic = mc.statistic(ends, outputs=["first", "last"])
    assert mc.run_test(statistic, X, replications=200).statistic == X[0]
    assert mc.run_test(statistic, X, output="last", replications=200).statistic == 2 * X[-1] + 1
    with pytest.raises(ValueError, match="must return a tuple of its 3 outputs"):
        mc.run_test(mc.statistic(ends, outputs=["a", "b", "c"]), X)
    with pytest.raises(ValueError, match="name them with outputs="):
        mc.run_test(mc.statistic(ends), X)


def walk(x):
    sums = np.cumsum(x)[2:]
    return mc.Scan(sums.max(), np.arange(3, len(x) + 1), sums, 5)


def walks(x):
    sums = np.cumsum(x, axis=1)[:, 2:]
    return mc.Scan(sums.max(axis=1), np.arange(3, x.shape[1] + 1), sums, np.full(len(x), 5))


SCANS = [mc.statistic(walk), mc.statistic(numba.njit(walk)), mc.statistic(walks, batch=True)]


@pytest.mark.parametrize("statistic", SCANS)
def test_a_curve_has_its_law_at_each_split(statistic, tmp_path):
    mc.build_table(statistic, n=40, curve=True, replications=4000, jobs=1, path=tmp_path / "c.h5")
    table = mc.load_table(tmp_path / "c.h5")
    splits = np.arange(3, 41)
    assert table.axes["split"] == tuple(splits)
    sizes = stats.norm.sf(table.critical_value(0.05, split=splits) / np.sqrt(splits))
    assert np.all(np.abs(sizes - 0.05) < Z * rate_error(0.05, 4000))
    alone = mc.build_table(statistic, n=40, replications=4000, jobs=1)
    assert table.critical_value(0.05) == alone.critical_value(0.05)

    result = mc.run_test(statistic, X, table=table)
    assert result.pvalue == alone.pvalue(result.statistic) and result.break_index == 5
    assert_allclose(result.curve, np.cumsum(X)[2:])
    (drawn,) = (line for line in result.plot()[1].lines if "critical curve" in line.get_label())
    assert_allclose(drawn.get_ydata(), table.critical_value(0.05, split=splits))


@pytest.mark.parametrize("name", ["sup_f", "variance_ratio", "cusum_ratio", "periodogram", "lbi"])
def test_a_built_in_curve_is_that_of_its_results(name):
    # The median of the simulated curves must split the curves of single tests in halves.
    table = mc.build_table(name, n=100, d=0.1, curve=True, replications=2000, jobs=1)
    paths = mc.Farima(0.1).sample(100, 150, rng=4)
    results = [mc.run_test(name, x, d=0.1, table=table) for x in paths]
    assert_array_equal(results[0].splits, table.axes["split"])
    medians = table.critical_value(0.5, split=results[0].splits)
    above = np.mean([result.curve > medians for result in results], axis=0)
    assert np.all(np.abs(above - 0.5) < Z * rate_error(0.5, 140))


def test_a_curve_that_cannot_be_tabulated_is_refused():
    with pytest.raises(ValueError, match="has no curve"):
        mc.build_table(mc.statistic(np.mean), n=40, curve=True)
    with pytest.raises(ValueError, match="one value of n"):
        mc.build_table(SCANS[0], n=[40, 50], curve=True)
    with pytest.raises(ValueError, match="not over the splits of the table"):
        mc.build_table("sup_f", n=100, tau=[0.1, 0.2], curve=True)


def test_a_screen_keeps_the_breaks_of_a_batch_scan():
    data = np.random.default_rng(1).normal(size=(40, 9))
    assert_array_equal(mc.screen(SCANS[2], data, replications=200).break_index, [5] * 9)


def by_case(x, *, case: Literal[1, 3, 5] = 1, shift: "Literal[None, 2, 'far']" = None):  # noqa: UP037
    return case * x[0] + {None: 0, 2: 2, "far": 100}[shift]


def test_labels_are_never_interpolated_and_may_be_none(tmp_path):
    statistic = mc.statistic(by_case)
    grid = {"case": [5, 1], "shift": [None, 2, "far"], "path": tmp_path / "labels.h5"}
    mc.build_table(statistic, n=40, replications=1000, jobs=1, **grid)
    table = mc.load_table(tmp_path / "labels.h5")
    assert (table.axes["case"], table.axes["shift"]) == ((5, 1), (None, 2, "far"))
    plain = table.critical_value(0.05, case=1, shift=None)
    assert_allclose(table.critical_value(0.05, case=5, shift="far"), 5 * plain + 100)
    assert_allclose(mc.run_test(statistic, X, table=table).critical_values[0.05], plain)
    with pytest.raises(ValueError, match="case"):
        table.critical_value(0.05, case=3, shift=None)
    with pytest.raises(ValueError, match="case must be one of 1, 3, 5"):
        mc.run_test(statistic, X, case=4)


def test_annotations_may_name_what_only_a_type_checker_imports(modules):
    source = """
type Weights = NDArray | None
def f(x: NDArray, *, case: Literal[1, 3] = 1, w: Weights = None) -> Number: return case * x[0]
"""
    statistic = mc.statistic(modules("unimported", source).f)
    grid = {"n": 20, "case": [1, 3], "replications": 200}
    here, in_workers = (mc.build_table(statistic, jobs=jobs, **grid) for jobs in (1, 2))
    assert_array_equal(here.critical_values, in_workers.critical_values)
    with pytest.raises(ValueError, match="case must be one of 1, 3"):
        mc.run_test(statistic, X, case=2)


def test_an_option_left_at_none_never_takes_the_tables_only_node():
    statistic = mc.statistic(lambda x, shift=None: x[0] + (shift or 0))
    table = mc.build_table(statistic, n=40, shift=5, replications=200, jobs=1)
    with pytest.raises(ValueError, match="give shift here too"):
        mc.run_test(statistic, X, table=table)
    plain = mc.build_table(mc.statistic(by_case), n=40, replications=200, jobs=1)
    assert "shift" not in plain.axes
    assert mc.run_test(mc.statistic(by_case), X, table=plain).replications == 200

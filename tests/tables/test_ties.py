"""Laws with ties: exact ranks, and critical values that the statistic can take."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from mcengine._simulation.accumulator import KeptDraws
from mcengine._simulation.build import gather_recipe
from mcengine._simulation.plan import plan
from mcengine._tables import steps
from support import Z, rate_error, same_bits


def positives(x):
    return (x > 0).sum(axis=1)


def test_the_count_of_positive_values():
    table = mc.build_table(positives, n=20, jobs=1)
    assert abs(table.pvalue(10) - 0.588) < Z * rate_error(0.588, 100_000)
    assert table.critical_value(0.05) == 14 and table.pvalue(15) < 0.05 < table.pvalue(14)
    table = mc.build_table(positives, n=400, tail="lower", replications=70_000, jobs=1)
    assert table.critical_value(0.05) == 184 and stats.binom.cdf(183, 400, 0.5) < 0.05


LAWS = {
    "whole": positives,
    "large": lambda x: 10**13 + positives(x),
    "share": lambda x: (positives(x) - 6) / np.sqrt(3),
    "tiny": lambda x: 1e-200 * positives(x),
    "rounding": lambda x: np.where(x > 0, 0.1, -0.1).cumsum(axis=1)[:, -1],
    "yes or no": lambda x: x[:, 0] > 1,
    "constant": lambda x: 0.3 + 0 * x[:, 0],
}


@pytest.mark.parametrize("count", [100, 5000, 70_001])  # the last is past the pilot
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize("law", LAWS)
def test_pvalues_are_ranks_and_critical_values_are_draws(law, tail, count):
    table = mc.build_table(LAWS[law], n=12, tail=tail, replications=count, jobs=1)
    experiment = plan(gather_recipe(LAWS[law], {"n": 12}))[0].run.experiment
    draws = KeptDraws(count).collect(experiment, 0, count)["scores"].ravel()
    sign, values = 1 if tail == "upper" else -1, np.unique(draws)
    tidy = (lambda z: np.round(z, 9)) if law == "rounding" else np.asarray
    ranks = (1 + (sign * tidy(draws) >= sign * tidy(values)[:, None]).sum(axis=1)) / (1 + count)
    assert_allclose(table.pvalue(values), np.maximum(ranks, table.pvalue_range[0]))
    for alpha in (0.013, 0.05, 0.5):
        critical = table.critical_value(alpha)
        assert critical in values
        assert_array_equal(sign * tidy(values) > sign * tidy(critical), ranks <= alpha)


@pytest.mark.parametrize("count", [20_000, 70_001])
def test_a_rare_atom_in_a_continuous_law(count):
    table = mc.build_table(lambda x: np.minimum(x[:, 0], 2.7), n=2, replications=count, jobs=1)
    for value in (2.7, 1.645):
        p = stats.norm.sf(value)
        assert abs(table.pvalue(value) - p) < Z * rate_error(p, count)
    assert table.critical_value(0.001) == 2.7


@pytest.mark.parametrize("count", [20_000, 70_001])
@pytest.mark.parametrize("shape", [lambda z: np.exp(15 * z), lambda z: 1 + 1e-11 * z])
def test_close_values_of_a_continuous_law_are_no_ties(shape, count):
    table = mc.build_table(lambda x: shape(x[:, 0]), n=2, tail="lower", replications=count, jobs=1)
    for alpha in (0.01, 0.05):
        low, high = shape(stats.norm.ppf(alpha + np.array([-Z, Z]) * rate_error(alpha, count)))
        assert low < table.critical_value(alpha) < high
        assert table.pvalue(low) < alpha < table.pvalue(high)


def test_a_test_and_a_study_count_ties_alike():
    test = mc.statistic(lambda x: positives(x) / 20, tail="two-sided", batch=True)
    results = [mc.run_test(test, np.arange(20) - 19.5 + k) for k in (5, 6, 14, 15)]
    assert [each.reject for each in results] == [True, False, False, True]
    assert results[0].critical_values[0.05] == (0.3, 0.7)
    size, exact = mc.rejection_rate(test, mc.Farima(0), n=20), 2 * stats.binom.cdf(5, 20, 0.5)
    assert abs(size.rate - exact) < Z * size.se
    assert abs(results[0].pvalue - exact) < 2 * Z * rate_error(exact / 2, 20_000)


def test_between_lengths_a_count_keeps_whole_critical_values():
    table = mc.build_table(positives, n=[20, 30, 40, 60], replications=20_000, jobs=1)
    n = np.arange(21, 60)
    critical = table.critical_value(0.05, n=n)
    assert np.all(critical % 1 == 0) and np.all(
        np.abs(critical - stats.binom.isf(0.05, n, 0.5)) <= 1
    )
    assert np.all(table.pvalue(critical + 1, n=n) <= 0.05 + 1e-9)
    assert np.all(table.pvalue(critical, n=n) > 0.05)


@pytest.mark.xdist_group("workers")
def test_workers_and_a_file_keep_the_ties(tmp_path):
    def mixed(x, cut):
        return np.maximum(x[:, 0], cut)

    options = {"n": 2, "axes": {"cut": [-9, 0]}, "replications": 90_000}
    mc.build_table(mixed, **options, jobs=2, path=tmp_path / "t.h5")
    table = mc.load_table(tmp_path / "t.h5")
    assert same_bits(table, mc.build_table(mixed, **options, jobs=1))
    assert table.pvalue(0.0, cut=0) == 1 and abs(table.pvalue(0.0, cut=-9) - 0.5) < 0.01


def test_few_repeats_are_no_ties_and_six_of_one_value_are():
    draws = np.random.default_rng(1).normal(size=4000)
    for copies, tied in {1: False, 5: False, 6: True}.items():
        draws[:copies] = 0.3 + 1e-16 * np.arange(copies)
        assert steps.has_ties(draws) == tied
    assert steps.has_ties(np.arange(4000.0))


@given(st.lists(st.lists(st.floats(-1e6, 1e6), min_size=1), min_size=2, max_size=5))
def test_tallies_merge_alike_in_any_order(parts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steps, "MOST_ROWS", 4)
        running = np.empty((0, 3))
        for part in parts:
            running = steps.merge_tallies(running, steps.as_tally(np.array(part)))
        assert_array_equal(running, steps.merge_tallies(steps.as_tally(np.concatenate(parts))))

"""The test functions: their results, their null laws, and the series that they refuse."""

import json
import pickle
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import mcengine as mc
import naive
from support import ROOT, shared

NOISE = mc.Farima(0.1).sample(200, rng=1)
TESTS = [
    mc.variance_ratio_test,
    mc.kim_test,
    mc.cusum_ratio_test,
    mc.periodogram_test,
    mc.likelihood_ratio_test,
]
every_test = pytest.mark.parametrize("test", TESTS)


@every_test
def test_a_result_is_whole(test):
    result = test(NOISE, alpha=0.2)
    family, point = result.family, {"n": 200, "d": result.d, "method": result.method}
    assert_allclose(result.pvalue, mc.pvalue(family, result.statistic, **point), rtol=1e-9)
    levels, values = zip(*result.critical_values.items(), strict=True)
    assert levels == (0.2, 0.1, 0.05, 0.01)
    assert_allclose(values, mc.critical_value(family, levels, **point), rtol=1e-9)
    assert result.method == ("plug-in" if family == "cusum_ratio" else "calibrated")
    assert len(result.splits) == len(result.curve) and not result.to_dict()["caution"]
    for label in ("Null", "Alternative", "Decision", "reject the null at 20%"):
        assert label in str(result) and label in result._repr_html_()
    values = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (
        values == pickle.loads(pickle.dumps(result)).to_dict() == test(NOISE, alpha=0.2).to_dict()
    )


@every_test
def test_one_law_serves_the_pvalue_and_the_decision(test):
    p = test(NOISE).pvalue
    for alpha, rejects in ((p * (1 + 1e-6), True), (p * (1 - 1e-6), False)):
        result = test(NOISE, alpha=alpha)
        assert result.reject == rejects == (result.statistic > result.critical_values[alpha])


@every_test
def test_level_and_unit_do_not_matter(test):
    found = [test(x).pvalue for x in (NOISE + 1e9, NOISE * 1e-12, NOISE * 1e300)]
    assert_allclose(found, test(NOISE).pvalue, rtol=1e-5)


def test_the_statistic_and_the_curve_are_the_papers():
    result = mc.variance_ratio_test(NOISE, alternative="increase")
    forward, backward = naive.variances(NOISE, 0.1)
    assert_allclose(result.curve, backward / forward, rtol=1e-8)
    assert_allclose(result.statistic, 0.8 * result.curve.mean())
    assert_allclose(result.d, naive.local_whittle(NOISE, 14), atol=1e-8)
    assert "break_index" not in vars(result)
    assert result.break_index == mc.estimate_break(NOISE).break_index


def test_a_pvalue_past_the_table_is_a_bound():
    result = mc.cusum_ratio_test(NOISE + 10 * (np.arange(200) >= 100))
    assert (result.pvalue, result.pvalue_is_bound, result.break_index) == (1e-4, True, 100)
    assert "< 0.0001" in str(result)
    falling = mc.kim_test(NOISE * np.geomspace(1, 1e-6, 200), alternative="increase", d=0)
    assert falling.pvalue_is_bound and "> 0.9999" in str(falling) and not falling.reject


def test_the_nile_flow_falls_after_1898():
    result = mc.cusum_ratio_test(mc.read_series(ROOT / "examples" / "nile_flow.csv"))
    assert result.reject and result.break_labels == (1898, 1899)
    assert "after 1898, before 1899" in str(result)


def test_the_papers_form_dates_the_nile_minima():
    x = shared("data/series/nile_minima.csv")
    printed = {0.45: (250, 0.979, 0.987), 0.5: (39, 0.964, 0.948), 0.55: (49, 0.960, 0.946)}
    for exponent, (k, *hurst) in printed.items():
        options = {"form": "paper", "m_exponent": exponent, "replications": 100}
        result = mc.periodogram_test(mc.read_series(x), **options)
        assert result.break_index == k and "level and the unit" in result.notes[0]
        assert_allclose([result.details["H_before"], result.details["H_after"]], hurst, atol=0.0025)


@pytest.mark.parametrize(
    ("test", "n", "options"),
    [
        (mc.variance_ratio_test, 60, {}),
        (mc.variance_ratio_test, 200, {"tau": 0.02, "d": 0.1}),
        (mc.kim_test, 91, {"tau": 0.06, "trend": "ct"}),
        (mc.kim_test, 200, {"kind": 2, "d": 0.7}),
        (mc.kim_test, 200, {"tau": 0.3, "tau_upper": 0.9, "method": "plug-in"}),
        (mc.cusum_ratio_test, 200, {"nu": 1.0, "d": None}),
        (mc.periodogram_test, 200, {"m": 5}),
        (mc.periodogram_test, 200, {"form": "paper"}),
    ],
)
def test_outside_the_tables_the_null_is_simulated(test, n, options):
    result = test(NOISE[:n], **options, seed=5, replications=1000)
    assert any("simulated on the spot" in note for note in result.notes)
    assert (result.seed, result.replications) == (5, 1000) and "seed 5" in str(result)
    if not result.d_is_estimated:
        table = mc.build_table(result.family, n=n, **options, seed=5, replications=1000)
        assert_allclose(result.pvalue, table.pvalue(result.statistic))


def test_an_estimate_out_of_range_is_cut_and_reported():
    result = mc.variance_ratio_test(np.cumsum(np.cumsum(NOISE)))
    assert result.d > 1.45 and "was cut to 1.45" in result.notes[0]
    assert "differences" in result.notes[0]


def test_asymptotic_is_the_limit_in_n():
    result = mc.cusum_ratio_test(NOISE, method="asymptotic")
    assert_allclose(result.critical_values[0.05], mc.critical_value("cusum_ratio", 0.05, n=np.inf))
    with pytest.raises(ValueError, match="applies to the variance-ratio, Kim and CUSUM"):
        mc.likelihood_ratio_test(NOISE, method="asymptotic")


def test_a_users_table_is_used_only_where_it_applies(tmp_path):
    path = tmp_path / "t.h5"
    table = mc.build_table("kim", n=200, d=[-0.4, 0, 0.4], tau=0.2, replications=500, path=path)
    result = mc.kim_test(NOISE, tau=0.2, table=path)
    assert_allclose(result.pvalue, table.pvalue(result.statistic, d=result.d))
    assert result.method == "plug-in" and "not calibrated" in result.notes[0]
    for x, options, message in (
        (NOISE, {"tau": 0.15}, "tau = 0.15 is outside"),
        (NOISE[:199], {"tau": 0.2}, "n = 199 is outside"),
        (np.cumsum(NOISE), {"tau": 0.2}, "the estimate d = .* is outside"),
        (NOISE, {"tau": 0.2, "method": "calibrated"}, "not calibrated"),
        (NOISE, {"tau": 0.2, "alpha": 1e-4}, "alpha = 0.0001 is outside"),
    ):
        with pytest.raises(ValueError, match=message):
            mc.kim_test(x, **options, table=table)
    with pytest.raises(ValueError, match="a table of kim, not of variance_ratio"):
        mc.variance_ratio_test(NOISE, table=table)


@every_test
@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([5.0] * 100, "the series is constant at 5"),
        ([0] * 50 + list(NOISE[:50]), "the first 50 values of the series are constant"),
        (NOISE[:10], r"n = 10 is too short: at least \d+ values"),
        ([], "is empty"),
        (np.ones((50, 2)), "one series"),
        (["1", "2"] * 50, "real numbers"),
        (NOISE + 1j, "real numbers"),
        ([*NOISE, np.inf], "1 infinite value"),
        ("data.csv", "read_series"),
    ],
)
def test_bad_series_are_refused(test, x, message):
    with pytest.raises(ValueError, match=message):
        test(x)


@pytest.mark.parametrize("test", [mc.variance_ratio_test, mc.likelihood_ratio_test])
def test_an_exact_line_is_refused_when_detrending(test):
    with pytest.raises(ValueError, match="exact straight line"):
        test(np.arange(1, 200, 2), trend="ct")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"functional": "X"}, "functional must be one of 'W', 'I', 'R'"),
        ({"tau": 0.5}, "tau must be below 0.5"),
        ({"tau": [0.1, 0.2]}, "tau must be a number"),
        ({"alpha": 5}, "alpha must lie"),
        ({"d": 3}, "d must lie"),
        ({"method": "exact"}, "method must be one of"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mc.variance_ratio_test(NOISE, **options)


HOLDERS = [list, np.array, pd.Series, pd.DataFrame, pl.Series, pl.DataFrame, np.ma.masked_invalid]


@pytest.mark.parametrize("hold", HOLDERS)
def test_any_holder_gives_the_same_result_and_the_same_error(hold):
    assert mc.kim_test(hold(NOISE)).pvalue == mc.kim_test(NOISE).pvalue
    with pytest.raises(ValueError, match="x has 1 missing value, the first at position 7 "):
        mc.kim_test(hold(np.where(np.arange(200) == 7, np.nan, NOISE)))


def test_other_number_types():
    whole = np.round(100 * NOISE)
    expected = mc.kim_test(whole).pvalue
    for x in (whole.astype(np.int16), whole.astype(np.float32), pd.Series(whole, dtype="Int64")):
        assert mc.kim_test(x).pvalue == expected
    for x in (np.ma.masked_equal(whole, whole[0]), [None, *whole], pd.array([pd.NA, 1], "Int64")):
        with pytest.raises(ValueError, match="missing value"):
            mc.kim_test(x)


@pytest.mark.parametrize(
    ("index", "labels"),
    [
        (pd.date_range("2020-01-01", periods=200), ("2020-04-09", "2020-04-10")),
        (pd.date_range("2020-01-01", periods=200, tz="Asia/Tokyo"), ("2020-04-09", "2020-04-10")),
        (pd.period_range("1970Q1", periods=200, freq="Q"), ("1994Q4", "1995Q1")),
        ([date(2020, 1, 1) + timedelta(i) for i in range(200)], ("2020-04-09", "2020-04-10")),
        (range(1801, 2001), (1900, 1901)),
        (
            pd.date_range("2020-01-01", periods=200).strftime("%Y-%m-%d"),
            ("2020-04-09", "2020-04-10"),
        ),
    ],
)
def test_an_index_names_the_break_whichever_way_it_runs(index, labels):
    series = pd.Series(NOISE + 10 * (np.arange(200) >= 100), index)
    forward, backward = mc.cusum_ratio_test(series), mc.cusum_ratio_test(series[::-1])
    assert forward.break_labels == backward.break_labels == labels
    assert forward.statistic == backward.statistic and "newest first" in backward.notes[0]


def test_a_tables_only_interval_is_not_taken_for_the_tests():
    table = mc.build_table("kim", n=200, tau_upper=0.3, replications=200)
    assert mc.kim_test(NOISE, d=0, tau_upper=0.3, table=table).splits[-1] == 60
    with pytest.raises(ValueError, match=r"tau_upper = 0\.9 is outside"):
        mc.kim_test(NOISE, d=0, table=table)


def test_an_estimate_is_not_cut_inside_a_users_table():
    table = mc.build_table("cusum_ratio", n=200, d=[0, 0.5, 1, 1.3], replications=200)
    result = mc.cusum_ratio_test(np.cumsum(NOISE), d=None, table=table)
    assert result.d > 0.6 and result.critical_values[0.05] == table.critical_value(0.05, d=result.d)

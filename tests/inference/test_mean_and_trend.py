"""mean_change_test, trend_test, the robust interval for d and the cause of a change."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import check_mean_and_trend as cases
import mcengine as mc
from nuisances import after, f, wave, z
from support import ROOT, rate_error, shared

X = f(np.random.default_rng(0), 0.2)
T = np.arange(500)
NEW_TESTS = [mc.mean_change_test, mc.trend_test]


def draws(draw, count):
    rng = np.random.default_rng(1)
    return [draw(rng) for _ in range(count)]


def text(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("test", NEW_TESTS)
def test_the_pvalue_is_uniform_between_the_nodes(test):
    """The whole law is checked here, and its 5% point by scripts/check_mean_and_trend.py."""
    count = 700
    paths = draws(lambda g: f(g, g.uniform(-0.2, 1.2), 300), count)
    pvalues = mc.screen(test.__name__[:-5], np.array(paths), axis=1, jobs=1).pvalue
    for alpha in (0.05, 0.2, 0.5):
        assert abs(np.mean(pvalues <= alpha) - alpha) < 3 * rate_error(alpha, count)


@pytest.mark.parametrize("heights", [(0, 3, 6), (0, 3, 0), (0, 4, 0, 4, 8)], ids=str)
def test_several_shifts_are_found_with_their_sizes_and_dates(heights):
    mean = cases.levels(*heights)
    dates = np.flatnonzero(np.diff(mean)) + 1
    results = [mc.mean_change_test(x) for x in draws(lambda g: f(g, 0.1) + mean, 25)]
    assert all(result.reject for result in results)
    right = [r.details["shifts"] for r in results if len(r.details["shifts"]) == len(dates)]
    assert len(right) >= 22
    sizes = [[shift["size"] for shift in shifts] for shifts in right]
    assert_allclose(np.mean(sizes, axis=0), np.diff(heights), atol=0.2)
    intervals = np.array([[shift["interval"] for shift in shifts] for shifts in right])
    assert np.mean((intervals[..., 0] <= dates) & (dates <= intervals[..., 1])) > 0.9
    assert np.median(np.diff(intervals)) < 6


@pytest.mark.parametrize(
    ("x", "size"),
    [
        (1e-200 * (X + 4 * after(500, 0.4)), 4e-200),
        (X - 1e12 * after(500, 0.4), -1e12),
        (X + 4 * after(500, 0.4) + 3 * wave(500, 12) + 1e20 * (T == 50), 4),
        (np.exp(0.3 * X + 2 * after(500, 0.4)), 1.05 * np.expm1(2)),
        (X.cumsum() + 30 * after(500, 0.4), 30),
    ],
    ids=["tiny", "giant", "season and fill value", "skewed", "wandering"],
)
def test_a_shift_has_its_size_in_the_series_units(x, size):
    result = mc.mean_change_test(x)
    (shift,) = result.details["shifts"]
    assert shift["index"] == result.break_index == 200
    assert shift["size"] == pytest.approx(size, rel=0.2)
    assert "the level shifts once" in text(result)


def test_no_shift_is_listed_unless_the_test_rejects():
    result = mc.mean_change_test(X)
    assert not result.reject and result.details == {"shifts": []} and result.break_index


@pytest.mark.parametrize("name", ["t(1.5) shocks", "Four fifths zeros, d = 0.3"])
def test_values_that_mislead_the_test_of_the_mean_get_a_note(name):
    results = map(mc.mean_change_test, draws(cases.HARD_NULLS[name], 10))
    assert sum("far too small" in str(result.notes) for result in results) >= 7
    assert not mc.mean_change_test(X).notes


def test_the_slopes_interval_covers_and_agrees_with_the_test():
    results = [mc.trend_test(x) for x in draws(lambda g: 7 * f(g, 0.3, 150) + 0.05 * T[:150], 400)]
    low, high = np.transpose([result.details["interval"] for result in results])
    assert abs(np.mean((low <= 0.05) & (high >= 0.05)) - 0.95) < 3 * rate_error(0.95, 400)
    rejected = [result.reject for result in results]
    assert 0.1 < np.mean(rejected) < 0.9 and rejected == ((low > 0) | (high < 0)).tolist()


def test_a_slope_is_in_the_series_units_and_has_a_direction():
    x = X + 0.01 * T
    slope = mc.trend_test(x).details["slope"]
    assert slope == pytest.approx(0.01, abs=0.002)
    assert mc.trend_test(1e9 - 1e3 * x).details["slope"] == pytest.approx(-1e3 * slope, 1e-6)
    assert mc.trend_test(x + 1e4 * T).details["slope"] - 1e4 == pytest.approx(slope, 1e-4)
    spoilt = x + 3 * wave(500, 12) + 1e20 * (T == 490)
    assert mc.trend_test(spoilt).details["slope"] == pytest.approx(slope, 0.05)
    assert "trends upward" in text(mc.trend_test(x, alternative="increase"))
    assert mc.trend_test(x, alternative="decrease").pvalue > 0.99


def test_a_slope_keeps_to_the_calendar_across_a_gap():
    x = pd.Series(X + 0.1 * T, pd.date_range("1950", periods=500, freq="MS"))
    result = mc.trend_test(x[(T < 200) | (T >= 300)])
    assert result.details["slope"] == pytest.approx(0.1, abs=0.003)


@pytest.mark.parametrize("test", NEW_TESTS)
def test_a_result_prints_draws_and_resamples(test):
    x = X + (3 * after(500, 0.5) if test is mc.mean_change_test else 0.01 * T)
    result = test(x, period=0)
    assert result.reject and json.dumps(result.to_dict(), allow_nan=False)
    assert len(result.plot()) == 2
    pyplot.close("all")
    assert test(x, method="bootstrap", replications=39).reject


@pytest.mark.parametrize("call", [*NEW_TESTS, lambda x: mc.estimate_d(x, method="robust")])
@pytest.mark.parametrize(
    ("x", "message"),
    [(X[:30], "at least 40"), (np.ones(99), "constant at 1"), (1.0 * T, "straight line")],
)
def test_bad_input_is_named(call, x, message):
    with pytest.raises(ValueError, match=message):
        call(x)


def test_a_screen_has_the_slope_and_the_cause():
    data = {name: draws(cases.CAUSES[name], 1)[0] for name in cases.CAUSES} | {"flat": np.ones(99)}
    for name, column in (("memory_change", "cause"), ("trend", "slope")):
        frame = mc.screen(name, data, jobs=1).to_frame()
        alone = [mc.run_test(name, data[key]).details[column] for key in cases.CAUSES]
        assert frame[column].tolist()[:-1] == alone and frame["error"]["flat"]


def test_the_commands(cli):
    nile = ROOT / "examples" / "nile_flow.csv"
    (shift,) = json.loads(cli("test", "mean-change", nile, "--json")[1])["details"]["shifts"]
    assert shift["index"] == 28 and shift["size"] == pytest.approx(-250, abs=25)
    assert "a step (95%" in cli("test", "trend", nile)[1]


@pytest.mark.parametrize("name", cases.MEMORIES)
def test_the_robust_interval_covers(name):
    d, draw = cases.MEMORIES[name]
    low, high = np.transpose([mc.estimate_d(x, method="robust").interval for x in draws(draw, 120)])
    # Within one model, the last three cases are covered 0 to 41% of the time.
    assert np.mean((low <= d) & (d <= high)) > 0.9 - 3 * rate_error(0.9, 120)
    assert name != "FARIMA, d = 0.3" or np.median(high - low) < 0.17


def test_the_robust_estimate_is_that_of_a_single_regime():
    x = X + 3 * wave(500, 12)
    estimate = mc.estimate_d(x, method="robust", period=12)
    assert mc.segment_memory(x, period=12).d_intervals == (estimate.interval,)
    assert "a season of period 12" in estimate.notes[0] and len(estimate.plot()) == 2
    pyplot.close("all")
    assert mc.estimate_d(x, method="robust", bounds=(0.4, 1)).at_bound


def test_the_memory_is_blamed_when_it_changes_and_seldom_otherwise():
    def blamed(name):
        results = map(mc.memory_change_test, draws(cases.CAUSES[name], 60))
        return sum(text(result).endswith("at 5%: the memory changes") for result in results)

    assert blamed("d from 0 to 0.4") >= 47
    assert blamed("AR from 0.2 to 0.6") + blamed("AR from 0.3 to 0.5") <= 10


def test_an_interpolated_stretch_gets_a_note_and_no_blame():
    for x in draws(cases.with_gap_filled, 5):
        result = mc.memory_change_test(x)
        assert "between observation 600 and observation 701" in result.notes[0]
        assert result.details["cause"] != "memory"


@pytest.mark.parametrize("name", cases.WALKS)
def test_a_large_step_of_a_random_walk_is_no_level_shift(name):
    found = [mc.diagnose(x) for x in draws(cases.WALKS[name], 40)]
    assert sum(bool(each.mean_breaks) for each in found) <= 4
    assert all("wanders" in each.summary or each.has_trend for each in found)


def test_diagnose_tells_a_trend_from_a_shift_and_a_spell_from_outliers():
    drifting = mc.diagnose((0.5 + z(np.random.default_rng(1))).cumsum())
    assert drifting.has_trend and drifting.regimes.d[0] == pytest.approx(1, abs=0.1)
    assert not mc.diagnose(X + 4 * after(500, 0.5)).has_trend
    plateau = mc.diagnose(X + 5 * ((T >= 100) & (T < 120)))
    assert not any(100 <= t < 120 for t in plateau.outliers)


@pytest.mark.parametrize("call", [mc.cusum_ratio_test, mc.bai_perron])
def test_a_method_that_takes_d_as_0_says_when_it_is_not(call):
    def noted(draw):
        return sum("long memory" in str(call(x).notes) for x in draws(draw, 30))

    assert noted(lambda g: f(g, 0.4, 1000)) >= 24
    assert noted(lambda g: z(g) + cases.levels(0, 2, 0)) <= 1
    assert noted(cases.NULLS["AR 0.7"]) <= 2


def test_real_series():
    def read(name, **options):
        return mc.read_series(shared(f"data/series/{name}.csv"), **options)

    assert mc.trend_test(read("us_log_gdp")).reject and mc.diagnose(read("us_log_gdp")).has_trend
    sea = read("elnino")
    months = sea.values.reshape(-1, 12)
    anomalies = (months - months.mean(axis=0)).ravel()
    assert mc.mean_change_test(sea).reject == mc.mean_change_test(anomalies).reject
    inflation = mc.diagnose(read("us_core_inflation"))
    assert not inflation.memory.reject and "that is not shown" in inflation.summary
    assert "interpolated" not in str(mc.diagnose(read("us_cpi_sa", missing="drop")))

"""memory_change_test, segment_memory and diagnose, as a user meets them."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy.special import ndtri

import check_real_series
import mcengine as mc
import nuisances
from nuisances import after, f, regimes, run, wave, z
from support import ROOT, Z, rate_error, scan, score_lanes, shared

#: Normal quantiles in a random order, which hold no outlier by chance.
NOISE = np.random.default_rng(0).permutation(ndtri((np.arange(600) + 0.5) / 600))
NILE = ROOT / "examples" / "nile_flow.csv"


def share_rejected(draw, count, **options):
    rng = np.random.default_rng(2)
    return np.mean([mc.memory_change_test(draw(rng), **options).reject for _ in range(count)])


@pytest.mark.parametrize(
    "options", [{}, {"trend": "ct", "alternative": "decrease", "tau": 0.15}], ids=str
)
def test_the_table_holds_its_level_between_the_nodes(options):
    """The whole law of the p-value is checked, which says far more than its 5% point."""
    rng = np.random.default_rng(2)
    count = 1000 if options else 2000
    paths = (f(rng, rng.uniform(-0.3, 1.2), 130) for _ in range(count))
    pvalues = np.array([mc.memory_change_test(x, **options).pvalue for x in paths])
    for alpha in (0.05, 0.1, 0.25, 0.4):
        assert abs(np.mean(pvalues <= alpha) - alpha) < 3 * rate_error(alpha, count)


def test_nuisances_seldom_pass_for_a_change():
    rng, cases = np.random.default_rng(3), nuisances.COMMON | nuisances.HARD
    rejected = [mc.memory_change_test(draw(rng)).reject for draw in [*cases.values()] * 8]
    assert np.mean(rejected) < 0.065 + 3 * rate_error(0.065, len(rejected))


@pytest.mark.parametrize("beside", ["", ", with a shift", ", with a season"])
def test_a_real_change_is_found(beside):
    rate = share_rejected(nuisances.CHANGES["d from 0 to 0.4" + beside], 100)
    assert rate > 0.985 - Z * rate_error(0.985, 100)


def test_simulated_paths_are_scored_as_a_series_is():
    rng = np.random.default_rng(4)
    rows = np.array([nuisances.COMMON[name](rng) for name in list(nuisances.COMMON)[:8]])
    points = [{"alternative": "increase", "tau": 0.2}, {"trend": "ct"}]
    one_by_one = [[scan("memory_change", x, **point)[0] for x in rows] for point in points]
    assert_allclose(score_lanes("memory_change", rows, points), one_by_one, atol=1e-12)


def test_units_and_a_declared_trend_do_not_matter():
    x = NOISE + 2 * wave(600, 12) + 2 * after(600, 0.3) + 12 * run(600, 80, 1)
    expected = mc.memory_change_test(x, trend="ct").statistic
    for other in (x + 1e9, x * 1e-200, -1e200 * x, x + np.arange(600)):
        assert mc.memory_change_test(other, trend="ct").statistic == pytest.approx(expected, 1e-3)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (NOISE + 2 * wave(600, 7.3), "a season of period 7.3"),
        (NOISE + 3 * wave(600, 200), "a season of period (19[89]|20[012])"),
        (NOISE + 5 * (np.arange(600) % 12 == 3), "a season of period 12"),
        (np.exp(NOISE), "skew"),
        (np.exp(0.1 * NOISE.cumsum()), "by logs"),
        (NOISE + 1e9 * run(600, 0, 1), "an outlier at observation 1"),
        (NOISE.cumsum() + 12 * run(600, 99, 1), "an outlier at observation 100"),
        (NOISE + 6 * run(600, 300, 3), "3 outliers"),
        (NOISE + 5 * after(600, 0.25), "a level shift after observation 150"),
        (NOISE + np.arange(600) / 100, "a linear trend"),
        (NOISE * (1 + 2 * after(600, 0.5)), "a variance that changes"),
        (nuisances.ar(NOISE, 0.6), "an autoregression of order 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_result_lists_what_it_allowed_for(x, words):
    result = mc.memory_change_test(x)
    assert len(result.allowed_for) == 1 and re.search(words, result.allowed_for[0])
    assert "Allowed for" in str(result) and result.to_dict()["allowed_for"] == [*result.allowed_for]


@pytest.mark.parametrize(("step", "period"), [("MS", 12), ("QS", 4), ("B", 5), ("h", 24)])
def test_dates_keep_a_season_in_phase_across_gaps(step, period):
    x = pd.Series(NOISE + 2 * wave(600, period), pd.date_range("1900", periods=600, freq=step))
    found = mc.diagnose(x[np.random.default_rng(5).random(600) > 0.1])
    assert found.period == period and not found.memory.reject


def test_a_period_can_be_given_or_denied():
    x = NOISE + 2 * wave(600, 12)
    assert mc.memory_change_test(x, period=12).allowed_for == ("a season of period 12",)
    assert "season" not in str(mc.memory_change_test(x, period=0).allowed_for)
    assert mc.diagnose(x, period=0).period == 0


@pytest.mark.parametrize("call", [mc.memory_change_test, mc.segment_memory, mc.diagnose])
@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (NOISE[:30], {}, "at least 40 values"),
        (np.full(100, 5.0), {}, "constant at 5"),
        (np.arange(100.0), {}, "straight line"),
        (NOISE * after(600, 0.3), {}, "first 180 values"),
        (wave(600, 12), {}, "repeats every 12"),
        (NOISE, {"period": 1}, "from 2 to 333"),
        (NOISE, {"period": 400}, "from 2 to 333"),
        (NOISE, {"period": "year"}, "period"),
    ],
)
def test_bad_input_is_named(call, x, options, message):
    with pytest.raises(ValueError, match=message):
        call(x, **options)


def test_a_long_series_is_dated_more_finely_than_its_grid_of_splits():
    x = regimes(z(np.random.default_rng(6), 20_100), 0, 0.6)[:20_000]
    assert abs(mc.memory_change_test(x).break_index - 10_050) < 25
    (date,) = mc.segment_memory(x).break_indices
    assert abs(date - 10_050) < 25


def test_a_steady_trend_is_seldom_called_a_change_of_slope():
    rng = np.random.default_rng(8)
    found = [mc.memory_change_test(z(rng) + nuisances.T / 100).allowed_for for _ in range(20)]
    assert sum("a linear trend" in each for each in found) >= 17


def test_regimes_are_counted_dated_and_covered():
    for ds, target, count in (((0.3,), 0.99, 120), ((0, 0.4, 0.1), 0.965, 120)):
        right, _, _, covered = check_real_series.segments(ds, count, n=1500).split("|")[2:-1]
        assert float(right) / 100 > target - 3 * rate_error(target, count)
        assert float(covered) / 100 > 0.945 - 3 * rate_error(0.945, count * len(ds))


@pytest.mark.parametrize("where", [[0], [100], [5, 100, 101], list(range(3, 500, 25))], ids=len)
@pytest.mark.parametrize("fill", [1e20, -9.96921e36, 1e300])
@pytest.mark.parametrize("level", [0, 50])
def test_a_fill_value_is_an_outlier_and_no_more(level, fill, where):
    x = level + mc.MemoryBreak(0, 0.4).sample(500, rng=0)
    x[where] = fill
    result = mc.memory_change_test(x)
    assert result.pvalue < 0.01 and "outlier" in str(result.allowed_for)
    assert set(where) <= set(mc.diagnose(x).outliers)
    assert any("An outlier at" in note for note in mc.estimate_d(x).notes)


@pytest.mark.parametrize("level", [0, 100])
@pytest.mark.parametrize("height", [1e3, 1e9, -1e13])
def test_a_giant_shift_is_found_with_its_size(height, level):
    found = mc.diagnose(level + NOISE + height * after(600, 0.3))
    assert (found.mean_breaks, found.outliers) == ((180,), ()) and not found.memory.reject
    assert f"by {abs(height):.3g}" in " ".join(str(found).split())


def test_a_plain_shift_is_one_shift_with_no_run_of_outliers():
    rng, right = np.random.default_rng(9), []
    for height in np.linspace(4, 12, 100):
        found = mc.diagnose(z(rng) + height * after(500, rng.uniform(0.1, 0.9)))
        right.append(len(found.mean_breaks) == 1 and len(found.outliers) <= 1)
    assert np.mean(right) >= 0.9


def test_the_number_of_breaks_can_be_given():
    found = mc.segment_memory(NOISE, breaks=3, tau=0.1)
    assert len(found.d) == 4 and min(np.diff([0, *found.break_indices, 600])) >= 60
    assert mc.segment_memory(regimes(NOISE, 0, 1), breaks=0).break_indices == ()
    with pytest.raises(ValueError, match="do not fit"):
        mc.segment_memory(NOISE, breaks=5, tau=0.2)


def test_diagnose_tells_each_change_from_the_others():
    shocks = z(np.random.default_rng(7), 1200) * (1 + after(1200, 0.8))
    x = regimes(shocks, 0, 0.4) + 2 * wave(1200, 12) + 4 * after(1200, 0.25) + 15 * run(1200, 99, 1)
    found = mc.diagnose(x)
    # This path also jumps, by about 2.5, where its long memory sets in.
    assert (found.period, found.outliers, found.mean_breaks) == (12, (99,), (300, 600))
    assert "cannot tell two events from one" in found.notes[0]
    assert found.variance_changes and found.memory.reject
    assert abs(found.regimes.break_indices[0] - 600) < 60
    assert len(found.plot()) == 3 and len(found.regimes.plot()) == 2
    pyplot.close("all")
    quiet = mc.diagnose(NOISE)
    assert quiet.summary == "No change is supported." and "does not prove" in quiet.notes[0]
    assert not (quiet.period or quiet.outliers or quiet.mean_breaks or quiet.variance_changes)


def test_a_shift_in_a_growing_series_is_a_percentage():
    x = np.exp(0.01 * NOISE + np.arange(600) / 200 + np.log(1.5) * after(600, 0.5))
    found = mc.diagnose(x)
    percent = re.search(r"after observation 300, up by ([\d.]+)%", " ".join(str(found).split()))
    assert float(percent[1]) == pytest.approx(50, abs=1) and not found.variance_changes


def test_the_commands(cli):
    status, printed, _ = cli("diagnose", NILE)
    assert status == 0 and "a level shift after 1898" in printed
    report = json.loads(cli("diagnose", NILE, "--json")[1])
    assert report["mean_breaks"] == [28] and not report["memory"]["reject"]
    default = json.loads(cli("test", "--period", 0, NILE, "--json")[1])
    assert default["family"] == "memory_change" and default["options"]["period"] == 0
    assert len(json.loads(cli("estimate", "regimes", NILE, "--breaks", 1, "--json")[1])["d"]) == 2
    assert "does not apply" in cli("test", "kim", NILE, "--period", 12)[2]


def test_real_series():
    assert (
        mc.memory_change_test(mc.read_series(shared("data/series/nile_minima.csv"))).pvalue < 0.01
    )
    rates = pd.read_csv(shared("data/series/fx_daily.csv"), index_col=0, parse_dates=True)
    yen = np.log(rates["japan"].dropna()).diff().dropna()
    assert not any(mc.memory_change_test(x).reject for x in (yen, yen.drop("1998-10-07")))

"""Estimators of d, of breaks and of the STAR model."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mcengine as mc
import mcengine_kernels as kernels
import naive
from mcengine._estimation import break_date, star_arranged
from mcengine._estimation.fits import separate_sides, two_regime
from mcengine._estimation.fits.star_score import GAMMAS, NullFit
from mcengine._estimation.fits.whittle import LocalWhittle
from support import Z, as_lanes, rate_error, shared, shared_table

MEMORIES = (-0.4, 0.0, 0.3, 0.55, 0.7, 1.0, 1.4, 1.9)
ROWS = np.array([mc.Farima(d).sample(301, rng=i) for i, d in enumerate(MEMORIES)])


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_local_whittle(trend):
    extended = [naive.local_whittle(x, 17, trend) for x in ROWS]
    assert_allclose([mc.estimate_d(x, trend=trend).d for x in ROWS], extended, atol=1e-8)
    assert_allclose(LocalWhittle(17, trend == "ct")(as_lanes(ROWS)), extended, atol=1e-8)
    plain = [naive.local_whittle(x, 40, trend, 1, (-0.5, 1)) for x in ROWS]
    found = [mc.estimate_d(x + 1e6, method="lw", m=40, trend=trend).d for x in ROWS]
    assert_allclose(found, plain, atol=1e-8)


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_exact_local_whittle(trend):
    found = [mc.estimate_d(x, method="felw", trend=trend) for x in ROWS]
    expected = [naive.exact_local_whittle(x, 40, trend) for x in ROWS]
    assert_allclose([estimate.d for estimate in found], expected, atol=1e-6)
    nu = np.log(np.arange(1, 41)) - np.log(np.arange(1, 41)).mean()
    assert (found[0].m, found[0].se) == (40, pytest.approx(0.5 / math.sqrt(nu @ nu)))


def test_exact_local_whittle_is_not_caught_by_a_local_minimum():
    # A far first value makes the objective rise and fall where the mean gives way to it.
    for seed in range(12):
        x = mc.Farima(0.75).sample(120, rng=seed)
        x[0] += 8
        expected = naive.exact_local_whittle(x, 22, bounds=(-1, 3))
        assert_allclose(mc.estimate_d(x, method="felw", bounds=(-1, 3)).d, expected, atol=1e-6)


def test_averaged_periodogram():
    found = mc.estimate_d(ROWS[2], method="averaged-periodogram", q=0.25)
    assert_allclose(found.d + 0.5, naive.hurst(ROWS[2], 301, 17, 0.25), rtol=1e-8)
    noise = mc.Farima(0).sample(2000, 400, rng=1)
    many = [mc.estimate_d(x, method="averaged-periodogram", m=200) for x in noise]
    ratio = np.std([each.d for each in many]) / np.mean([each.se for each in many])
    assert abs(ratio - 1) < Z / math.sqrt(2 * 400)


def test_an_estimate_at_its_bound_says_what_to_try():
    noise = np.random.default_rng(1).normal(size=2000)
    level = mc.estimate_d(np.cumsum(np.cumsum(np.cumsum(noise))))
    over = mc.estimate_d(np.diff(noise, 2), m=300)
    assert level.at_bound and "differences" in str(level)
    assert over.at_bound and "over-differenced" in str(over)
    assert not mc.estimate_d(noise).at_bound


def test_estimates_match_shimotsus_code():
    for row in shared_table("reference/whittle_estimates.csv"):
        x, name = shared_table(f"reference/input_{row['series']}.csv")["x"], row["estimator"]
        method, trend = "lw" if name == "LW" else "felw", "ct" if name.endswith("1") else "c"
        found = mc.estimate_d(x, method=method, m=row["m"], trend=trend)
        assert_allclose(found.d, row["value"], atol=1e-4)


@pytest.mark.parametrize("trend", ["c", "ct"])
@pytest.mark.parametrize("breaks", [0, 1, 2, 3])
def test_bai_perron_finds_the_best_partition(breaks, trend):
    for y in (ROWS[1, :36], ROWS[6, :36] + 1e6, ROWS[2, :36] + 1e4 * (np.arange(36) > 20)):
        rss, cuts = naive.bai_perron(y, breaks, trend, 7)
        found = mc.bai_perron(y, breaks=breaks, trend=trend, tau=0.2)
        assert found.break_indices == cuts
        assert_allclose(found.rss, rss, rtol=1e-8)


def test_bic_counts_the_breaks():
    noise, steps = ROWS[1, :300], np.repeat([0.0, 9, 1], [70, 130, 100])
    assert mc.bai_perron(noise, breaks=None, trend="c").break_indices == ()
    assert mc.bai_perron(noise + steps, breaks=None, trend="c").break_indices == (70, 200)
    assert mc.bai_perron(steps, breaks=None, trend="c").break_indices == (70, 200)


def test_bai_perron_matches_strucchange():
    for row in shared_table("reference/bai_perron.csv"):
        y = shared_table(f"reference/input_{row['series']}.csv")["x"]
        trend = "ct" if row["model"] == "y~t" else "c"
        found = mc.bai_perron(y, breaks=row["breaks"], trend=trend)
        assert found.break_indices == (row["bp1"], row["bp2"])[: row["breaks"]]
        assert_allclose([found.rss, found.bic], [row["rss"], row["bic"]], rtol=1e-9)


def test_the_break_date_is_the_least_squares_one():
    x = mc.MemoryBreak(-0.2, 0.3).sample(120, rng=2)
    ratio = naive.likelihood_curve(x, 0.1)[0]
    found, best = mc.estimate_break(x), ratio.argmax()
    assert found.break_index == 12 + best == mc.kim_test(x).break_index
    assert found.interval[0] <= found.break_index <= found.interval[1]


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_separate_sides_follow_their_definition(trend):
    x, splits = ROWS[4, :90], np.array([25, 40, 66])

    def squares(part):
        def total(d):
            return np.sum(naive.filtered_residuals(part, d, trend) ** 2)

        return naive.minimise(total, -0.7, 1.8, 26)[0]

    sides = [squares(x[:k]) + squares(x[k:][::-1]) for k in splits]
    expected = 90 * np.log(squares(x) / np.array(sides))
    assert_allclose(separate_sides.likelihood_ratios(x, splits, trend), expected, atol=0.02)


def test_the_interval_covers_the_break():
    """500 series tell 90% from 85%. With 9 simulations each, the margin is their largest drop."""
    paths = mc.MemoryBreak(0.0, 0.4).sample(300, 500, rng=3)
    found = [mc.estimate_break(x, seed=i, replications=9).interval for i, x in enumerate(paths)]
    assert np.mean([low <= 150 <= high for low, high in found]) > 0.9 - 3 * rate_error(0.9, 500)
    assert np.median(np.diff(found)) < 150


@pytest.mark.parametrize("truth", [(0, 1), (1, 0), (0.2, 1.4)])
def test_a_side_that_wanders_does_not_raise_the_other_sides_d(truth):
    paths = mc.MemoryBreak(*truth, at=0.4).sample(500, 25, rng=1)
    found = [mc.estimate_break(x, replications=9) for x in paths]
    # One estimate has an error near 0.06, so the median of 25 has one near 0.015.
    assert_allclose(np.median([(f.d_before, f.d_after) for f in found], axis=0), truth, atol=0.06)


@pytest.mark.parametrize(
    ("n", "d", "count"), [(200, 0.3, 1500), (200, 1.0, 1500), (2000, 0.3, 1000)]
)
def test_the_default_interval_for_d_covers(n, d, count):
    low, high = np.transpose([mc.estimate_d(x).interval for x in mc.Farima(d).sample(n, count, 1)])
    assert 0.91 <= np.mean((low <= d) & (d <= high)) <= 0.98


def test_an_estimate_says_when_it_is_on_a_seam_or_its_interval_is_rough():
    found = [mc.estimate_d(x) for x in mc.Farima(0.5).sample(300, 20, rng=1)]
    on_seam = [abs(each.d - 0.5) < 1e-6 for each in found]
    assert any(on_seam) and on_seam == ["on the seam at 0.5" in str(each.notes) for each in found]
    assert found[0].to_dict()["interval"] == list(found[0].interval)
    rough = mc.estimate_d(mc.Farima(0.4).sample(2000, rng=1), method="averaged-periodogram")
    assert any("covers 95% only" in note for note in rough.notes)


def test_a_very_long_series_is_dated_on_block_means(monkeypatch):
    for module in (break_date, two_regime):
        monkeypatch.setattr(module, "LONGEST_FIT", 2000)
    found = mc.estimate_break(mc.MemoryBreak(-0.3, 0.45).sample(7001, rng=4), replications=16)
    assert abs(found.break_index - 3500) < 50 and "means of 4 values" in found.notes[0]


def test_the_nile_minima_break_after_a_century():
    x = mc.read_series(shared("data/series/nile_minima.csv"))
    assert abs(mc.estimate_break(x).break_index - 100) <= 5
    assert mc.likelihood_ratio_test(x, alpha=0.01).reject


def test_star_innovations_invert_the_moving_average():
    e = ROWS[1, :150]
    x = 3 + naive.star_path(e, 0.1, 0.4, 2.0, 0.3, 40)
    parameters = np.repeat([[0.1], [0.4], [2.0], [3.3], [3.0]], 8, axis=1)
    parameters[:2, 1] = 0.2
    found = kernels.star.innovations(x, parameters, 40)
    assert_allclose(found[:, 0], e, atol=1e-10)
    assert_allclose(np.convolve(found[:, 1], naive.pi(0.2, 41))[:150], x - 3, atol=1e-10)


def test_the_likelihood_fit_is_unbiased_with_honest_errors():
    fits = [mc.fit_star(x) for x in mc.StarMemory(0.15, 0.35, 5).sample(3000, 30, rng=5)]
    z = [[(f.d1 - 0.15) / f.se["d1"], (f.d2 - 0.35) / f.se["d2"]] for f in fits]
    assert np.all(np.abs(np.mean(z, axis=0)) < Z / math.sqrt(30))
    assert np.all(np.abs(np.std(z, axis=0) - 1) < Z / math.sqrt(60))


def test_the_likelihood_fit_finds_c_in_any_unit():
    x = mc.StarMemory(0.0, 0.4, 8, c=0.5).sample(3000, rng=6)
    fit, moved = mc.fit_star(x, c=None), mc.fit_star(100 + 1e-3 * x, c=None)
    assert abs(fit.c - 0.5) < Z * fit.se["c"]
    expected = [fit.d1, fit.d2, 1e3 * fit.gamma, 1e-3 * fit.c]
    assert_allclose(
        [moved.d1, moved.d2, moved.gamma, moved.c - 100], expected, rtol=1e-3, atol=1e-5
    )
    assert_allclose(fit.memory([-99, fit.c, 99]), [fit.d1, (fit.d1 + fit.d2) / 2, fit.d2])


@pytest.mark.parametrize("sequence", ["estimates", "t-ratios"])
def test_the_arranged_fit_follows_the_four_steps(sequence):
    x = mc.StarMemory(0.15, 0.35, 5).sample(150, rng=7)
    lagged, arranged = np.array(sorted(pairwise(x))).T

    def felw(y):
        return mc.estimate_d(y, method="felw")

    def breaks(y):
        fits = [felw(y[:k]) for k in range(30, 150)]
        path = [f.d * (2 * math.sqrt(f.m) if sequence == "t-ratios" else 1) for f in fits]
        return [29 + k for k in mc.bai_perron(path).break_indices]

    (a1, a2), (b1, b2) = breaks(arranged), breaks(arranged[::-1])
    t1, t2 = (a1 + 149 - b2) // 2, (a2 + 149 - b1) // 2
    fit = mc.fit_star(x, method="arranged", sequence=sequence)
    assert (fit.t1, fit.t2) == (t1, t2)
    expected = [felw(arranged[:t1]).d, felw(arranged[t2:]).d, 4 / (lagged[t2 - 1] - lagged[t1 - 1])]
    assert_allclose([fit.d1, fit.d2, fit.gamma], expected, atol=1e-6)


def test_the_exchange_rates_give_the_printed_estimates():
    for name, d in {"uk": 0.3550, "canada": 0.3207, "japan": 0.2922, "switzerland": 0.3202}.items():
        path = shared("data/series/fx_daily.csv")
        x = mc.read_series(path, column=name, transform="abs-log-diff", missing="drop").values
        assert_allclose(star_arranged.regime_estimate(x[-4000:])[0], d, atol=1e-3)


def test_the_star_score_is_the_derivative_of_the_innovations():
    x = ROWS[2, :120]
    z, fit = (x - x.mean()) / x.std(), NullFit(x[None])

    def squares(d):
        return np.sum(naive.filtered_residuals(z, d, "c") ** 2)

    d = float(fit.d[0])
    assert_allclose(d, naive.minimise(squares, -0.4, 1.4, 20)[1], atol=1e-4)
    e = naive.filtered_residuals(z, d, "c")
    centred = naive.difference(e, -d)

    def derivative(weights):
        def innovations(delta):
            rows = [
                [*naive.pi(d + delta * w, t + 1)[::-1], *[0] * (119 - t)]
                for t, w in enumerate(weights)
            ]
            return np.linalg.solve(rows, centred)

        return (innovations(1e-5) - innovations(-1e-5)) / 2e-5

    nuisance = np.column_stack([derivative(np.ones(120)), naive.difference(np.ones(120), d)])
    for gamma, score in zip(GAMMAS, fit.scores()[:, 0], strict=True):
        g = derivative(1 / (1 + np.exp(-gamma * np.append(0, z[:-1]))))
        terms = e * (g - nuisance @ np.linalg.lstsq(nuisance, g)[0])
        assert_allclose(score, terms.sum() ** 2 / (terms @ terms), rtol=1e-6)


def test_star_test_holds_its_level_under_skewed_noise_and_has_power():
    e = np.random.default_rng(8).exponential(size=(300, 200))
    paths = [naive.difference(row - 1, -0.25) for row in e]
    rate = np.mean([mc.star_test(x, seed=i, replications=19).reject for i, x in enumerate(paths)])
    assert abs(rate - 0.05) < Z * rate_error(0.05, 300)
    result = mc.star_test(mc.StarMemory(0.0, 0.4, 5).sample(1000, rng=9), replications=99)
    assert (result.pvalue, result.pvalue_is_bound, result.break_index) == (0.01, True, None)
    assert result.statistic > result.critical_values[0.01] and "< 0.01" in str(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: mc.estimate_d(x, method="mle"), "method must be one of 'nelw'"),
        (lambda x: mc.estimate_d(x, m=200), "at most n / 2"),
        (lambda x: mc.estimate_d(x, bounds=(1, 0)), "bounds must rise"),
        (lambda x: mc.estimate_d(x[:10]), "at least 16 values"),
        (lambda x: mc.estimate_d([1, -1] * 64), "no variation at its 11 lowest"),
        (lambda x: mc.bai_perron(x, breaks=9), "room for 5 breaks"),
        (lambda x: mc.estimate_break(x[:12]), "at least 30 values"),
        (lambda x: mc.fit_star(x + 50), "centre the series"),
        (lambda x: mc.fit_star(x, method="arranged", c=None), "does not estimate c"),
        (lambda x: mc.star_test(x, replications=5), "at least 19"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(ROWS[1])

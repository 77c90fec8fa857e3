"""The field's other tests: twins, reference values, invariances, and what a result says."""

import csv
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import check_catalogue
import mcengine as mc
import naive_catalogue as naive
from mcengine._core.axes import grid_points
from mcengine._core.batch import Batch
from mcengine._estimation.fits.harmonic import least_squares_d
from mcengine._statistics.catalogue import BUILT_IN
from support import ROOT, Z, as_lanes, rate_error, shared

SIDES = {"alternative": ["increase", "decrease", "two-sided"], "tau": [0.2, 0.31]}
TRENDS, FUNCTIONALS = {"trend": ["c", "ct"]}, {"functional": ["mean", "max", "exp"]}
PERSISTENCE = {
    "studentized_kim": TRENDS | FUNCTIONALS | SIDES | {"lags": [0, 3]},
    "lbi": TRENDS | FUNCTIONALS | SIDES,
    "cusum_squares": TRENDS | {"lags": [0, 3], "tau": [0.2, 0.31]},
    "recursive_dickey_fuller": TRENDS | SIDES | {"lags": [0, 2]},
    "martins_rodrigues": SIDES,
}
MEAN = {
    "cusum": {"m_exponent": [0.5, 0.65], "tau": [0.15, 0.4]},
    "wilcoxon": {"tau": [0.15, 0.4]},
    "self_normalized_wald": {"tau": [0.15, 0.4]},
    "self_normalized_wilcoxon": {},
    "fixed_b_wald": {"b": [0.1, 0.37, 1.0], "tau": [0.15, 0.4]},
    "fixed_cusum": {"residuals": ["null", "break"], "m": [None, 5]},
    "sup_f": {"breaks": [1, 2, 3], "tau": [0.15, 0.22]},
}
LAGS = {"lags": [None, 0, 9]}
MEMORY = {
    "kpss": TRENDS | LAGS,
    "rescaled_range": LAGS,
    "rescaled_variance": LAGS,
    "qu": {"m": [None, 20], "epsilon": [0.02, 0.3]},
}
OPTIONS = PERSISTENCE | MEAN | MEMORY
TESTS = mc.catalogue()


@pytest.mark.parametrize("name", OPTIONS)
def test_a_series_and_simulated_paths_match_the_twin(name):
    test, twin, n = BUILT_IN[name], getattr(naive, name), 47
    rows = mc.Farima(0.3).sample(n, 8, rng=1).astype(np.float32)
    rows[5] = np.round(2 * rows[5])  # ties
    x, d = rows[5].astype(float), np.linspace(-0.2, 0.4, 8)
    points = [test.complete(point) for point in grid_points(OPTIONS[name])]
    lanes = test.scorer(n, points)(Batch((as_lanes(rows),), {"d": d}))
    for point, scores in zip(points, lanes, strict=True):
        known = {"d": d[5]} if test.uses_unknown else {}
        expected = twin(x, **point, **known)
        assert_allclose(
            TESTS[name](x, **point, d=d[5]), expected, rtol=1e-6 if name == "qu" else 1e-9
        )
        assert_allclose(scores[5], expected, rtol=1e-3 if name == "martins_rodrigues" else 1e-5)


@pytest.mark.parametrize("name", ["cusum", "qu"])
@pytest.mark.parametrize(("n", "period"), [(200, 2), (202, 2), (303, 3), (385, 5)])
def test_rounding_error_does_not_pass_for_a_periodogram(name, n, period):
    with pytest.raises(ValueError, match="no variation at the frequencies"):
        TESTS[name](np.arange(n) % period, d=0.1)


@pytest.mark.parametrize("d", [-0.5, 0.0, 0.49, 0.5, 1.0, 1.3, 2.4])
def test_the_fractional_filter_holds_at_every_order(d):
    x = mc.Farima(d, kind=2).sample(1500, rng=2)
    expected = naive.martins_rodrigues(x - x[0], "two-sided", 0.45, d)
    assert_allclose(TESTS["martins_rodrigues"](x, d=d, tau=0.45), expected, rtol=1e-6)


def test_the_least_squares_estimate_nearly_minimises_the_squares():
    x, grid = mc.Farima(0.8).sample(400, rng=3), np.arange(0.5, 1.1, 0.002)
    best = grid[np.argmin([np.sum(naive.whitened(x, d) ** 2) for d in grid])]
    assert abs(least_squares_d(x[None])[0] - best) < 0.003


def test_the_reference_values():
    files = {"sim300": "reference/input_sim300.csv"}
    with shared("reference/catalogue.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        x = mc.read_series(shared(files.get(row["series"], f"data/series/{row['series']}.csv")))
        name, options, value = row["statistic"], json.loads(row["options"]), float(row["value"])
        if name == "estimate_d":
            assert abs(mc.estimate_d(x, **options).d - value) < 0.004, row
        else:
            assert_allclose(TESTS[name](x, **options), value, rtol=1e-6, err_msg=str(row))


@pytest.mark.parametrize("name", OPTIONS)
def test_level_unit_sign_and_a_fitted_trend_do_not_matter(name):
    x, test = np.round(mc.Farima(0.2).sample(150, rng=4) * 2**12), TESTS[name]
    for other in (x + 2.0**50, -x, x * 1e-200, x * 1e200):
        assert_allclose(test(other), test(x), rtol=1e-8)
    if "trend" in OPTIONS[name]:
        assert_allclose(test(x + 1e8 * np.arange(150), trend="ct"), test(x, trend="ct"), rtol=1e-7)


def test_reversing_time_swaps_the_directions():
    x = mc.Farima(0.2).sample(151, rng=5)
    for name in ("studentized_kim", "recursive_dickey_fuller"):
        mirrored = TESTS[name](x[::-1], alternative="decrease")
        assert_allclose(TESTS[name](x, alternative="increase"), mirrored)
    assert_allclose(TESTS["cusum_squares"](x) * TESTS["cusum_squares"](x[::-1]), 1)
    for name in MEAN | MEMORY:
        assert_allclose(TESTS[name](x[::-1], d=0.1), TESTS[name](x, d=0.1))


def test_ranks_ignore_any_increasing_transformation():
    x = mc.Farima(0.2).sample(150, rng=6)
    for name in ("wilcoxon", "self_normalized_wilcoxon"):
        assert TESTS[name](np.exp(50 * x), d=0.2) == TESTS[name](x, d=0.2)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_shipped_table_answers_at_any_length_and_holds_the_level(name):
    d = BUILT_IN[name].d
    for n in (100, 5000):
        result = mc.run_test(name, mc.Farima(d or 0.0).sample(n, rng=n))
        assert result.source.startswith("shipped table")
    assert_allclose(mc.pvalue(name, np.max(mc.critical_value(name, 0.05, n=10**7)), n=10**7), 0.05)
    sizes = check_catalogue.sizes(name, d, 150, 12_000, 3)
    assert np.abs(sizes - 0.05).max() < Z * np.hypot(*(rate_error(0.05, r) for r in (12e3, 4e4)))


@pytest.mark.parametrize("name", MEAN)
def test_a_change_in_the_mean_is_dated(name):
    x = mc.Farima(0.0).sample(200, rng=9) + 10.0 * (np.arange(200) >= 80)
    result = mc.run_test(name, x, d=0.0)
    assert result.reject and result.break_index == 80
    assert_allclose(list(result.details.values()), [x[:80].mean(), x[80:].mean()])


def test_sup_f_dates_several_shifts():
    x = mc.Farima(0.0).sample(120, rng=9) + np.repeat([0.0, 10.0, -10.0], [30, 50, 40])
    result = mc.run_test("sup_f", x, breaks=2, replications=200)
    assert (result.details["break_1"], result.details["break_2"]) == (30, 80)
    assert result.reject and result.break_index == 80


@pytest.mark.parametrize("name", PERSISTENCE)
def test_a_change_in_persistence_has_a_direction_and_a_date(name):
    for direction, memories in (("increase", (0.0, 1.0)), ("decrease", (1.0, 0.0))):
        paths = mc.MemoryBreak(*memories, at=0.4).sample(500, 11, rng=10)
        results = [mc.run_test(name, x) for x in paths]
        assert {result.details["direction"] for result in results} == {direction}
        assert np.median([abs(result.break_index - 200) for result in results]) < 0.05 * 500


def test_the_command_line_lists_and_runs_each(cli):
    status, listed, _ = cli("list")
    rows = {line.split()[0]: line for line in listed.splitlines()}
    assert status == 0
    for name in OPTIONS:
        word, test = name.replace("_", "-"), BUILT_IN[name]
        assert test.question in rows[word] and rows[word].endswith(test.hypothesis)
        status, printed, errors = cli("test", word, ROOT / "examples" / "nile_flow.csv")
        assert status == 0 and test.title in printed and "shipped table" in printed, errors


def test_an_enormous_shift_cancels_no_digits():
    x = mc.Farima(0.0).sample(90, rng=7) + 1e8 * (np.arange(90) >= 30)
    assert_allclose(TESTS["sup_f"](x), naive.sup_f(x, 1, 0.15), rtol=1e-6)
    assert_allclose(TESTS["self_normalized_wald"](x), naive.self_normalized_wald(x, 0.15), 1e-6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kpss", {"lags": 98}, "lags = 98 must be below n - 2"),
        ("kpss", {"lags": 1.5}, "lags"),
        ("studentized_kim", {"lags": 18}, "room for 17 lags, not 18"),
        ("recursive_dickey_fuller", {"lags": 9}, "room for 8 lags, not 9"),
        ("lbi", {"tau": 0.02}, "n = 100 is too short"),
        ("cusum", {"d": 0.5}, "needs -0.5 < d < 0.5"),
        ("cusum", {"m_exponent": 0.9}, "at most n / 2"),
        ("fixed_cusum", {"b": 0.2, "m": 5}, "b or m, not both"),
        ("sup_f", {"breaks": 6}, "room for 5 breaks, not 6"),
        ("qu", {"m": 51}, "at most n / 2"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(ValueError, match=message):
        mc.run_test(name, mc.Farima(0.0).sample(100, rng=1), **options)


@pytest.mark.parametrize("name", OPTIONS)
def test_a_constant_series_is_refused(name):
    with pytest.raises(ValueError, match="constant at 3"):
        mc.run_test(name, np.full(100, 3.0))


def test_the_estimators_match_their_twins():
    for seed, shift in enumerate((0.0, 1.0, 5.0)):
        x = (mc.Farima(0.2) + mc.MeanShift(shift)).sample(300, rng=seed)
        assert_allclose(mc.estimate_d(x, method="gph").d, naive.gph(x, 17))
        assert abs(mc.estimate_d(x, method="hou-perron").d - naive.hou_perron(x, 40)) < 0.004


def test_hou_perron_sees_through_a_shift():
    paths = (mc.Farima(0.0) + mc.MeanShift(1.0)).sample(2000, 20, rng=8)
    plain, robust = (
        [mc.estimate_d(x, method=m, m=400) for x in paths] for m in ("lw", "hou-perron")
    )
    error = Z * np.mean([each.se for each in robust]) / 20**0.5
    assert abs(np.mean([each.d for each in robust])) < error < np.mean([e.d for e in plain]) / 4


def test_gph_refuses_a_periodogram_with_zeros():
    with pytest.raises(ValueError, match="periodogram is zero at frequency"):
        mc.estimate_d(np.tile(np.arange(50.0), 4), method="gph")

"""Many series in one call. The slow twin is a loop over the single test."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import mcengine as mc
from screens import FRAME, X, agrees, awkward, same
from support import Z, rate_error


@pytest.fixture
def unchecked(monkeypatch):
    """A series that is checked for a season is also scanned, which would hide a sweep's dates."""
    monkeypatch.setattr("mcengine._inference.screening.api._CHECKED", 1)


@pytest.mark.parametrize("name", mc.catalogue())
def test_each_built_in_gives_the_single_tests_results(name, unchecked):
    data = awkward()
    agrees(mc.screen(name, data, jobs=1, replications=500), name, data.T, replications=500)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("variance_ratio", {"trend": "ct", "functional": "W", "alternative": "decrease"}),
        ("variance_ratio", {"d": 0.3, "method": "asymptotic"}),
        ("kim", {"tau": 0.2, "tau_upper": 0.6, "d": 0.1, "replications": 500}),
        ("likelihood_ratio", {"trend": "ct", "alternative": "increase"}),
        ("likelihood_ratio", {"alternative": "decrease", "method": "plug-in", "tau": 0.2}),
        ("cusum_ratio", {"functional": "Z2", "d": None}),
        ("periodogram", {"form": "paper"}),
        ("studentized_kim", {"trend": "ct", "lags": 2, "functional": "exp", "replications": 500}),
        ("kpss", {"trend": "ct", "lags": 3, "d": 0.2, "replications": 500}),
        ("wilcoxon", {"d": 0.2, "replications": 500}),
        ("sup_f", {"breaks": 2, "replications": 200}),
        ("kim", {"method": "bootstrap", "replications": 39, "seed": 5}),
    ],
)
def test_options_are_the_single_tests(name, options, unchecked):
    data = awkward()
    agrees(mc.screen(name, data, jobs=1, **options), name, data.T, **options)


@pytest.mark.parametrize("options", [{}, {"period": 12}, {"period": 0}])
def test_memory_change_takes_each_series_season_from_its_dates(options):
    frame = FRAME.iloc[:, 7:11].add(3 * np.sin(np.arange(200) * np.pi / 6), axis=0)
    frame.iloc[:37, 0] = frame.iloc[15:, 1] = np.nan
    columns = [x.dropna() for _, x in frame.items()]
    agrees(mc.screen("memory_change", frame, **options), "memory_change", columns, **options)


@pytest.mark.parametrize("options", [{}, {"trend": "ct", "alternative": "increase", "d": 0.3}])
def test_memory_change_explains_series_together_as_it_does_each(options):
    frame = FRAME.copy()
    frame.iloc[60:80, 1] = np.linspace(X[60, 1], X[79, 1], 20)
    frame["c"] = 1.0
    frame["d"] = np.r_[X[:100, 3], lfilter([1.0], [1.0, 0.9], X[100:, 3])]
    frame.iloc[:30, 4:6] = np.nan
    frame.iloc[-30:, 6] = np.nan  # as long as those two, with other dates
    found = mc.screen("memory_change", frame, **options)
    columns = [x.dropna() for _, x in frame.items()]
    agrees(found, "memory_change", columns, **options)

    rows = found.to_frame().drop(index="c")
    singles = [mc.memory_change_test(frame[name].dropna(), **options) for name in rows.index]
    assert rows["cause"].tolist() == [single.details["cause"] for single in singles]
    assert {"memory", "either"} <= set(rows["cause"])
    assert "interpolated" in singles[1].notes[0] and singles[1].notes[0] in rows["note"]["b"]


def test_memory_change_gives_the_single_tests_bits_where_rounding_decides():
    over_differenced = np.diff(np.random.default_rng(0).standard_normal((101, 30)), axis=0)
    data = np.column_stack([over_differenced, np.arange(100.0) // 10])
    found = mc.screen("memory_change", data)
    singles = [mc.memory_change_test(x) for x in data.T]
    assert_array_equal(found.statistic, [single.statistic for single in singles])
    assert_array_equal(found.break_index, [single.break_index for single in singles])


def test_a_series_that_breaks_the_fit_spoils_no_other():
    frame = FRAME.assign(b=np.sin(np.arange(200) * np.pi / 6))
    found = mc.screen("memory_change", frame)
    assert list(found.errors) == ["b"] and "with no noise" in found.errors["b"]
    agrees(found, "memory_change", [x for _, x in frame.items()])


def autocorrelation(x, *, lag=1):
    e = x - x.mean(axis=-1, keepdims=True)
    return np.sum(e[..., lag:] * e[..., :-lag], axis=-1) / np.sum(e * e, axis=-1)


def fussy(x):
    if (x[..., 0] > 1e8).any():
        raise ArithmeticError("too large")
    return np.where(x[..., 0] == x[..., -1], np.nan, x[..., 0])


def scaled_range(x, *, d):
    return np.ptp(np.cumsum(x - x.mean())) / x.std() / len(x) ** (0.5 + d)


def pettitt(x):
    k = np.arange(1, len(x))
    curve = np.abs(2 * np.cumsum(x.argsort().argsort() + 1)[:-1] - k * (len(x) + 1))
    return mc.Scan(curve.max(), k, curve, k[curve.argmax()])


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (mc.statistic(autocorrelation, batch=True, tail="two-sided"), {"lag": 2}),
        (mc.statistic(autocorrelation, tail="lower", process=mc.Farima(0, ar=0.5)), {}),
        (mc.statistic(fussy, batch=True), {}),
        (mc.statistic(scaled_range, d=None, d_range=(0, 0.2)), {}),
        (mc.statistic(scaled_range), {"d": 0.2}),
        (pettitt, {}),
    ],
)
def test_a_users_statistic_gives_the_single_tests_results(statistic, options):
    data, options = awkward(), {"replications": 1000, **options}
    agrees(mc.screen(statistic, data, jobs=1, **options), statistic, data.T, **options)


def test_a_users_table_serves_what_it_covers():
    table = mc.build_table("kim", n=[150, 200], d=[0, 0.2, 0.4], replications=500, jobs=1)
    data = [*X.T, X[:170, 0], X[:100, 0]]
    found = mc.screen("kim", data, table=table)
    agrees(found, "kim", data, table=table)
    assert "widen the table" in found.errors[12] and "n = 100" in found.errors[14]
    assert 0 < len(found.errors) < 13
    with pytest.raises(ValueError, match="a table of kim"):
        mc.screen("variance_ratio", X, table=table)


def test_a_date_that_was_put_off_is_of_the_data_as_they_were():
    data = X.T.copy()
    found = pickle.loads(pickle.dumps(mc.screen("variance_ratio", data, axis=1)))
    kept = mc.screen("variance_ratio", data, axis=1)
    data[:] = 0
    for each in (found, kept):
        agrees(each, "variance_ratio", X.T)


def test_ends_are_trimmed_and_gaps_are_errors():
    frame = FRAME.copy()
    frame.iloc[:30, 0] = frame.iloc[170:, 1] = frame.iloc[50, 2] = frame.iloc[:, 3] = np.nan
    frame.iloc[10:, 4], frame.iloc[7, 5], frame["g"] = np.nan, np.inf, "text"
    found = mc.screen("likelihood_ratio", frame)
    assert [*found.errors] == [*"cdefg"]
    causes = [
        "1 missing value inside it, the first at 1994-03",
        "empty",
        "n = 10",
        "infinite",
        "text",
    ]
    assert all(cause in error for cause, error in zip(causes, found.errors.values(), strict=True))
    rest = {name: frame[name].dropna() for name in "abhijklm"}
    alone = mc.screen("likelihood_ratio", rest)
    agrees(alone, "likelihood_ratio", rest.values())
    same(found, alone, found.n > 0)
    labels = found.to_frame().loc["a", ["before_break", "after_break"]]
    assert [*labels] == [*map(pd.Timestamp, mc.likelihood_ratio_test(rest["a"]).break_labels)]


def test_adjustments_follow_their_definitions():
    data = mc.MemoryBreak(0, 0.4).sample(200, 60, rng=4).T
    p = mc.screen("likelihood_ratio", data, adjust=None).adjusted
    ranked = list(enumerate(sorted(p)))
    fdr = [min(60 * q / (i + 1) for i, q in ranked if q >= each) for each in p]
    holm = [min(max((60 - i) * q for i, q in ranked if q <= each), 1) for each in p]
    for adjust, expected in ("fdr", fdr), ("holm", holm):
        found = mc.screen("likelihood_ratio", data, adjust=adjust, alpha=0.1)
        assert_allclose(found.adjusted, expected)
        assert_array_equal(found.reject, np.array(expected) <= 0.1)
        assert 0 < found.reject.sum() < 60


def test_the_result_says_when_the_least_pvalue_hides_a_break(monkeypatch):
    monkeypatch.setattr("mcengine._inference.screening.far_tail.MOST_SECONDS", 0.0)
    data = np.vstack([X[:, -1], mc.Farima(0.2).sample(200, 1200, rng=5)])
    for adjust, limit in ("holm", "can find nothing"), ("fdr", "at least 3 have"):
        found = mc.screen("likelihood_ratio", data, axis=1, adjust=adjust)
        assert found.pvalue_is_bound[0] and not found.reject[0]
        assert "not started; smallest_alpha=2e-05 asks" in found.notes[-2]
        assert limit in found.notes[-1] and "method='bootstrap'" in found.notes[-1]
    found = mc.screen("likelihood_ratio", data[:500], axis=1, adjust="holm")
    assert found.reject[0] and not any("smallest" in note for note in found.notes)


def test_what_would_mislead_the_test_is_noted():
    data = mc.Farima(0).sample(200, 300, rng=9)
    data[3] += 5 * np.sin(np.arange(200) * np.pi / 6)
    (caution,) = mc.run_test("kim", data[3]).notes
    few, many = (mc.screen("kim", data[:count], axis=1) for count in (5, 300))
    assert "season" in caution and few.notes[0] == f"3: {caution}"
    assert many.to_frame()["note"][3] == caution and "One series in 3 was" in str(many)


@pytest.mark.parametrize(
    ("statistic", "options"),
    [
        (pettitt, {}),
        (mc.statistic(lambda x: (x > 0).sum(axis=1), batch=True, tail="two-sided"), {}),
        ("variance_ratio", {"tau": 0.045, "kind": 2, "d": 0.6, "functional": "W"}),
    ],
)
def test_many_lengths_share_one_simulation(statistic, options, store):
    rng, options = np.random.default_rng(6), {"replications": 8000, **options}
    data = {n: rng.normal(size=n) for n in range(90, 140)}
    if "d" in options:
        data = {n: mc.Farima(0.6, kind=2).sample(n, rng=n) for n in data}
    found = mc.screen(statistic, data, jobs=1, **options)
    assert len([*store.iterdir()]) == 1 and "interpolated" in " ".join(found.notes)
    for n in (90, 97, 110, 111, 125, 133):
        p = mc.run_test(statistic, data[n], **options).pvalue
        error = 0 if n == 90 else Z * 2 * rate_error(p / 2, 8000) * 2**0.5
        assert found.pvalue[n - 90] == pytest.approx(p, abs=error + 1e-9 + 0.003 * ("d" in options))

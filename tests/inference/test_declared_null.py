"""The null that is used is the null that is printed. Only public names are used."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

import mcengine as mc
from support import ROOT, Z, rate_error

BOOTSTRAP = {"method": "bootstrap", "replications": 199}
NOISE = np.random.default_rng(0).normal(size=50)


class AR:
    def __init__(self, phi):
        self.phi = phi

    def sample(self, n, size, rng):
        return lfilter([1], [1, -self.phi], rng.normal(size=(size, n)))


def first_lag(x):
    e = x - x.mean(axis=1, keepdims=True)
    return np.sum(e[:, 1:] * e[:, :-1], axis=1) / np.sum(e * e, axis=1)


def under(process):
    return mc.statistic(first_lag, batch=True, process=process)


@pytest.mark.parametrize(
    ("built", "other"),
    [
        (AR(0.0), AR(0.9)),
        (AR(0.0), AR(0.01)),
        (mc.Farima(0.2, innovations=AR(0.0)), mc.Farima(0.2, innovations=AR(0.5))),
        (mc.Scaled(lambda t: 1 + (t < 0.5)), mc.Scaled(lambda t: 1 + 5 * (t < 0.5))),
    ],
)
def test_a_table_serves_only_the_process_that_built_it(built, other, tmp_path):
    path = tmp_path / "table.h5"
    table = mc.build_table(under(built), n=50, replications=500, jobs=1, path=path)
    result = mc.run_test(under(built), NOISE, table=path)
    assert result.pvalue == table.pvalue(result.statistic) and result.notes == ()
    with pytest.raises(ValueError, match="built under another process"):
        mc.run_test(under(other), NOISE, table=path)
    with pytest.raises(ValueError, match="built under another process"):
        mc.screen(under(other), {"a": NOISE}, table=path)
    with pytest.raises(ValueError, match="built under another process"):
        mc.rejection_rate(under(other), mc.Farima(0), n=50, table=path)


def test_a_table_that_records_only_the_name_of_its_process_is_checked_by_fresh_draws():
    path = ROOT / "tests/fixtures/format-2-own-process.h5"  # first_lag under AR(0.0), by cd98daf
    result = mc.run_test(under(AR(0.0)), NOISE, table=path)
    assert result.pvalue == mc.load_table(path).pvalue(result.statistic)
    assert any("fresh draws" in note for note in result.notes)
    with pytest.raises(ValueError, match="built under another process"):
        mc.run_test(under(AR(0.9)), NOISE, table=path)


def test_the_default_words_name_the_null_that_was_used():
    test = mc.statistic(first_lag, batch=True)
    given = mc.run_test(test, NOISE, d=0.3, replications=200)
    assert given.to_dict()["null_hypothesis"].endswith("FARIMA(0, 0.3, 0)")
    table = mc.build_table(test, n=50, process=mc.StudentT(3), replications=200, jobs=1)
    assert "StudentT" in mc.run_test(test, NOISE, table=table).to_dict()["null_hypothesis"]


def test_a_process_that_drops_d_is_warned_of():
    meant = r"Farima\(1, innovations=StudentT\(df=5"
    with pytest.warns(UserWarning, match=meant):
        mc.statistic(first_lag, d=1.0, process=mc.StudentT(5))
    walk = mc.statistic(first_lag, d=1.0, batch=True)
    with pytest.warns(UserWarning, match=meant):
        mc.build_table(walk, n=20, process=mc.StudentT(5), replications=100, jobs=1)
    with warnings.catch_warnings(action="error"):
        mc.statistic(first_lag, d=1.0, process=mc.Farima(1, innovations=mc.StudentT(5)))
        mc.statistic(first_lag, process=mc.StudentT(5))


@pytest.mark.parametrize("process", [None, mc.StudentT(5), AR(0.0)])
def test_a_bootstrap_of_independence_finds_an_autoregression(process):
    test = mc.statistic(first_lag, batch=True, null="independent", process=process)
    result = mc.run_test(test, mc.Farima(0, ar=0.8).sample(200, rng=1), **BOOTSTRAP)
    assert result.pvalue == 1 / 200 and result.to_dict()["null_hypothesis"] == "independent"


@pytest.mark.parametrize(
    "process", [mc.StudentT(5), mc.Farima(0, ar=0.6), mc.Farima(1, innovations=mc.StudentT(5))]
)
def test_a_bootstrap_holds_its_level_under_the_declared_process(process):
    options = {"n": 100, "alpha": 0.2, "replications": 500, "jobs": 1}
    study = mc.rejection_rate(under(process), process, method="bootstrap", **options)
    assert abs(study.rate - 0.2) < Z * rate_error(0.2, 500)


def test_a_built_in_bootstrap_prints_the_autoregression_that_it_fitted():
    result = mc.run_test("kpss", mc.Farima(0, ar=0.8).sample(200, rng=1), **BOOTSTRAP)
    assert "autoregression of order 1" in result.to_dict()["null_hypothesis"]


def rank_lag(x, *, d):
    return first_lag(stats.rankdata(x, axis=1)) - d


@pytest.mark.parametrize(
    "test", ["wilcoxon", "kpss", "variance_ratio", mc.statistic(rank_lag, batch=True, d=None)]
)
def test_a_bootstrap_does_not_depend_on_the_unit(test):
    x = mc.Farima(0.2).sample(200, rng=3)
    pvalues = [mc.run_test(test, x * unit, **BOOTSTRAP).pvalue for unit in (1, 1e200, 1e-200)]
    assert_allclose(pvalues, pvalues[0])


def test_a_bootstrap_takes_out_the_season_that_the_test_does():
    """With a month missing, only the dates keep the season in phase."""
    pd = pytest.importorskip("pandas")
    months = np.delete(np.arange(200), [40, 41, 42, 90, 91, 92, 93, 150])
    dates = pd.date_range("2000", periods=200, freq="MS")[months]
    x = mc.Farima(0.2).sample(len(months), rng=1)
    season = np.sin(2 * np.pi * months / 12)
    options = {"method": "bootstrap", "replications": 19, "period": 12}
    weak, strong = (
        mc.memory_change_test(pd.Series(x + size * season, dates), **options) for size in (4, 8)
    )
    assert_allclose(weak.critical_values[0.1], strong.critical_values[0.1], rtol=0.02)


class Seasonal:
    """The same seasonal series every time, so that a study's rate is the decision on it."""

    x = mc.MemoryBreak(0, 0.3).sample(240, rng=1) + 30 * (np.arange(240) % 12 < 3)

    def sample(self, n, size, rng):
        return np.tile(self.x, (size, 1))


def test_a_study_takes_the_period():
    pvalues = np.array([mc.memory_change_test(Seasonal.x, period=p).pvalue for p in (0, 12)])
    alphas = np.geomspace(0.001, 0.9, 30)
    options = {"n": 240, "period": [0, 12], "alpha": alphas, "replications": 4, "jobs": 1}
    study = mc.rejection_rate("memory_change", Seasonal(), **options)
    assert np.array_equal(study.rate, pvalues[:, None] <= alphas)
    assert not np.array_equal(*study.rate)

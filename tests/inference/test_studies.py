"""Size and power studies."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mcengine as mc
from support import Z, rate_error


class Cycle:
    """The same sixteen paths in every stream, so that a study's rate can be counted by hand."""

    paths = mc.MemoryBreak(0, 0.35).sample(150, 16, rng=1)

    def sample(self, n, size, rng):
        return self.paths


@pytest.mark.parametrize("d", [None, 0.1])
@pytest.mark.parametrize("family", ["kim", "cusum_ratio", "periodogram", "likelihood_ratio"])
def test_a_study_judges_each_series_as_the_test_does(family, d):
    alphas = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7]
    study = mc.rejection_rate(family, Cycle(), n=150, d=d, alpha=alphas, replications=32)
    pvalues = np.array([getattr(mc, f"{family}_test")(x, d=d).pvalue for x in Cycle.paths])
    assert_allclose(study.rate, np.mean(pvalues[:, None] <= alphas, axis=0))


def test_lists_give_a_grid_in_the_order_given():
    processes = [mc.MemoryBreak(0, 0.4), "Farima(0)"]
    study = mc.rejection_rate("kim", processes, n=[300, 100], tau=[0.1], replications=2000)
    assert list(study.axes) == ["process", "n", "tau"] and study.rate.shape == (2, 2, 1)
    assert study.rate[0, 0, 0] > study.rate[0, 1, 0] > study.rate[1, 1, 0]
    one = mc.rejection_rate("kim", processes[0], n=100, replications=2000)
    assert (one.rate, one.se) == (study.rate[0, 1, 0], study.se[0, 1, 0])
    assert 1 < one.se / rate_error(one.rate, 2000) < 1.05  # the shipped table adds a little
    row = list(csv.DictReader(io.StringIO(study.to_csv())))[1]
    assert (row["process"], row["n"], float(row["rate"])) == (repr(processes[0]), "100", one.rate)


def test_the_power_of_your_own_statistic():
    def mean(x):
        return x.mean(axis=1)

    process = mc.Farima(0) + mc.LinearTrend(-0.4, 0)
    table = mc.build_table(mean, n=25, tail="lower", replications=60_000)
    study = mc.rejection_rate(mean, process, n=25, table=table)
    expected = stats.norm.cdf(5 * (table.critical_value(0.05) + 0.4))
    assert abs(study.rate - expected) < Z * study.se
    size = mc.rejection_rate(mean, mc.Farima(0), n=25, tail="lower")
    assert abs(size.rate - 0.05) < Z * np.hypot(size.se, rate_error(0.05, size.replications))
    with pytest.raises(ValueError, match="a table of mean, not of <lambda>"):
        mc.rejection_rate(lambda x: x[:, 0], process, n=25, table=table)


def test_the_likelihood_test_has_power_and_is_robust():
    processes = [mc.MemoryBreak(0, 0.2), mc.Farima(0, ar=0.7), mc.Farima(0, ar=-0.7)]
    processes += [mc.StudentT(3), mc.Scaled(mc.Step(1, 2))]
    study = mc.rejection_rate("likelihood_ratio", processes, n=500, replications=10_000, jobs=1)
    in_the_manual = np.array([0.580, 0.047, 0.051, 0.045, 0.071])  # each from 20,000 series
    error = np.hypot(study.se, [rate_error(rate, 20_000) for rate in in_the_manual])
    assert np.all(np.abs(study.rate - in_the_manual) < Z * error)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": 0.3}, "must be a process"),
        ({"taus": 0.1}, "did you mean 'tau'"),
        ({"n": 10}, "too short"),
        ({"alpha": []}, "alpha has no values"),
    ],
)
def test_bad_studies_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        mc.rejection_rate("kim", **{"process": mc.Farima(0), "n": 100} | options)

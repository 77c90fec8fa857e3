"""Finished tests, the parameters of a process, size-adjusted power, and the error of a null."""

import math
from typing import Literal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mcengine as mc
from support import Z, rate_error

NOISE = mc.Farima(0)


def normal(mu=0.0, sigma=1.0):
    return mc.Scaled(mc.Step(sigma, sigma)) + mc.LinearTrend(mu, 0)


def t_ratio(paths):
    return math.sqrt(paths.shape[1]) * paths.mean(axis=1) / paths.std(axis=1, ddof=1)


def total(paths):
    return paths.sum(axis=1) / math.sqrt(paths.shape[1])


@mc.statistic(returns="pvalue", batch=True)
def student(paths):
    return stats.t.sf(t_ratio(paths), paths.shape[1] - 1)


@mc.statistic(returns="pvalue", batch=True)
def as_if_normal(paths):
    return stats.norm.sf(t_ratio(paths))


@mc.statistic(returns="decision", batch=True)
def decided(paths):
    return t_ratio(paths) > stats.norm.isf(0.05)


def power_of_t(critical, n, mu):
    return stats.nct.sf(critical, n - 1, np.multiply(mu, math.sqrt(n)))


def test_finished_tests_are_taken_as_they_are():
    mu = [0, 0.5, 1]
    study = mc.rejection_rate([student, as_if_normal, decided], normal, n=6, mu=mu)
    critical = np.array([[stats.t.isf(0.05, 5)], [stats.norm.isf(0.05)], [stats.norm.isf(0.05)]])
    assert np.all(np.abs(study.rate - power_of_t(critical, 6, mu)) < 3 * study.se)
    assert_array_equal(study.rate[1], study.rate[2])
    assert_allclose(study.se, np.sqrt(study.rate * (1 - study.rate) / 10_000))
    pvalues = mc.replicate(student, normal, n=6, mu=mu)
    assert_array_equal(study.rate[0], np.mean(pvalues <= 0.05, axis=1))


def test_a_finished_test_beside_an_ordinary_one_leaves_it_its_method_and_table():
    table = mc.build_table(t_ratio, n=6, replications=1000)
    alone = mc.rejection_rate(student, NOISE, n=6, replications=100)
    for given in ({"table": table}, {"method": "plug-in"}):
        both = mc.rejection_rate([t_ratio, student], NOISE, n=6, replications=100, **given)
        assert both.rate[1] == alone.rate
        with pytest.raises(ValueError, match="finished test"):
            mc.rejection_rate(student, NOISE, n=6, **given)


def test_an_undeclared_decision_gets_a_note():
    for given in ({}, {"size_adjusted": NOISE}):
        study = mc.rejection_rate(decided.__wrapped__, NOISE, n=6, replications=100, **given)
        assert any('returns="decision"' in note for note in study.notes)


def test_a_function_gives_the_rates_of_its_processes():
    arguments = {"n": [6, 10], "replications": 500}
    study = mc.rejection_rate(student, normal, sigma=[2, 1], mu="0:1:0.5", **arguments)
    assert study.axes == {"mu": (0, 0.5, 1), "sigma": (2, 1), "n": (6, 10)}
    processes = [normal(mu, sigma) for mu in (0, 0.5, 1) for sigma in (2, 1)]
    listed = mc.rejection_rate(student, processes, **arguments)
    assert_array_equal(study.rate.reshape(6, 2), listed.rate)
    assert "| mu | sigma | n = 6 | n = 10 |" in study.to_markdown()
    assert study.plot().get_xlabel() == "mu"
    assert list(study.to_frame()["rate"]) == list(study.rate.ravel())


def test_a_function_is_given_the_length():
    def local(c, n):
        return normal(c / math.sqrt(n))

    study = mc.rejection_rate(student, local, n=[5, 50], c=2)
    exact = [power_of_t(stats.t.isf(0.05, n - 1), n, 2 / math.sqrt(n)) for n in (5, 50)]
    assert np.all(np.abs(study.rate - exact) < 3 * study.se)


def test_size_adjusted_power_is_the_exact_power_at_each_setting():
    mu = np.array([0, 0.4, 0.8])
    sigma = np.array([1, 3])
    study = mc.rejection_rate(
        [as_if_normal, total], normal, n=6, mu=mu, sigma=sigma, size_adjusted={"mu": 0}
    )
    effect = mu[:, None] / sigma
    exact = [
        power_of_t(stats.t.isf(0.05, 5), 6, effect),
        stats.norm.sf(stats.norm.isf(0.05) - math.sqrt(6) * effect),
    ]
    assert np.all(np.abs(study.rate - exact) < 3 * study.se)
    assert "Size-adjusted" in study.to_latex()


def test_a_law_with_ties_is_adjusted_to_at_most_its_level():
    def signs(paths):
        return np.sum(paths > 0, axis=1)

    study = mc.rejection_rate(signs, [NOISE, normal(0.5)], n=10, size_adjusted=NOISE)
    exact = stats.binom.sf(8, 10, stats.norm.cdf([0, 0.5]))  # 8 or more has a size of 5.5%
    assert np.all(np.abs(study.rate - exact) < 3 * study.se) and "has ties" in study.notes[-1]


@pytest.mark.parametrize("tail", ["upper", "two-sided"])
def test_the_stated_error_has_the_nulls(tail):
    arguments = {"n": 4, "mu": [0, 0.9], "tail": tail, "replications": 2000, "jobs": 1}
    studies = [
        mc.rejection_rate(total, normal, size_adjusted={"mu": 0}, seed=seed, **arguments)
        for seed in range(100)
    ]
    stated = np.mean([study.se for study in studies], axis=0)
    real = np.std([study.rate for study in studies], axis=0, ddof=1)
    assert np.all((stated / real > 0.8) & (stated / real < 1.25))


@pytest.mark.parametrize(("tail", "sides"), [("upper", 1), ("two-sided", 2)])
def test_the_error_of_a_simulated_null_is_that_of_the_delta_method(tail, sides):
    study = mc.rejection_rate(total, normal(0.8), n=4, tail=tail, replications=250_000, jobs=1)
    level = 0.05 / sides
    critical = stats.norm.isf(level)
    slope = stats.norm.pdf(critical - 1.6) / stats.norm.pdf(critical)
    power = stats.norm.sf(critical - 1.6)
    expected = np.hypot(rate_error(power, 250_000), slope * rate_error(level, 20_000))
    assert 0.75 < study.se / expected < 1.3 and abs(study.rate - power) < 3 * study.se


@pytest.mark.parametrize("given", [{}, {"size_adjusted": NOISE}])
def test_a_precision_enlarges_the_null(given):
    study = mc.rejection_rate(total, normal(0.8), n=4, precision=0.0015, jobs=1, **given)
    assert 0.001 < study.se <= 0.0015
    assert abs(study.rate - stats.norm.sf(stats.norm.isf(0.05) - 1.6)) < 3 * study.se


def test_a_precision_that_a_table_cannot_give_is_reported():
    table = mc.build_table(total, n=4, replications=2000)
    study = mc.rejection_rate(total, normal(0.8), n=4, table=table, precision=0.004)
    assert study.se > 0.01 and "more replications" in study.notes[-1]


def test_the_process_gets_a_shared_parameter_and_the_test_still_estimates_it():
    study = mc.rejection_rate("kim", mc.Farima, n=100, d=[0, 0.3], replications=500)
    listed = mc.rejection_rate("kim", [mc.Farima(0), mc.Farima(0.3)], n=100, replications=500)
    assert_array_equal(study.rate, listed.rate)
    assert study.axes == {"d": (0, 0.3)} and "kim estimates its own" in study.notes[0]


def test_the_parameters_of_a_users_null():
    def spread(paths):
        return paths.std(axis=1)

    @mc.statistic(
        process=lambda sigma=1.0: normal(0, sigma),
        nuisance=mc.Nuisance("sigma", spread, within=(0.5, 2.5)),
        batch=True,
    )
    def test(paths):
        return total(paths)

    study = mc.rejection_rate(test, normal(0, 2), n=50, sigma=[1, 2, None], replications=4000)
    exact = [stats.norm.sf(stats.norm.isf(0.05) / 2), 0.05, 0.05]
    assert study.axes == {"sigma": (1, 2, "estimated")}
    assert np.all(np.abs(study.rate - exact) < Z * study.se)
    shared = mc.rejection_rate(test, normal, n=50, sigma=2, replications=4000)
    assert shared.rate == study.rate[2]


def test_a_function_that_takes_a_parameter_of_its_null_is_given_each_value():
    @mc.statistic(process=lambda mu=0.0: normal(mu), batch=True)
    def test(paths, mu):
        return total(paths - mu)

    study = mc.rejection_rate(test, normal(1), n=4, mu=[0, 1], replications=2000)
    assert np.all(np.abs(study.rate - stats.norm.sf(1.645 - np.array([2, 0]))) < Z * study.se)


@mc.statistic(columns=2, outputs=["all", "last"], batch=True)
def squares(x, *, centre: Literal[None, "mean"] = None):
    if centre == "mean":
        x = x - x.mean(axis=1, keepdims=True)
    return np.sum(x**2, axis=(1, 2)), np.sum(x[:, :, -1] ** 2, axis=1)


def test_columns_outputs_and_labels_are_axes():
    axes = {"centre": (None, "mean"), "output": ("all", "last"), "columns": (2, 3)}
    study = mc.rejection_rate(squares, normal(0, 1.3), n=4, replications=4000, **axes)
    freedom = np.multiply.outer([4, 3], [[2, 3], [1, 1]])
    exact = stats.chi2.sf(stats.chi2.isf(0.05, freedom) / 1.69, freedom)
    assert study.axes == axes and np.all(np.abs(study.rate - exact) < Z * study.se)
    assert study.plot().get_xlabel() == "centre"


class Joint:
    def sample(self, n, size, rng):
        return rng.normal(size=(size, n, 3)) * [1, 1, 1.3]


@pytest.mark.parametrize(
    "process",
    [
        [[NOISE, NOISE, normal(0, 1.3)]],
        lambda: [NOISE, NOISE, normal(0, 1.3)],
        lambda columns: [NOISE] * (columns - 1) + [normal(0, 1.3)],
        Joint(),
    ],
)
def test_a_process_for_each_column(process):
    study = mc.rejection_rate(squares, process, n=4, output="last", replications=4000)
    assert abs(study.rate - stats.chi2.sf(stats.chi2.isf(0.05, 4) / 1.69, 4)) < Z * study.se


def test_options_named_as_our_keywords_keep_their_meaning():
    @mc.statistic(returns="decision")
    def test(x, size_adjusted=False, truth=1):
        return bool(size_adjusted and truth)

    study = mc.rejection_rate(
        test, NOISE, n=2, size_adjusted=[False, True], truth=[0, 1], replications=16
    )
    assert_array_equal(study.rate, [[0, 0], [0, 1]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"family": decided, "alpha": [0.05, 0.1]}, "one level"),
        ({"family": decided, "size_adjusted": {"mu": 0}}, "cannot be adjusted"),
        ({"size_adjusted": True}, "must name the null"),
        ({"size_adjusted": {"muu": 0}}, "did you mean 'mu'"),
        ({"size_adjusted": {"mu": [0, 1]}}, "one value of mu"),
        ({"size_adjusted": {"mu": 0}, "process": NOISE}, "must be a function"),
        ({"size_adjusted": {"mu": 0}, "method": "plug-in"}, "do not apply"),
        ({"process": mc.Garch}, "keeps the name 'alpha'"),
        ({"process": lambda: 3}, "gave no process"),
        ({"family": squares, "process": Joint(), "columns": 2}, "draws 3 columns"),
    ],
)
def test_bad_studies_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        mc.rejection_rate(**{"family": total, "process": normal, "n": 10} | changes)

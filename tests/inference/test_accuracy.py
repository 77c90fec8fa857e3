"""Studies of estimators, and the simulated values of a function."""

import csv
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import mcengine as mc
from mcengine._inference.studies.sums import PLACES, add_exactly, means
from mcengine._simulation.scheduler.runner import Runner

NOISE = mc.Farima(0)
MEASURES = ("bias", "sd", "rmse", "coverage", "width")


def shifted(mu=0.0):
    return NOISE + mc.LinearTrend(mu, 0)


def variance(paths, ddof=0):
    return paths.var(axis=1, ddof=ddof)


def student(paths):
    n = paths.shape[1]
    mean = paths.mean(axis=1)
    margin = stats.t.ppf(0.975, n - 1) * paths.std(axis=1, ddof=1) / math.sqrt(n)
    return mean, mean - margin, mean + margin


def test_the_bias_of_a_variance():
    study = mc.accuracy(variance, NOISE, n=[5, 20], ddof=[0, 1], truth=1, replications=50_000)
    n = np.array([[5], [20]])
    divisor = n - np.array([0, 1])
    bias = (n - 1) / divisor - 1
    sd = np.sqrt(2 * (n - 1)) / divisor
    for name, exact in {"bias": bias, "sd": sd, "rmse": np.hypot(bias, sd)}.items():
        assert np.all(np.abs(getattr(study, name) - exact) < 3 * study.se[name])
    assert np.isnan(study.coverage).all() and "coverage" not in str(study)


def test_students_interval():
    study = mc.accuracy(student, shifted, n=8, mu=[0, 3], truth="mu", replications=50_000)
    mean_of_s = math.sqrt(2 / 7) * special.gamma(4) / special.gamma(3.5)
    width = 2 * stats.t.ppf(0.975, 7) * mean_of_s / math.sqrt(8)
    assert np.all(np.abs(study.coverage - 0.95) < 3 * study.se["coverage"])
    assert np.all(np.abs(study.width - width) < 3 * study.se["width"])
    assert_array_equal(study.truth, [0, 3])


def test_stated_errors_are_the_real_ones_for_a_skewed_estimate():
    def spread(paths):
        estimate = paths.var(axis=1)
        return estimate, estimate / 2, estimate * 2

    studies = [
        mc.accuracy(spread, NOISE, n=6, truth=1, replications=1000, seed=seed, jobs=1)
        for seed in range(100)
    ]
    for name in MEASURES:
        stated = np.mean([study.se[name] for study in studies])
        real = np.std([getattr(study, name) for study in studies], ddof=1)
        assert 0.8 < stated / real < 1.25


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e8, 1), (0, 1e-150), (0, 1e150)])
def test_the_figures_are_those_of_the_values(offset, scale):
    def moved(paths):
        return tuple(offset + scale * values for values in student(paths))

    arguments = {"n": 10, "replications": 2501}
    study = mc.accuracy(moved, NOISE, truth=0, **arguments)
    estimate, low, high = mc.replicate(moved, NOISE, **arguments) / scale
    count = len(estimate)
    rmse = np.sqrt(np.mean(estimate**2))
    assert_allclose(study.bias / scale, estimate.mean())
    assert_allclose(study.sd / scale, estimate.std(ddof=1))
    assert_allclose(study.rmse / scale, rmse)
    assert_allclose(study.width / scale, np.mean(high - low))
    assert study.coverage == np.mean((low <= 0) & (high >= 0))
    rmse_error = np.std(estimate**2, ddof=1) / (2 * rmse * math.sqrt(count))
    assert_allclose(study.se["rmse"] / scale, rmse_error, rtol=1e-5)
    assert_allclose(study.se["sd"] / study.sd, 1 / math.sqrt(2 * count), rtol=0.1)


def test_sums_are_exact():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(40, 30)) * 10.0 ** rng.integers(-320, 300, size=(40, 1))
    values[0, :4] = 1.7e308, 5e-324, -1.7e308, 0.0
    digits = np.zeros((40, PLACES), np.int64)
    add_exactly(digits, values)
    assert means(digits, 30).tolist() == [float(sum(map(Fraction, row)) / 30) for row in values]


def test_a_stopped_study_resumes_to_the_same_bits(tmp_path, monkeypatch):
    arguments = {"n": 2000, "truth": 0, "replications": 3001, "jobs": 1}
    whole = mc.accuracy(student, NOISE, **arguments)
    merge = Runner._merge
    starts = []

    def stopping(self, result, *others):
        if result.start >= 1024 and "stopped" not in starts:
            starts.append("stopped")
            raise KeyboardInterrupt
        starts.append(result.start)
        merge(self, result, *others)

    monkeypatch.setattr(Runner, "_merge", stopping)
    path = tmp_path / "study.csv"
    with pytest.raises(KeyboardInterrupt):
        mc.accuracy(student, NOISE, path=path, **arguments)
    resumed = mc.accuracy(student, NOISE, path=path, **arguments)
    assert starts.count(0) == 1 and resumed.to_dict() == whole.to_dict()
    (row,) = csv.DictReader(path.read_text().splitlines())
    assert_allclose(float(row["rmse_se"]), whole.se["rmse"])


def test_workers_give_the_same_bits():
    arguments = {"n": 500, "mu": [0, 1], "truth": "mu", "replications": 5000}
    alone, shared = (mc.accuracy(student, shifted, jobs=j, **arguments) for j in (1, 2))
    assert alone.to_dict() == shared.to_dict()


def test_a_precision_bounds_the_errors():
    study = mc.accuracy(variance, NOISE, n=5, truth=1, precision=0.005)
    assert 0.004 < max(study.se[name] for name in ("bias", "sd", "rmse")) <= 0.005
    short = mc.accuracy(variance, NOISE, n=5, truth=1, precision=0.005, replications=2000)
    assert short.replications == 2000 and "not reached" in short.notes[0]
    with pytest.raises(ValueError, match="cannot be reached"):
        mc.accuracy(variance, NOISE, n=5, truth=1, precision=1e-7)


def test_a_built_in_estimator_is_estimate_d():
    def by_hand(x, m):
        found = mc.estimate_d(x, method="gph", m=m)
        return found.d, *found.interval

    arguments = {"n": 100, "m": 20, "truth": "d", "replications": 32}
    study = mc.accuracy(["gph", by_hand], mc.Farima, d=[0, 0.3], **arguments)
    listed = mc.accuracy("gph", [mc.Farima(0), mc.Farima(0.3) + mc.MeanShift(0)], **arguments)
    assert study.axes == {"estimator": ("gph", "by_hand"), "d": (0, 0.3)}
    assert listed.fixed == {"n": 100, "m": 20}
    for name in MEASURES:
        assert_array_equal(*getattr(study, name))
        assert_allclose(getattr(listed, name), getattr(study, name)[0])
    values = mc.replicate("gph", mc.Farima(0.3), n=100, m=20, replications=32)
    assert_allclose(values.mean() - 0.3, study.bias[0, 1])


def test_the_truth_may_be_a_function():
    study = mc.accuracy(
        np.mean, mc.LocalToUnity, n=[10, 20], c=[0, 5], truth=lambda c, n: 1 - c / n, replications=2
    )
    assert_array_equal(study.truth, [[1, 1], [0.5, 0.75]])


def test_an_interval_may_be_unbounded():
    def one_sided(x):
        return x[0], -math.inf, x[0] + stats.norm.ppf(0.9)

    study = mc.accuracy(one_sided, NOISE, n=2, truth=0, replications=1000)
    assert abs(study.coverage - 0.9) < 3 * study.se["coverage"] and study.width == math.inf
    assert np.all(mc.replicate(one_sided, NOISE, n=2, replications=5)[1] == -math.inf)
    json.dumps(study.to_dict(), allow_nan=False)


def test_several_series_and_several_outputs():
    @mc.statistic(columns=2, outputs=["first", "last"])
    def column_means(x):
        return x[:, 0].mean(), x[:, -1].mean()

    def levels(mu):
        return [NOISE, NOISE, shifted(mu)]

    study = mc.accuracy(
        column_means,
        levels,
        n=10,
        mu=5,
        output=["first", "last"],
        truth=lambda mu, output: mu if output == "last" else 0,
        replications=500,
    )
    assert study.fixed["columns"] == 3 and np.all(np.abs(study.bias) < 3 * study.se["bias"])
    bare = mc.replicate(lambda x: x[:, 2].mean(), levels, n=10, mu=5, replications=500)
    assert_allclose(bare.mean() - 5, study.bias[1])


@pytest.mark.parametrize("family", ["kim", "periodogram"])
def test_the_values_of_a_built_in_statistic_are_those_that_a_test_reports(family):
    paths = mc.replicate(tuple, mc.Farima(0.2), n=100, replications=16).T
    values = mc.replicate(family, mc.Farima(0.2), n=100, replications=16)
    assert_allclose(values, [mc.run_test(family, x).statistic for x in paths], rtol=2e-3)


def test_the_values_have_a_dimension_for_each_list(tmp_path):
    path = tmp_path / "values.npy"
    values = mc.replicate(
        [np.mean, np.max], shifted, n=[4, 9], mu=[0, 1, 2], replications=500, path=path
    )
    assert values.shape == (2, 3, 2, 500)
    assert_allclose(values[:, 2] - values[:, 0], 2)
    assert stats.kstest(3 * values[0, 0, 1], "norm").pvalue > 0.001
    assert_array_equal(np.load(path), values)


@pytest.mark.parametrize(
    "fragile",
    [
        lambda x: math.sqrt(2.5 - x[0]),
        lambda x: x[0] if x[0] < 2.5 else math.nan,
        lambda x: (0.0, x[0], 2.5),
    ],
)
def test_a_replication_that_fails_names_itself(fragile):
    paths = mc.replicate(lambda x: x, NOISE, n=4, replications=1000).T
    first = np.argmax(paths[:, 0] >= 2.5)
    with pytest.raises(ValueError, match=f"replication {first} of seed 1") as caught:
        mc.accuracy(fragile, NOISE, n=4, truth=0, jobs=1)
    assert_array_equal(caught.value.series, paths[first])
    assert mc.accuracy(fragile, NOISE, n=4, truth=0, replications=first).replications == first


def test_an_option_named_truth_keeps_its_meaning():
    def constant(x, truth=0.0):
        return truth

    assert mc.accuracy(constant, NOISE, n=2, truth=3, replications=2).bias == 0
    assert mc.accuracy(constant, NOISE, n=2, truth=3, axes={"truth": 5}, replications=2).bias == 2
    level = mc.accuracy(np.mean, lambda truth=0: shifted(truth), n=50, truth=3, replications=64)
    assert abs(level.bias) < 3 * level.se["bias"]
    assert mc.replicate(constant, NOISE, n=2, truth=4, replications=1) == 4


def test_the_tables_and_the_picture():
    def scaled(sd):
        return mc.Scaled(mc.Step(sd, sd))

    study = mc.accuracy([student, np.median], scaled, n=10, sd=[1, 2], truth=0, replications=200)
    frame = study.to_frame()
    assert list(frame["sd_"]) == [1, 2, 1, 2] and list(frame["sd"]) == list(study.sd.ravel())
    cell = f"{study.rmse[0, 1]:.3f} ({study.se['rmse'][0, 1]:.3f})"
    for text in (str(study), study.to_markdown(), study.to_latex(columns="sd", measures="rmse")):
        assert cell in text and "nan" not in text
    ax = study.plot(measure="rmse")
    assert ax.get_xlabel() == "sd"
    assert_allclose(ax.containers[1][0].get_ydata().astype(float), study.rmse[1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"estimator": "lww"}, "did you mean 'lw'"),
        ({"estimator": lambda x: (1.0, 2.0)}, r"a number or \(estimate, low, high\)"),
        ({"estimator": lambda x: "a"}, "must return one real number"),
        ({"truth": "mu"}, "has no such parameter"),
        ({"truth": math.nan}, "truth must"),
        ({"truth": [0, 1]}, "a value for each"),
        ({"truth": lambda mu: mu}, "argument of truth, 'mu'"),
        ({"process": mc.LocalToUnity}, "give a value of c"),
        ({"process": shifted, "muu": 1}, "did you mean 'mu'"),
        ({"process": shifted, "mu": 1, "estimator": lambda x, mu: mu}, "both the process and"),
        ({"replications": 1}, "replications"),
    ],
)
def test_bad_studies_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        mc.accuracy(**{"estimator": np.mean, "process": NOISE, "n": 20, "truth": 0} | changes)
